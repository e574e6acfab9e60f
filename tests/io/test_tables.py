"""Tables as people really save them."""

import contextlib
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estavg import InputError
from estavg.io import read_bytes, read_table

ROWS = [[1200.5, -0.25], [3.0, 17.75], [0.125, 60.0]]
CLEAN = "x,y\n1200.5,-0.25\n3,17.75\n0.125,60\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
NAMED = 'espèce,x,y\nÉrable,1200.5,-0.25\n"pin, rouge",3,17.75\n,0.125,60\n'

FORMS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": NAMED.encode("utf-16"),
    "utf-16 unmarked": NAMED.encode("utf-16-be"),
    "utf-32": NAMED.encode("utf-32"),
    "code page": NAMED.encode("cp1252"),
    "other code page": NAMED.replace("Érable", "клён")
    .replace("è", "e")
    .encode("cp1251"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": 'x,y\n"1200,5","-0,25"\n3,"17,75"\n"0,125",60\n',
    "thousands": GERMAN.replace("1200", "1.200"),
    "declared separator": "sep=;\n" + GERMAN,
    "capitals and units": CLEAN.replace("x,y", "X (m),Y [m]"),
    "title": "Plot 7, surveyed in 2019\n\n" + CLEAN,
    "title with a number": "Year,2019\n" + CLEAN,
    "comments": "# by tape\n" + CLEAN.replace("\n3", "\n# again\n3"),
    "numpy header": "# " + CLEAN.replace(",", " "),
    "empty rows": CLEAN.replace("\n", "\n\n,\n"),
    "extra columns": "id,y,x,note\n1,-0.25,1200.5,a;b\n2,17.75,3,\n3,60,0.125,c d\n",
    "write.csv": '"","x","y"\n"1",1200.5,-0.25\n"2",3,17.75\n"3",0.125,60\n',
    "write.csv twice": '"","X","x","y"\n"1",1,1200.5,-0.25\n"2",2,3,17.75\n"3",3,0.125,60\n',
    "write.table": '"x" "y"\n"1" 1200.5 -0.25\n"2" 3 17.75\n"3" 0.125 60\n',
    "write.table of a subset": '"x" "y"\n"4" 1200.5 -0.25\n"9" 3 17.75\n"2" 0.125 60\n',
    "write.csv2": '"";"x";"y"\n"1";1200,5;-0,25\n"2";3;17,75\n"3";0,125;60\n',
    "tags": "tag,x,y\n#12a,1200.5,-0.25\n#A-1,3,17.75\n#3,0.125,60\n",
    "units row": CLEAN.replace("x,y", "x,y\nm,m"),
    "note of two lines": 'x,y,note\n1200.5,-0.25,"dead,\nfallen"\n3,17.75,\n0.125,60,\n',
    "typographic minus": CLEAN.replace("-", "\u2212"),
}


def table(content):
    return read_table(content if isinstance(content, bytes) else content.encode())


def workbook(*sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_numbers(form):
    assert table(FORMS[form]).numbers("x", "y").tolist() == ROWS


@pytest.mark.parametrize("text", [CLEAN, GERMAN, CLEAN.replace(",", " ")])
@pytest.mark.parametrize("title", ["", "Trees\n"])
def test_without_a_header_columns_have_numbers(text, title):
    assert table(title + text[4:]).numbers("1", "2").tolist() == ROWS


def test_a_workbook():
    content = workbook([["Notes"]], [["Trees"], [], ["X", "Y"], *ROWS])
    assert table(content).numbers("x", "y").tolist() == ROWS
    with pytest.raises(InputError, match="several sheets"):
        table(workbook(ROWS, ROWS))


@pytest.mark.parametrize(
    "text",
    [
        "time\n28.5\n30\n-4.25\n",
        "28.5\n30\n-4.25\n",
        "time\n28,5\n30\n-4,25\n",
        "Passage times of light\ntime in ns\n28.5\n30\n-4.25\n",
        '"","time"\n"1",28.5\n"2",30\n"3",-4.25\n',
        ",0\n0,28.5\n1,30\n2,-4.25\n",
        "who,time\nA,28.5\nB,30\nC,-4.25\n",
    ],
)
def test_a_single_column(text):
    assert table(text).column().tolist() == [28.5, 30, -4.25]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x,y\n1,2\n3,\n5,6\n", r"row 2 \(line 3\), column 'y' is missing"),
        ("x,y\nNA,NA\n3,4\n5,6\n", "row 1 .* 'NA'"),
        ("x,y\n1,abc\n3,4\n5,6\n", "row 1 .* 'abc'"),
        ("1,NA\n3,4\n5,6\n", "row 1 .* 'NA'"),
        ("1\n3,4.5\n5,6\n", "row 1 .* is missing"),
        ("x,y\n1,2\n#N/A,4\n5,6\n", "row 2 .* '#N/A'"),
        ("x,y\n1,2\n3,1e999\n", "too large"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "decimal commas"),
        ("x;y\n1.5;2,5\n3;4\n", "one decimal mark"),
        ('x,y\n"1,200",5\n987,6\n', "separate thousands"),
        ("x;y\n1.200;5\n987;6\n", "separate thousands"),
        ('x,y,note\n1,2,"open\n3,4,b\n', "quotes"),
        ("id,x,y\n1,1,2\n2,3,4\nTotal,4,6\n", "total"),
        ('x,y,note\n1,2,"\n3,4,b\n5,6,"\n', "takes in the rows"),
        ("0,1\n0.5,0.25\n0.1,0.2\n", "data or the names"),
        ("x,y,id\n" + "1,2,a\n" * 12 + "1,2,Mean\n", "summary"),
        ("x,y\n", "no rows"),
        ("x,y,note\n1,2,a\0b\n3,4,c\n", "line 2 holds a NUL"),
        (b"\xd0\xcf\x11\xe0", ".xlsx"),
        (b"PK\x03\x04broken", "not a readable"),
    ],
)
def test_faults_name_their_cause(text, message):
    with pytest.raises(InputError, match=message):
        table(text).numbers(0, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("28,5\n30,25\n", "decimal"),
        ("a,b\n1,2\n", "--column"),
        ("<5\n12\n14\n", "row 1"),
        ("0\n13.5\n15.5\n11.5\n", "data or the names"),
        ("time\nabout 28\n30\n31\n", "row 1"),
        ("time\nlost\n30\n31\n", "row 1"),
        ('time\n29\n""\n31\n', "row 2"),
    ],
)
def test_faults_of_a_single_column(text, message):
    with pytest.raises(InputError, match=message):
        table(text).column()


def test_limits(tmp_path, monkeypatch):
    (path := tmp_path / "big.csv").write_text(CLEAN)
    with pytest.raises(InputError, match="limit"):
        read_bytes(path, max_bytes=10)
    monkeypatch.setattr("estavg.io._rows.MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit"):
        read_table(path)


@settings(max_examples=400)
@given(st.text() | st.text('xy019.,;\t \n\r"#-eNA|²') | st.binary())
def test_arbitrary_content_raises_only_our_errors(content):
    with contextlib.suppress(InputError):
        assert table(content).column().ndim == 1
    with contextlib.suppress(InputError):
        assert table(content).numbers("1", "2").shape[1] == 2


def test_one_column_of_quoted_decimal_commas_keeps_its_header():
    table = read_table(b'hours\n"12,5"\n"13,5"\n"21,25"\n')
    assert table.column("hours").tolist() == [12.5, 13.5, 21.25]
