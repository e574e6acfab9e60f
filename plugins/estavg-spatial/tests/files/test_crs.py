"""A CRS is known by what it does, and what it does to lengths is pointed out."""

import json
import pickle

import geopandas
import numpy as np
import pyproj
import pytest
import rasterio
import shapely

import estavg
from estavg import DataWarning, InputError
from estavg_spatial import (
    PointPattern,
    Raster,
    Trend,
    Window,
    read_pattern,
    read_window,
)

pytestmark = pytest.mark.filterwarnings("error::estavg.DataWarning")

UNIT = np.random.default_rng(0).random((40, 2))
BOUND = "TOWGS84[446.448,-125.157,542.06,0.15,0.247,0.842,-20.489],AUTHORITY"


def plot_at(crs, lon, lat):
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat)
    return x, x + 100, y, y + 100


def descriptions(code):
    own, gdal = pyproj.CRS(code), rasterio.CRS.from_epsg(code)
    yield from (own.to_wkt(), own.to_wkt("WKT1_ESRI"), own.to_json())
    yield from (gdal, gdal.to_wkt(version="WKT1_ESRI"), gdal.to_proj4())


@pytest.mark.parametrize(
    ("code", "lon", "lat"),
    [(3035, 10, 52), (3067, 25, 62), (31467, 9, 50), (2263, -74, 40.7), (27572, 2, 47)],
)
def test_every_description_of_a_crs_is_that_crs(code, lon, lat):
    window = Window(plot_at(code, lon, lat), crs=code)
    for description in descriptions(code):
        other = Window(window.bounds, crs=description)
        assert window.in_crs(other.crs) is window


def test_a_shift_of_datum_or_a_height_changes_no_crs():
    bound = (
        pyproj.CRS(27700)
        .to_wkt("WKT1_GDAL")
        .replace('AUTHORITY["EPSG","6277"', BOUND + '["EPSG","6277"')
    )
    for crs in (bound, "EPSG:27700+5701"):
        assert Window(plot_at(27700, -2, 53), crs=crs).crs == "EPSG:27700"


@pytest.mark.parametrize(
    ("code", "other"),
    [
        (32633, "+proj=utm +zone=32 +datum=WGS84"),
        (32633, "+proj=utm +zone=33 +ellps=intl"),
        (32633, "+proj=utm +zone=33 +datum=WGS84 +units=ft"),
        (32633, "EPSG:25833"),
        (28355, "EPSG:7855"),
    ],
)
def test_another_zone_unit_or_datum_is_another_crs(code, other):
    with pytest.raises(InputError, match="Reproject one"):
        Window((5e5, 5e5 + 9, 5e6, 5e6 + 9), crs=code).in_crs(other)


@pytest.mark.parametrize(
    ("crs", "lon", "lat", "factor"),
    [
        # Mercator's scale is 1 / cos(latitude), and the plate carrée has it along x alone.
        ("EPSG:3857", 10, 60, "2.00 times"),
        ("EPSG:3395", 10, -45, "1.41 times"),
        ("+proj=merc +datum=WGS84 +units=us-ft", 10, -45, "1.41 times"),
        ("+proj=merc +datum=WGS84 +lat_ts=60", 10, 0, "0.50 times"),
        ("+proj=eqc +R=6371000", 10, 60, "1.00 to 2.00 times"),
        ("+proj=cea +R=6371000", 10, 60, "0.50 to 2.00 times"),
        # 0.9996 / cos(15°)
        ("EPSG:32633", 30, 0, "1.04 times"),
    ],
)
def test_a_stretching_projection_gives_its_factor(crs, lon, lat, factor):
    with pytest.warns(DataWarning, match=f"lengths are {factor}"):
        Window(plot_at(crs, lon, lat), crs=crs)


@pytest.mark.parametrize(
    ("crs", "lon", "lat"),
    [(32633, 18, 0), (2263, -74, 40.7), (27572, 2, 47), (3857, 10, 2), (2065, 15, 50)],
)
def test_a_faithful_projection_gets_no_notice(crs, lon, lat):
    assert Window(plot_at(crs, lon, lat), crs=crs).notices == ()


def test_the_advice_on_mercator_gives_lengths_on_the_ground(tmp_path):
    box = Window(plot_at(3857, 15, 60))
    points = geopandas.GeoSeries(shapely.points(box.origin + 100 * UNIT), crs=3857)
    points.to_file(tmp_path / "p.gpkg")
    with pytest.warns(DataWarning, match="estimate_utm_crs") as caught:
        pattern = read_pattern(tmp_path / "p.gpkg", box)
    assert len(caught) == len(pattern.notices) == 1
    plot = geopandas.GeoSeries([box.polygon], crs=3857)
    assert Window(plot.to_crs(plot.estimate_utm_crs())).area == pytest.approx(
        2500, rel=0.01
    )


def test_the_notice_of_a_window_reaches_the_result_and_no_simulation():
    with pytest.warns(DataWarning):
        window = read_window(
            "SRID=3857;POLYGON ((0 8e6, 9 8e6, 9 8000009, 0 8000009, 0 8e6))"
        )
    window = pickle.loads(pickle.dumps(window))
    pattern = PointPattern(window.origin + 9 * UNIT, window)
    model = estavg.load_model("poisson", pixels=8, bandwidths="default")
    result = estavg.average(pattern, model, samples=5, check=False, rng=1)
    assert sum("Mercator" in text for text in result.warnings) == 1
    assert (
        model.simulate(result.estimate, pattern, np.random.default_rng(0)).notices == ()
    )


def test_a_raster_alone_may_name_the_projection():
    box = Window(plot_at(3857, 15, 60))
    trend = Trend({"z": Raster([[0.5, 1.5]], box.bounds, crs=3857)})
    with pytest.warns(DataWarning, match="2.00 times"):
        trend.fit(PointPattern(box.origin + 100 * UNIT, box))


def test_a_rectangle_in_degrees_is_refused():
    with pytest.raises(InputError, match="longitude and latitude"):
        Window((10, 11, 59, 60), crs=4326)


@pytest.mark.parametrize("name", ["site grid", "EPSG:999999"])
def test_a_surface_in_an_unknown_crs_is_written_without_it(cli, tmp_path, name):
    crs = {"type": "name", "properties": {"name": name}}
    points = {"type": "MultiPoint", "crs": crs, "coordinates": (500 * UNIT).tolist()}
    (tmp_path / "p.geojson").write_text(json.dumps(points))
    flags = ["--pixels", 8, "--bandwidths", "default", "--samples", 5, "--no-check"]
    status, _, errors = cli(
        *("fit", "poisson", tmp_path / "p.geojson", "--window", "0,500,0,500", *flags),
        *("--output", tmp_path / "o.tif"),
    )
    written = Raster.read(tmp_path / "o.tif")
    assert (status, written.bounds, written.crs) == (0, (0, 500, 0, 500), None)
    assert "names no CRS" in errors


def test_the_origin_of_a_window_is_read_only():
    window = Window((1, 2, 3, 4))
    with pytest.raises(ValueError, match="read-only"):
        window.origin[0] = 0
    assert window.origin.tolist() == [1, 3]
