"""One table gives the same points, groups and notices at any size and in any container."""

# The limits are private, and the sizes here must follow them.
# ruff: noqa: SLF001

import gzip
import warnings

import geopandas
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from estavg import DataWarning, InputError
from estavg.io import Table, _cells, _rows, _table
from estavg.io._notices import labels as _labels
from estavg_spatial import PointPattern, read_pattern, read_patterns
from estavg_spatial._formats import marks

WINDOW = (0, 500, 0, 500)
AXES = [("x", "y"), ("x (m)", "y (m)"), ("Centroid X µm", "Centroid Y µm"), ("X", "Y")]
EXTRAS = ["height", "crown, m", "Fläche; 2", "channel 1 mean", "2019"]
LABELS = [
    ["a", "b", "c"],
    ["plot 1000001", "plot 1000002", "plot 1000003"],
    ["1;2", "3,4,5", 'say "6" 7'],
    ["区画一", "区画二", "区画三"],
    [1, 2, 3],
    [0.5, 1, 1.5],
]
# Rows on both sides of each count at which a reader changes its ways. The sample that
# decides the separator ends at a character, which these put at all places of a line.
LIMITS = (
    _table._SAMPLED,
    _cells._HEAD,
    2 * _labels._PAIRS,
    marks._SAMPLED,
    _cells._FEW,
)
SIZES = [
    45,
    _rows._SAMPLE // 40,
    *sorted({limit + step for limit in LIMITS for step in (-1, 1)}),
    *(_cells._LARGE + step for step in (-2, -1)),
]


def made_up(size, rng):
    """Return a frame, the names of its axes, and the rows of each of its groups."""
    axes, names = AXES[rng.integers(len(AXES))], LABELS[rng.integers(len(LABELS))]
    codes = np.arange(size) * 3 // size
    missing = rng.random(size) < rng.choice([0, 0.04])
    frame = pd.DataFrame(rng.uniform(0, 500, (size, 2)).round(2), columns=axes)
    frame["Bild"] = pd.Series([names[code] for code in codes]).mask(missing)
    for name in rng.choice(EXTRAS, rng.integers(3), replace=False).tolist():
        values = pd.Series(rng.gamma(4, 5, size).round(1))
        frame[name] = values.mask(np.arange(size) < rng.choice([0, size // 2]))
    groups = {str(name): (codes == code) & ~missing for code, name in enumerate(names)}
    groups |= {"(empty)": missing} if missing.any() else {}
    return frame[rng.permutation(frame.columns)], list(axes), groups


def layer(frame, axes):
    points = geopandas.points_from_xy(*frame[axes].to_numpy().T)
    return geopandas.GeoDataFrame(frame.drop(columns=axes), geometry=points)


def files(frame, axes, folder, rng):
    for name, separator in {"csv": ",", "tsv": "\t", "txt": ";", "psv": "|"}.items():
        text = frame.to_csv(
            sep=separator,
            index=bool(rng.integers(2)),
            na_rep=rng.choice(["", "NA", "NaN"]),
            lineterminator=rng.choice(["\n", "\r\n"]),
        ).encode()
        (folder / f"t.{name}").write_bytes(
            gzip.compress(text) if name == "psv" else text
        )
    frame.astype({"Bild": "category"}).to_parquet(folder / "t.parquet", index=True)
    layer(frame.astype({"Bild": "category"}), axes).to_parquet(folder / "g.parquet")
    # These are slow, and their readers have no limit beyond the first rows.
    if len(frame) <= _cells._HEAD + 1:
        frame.to_excel(folder / "t.xlsx", index=False)
        with warnings.catch_warnings(action="ignore"):
            layer(frame, axes).to_file(folder / "t.gpkg")
    return sorted(folder.iterdir())


def frames(frame, axes):
    arrow = pa.table(frame)
    indexed = frame.set_index("Bild")
    return [
        frame,
        indexed,
        arrow,
        pl.from_arrow(arrow),
        dict(frame),
        layer(frame, axes),
    ]


@pytest.mark.filterwarnings("ignore::estavg.DataWarning")
@pytest.mark.parametrize(("seed", "size"), [*enumerate(SIZES)])
def test_the_content_decides(seed, size, tmp_path):
    rng = np.random.default_rng(seed)
    frame, axes, groups = made_up(size, rng)
    points = frame[axes].to_numpy()
    patterns = [PointPattern(each, WINDOW) for each in frames(frame, axes)]
    for path in files(frame, axes, tmp_path, rng):
        patterns.append(read_pattern(path, WINDOW))
        parts = read_patterns(path, WINDOW, by="Bild")
        assert {name: part.points.tolist() for name, part in parts.items()} == {
            name: points[rows].tolist() for name, rows in groups.items()
        }, path.name
    assert all(np.array_equal(pattern.points, points) for pattern in patterns)
    (notices,) = {tuple(map(str, pattern.notices)) for pattern in patterns}
    assert len(notices) == 1
    assert f"'Bild' seems to name {len(groups)} groups" in notices[0]


@pytest.mark.parametrize("size", [68, _cells._LARGE + 1])
def test_a_summary_is_refused_in_every_container(size, tmp_path):
    rng = np.random.default_rng(size)
    frame = pd.DataFrame(rng.uniform(0, 500, (size, 2)), columns=["x", "y"])
    foot = frame.agg(["mean", "std", "min", "max"])
    foot["Bild"] = ["Moyenne", "Écart", "Mini", "Maxi"]
    frame = pd.concat([frame, foot], ignore_index=True).round(3)
    rows = f"rows {size + 1} to {size + 4} hold the mean, standard deviation"
    for path in files(frame, ["x", "y"], tmp_path, rng):
        with pytest.raises(InputError, match=rows):
            read_pattern(path, WINDOW)
    for each in frames(frame, ["x", "y"]):
        with pytest.raises(InputError, match=rows):
            PointPattern(each, WINDOW)


def test_a_frame_gets_the_notice_on_units():
    frame = pd.DataFrame(np.random.default_rng(0).random((60, 2)), columns=["x", "y"])
    with pytest.warns(DataWarning, match="fill only"):
        from_frame = PointPattern(frame, (0, 2, 0, 2))
    with pytest.warns(DataWarning, match="fill only"):
        from_table = read_pattern(Table.from_frame(frame), (0, 2, 0, 2))
    assert str(from_frame.notices) == str(from_table.notices)
