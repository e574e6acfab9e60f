"""Windows, points and rasters, from files and from Python."""

import contextlib
import json
import pickle

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import estavg
from estavg import InputError
from estavg_spatial import (
    PointPattern,
    PointProcess,
    Raster,
    Window,
    read_pattern,
    read_window,
)

POINTS = [[1.5, 2.0], [3.0, 0.25], [0.5, 0.5]]
BOX = (0, 4, 0, 3)
HOLED = shapely.box(0, 0, 4, 3).difference(shapely.box(2, 1, 3, 2))


@pytest.fixture
def file(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "input").write_text(text, encoding=encoding)
        return tmp_path / "input"

    return write


def frame(geometries, crs=None):
    return geopandas.GeoDataFrame(
        {"name": range(len(geometries))}, geometry=geometries, crs=crs
    )


def geojson(geometries, crs):
    content = frame(geometries).__geo_interface__
    return json.dumps(content | {"crs": {"type": "name", "properties": {"name": crs}}})


@pytest.mark.parametrize(
    "region",
    [
        HOLED,
        HOLED.reverse(),
        shapely.force_3d(HOLED),
        shapely.geometry.mapping(HOLED),
        frame([HOLED], crs=32633),
        frame(
            [HOLED & shapely.box(0, 0, 2.5, 3), HOLED & shapely.box(2.5, 0, 4, 3)]
        ).geometry,
    ],
)
def test_a_window_from_any_geometry(region):
    window = pickle.loads(pickle.dumps(Window(region)))
    assert (window.area, window.bounds, window.is_rectangle) == (11, BOX, False)
    assert window.contains(
        [(1, 1), (2.5, 1.5), (2, 1.5), (4, 3), (4.001, 3)]
    ).tolist() == [1, 0, 1, 1, 0]


@pytest.mark.parametrize(
    "text",
    [
        HOLED.wkt,
        f"SRID=32633;{HOLED.wkt}\n",
        shapely.to_geojson(HOLED),
        geojson([HOLED], "EPSG:27700"),
    ],
)
def test_a_window_from_a_file(text, file):
    assert read_window(file(text, "utf-16")).area == 11


@pytest.mark.parametrize("origin", [0, 6e6])
def test_points_on_a_slanted_edge_are_inside(origin):
    triangle = Window(shapely.Polygon(np.array([(0, 0), (0.7, 0), (0, 0.3)]) + origin))
    t = np.linspace(0, 1, 101)
    assert triangle.contains(np.c_[0.7 * t, 0.3 * (1 - t)] + origin).all()


@pytest.mark.parametrize(
    ("window", "message"),
    [
        ("POLYGON ((0 0, 1 1, 1 0, 0 1, 0 0))", "Self-intersection"),
        ("POLYGON ((0 0, 1 1, 1 0))", "end where it starts"),
        ("POINT (1 2)", "Polygon"),
        (f"SRID=4326;{HOLED.wkt}", "longitude"),
        (geojson([HOLED], "urn:ogc:def:crs:OGC:1.3:CRS84"), "longitude"),
        (frame([HOLED], crs=4326), "longitude"),
        ("0,0,1,1", "XMIN,XMAX,YMIN,YMAX"),
        ((0, np.inf, 0, 1), "finite"),
        ((0, 1e9, 0, 1), "unequal"),
        ("hull", "three points"),
        (None, "No window"),
    ],
)
def test_bad_windows(window, message):
    with pytest.raises(InputError, match=message):
        read_window(window)


@pytest.mark.parametrize(
    "points",
    [
        POINTS,
        np.asfortranarray(POINTS),
        pd.DataFrame(POINTS),
        pd.DataFrame(POINTS).rename_axis("id"),
        {"a": BOX, "b": BOX, "x": [1.5, 3, 0.5], "y": [2, 0.25, 0.5], "year": 2020},
        pd.DataFrame({"id": [1, 2, 3], "Y": [2, 0.25, 0.5], "X": [1.5, 3, 0.5]}),
        shapely.MultiPoint(POINTS),
        shapely.points(POINTS),
        frame(shapely.points(POINTS), crs=32633),
    ],
)
def test_points_from_python(points):
    assert PointPattern(points, BOX).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([(1, 1), (5, 1), (1, 9)], r"2 of 3 points lie outside .* row 2, at \(5, 1\)"),
        ([(1, 1), (np.nan, 1)], "row 2"),
        (pd.DataFrame({"x": [1, "?"], "y": [1, 1]}), "Row 2"),
        (frame([shapely.Point(1, 1), None]), "row 2"),
        (np.ones((2, 3)), "shape"),
        (pd.DataFrame(POINTS, columns=["lon", "lat"]), "longitude"),
        (frame(shapely.points(POINTS), crs=4326), "longitude"),
        (np.ones((1_000_001, 2)), "limit"),
    ],
)
def test_bad_points(points, message):
    with pytest.raises(InputError, match=message):
        PointPattern(points, BOX)


