"""What a table holds decides how it is read."""

import io
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

import estavg
from estavg import DataWarning, InputError
from estavg.io import Table, read_table

VALUES = np.random.default_rng(0).normal(50, 8, 30).round(1)


def read(frame):
    return read_table(frame.to_csv(index=False).encode())


def stored(**columns):
    parquet.write_table(pa.table(columns), buffer := io.BytesIO())
    return read_table(buffer.getvalue())


@pytest.mark.parametrize("statistic", [np.sum, np.mean, np.median, np.max, np.std, len])
def test_a_labelled_summary_is_refused_in_any_language(statistic):
    frame = pd.DataFrame({"n": [*range(30), "合計"], "v": [*VALUES, statistic(VALUES)]})
    with pytest.raises(InputError, match=r"row 31 holds the \w+"):
        read(frame.round(2)).column("v")


def test_the_rows_of_describe_are_found_though_quartiles_are_among_them():
    frame = pd.DataFrame({"v": VALUES})
    with pytest.raises(InputError, match="rows 31 to 38 hold the count, mean"):
        read(pd.concat([frame, frame.describe()])).column()


def test_a_bare_mean_may_be_data_and_is_pointed_out():
    with pytest.warns(DataWarning, match="row 31 holds the mean"):
        values = read(pd.DataFrame({"v": [*VALUES, round(VALUES.mean(), 4)]})).column()
    assert len(values) == 31


@pytest.mark.parametrize(
    "make",
    [
        lambda rng, n: rng.normal(size=n).round(1),
        lambda rng, n: rng.poisson(3, n),
        lambda rng, n: np.sort(rng.exponential(9, n).round().clip(max=15)),
        lambda rng, n: np.arange(n),
        lambda rng, n: np.ones(n),
    ],
)
def test_ordinary_last_rows_are_data(make):
    rng = np.random.default_rng(1)
    with warnings.catch_warnings(action="error"):
        for size in range(1, 60):
            columns = {"a": make(rng, size), "b": make(rng, size)}
            assert (
                len(Table.from_columns("t", columns).numbers(*"ab"[: 1 + size % 2]))
                == size
            )


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        (pa.array(["b", None, "a"]).dictionary_encode(), ["b", "(empty)", "a"]),
        (
            np.array(["2020-01-01", "2020-01-01T12"], "M8[ns]"),
            ["2020-01-01", "2020-01-01 12:00:00"],
        ),
        pytest.param(
            pa.array(["b", None], pa.string_view()),
            ["b", "(empty)"],
            marks=pytest.mark.skipif(
                int(pa.__version__.split(".")[0]) < 21, reason="It cannot write them."
            ),
        ),
        (np.array([0.1, 2], "f4"), ["0.1", "2"]),
        ([2**60 + 1, 2**60 + 2, None], [str(2**60 + 1), str(2**60 + 2), "(empty)"]),
        ([True, None, False], ["True", "(empty)", "False"]),
        (["NA", None, "none"], ["NA", "(empty)", "none"]),
    ],
)
def test_labels_are_spelt_alike_in_every_container(column, labels):
    arrow = pa.table({"g": column, "v": range(len(labels))})
    polars = pl.from_arrow(arrow)
    text = read_table(polars.write_csv().encode())
    for table in (
        stored(g=column),
        Table.from_frame(polars),
        Table.from_frame(arrow),
        text,
    ):
        assert list(table.groups("g")) == labels
        assert table.select({"g": labels[1]}).rows.tolist() == [1]


@pytest.mark.parametrize(
    "text",
    [
        "# note\n" * 4000 + "x,y\n1.5,2\n3,4\n",
        "#,x,y\n7,1.5,2\n9,3,4\n",
        "x,y,2019\n1.5,2,8\n3,4,9\n",
        "id\tx\ty\nplot 1234567\t1.5\t2\nplot 1234568\t3\t4\n",
        "x\ty\toutline\n1.5\t2\t11,22,33,44,55\n3\t4\t11,22,33,44,55\n",
        "x,y,note\n1.5,2,seen 12345 678 times\n3,4,seen 12345 678 times\n",
        "x\ty\tnote\n1.5\t2\t" + "1 a " * 6000 + "\n3\t4\tb\n",
    ],
    ids=lambda text: text[:20],
)
def test_text_beside_the_numbers_changes_nothing(text):
    assert read_table(text.encode()).numbers("x", "y").tolist() == [[1.5, 2], [3, 4]]


def test_labels_that_look_the_same_are_one_group():
    table = read_table("g,v\nforêt 1,1\nfore\u0302t\u00a01,2\n".encode())
    assert list(table.groups("g")) == ["forêt 1"]


