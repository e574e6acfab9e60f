"""Tables as other programs export them, large ones, and where output goes."""

import csv
import gzip
import io
import os
import re
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import estavg
from estavg import InputError
from estavg._display.tables import Report
from estavg.io import read_table, write_table
from estavg.io._cells import Regular

PLOTS = "plot,x,y\n1,0.5,1\n2,1.5,NA\n1,2.5,3\n01,3.5,4\n"
LONG = np.random.default_rng(0).normal(size=(6000, 2)).round(6)


def long_text(header="x,y", row="{},{}", **lines):
    rows = [row.format(*pair) for pair in LONG.tolist()]
    for key, line in lines.items():
        rows[int(key[1:])] = line
    return "\n".join([header, *rows, ""]).encode()


def test_gzip_and_parquet():
    frame, buffer = (
        pd.DataFrame({"x": [0.1, 2], "y": [3, 4], "z": ["a", None]}),
        io.BytesIO(),
    )
    frame.to_parquet(buffer)
    for content in (
        buffer.getvalue(),
        gzip.compress(frame.to_csv(index=False).encode()),
    ):
        table = read_table(content)
        assert (table.numbers("x", "y").tolist(), table.text(2)) == (
            [[0.1, 3], [2, 4]],
            ["a", ""],
        )


def test_several_header_rows():
    text = (
        b"ID,POSITION_X,POSITION_Y\nSpot,X,Y\nSpot,X,Y\n,(um),(um)\n7,1.5,2\n8,3,4.5\n"
    )
    for names in (("POSITION_X", "POSITION_Y"), ("x", "y")):
        assert read_table(text).numbers(*names).tolist() == [[1.5, 2], [3, 4.5]]


def test_an_empty_row_between_a_title_and_the_header():
    assert read_table(b'Times of light\n""\ntime\n28.5\n30\n').column().tolist() == [
        28.5,
        30,
    ]


def test_a_formula_without_a_value_is_named():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for value in ("hours", 1, 2, "=A2+A3"):
        book.active.append([value])
    book.save(buffer)
    with pytest.raises(InputError, match="cell A4, holds a formula"):
        read_table(buffer.getvalue())


@pytest.mark.parametrize(("stored", "asks"), [(0, 1), (0, 0), (3, 1)])
def test_a_stored_zero_is_no_value_if_the_workbook_asks_to_be_computed(stored, asks):
    book, plain, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for value in ("hours", 1, 2, "=A2+A3"):
        book.active.append([value])
    book.calculation.fullCalcOnLoad = bool(asks)
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(edited, "w") as target:
        for member in source.namelist():
            xml = source.read(member)
            target.writestr(
                member, re.sub(rb"<v ?/>|<v></v>", b"<v>%d</v>" % stored, xml)
            )
    if asks and not stored:
        with pytest.raises(InputError, match="cell A4, holds a formula"):
            read_table(edited.getvalue())
    else:
        assert read_table(edited.getvalue()).column().tolist() == [1, 2, stored]


def test_written_labels_stay_one_cell(tmp_path):
    labels = ["a\r=2+2", "b\r\nc", "d\ne", 'f,"g"']
    write_table(path := tmp_path / "t.csv", {"label": labels, "v": range(4)})
    with path.open(newline="") as file:
        assert [row[0] for row in csv.reader(file)] == ["label", *labels]


def test_a_suggested_command_keeps_wide_spaces_and_no_control_character():
    command = shlex.join(["estavg", "plot\u30001\u00a0.csv", "\x1b[2J"])
    text = Report([], [[["a", "b"]]], [], command=command).text()
    assert shlex.split(text.splitlines()[0])[1:] == [
        "plot\u30001\u00a0.csv",
        "\\x1b[2J",
    ]


def test_rows_are_selected_dropped_and_grouped():
    table = read_table(PLOTS.encode())
    assert table.select({"plot": 1}).numbers("x", "y").tolist() == [[0.5, 1], [2.5, 3]]
    assert {name: t.rows.tolist() for name, t in table.groups("plot").items()} == {
        "1": [0, 2],
        "2": [1],
        "01": [3],
    }
    with pytest.raises(InputError, match=r"row 2 .* 1 of 4 rows .* --drop-missing"):
        table.numbers("x", "y")
    with pytest.warns(estavg.DataWarning, match="Dropped 1 of 4 rows"):
        assert table.select(drop_missing=True).column("y").tolist() == [1, 3, 4]
    with pytest.raises(InputError, match="values there are: 1, 2, 01"):
        table.select({"plot": 3})


