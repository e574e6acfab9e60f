"""spatstat's patterns come from R's own files. r/make.R wrote them."""

import bz2
import contextlib
import gzip
import json
import lzma
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estavg import DataWarning, InputError
from estavg_spatial import Window, read_pattern, read_patterns, read_window
from estavg_spatial._files.points import point_table

pytestmark = pytest.mark.filterwarnings("error::estavg.DataWarning")

R = Path(__file__).parent / "r"
POINTS = np.array([(1, 0.5), (2, 2.5), (3.5, 1), (3, 2), (0.5, 2)])
PLAIN = gzip.decompress((R / "plain.rds").read_bytes())


@pytest.mark.parametrize(
    "name", ["plain.rds", "ascii.rds", "several.RData:plots/north"]
)
def test_a_rectangle(name):
    pattern = read_pattern(R / name)
    np.testing.assert_array_equal(pattern.points, POINTS)
    assert pattern.window == read_window(R / name) == Window((0, 4, 0, 3))
    assert read_pattern(R / name, "0,5,0,5").window.area == 25


def test_a_polygon_with_a_hole_an_island_in_it_and_a_second_piece():
    window = read_pattern(R / "holed.rds", where={"species": "oak"}).window
    assert window.area == pytest.approx(12 - 1.5**2 + 1 + 1)
    assert window.contains([(1.3, 1), (2, 1), (5.5, 0.5)]).tolist() == [
        False,
        True,
        True,
    ]


def test_a_mask_and_a_single_mark():
    groups = read_patterns(R / "masked.rds", by="marks")
    assert {name: len(group) for name, group in groups.items()} == {"a": 3, "b": 1}
    window = groups["a"].window
    assert window.area == pytest.approx(10)
    assert window.contains([(3, 0.5), (3, 2.5), (1, 0.5)]).tolist() == [
        False,
        True,
        True,
    ]


def test_marks_of_every_type_are_columns():
    table = point_table(R / "holed.rds")
    assert {name: "|".join(table.text(k)) for k, name in enumerate(table.header)} == {
        "x": "1|2|3.5|3|0.5",
        "y": "0.5|2.5|1|2|2",
        "species": "oak|épicéa|oak||oak",
        "tag": "1|2|3|4|5",
        "height": "1.5||2|3|4",
        "alive": "True|False|True||True",
        "note": "a|b||d|e",
        "day": "|".join(f"2020-01-0{day} 00:00:00" for day in range(1, 6)),
        "marks.x": "5|4|3|2|1",
    }


def test_a_data_frame_is_a_table():
    np.testing.assert_array_equal(
        read_pattern(R / "frame.rds", "0,4,0,3").points, POINTS
    )
    with pytest.raises(InputError, match="No window"):
        read_pattern(R / "frame.rds")


def test_the_only_pattern_of_a_workspace_is_read():
    with pytest.warns(DataWarning, match=r"helper \(function\).*plain is read"):
        assert len(read_pattern(R / "one.RData")) == 5


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("several.RData", r"3 objects.*plain.*plots/south \(ppp of 4 points\).*:plain"),
        ("several.RData:east", "named 'east'.*plots/north"),
        ("function.rds", "no ppp.*function"),
        ("long.rds", "limit of 10,000,000 numbers"),
    ],
)
def test_what_cannot_be_read_is_named(name, message):
    with pytest.raises(InputError, match=message):
        read_pattern(R / name)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_unpacking_stops_at_the_limit(tmp_path, pack):
    # All three formats allow streams to be joined.
    (tmp_path / "a.rds").write_bytes(pack(PLAIN) + pack(bytes(2**20)) * 5000)
    with pytest.raises(InputError, match="limit of 100 MiB"):
        read_pattern(tmp_path / "a.rds")


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(InputError, match=r"needs rdata.*\.\[r\]"):
        read_pattern(R / "plain.rds")


@given(st.binary(max_size=4), st.integers(14, len(PLAIN)))
def test_damaged_files_raise_only_our_errors(tmp_path_factory, noise, place):
    path = tmp_path_factory.getbasetemp() / "damaged.rds"
    path.write_bytes(PLAIN[:place] + noise + PLAIN[place + (len(noise) or 9999) :])
    with contextlib.suppress(InputError, DataWarning):
        assert len(read_pattern(path)) == 5


def test_a_column_is_read_by_its_class_and_the_encoding_of_its_file(tmp_path):
    content = gzip.decompress((R / "classed.rds").read_bytes())
    (path := tmp_path / "a.rds").write_bytes(
        content[:14] + b"\0\0\0\6CP1251" + content[18 + content[17] :]
    )
    table = point_table(path)
    assert [next(iter(table.groups(by))) for by in ("word", "id", "time")] == [
        "ель",
        "4294967297",
        "2020-01-01",
    ]


def test_the_patterns_of_one_file_are_pooled(cli):
    flags = ["--pool", "--samples", 20, "--no-check", "--recipe", "paper", "--json"]
    status, output, errors = cli("fit", "poisson", R / "several.RData", *flags)
    assert status == 0, errors
    assert {"plots/north", "plots/south"} <= json.loads(output)["groups"].keys()