def test_a_short_first_row_is_no_title():
    text = b"x,y,size,age\n1,2,small,\n3,4,5,6\n5,6,7,8\n"
    assert read_table(text).numbers("x").ravel().tolist() == [1, 3, 5]


def test_a_column_that_begins_late_is_one_of_numbers():
    frame = pd.DataFrame({"a": range(400), "b": [None] * 300 + [1.5] * 100})
    assert read(frame).numeric_columns == [0, 1]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame(np.c_[VALUES, VALUES, VALUES], columns=["id", "v", "id"]),
        pl.DataFrame({"v": VALUES, "i": pl.Series([1] * 30, dtype=pl.Int128)}),
    ],
)
def test_odd_columns_that_are_not_used_do_no_harm(frame):
    estimators = {"mean": lambda rows: rows["v"].mean()}
    result = estavg.average(frame, estimators=estimators, samples=20, rng=1)
    assert result.estimate["theta"] == pytest.approx(VALUES.mean())


@pytest.mark.parametrize(
    "first", ["1.5,<0.1,<0.1", "1.5,lost,broken", "15,<LOD,<LOQ", "15,ND,ND"]
)
def test_a_first_row_with_remarks_is_no_header(first):
    table = read_table(f"s1,{first}\ns2,2.5,0.3,0.4\ns3,3.5,0.2,0.5\n".encode())
    assert table.column("2").tolist() == [float(first.split(",")[0]), 2.5, 3.5]


@pytest.mark.parametrize(
    ("cells", "groups"),
    [
        (["wt", "null", "NA"], ["wt", "null", "(empty)"]),
        (["wt", "NULL", "null"], ["wt", "NULL", "null"]),
        (["EU", "NA", "NaN"], ["EU", "NA", "NaN"]),
    ],
)
def test_distinct_labels_are_never_merged(cells, groups):
    table = read(pd.DataFrame({"g": cells, "v": [1, 2, 4]}))
    assert list(table.groups("g")) == groups
    for row, cell in enumerate(cells):
        assert table.select({"g": cell}).rows.tolist() == [row]


def test_null_is_a_label_but_no_mark_of_a_flag():
    assert read_table(b"g,v\nnull,1\nNA,2\n").labels("g") == ["null", ""]
    with pytest.raises(InputError, match="No row"):
        read_table(b"g,v\nwt,1\nNA,2\n").select({"g": "null"})
    with pytest.warns(DataWarning, match="'cut' holds only 0 and 1"):
        read(pd.DataFrame({"v": VALUES, "cut": [0, 1, "NULL"] * 10})).sample(
            "v", censored=lambda *_: ""
        )


@pytest.mark.parametrize(
    ("body", "word", "summary"),
    [([1.2, 3.4, 2.2, 5.1], "total", 11.9), ([11.5, 14.5, 19] * 4, "average", 15)],
)
def test_a_category_is_a_summary_only_if_its_number_is(body, word, summary):
    def column(last):
        kinds = ["some", "few"] * (len(body) // 2) + [word]
        return read(pd.DataFrame({"v": [*body, last], "kind": kinds})).column()

    assert column(7.7).tolist() == [*body, 7.7]
    with pytest.raises(InputError, match="total or summary"):
        column(summary)


@pytest.mark.parametrize("size", [100, 6000])
@pytest.mark.parametrize("name", [None, "time", "1"])
def test_one_column_with_decimal_commas_at_any_size(size, name):
    table = read_table(b"time\n" + b"22,74\n10,5\n" * (size // 2))
    assert table.column(name).tolist() == [22.74, 10.5] * (size // 2)


@pytest.mark.parametrize("ids", [[1, 2, 3, 4, 5, 6], [105, 101, 103, 102, 109, 104]])
def test_serial_numbers_beside_a_flag_are_not_the_sample(ids):
    table = read(pd.DataFrame({"id": ids, "cured": [0, 1, 1, 0, 1, 0]}))
    with pytest.raises(InputError, match=r"\(id, cured\). Choose one"):
        table.sample()


def test_a_rising_series_among_names_is_a_header():
    table = read_table(b"sample,weight,height,0.5,1.5\na,1,2,3,4\nb,2,3,5,6\n")
    assert table.column("4").tolist() == [3, 5]


@pytest.mark.parametrize("numbers", ["0.5,1.5", "1.5,0.5", "15,7"])
def test_a_first_row_that_ends_in_remarks_is_data(numbers):
    rows = f"s1,{numbers},ND,BDL\ns2,0.6,1.7,1,2\ns3,0.7,1.1,2,3\ns4,0.2,1.3,2,3\n"
    assert read_table(rows.encode()).text(0) == ["s1", "s2", "s3", "s4"]
