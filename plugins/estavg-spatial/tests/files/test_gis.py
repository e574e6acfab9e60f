"""The files of GIS and microscopy tools."""

import json
import sys

import geopandas
import numpy as np
import pytest
import rasterio
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import estavg
from estavg import InputError
from estavg_spatial import (
    PointPattern,
    Raster,
    Trend,
    read_pattern,
    read_patterns,
    read_window,
)

BOX = shapely.box(500_000, 200_000, 500_004, 200_003)
POINTS = np.array([[1.5, 2.0], [3.0, 0.25], [0.5, 0.5]]) + BOX.bounds[:2]
SQUARE = (0, 1, 0, 1)


def save(path, geometries, crs=27700, **columns):
    frame = geopandas.GeoDataFrame(columns, geometry=list(geometries), crs=crs)
    frame.to_parquet(path) if path.suffix == ".parquet" else frame.to_file(path)
    return path


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "input").write_text(text, encoding="utf-8")
        return tmp_path / "input"

    return write


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "parquet", "geojson"])
def test_layers(tmp_path, suffix):
    points = save(
        tmp_path / f"p.{suffix}", shapely.points(POINTS), sp=["oak", "ash", "oak"]
    )
    window = save(tmp_path / f"w.{suffix}", [BOX])
    pattern = read_pattern(points, window)
    assert pattern.points.tolist() == POINTS.tolist()
    assert (pattern.window.area, pattern.window.crs) == (12, "EPSG:27700")
    assert read_pattern(points, window, where={"sp": "ash"}).points.tolist() == [
        POINTS[1].tolist()
    ]
    assert {n: len(p) for n, p in read_patterns(points, window, by="sp").items()} == {
        "oak": 2,
        "ash": 1,
    }
    with pytest.raises(InputError, match=r"EPSG:27700.*window.*EPSG:32630"):
        read_pattern(points, save(tmp_path / f"other.{suffix}", [BOX], 32630))
    with pytest.raises(InputError, match=r"longitude and latitude.*EPSG:6706"):
        read_pattern(
            save(tmp_path / f"d.{suffix}", [shapely.Point(11, 45)], 6706), "0,90,0,90"
        )


def test_frames_and_rasters_in_other_systems_are_refused():
    points = geopandas.GeoSeries(shapely.points(POINTS), crs=27700)
    with pytest.raises(InputError, match=r"27700.*32630"):
        PointPattern(points, geopandas.GeoSeries([BOX], crs=32630))
    raster = Raster(np.eye(2), (500_000, 500_004, 200_000, 200_003), crs="EPSG:32630")
    with pytest.raises(InputError, match=r"27700.*covariate z.*32630"):
        Trend({"z": raster}).fit(PointPattern(points, BOX))


def test_without_the_extra_the_error_names_it(tmp_path, data, monkeypatch):
    path = save(tmp_path / "w.gpkg", [BOX])
    for name in ("pyogrio", "rasterio"):
        monkeypatch.setitem(sys.modules, name, None)
    for read, source in (
        (read_window, path),
        (Raster.read, data / "gorillas-elevation.tif"),
    ):
        with pytest.raises(InputError, match=r"\.\[gis\]"):
            read(source)


def test_the_gorillas_fit_from_gis_files_as_in_ppm(cli, data, tmp_path):
    nests = read_pattern(data / "gorillas.csv", data / "gorillas.wkt")
    points = save(tmp_path / "nests.shp", shapely.points(nests.points), 32632)
    window = save(tmp_path / "park.gpkg", [nests.window.polygon], 32632)
    trend = ",".join(
        f"{n}={data}/gorillas-{n}.tif" for n in ("elevation", "vegetation")
    )
    options = [
        "--factors",
        "vegetation",
        "--recipe",
        "paper",
        "--samples",
        20,
        "--seed",
        1,
        "--json",
    ]
    status, output, _ = cli(
        "fit", "thomas", points, "--window", window, "--trend", trend, *options
    )
    estimate = estavg.Result.from_json(output).estimate
    # ppm(unmark(gorillas) ~ elevation + vegetation, data = gorillas.extra, nd = 600)
    classes = [estimate[f"beta_vegetation_{code}"] for code in range(2, 7)]
    assert (status, classes) == (
        0,
        pytest.approx([2.0654, -1.0986, 1.6342, 0.8856, 1.0679], abs=0.03),
    )
    assert [estimate["intercept"], estimate["beta_elevation"]] == pytest.approx(
        [-15.7979, 0.002654], rel=0.005
    )