@pytest.mark.parametrize(
    "text",
    [
        long_text(),
        long_text().replace(b"\n", b"\r\n"),
        long_text("Plot 7\nx\ty", "{}\t{}"),
        long_text('"","x","y"', '"a,b",{},{}'),
        long_text("x y", "{} {}"),
        long_text("x;y", "{};{}").replace(b".", b","),
    ],
)
def test_a_long_table_is_read_exactly(text):
    assert read_table(text).numbers("x", "y").tolist() == LONG.tolist()


@settings(max_examples=20)
@given(st.text('01.,"-e #NA\t_', max_size=8), st.sampled_from([0, 200, 4000, 5999]))
def test_the_quick_reader_agrees_with_the_careful_one(line, row):
    def outcome():
        try:
            return read_table(long_text(**{f"n{row}": line})).numbers("x", "y").tolist()
        except InputError as error:
            return str(error)

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Regular, "of", lambda text, name: None)
        assert outcome() == quick


@given(
    st.lists(
        st.tuples(*[st.floats(-1e9, 1e9).filter(lambda v: v % 1)] * 2), min_size=1
    ),
    st.sampled_from([",", "\t", " ", "|"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_any_numbers_survive_any_layout(rows, separator, end):
    text = end.join(separator.join(map(str, row)) for row in [("x", "y"), *rows])
    assert read_table(text.encode()).numbers("x", "y").tolist() == [
        list(row) for row in rows
    ]


def huge_workbook():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b"<c >" * 11_000_000)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "make",
    [
        lambda: b"1," * 3_000_000,
        lambda: gzip.compress(b"1\n" * 60_000_000, 1),
        lambda: b"1,2\n" * 1_900_000,
        huge_workbook,
    ],
)
def test_limits_are_found_before_parsing(make, monkeypatch):
    for step in ("split", "Regular"):
        monkeypatch.delattr(f"estavg.io._read.{step}")
    with pytest.raises(InputError, match="limit"):
        read_table(make(), max_rows=1_000_000)


@pytest.mark.parametrize(
    "flag", ["--window w.json", "--window 0,1,-1,0 --trend x,z=link"]
)
def test_no_output_replaces_an_input(cli, data, tmp_path, monkeypatch, flag):
    monkeypatch.chdir(tmp_path)
    text = (
        "ncols 1 nrows 1 xllcorner 0 yllcorner 0 cellsize 1\n5"
        if "z=" in flag
        else "POLYGON ((0 0, 1 0, 1 -1, 0 -1, 0 0))"
    )
    (tmp_path / "w.json").write_text(text)
    os.link("w.json", "link")
    for verb in (
        ["fit", "thomas", data / "redwood.csv"],
        ["simulate", "thomas", "kappa=1"],
    ):
        status, _, errors = cli(*verb, *flag.split(), "--output", "w.json")
        assert (status, "would overwrite the input" in errors) == (2, True)
    assert (tmp_path / "w.json").read_text() == text


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdout")
def test_redirected_output_is_appended_to(tmp_path):
    (log := tmp_path / "log").write_text("before\n")
    command = [
        "simulate",
        "weibull",
        "shape=1",
        "scale=1",
        "--size",
        "3",
        "--seed",
        "1",
        "--output",
        "/dev/stdout",
    ]
    with log.open("a") as stream:
        subprocess.run(
            [sys.executable, "-m", "estavg", *command], stdout=stream, check=True
        )
    assert log.read_text().startswith("before\nx\n")


def test_each_group_is_fitted_and_a_failure_stops_no_other(cli, tmp_path):
    values = {"a": LONG[:30, 0], "=b": LONG[:30, 1] + 5, "c": [1.0, 1.0, 1.0]}
    rows = [(name, value) for name, own in values.items() for value in own]
    pd.DataFrame(rows, columns=["site", "y"]).to_csv(
        path := tmp_path / "t.csv", index=False
    )
    assert "--by site" in cli("fit", "location", path)[2]
    arguments = [
        "--by",
        "site",
        "--seed",
        1,
        "--output",
        tmp_path / "g.json",
        "--plot",
        tmp_path / "g.png",
    ]
    status, output, _ = cli("fit", "location", path, *arguments)
    assert (status, "c failed: The sample is constant" in output) == (0, True)
    with pytest.warns(estavg.EstavgWarning, match="c failed"):
        groups = estavg.average_groups(values, "location", rng=1)
    assert estavg.Groups.load(tmp_path / "g.json") == groups
    one = cli("fit", "location", path, "--where", "site==b", "--seed", 1, "--json")[1]
    assert estavg.Result.from_json(one) == groups.results["=b"]
    groups.save(tmp_path / "g.csv")
    assert "\n'=b,not checked,center," in (tmp_path / "g.csv").read_text()
