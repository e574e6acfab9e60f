"""Layers are found wherever, and however, their files keep them."""

import zipfile

import geopandas
import numpy as np
import pytest
import shapely

from estavg import DataWarning, InputError
from estavg_spatial import read_pattern, read_window

POINTS = np.random.default_rng(0).random((5, 2)) * 400
HOLED = shapely.box(0, 0, 400, 400).difference(shapely.box(1, 1, 2, 2))


def frame(geometries):
    return geopandas.GeoDataFrame(geometry=list(geometries), crs=27700)


@pytest.mark.parametrize("suffix", ["shp", "gpkg"])
@pytest.mark.parametrize("name", ["final!/p", "new!p", "a;b", "a#b c"])
def test_any_name_of_a_file(tmp_path, name, suffix):
    frame(shapely.points(POINTS)).to_file(tmp_path / f"made.{suffix}")
    (tmp_path / name).parent.mkdir(exist_ok=True)
    for file in list(tmp_path.glob("made.*")):
        file.rename(tmp_path / f"{name}{file.suffix}")
    pattern = read_pattern(tmp_path / f"{name}.{suffix}", HOLED)
    assert (pattern.points.tolist(), pattern.window.crs) == (
        POINTS.tolist(),
        "EPSG:27700",
    )


def test_an_archive_of_a_folder_holds_points_and_window(tmp_path):
    frame(shapely.points(POINTS)).to_file(tmp_path / "trees.shp")
    frame([HOLED]).to_file(tmp_path / "plot.shp")
    files, path = list(tmp_path.iterdir()), tmp_path / "all!.zip"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("__MACOSX/site/._trees.shp", "")
        for file in files:
            archive.write(file, f"site/{file.name}")
    pattern = read_pattern(path, path)
    assert (len(pattern), pattern.window.area) == (5, 159_999)


def test_a_layer_of_no_stated_type_is_told_by_its_content(tmp_path):
    path, points = tmp_path / "a.gpkg", frame(shapely.points(POINTS))
    points.to_file(path, layer="trees", geometry_type="Unknown")
    frame([HOLED]).to_file(path, layer="plot")
    assert len(read_pattern(path, path)) == 5
    points.to_file(path, layer="posts")
    with pytest.raises(InputError, match=r"2 layers .*trees, posts"):
        read_pattern(path, path)


@pytest.mark.parametrize(
    "points", [shapely.points(POINTS), [shapely.MultiPoint(POINTS)]]
)
@pytest.mark.parametrize("window", [HOLED, shapely.MultiPolygon([HOLED])])
def test_the_native_encodings_of_geoparquet(tmp_path, points, window):
    frame(points).to_parquet(tmp_path / "p.parquet", geometry_encoding="geoarrow")
    frame([window]).to_parquet(tmp_path / "w.parquet", geometry_encoding="geoarrow")
    pattern = read_pattern(tmp_path / "p.parquet", tmp_path / "w.parquet")
    assert (pattern.points.tolist(), pattern.window.area) == (POINTS.tolist(), 159_999)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson", "parquet"])
def test_a_height_gets_the_notice_of_a_z_column(tmp_path, suffix):
    xyz, path = np.c_[POINTS, [3, 1, 4, 1, 5]], tmp_path / f"p.{suffix}"
    np.savetxt(tmp_path / "p.txt", xyz, header="x y z", comments="")
    layer = frame(shapely.points(xyz))
    if suffix == "parquet":
        layer.to_parquet(path, geometry_encoding="geoarrow")
    else:
        layer.to_file(path)
    with pytest.warns(DataWarning, match="third coordinate") as caught:
        patterns = [read_pattern(file, HOLED) for file in (path, tmp_path / "p.txt")]
    assert patterns[0].points.tolist() == POINTS.tolist()
    assert str(caught[0].message) == str(caught[1].message)


def test_a_property_may_first_appear_far_down(tmp_path):
    layer = frame(shapely.points(np.arange(150), 300))
    layer["kind"] = [None] * 148 + ["oak"] * 2
    (tmp_path / "p.geojson").write_text(layer.to_json(na="drop"))
    assert len(read_pattern(tmp_path / "p.geojson", HOLED, where={"kind": "oak"})) == 2


def test_a_shapefile_comes_before_its_copies_in_an_archive(tmp_path):
    for suffix in ("shp", "geojson"):
        frame([HOLED]).to_file(tmp_path / f"plot.{suffix}")
    files, path = list(tmp_path.iterdir()), tmp_path / "both.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, file.name)
    with pytest.warns(DataWarning, match=r"is read, and not plot\.geojson"):
        assert read_window(path).area == 159_999