def test_points_without_a_window_show_their_extent():
    with pytest.raises(InputError, match=r"x from 0.5 to 3 .*PointPattern"):
        estavg.average(np.array(POINTS), "thomas")


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1.5 2\n3 0.25\n0.5 0.5\n", {}),
        ("Northing;Easting\n2;1,5\n0,25;3\n0,5;0,5\n", {}),
        ('"","V1","V2"\n"1",1.5,2\n"2",3,0.25\n"3",0.5,0.5\n', {}),
        ("x,y,lon,lat\n1.5,2,9,9\n3,0.25,9,9\n0.5,0.5,9,9\n", {}),
        ("b,a\n2,1.5\n0.25,3\n0.5,0.5\n", {"x": "A", "y": "b"}),
        ("7,1.5,2\n8,3,0.25\n9,0.5,0.5\n", {"x": "2", "y": "3"}),
        (geojson(shapely.points(POINTS), "EPSG:32633"), {}),
        (shapely.to_geojson(shapely.MultiPoint(POINTS)), {}),
    ],
)
def test_points_from_a_file(text, columns, file):
    assert read_pattern(file(text), "0,4,0,3", **columns).points.tolist() == POINTS


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age,height\n1,2\n2,1\n", "--x NAME --y NAME"),
        ("1,2,3\n2,1,1\n", "--x NAME --y NAME"),
        ("x (deg),y (deg)\n1,2\n2,1\n", "Project them"),
        ("x (m),y (cm)\n1,2\n2,1\n", "different units"),
        ("Latitude,Longitude\n1,2\n2,1\n", "Project them"),
        (geojson(shapely.points(POINTS), "EPSG:4326"), "Project them"),
    ],
)
def test_files_that_are_not_guessed_at(text, message, file):
    with pytest.raises(InputError, match=message):
        read_pattern(file(text), BOX)


def test_the_window_is_guessed_only_on_request(file):
    path = file("x,y\n0,0\n4,0\n0,3\n1,1\n")
    assert [read_pattern(path, kind).window.area for kind in ("bbox", "hull")] == [
        12,
        6,
    ]
    with pytest.raises(
        InputError, match=r"x from 0 to 4 and y from 0 to 3.*bbox.*hull"
    ):
        read_pattern(path)


def test_a_grid_file_has_its_top_row_first(file):
    header = (
        "NCOLS 2\nnrows 2\nxllcenter 1\nyllcenter 11\ncellsize 2\r\nNODATA_value -1\r\n"
    )
    raster = Raster.read(file(header + "1 -1\r\n3,5 4\r\n"))
    assert raster.bounds == (0, 4, 10, 14)
    np.testing.assert_array_equal(
        raster([1, 3, 1, 3], [13, 13, 11, 11]), [1, np.nan, 3.5, 4]
    )
    with pytest.raises(InputError, match="3 values for 2 x 2"):
        Raster.read(file(header + "1 2 3"))


def test_a_rounded_marker_of_missing_cells(file):
    header = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
    header += "NODATA_value -3.40282346639e+38\n"
    assert np.isnan(Raster.read(file(header + "-3.4028234663852886e+38")).values).all()


def test_limits_in_the_wrong_order_are_noticed():
    pattern = PointPattern(np.add(POINTS, (5e5, 6e6)), (5e5, 6e6, 5e5 + 4, 6e6 + 3))
    assert "almost none of the window" in str(next(PointProcess().diagnose(pattern)))


def test_oblong_cells_are_written_as_square_ones(tmp_path):
    Raster([[1, np.nan], [0.1, 4]], (0, 4, 0, 2)).write(tmp_path / "grid.asc")
    lines = (tmp_path / "grid.asc").read_text().splitlines()
    assert lines[4:] == [
        "cellsize 1.0",
        "NODATA_value -9999",
        "0.1 0.1 4.0 4.0",
        "1.0 1.0 -9999 -9999",
    ]


WORDS = [
    *[
        "POLYGON",
        "POINT",
        "EMPTY",
        "SRID=1;",
        "(",
        ")",
        "((",
        "))",
        "0 0",
        "1 0",
        "0 1",
    ],
    *["ncols 1", "nrows 1", "cellsize 1", "xllcorner 0", "yllcorner 0"],
    *["x,y", ",", " ", "\n", "1", "nan", "1e999"],
]
KEYS = st.sampled_from(
    ["type", "coordinates", "features", "geometry", "geometries", "crs", "properties"]
)
LEAVES = (
    st.none()
    | st.floats()
    | st.sampled_from(
        ["Point", "Polygon", "Feature", "MultiPoint", "GeometryCollection"]
    )
)
JSON = st.recursive(
    LEAVES, lambda inner: st.lists(inner, max_size=4) | st.dictionaries(KEYS, inner)
)


@settings(max_examples=300)
@given(
    st.text()
    | st.lists(st.sampled_from(WORDS)).map("".join)
    | st.dictionaries(KEYS, JSON).map(json.dumps)
)
def test_arbitrary_text_raises_only_our_errors(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "arbitrary"
    path.write_text(text, encoding="utf-8")
    with contextlib.suppress(InputError):
        assert len(read_pattern(path, "hull")) > 2
    for source in (path, text.replace("/", "") if text != "-" else path):
        with contextlib.suppress(InputError):
            assert read_window(source).area > 0
    with contextlib.suppress(InputError):
        assert Raster.read(path).values.size