@pytest.mark.parametrize("suffix", ["tif", "asc"])
def test_gdal_reads_a_surface_back(cli, tmp_path, suffix):
    square = shapely.box(500_000, 200_000, 500_004, 200_004)
    points, output = (
        save(tmp_path / "p.gpkg", shapely.points(POINTS)),
        tmp_path / f"s.{suffix}",
    )
    options = ["--pixels", 16, "--bandwidths", "default", "--samples", 5, "--json"]
    text = cli(
        "fit", "poisson", points, "--window", square.wkt, "--output", output, *options
    )[1]
    values = np.array(json.loads(text)["parameters"]["intensity"]["estimate"])
    with rasterio.open(output) as raster:
        assert tuple(raster.bounds) == square.bounds
        assert raster.read(1)[::-1] == pytest.approx(values, rel=1e-6)
        assert suffix == "asc" or raster.crs.to_epsg() == 27700


def test_a_mask_is_a_window(tmp_path):
    mask = np.ones((4, 6), bool)
    mask[0, :2] = mask[2, 3] = False
    Image.fromarray(mask).save(tmp_path / "m.png")
    window = read_window(tmp_path / "m.png")
    assert window.area == 21
    assert window.contains([(0.5, 0.5), (0.5, 3.5), (3.5, 2.5)]).tolist() == [
        False,
        True,
        False,
    ]
    Raster(np.where(mask, 7, np.nan), (100, 112, 500, 508), crs="EPSG:27700").write(
        tmp_path / "m.tif"
    )
    window = read_window(tmp_path / "m.tif")
    assert (window.area, window.crs, window.contains([(101, 501)])[0]) == (
        84,
        "EPSG:27700",
        False,
    )


@pytest.mark.parametrize(
    "header",
    [
        "Location_Center_X,Location_Center_Y",
        "Centroid X µm,Centroid Y µm",
        "x_centroid,y_centroid",
        "x [nm],y [nm]",
        "gx,gy",
    ],
)
def test_coordinate_columns_of_known_tools(file, header):
    assert read_pattern(file(f"id,{header}\n9,0.25,0.5\n"), SQUARE).points.tolist() == [
        [0.25, 0.5]
    ]


def rows(points, header="x,y"):
    return "\n".join(
        [header, *(",".join(map(str, row)) for row in np.asarray(points).tolist())]
    )


UNIFORM = np.random.default_rng(0).random((60, 3))


@pytest.mark.parametrize(
    ("text", "window", "notice"),
    [
        (rows(UNIFORM, "x,y,z"), SQUARE, "third coordinate"),
        (
            rows(np.c_[UNIFORM[:, :2], np.arange(60) // 20], "x,y,ImageNumber"),
            SQUARE,
            "--by ImageNumber",
        ),
        (rows(UNIFORM[:, :2] + (0, 51)), (0, 1, 51, 52), "could be degrees"),
        (rows(UNIFORM[:, :2] / 2), SQUARE, "fill only 23%"),
        (rows(UNIFORM * (90, 90, 0), "x,y,z"), (0, 90, 0, 90), None),
    ],
)
def test_notices(file, caplog, recwarn, text, window, notice):
    assert len(read_pattern(file(text), window)) == 60
    told = caplog.text + "".join(str(warning.message) for warning in recwarn)
    assert notice in told if notice else not told


@given(
    st.lists(
        st.lists(st.tuples(*[st.integers(0, 99)] * 2), min_size=1, max_size=3),
        min_size=1,
    ),
    st.booleans(),
)
def test_every_line_of_wkt_is_read(tmp_path_factory, lines, extended):
    shapes = [
        shapely.MultiPoint(p) if len(p) > 1 else shapely.Point(p[0]) for p in lines
    ]
    path = tmp_path_factory.getbasetemp() / "lines.wkt"
    path.write_text("\n".join("SRID=27700;" * extended + shape.wkt for shape in shapes))
    assert read_pattern(path, (0, 99, 0, 99)).points.tolist() == [
        list(p) for line in lines for p in line
    ]


def test_pieces_of_a_window_on_several_lines(file):
    pieces = [f"SRID=27700;{shapely.box(x, 0, x + 1, 1).wkt}" for x in (0, 5)]
    assert read_window(file("\n".join(pieces))).area == 2


def test_an_empty_part_is_an_error(file):
    with pytest.raises(InputError, match=r"missing|valid WKT"):
        read_pattern(file("MULTIPOINT (EMPTY, (1 1))"), SQUARE)


@given(
    st.lists(st.none() | st.floats(-9000, 1e9), min_size=6, max_size=6),
    st.sampled_from([" ", "\n", "\r\n"]),
)
def test_any_grid_is_read_exactly(tmp_path_factory, cells, gap):
    path = tmp_path_factory.getbasetemp() / "grid.asc"
    header = (
        "ncols 3\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value null\n"
    )
    path.write_text(
        header + gap.join("null" if cell is None else repr(cell) for cell in cells)
    )
    np.testing.assert_array_equal(
        Raster.read(path).values[::-1].ravel(), np.array(cells, float)
    )
