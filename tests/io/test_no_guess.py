"""A table is read whole and rightly, or refused for a true reason."""

import gzip
import io

import numpy as np
import openpyxl
import pytest

from estavg import InputError
from estavg.io import read_table

JAPANESE = "plot,x\n" + "".join(f"{g},{k}.5\n" for g in ("松", "西") for k in range(6))


@pytest.mark.parametrize("cell", [">1000", "#DIV/0!", "377 h", "", "broken"])
@pytest.mark.parametrize("faulty", [1, 2])
@pytest.mark.parametrize("date", ["", "2024-03-05,"])
def test_a_faulty_first_row_is_refused_like_any_other(cell, faulty, date):
    rows = (
        f"pump {k},{date}{v}"
        for k, v in zip("ABCDEF", [cell] * faulty + [8.5, 9, 4], strict=False)
    )
    text = f"unit,{'date,' * bool(date)}hours\n" + "\n".join(rows)
    with pytest.raises(InputError, match=r"row 1 \(line 2\), column 'hours'"):
        read_table(text.encode()).column("hours")


def test_bytes_that_do_not_decode_are_refused_until_their_encoding_is_named(
    cli, tmp_path
):
    (path := tmp_path / "plots.csv").write_bytes(JAPANESE.encode("cp932"))
    with pytest.raises(InputError, match="--encoding"):
        read_table(path)
    assert list(read_table(path, encoding="shift_jis").groups("plot")) == ["松", "西"]
    status, output, _ = cli(
        "fit", "location", path, "--by", "plot", "--encoding", "cp932"
    )
    assert (status, "松" in output, "西" in output) == (0, True, True)
    assert (
        "no text encoding 'klingon'"
        in cli("fit", "location", path, "--encoding", "klingon")[2]
    )


def test_mixed_separators_are_refused():
    with pytest.raises(InputError, match="no column 'x'"):
        read_table(b"id\tx y\n7\t1.5 2\n8\t3 4\n").numbers("x", "y")


def test_a_workbook_is_read_as_it_is_shown():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [("batch", "life"), ("A", 1), (None, 2), ("B", 3), (None, 4), (None, 5)]:
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("A4:A6")
    book.create_sheet("lists").append([1, 2])
    book["lists"].sheet_state = "veryHidden"
    book.save(content)
    assert read_table(content.getvalue()).labels("batch") == [*"AABBB"]


def test_an_r_file_is_named():
    with pytest.raises(InputError, match=r"write\.csv"):
        read_table(gzip.compress(b"X\n\0\0\0\3\0\4\2\2"))


def test_a_wide_table_lists_a_few_names():
    text = ",".join(f"c{k}" for k in range(500)) + ("\n" + ",".join(["1.5"] * 500)) * 3
    with pytest.raises(InputError, match="c39, and 460 more"):
        read_table(text.encode()).column()


def test_harmless_columns_beside_a_sample_get_few_notices(recwarn):
    rng = np.random.default_rng(0)
    for _ in range(100):
        rows = (
            f"{2000 + k // 20},{rng.integers(2)},{rng.normal(170, 9):.1f}"
            for k in range(100)
        )
        read_table("\n".join(["year,smoker,height", *rows]).encode()).sample("height")
    assert len(recwarn) < 5


@pytest.mark.parametrize("gap", [" ", "   "])
def test_decimal_commas_between_spaces_need_no_header(gap):
    table = read_table(
        "59,85 82,43\n26,72 1,21\n72,19 30,97\n".replace(" ", gap).encode()
    )
    assert table.numbers(0, 1).tolist() == [
        [59.85, 82.43],
        [26.72, 1.21],
        [72.19, 30.97],
    ]
