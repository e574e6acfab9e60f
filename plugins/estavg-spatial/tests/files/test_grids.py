"""What has no data in a raster or a mask, and where the rest lies."""

import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image
from rasterio.vrt import WarpedVRT

from estavg import DataWarning, InputError
from estavg_spatial import Raster, read_pattern, read_window

pytestmark = pytest.mark.filterwarnings("error::estavg.DataWarning")

# Rows 1 and 2, and columns 2 to 4, of 6 rows and 8 columns.
SHAPE = np.pad(np.ones((2, 3), bool), ((1, 3), (2, 3)))
WHITE = SHAPE.astype("u1") * 255
NORTH_UP = rasterio.Affine(2, 0, 500_000, 0, -2, 5_000_012)
ON_THE_MAP = (500_004, 500_010, 5_000_006, 5_000_010)


def geotiff(path, *bands, transform=NORTH_UP, **options):
    profile = {"width": 8, "height": 6, "count": len(bands), "dtype": bands[0].dtype}
    with rasterio.open(
        path, "w", driver="GTiff", crs=32633, transform=transform, **profile, **options
    ) as file:
        file.write(np.stack(bands))
    return path


@pytest.mark.parametrize("nodata", [None, 99])
@pytest.mark.parametrize("kind", ["u1", "i2", "u2", "i4", "f4", "f8"])
def test_alpha_of_any_type_marks_missing_cells(tmp_path, kind, nodata):
    bands = np.full(SHAPE.shape, 7, kind), WHITE.astype(kind)
    path = geotiff(tmp_path / "a.tif", *bands, alpha="YES", nodata=nodata)
    np.testing.assert_array_equal(
        Raster.read(path).values[::-1], np.where(SHAPE, 7, np.nan)
    )
    assert read_window(path).bounds == ON_THE_MAP


def test_a_flipped_grid_lies_in_the_same_place(tmp_path):
    flipped = rasterio.Affine(-2, 0, 500_016, 0, 2, 5_000_000)
    path = geotiff(tmp_path / "a.tif", WHITE[::-1, ::-1], transform=flipped)
    np.testing.assert_array_equal(Raster.read(path).values[::-1], WHITE)
    assert read_window(path).bounds == ON_THE_MAP


def test_a_rotated_grid_is_a_window_and_once_warped_a_raster(tmp_path):
    turned = NORTH_UP * rasterio.Affine.rotation(30)
    path = geotiff(tmp_path / "a.tif", WHITE.astype("f4"), transform=turned)
    window = read_window(path)
    assert window.area == pytest.approx(24)
    assert window.contains([turned * (2.1, 1.1), turned * (1.9, 1.1)]).tolist() == [
        1,
        0,
    ]
    with pytest.raises(InputError, match=r"rotated.*-dstalpha"):
        Raster.read(path)
    with rasterio.open(path) as file, WarpedVRT(file, add_alpha=True) as warped:
        profile = warped.profile | {"driver": "GTiff", "alpha": "YES", "tiled": False}
        with rasterio.open(tmp_path / "b.tif", "w", **profile) as copy:
            copy.write(warped.read())
    upright = Raster.read(tmp_path / "b.tif")
    assert upright(*turned * (3.5, 2)) == 255
    assert np.isnan(upright.values[0, 0])


@pytest.mark.parametrize(
    "names", ["m.png m.pgw", "m.tif m.TFW", "m.png m.wld", "m.tif m.tifw"]
)
def test_a_world_file_puts_a_mask_on_the_map(tmp_path, names):
    picture, world = (tmp_path / name for name in names.split())
    Image.fromarray(WHITE).save(picture)
    world.write_text(
        "2,0\r\n0\r\n0\r\n-2,0\r\n500001\r\n5000011\r\n", encoding="utf-8-sig"
    )
    (tmp_path / "m.prj").write_text(rasterio.CRS.from_epsg(32633).to_wkt())
    window = read_window(picture)
    assert (window.bounds, window.crs) == (ON_THE_MAP, "EPSG:32633")
    if picture.suffix == ".tif":
        assert Raster.read(picture)(500_005, 5_000_009) == 255
    world.write_text("2 0 0 -2")
    with pytest.raises(InputError, match="six numbers"):
        read_window(picture)


def test_a_world_file_that_could_be_in_degrees(tmp_path):
    Image.fromarray(WHITE).save(tmp_path / "m.png")
    (tmp_path / "m.pgw").write_text("1e-4\n0\n0\n-1e-4\n10\n60\n")
    with pytest.warns(DataWarning, match="could be degrees"):
        read_window(tmp_path / "m.png")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("m.tif", np.where(SHAPE, 1, np.nan).astype("f4")),
        ("m.npy", np.where(SHAPE, 0, np.nan)),
        ("m.npy", np.where(SHAPE, 0.9, 0.1)),
        ("m.npy", np.where(SHAPE, 1, -9999)),
        ("m.npy", np.where(SHAPE, 2**40 + 1, 2**40)),
        ("m.png", np.dstack([0 * WHITE, WHITE])),
        ("m.png", np.dstack([*[WHITE | 255] * 3, WHITE | 100])),
        ("m.tif", np.dstack([*[~WHITE] * 3, WHITE])),
    ],
)
def test_any_background_is_outside_the_window(tmp_path, name, values):
    path = tmp_path / name
    np.save(path, values) if path.suffix == ".npy" else Image.fromarray(values).save(
        path
    )
    with pytest.warns(DataWarning, match="pixels are the unit"):
        window = read_window(path)
    assert (window.bounds, window.area, len(window.notices)) == ((2, 5, 1, 3), 6, 1)


def test_a_raster_mask_with_an_undeclared_outside(tmp_path):
    with pytest.warns(DataWarning, match="-9999.*left out"):
        window = read_window(geotiff(tmp_path / "a.tif", np.where(SHAPE, 1.0, -9999)))
    assert window.bounds == ON_THE_MAP
    with pytest.warns(DataWarning, match="only 1 and 2"):
        read_window(geotiff(tmp_path / "b.tif", SHAPE + 1.0))


@pytest.mark.parametrize("size", [0.25, 1.5])
@pytest.mark.parametrize("calibrated", [True, False])
def test_a_calibrated_mask_is_in_the_unit_of_its_points(tmp_path, size, calibrated):
    about = {"imagej": True, "resolution": (1 / size,) * 2, "metadata": {"unit": "um"}}
    tifffile.imwrite(tmp_path / "m.tif", WHITE | 255, **about)
    side = size if calibrated else 1
    points = np.random.default_rng(0).random((40, 2)) * (8, 6) * side
    np.savetxt(tmp_path / "p.txt", points)
    with pytest.warns(
        DataWarning, match="unit is µm" if calibrated else "only in pixels"
    ):
        pattern = read_pattern(tmp_path / "p.txt", tmp_path / "m.tif")
    assert pattern.window.sides == pytest.approx((8 * side, 6 * side))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_ascii_grid_is_a_window_in_any_encoding(tmp_path, encoding):
    text = "ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 3\n0 1\n"
    (tmp_path / "m.asc").write_text(text, encoding=encoding)
    assert read_window(tmp_path / "m.asc").bounds == (3, 6, 0, 3)
    (tmp_path / "m.prj").write_text("Projection GEOGRAPHIC\nUnits DD\n")
    with pytest.raises(InputError, match="longitude"):
        read_window(tmp_path / "m.asc")


def strip(path, size=0.5):
    """Write 40 x 40 pixels of this many µm, of which the left 24 columns are white."""
    about = {"imagej": True, "resolution": (1 / size,) * 2, "metadata": {"unit": "um"}}
    tifffile.imwrite(path, np.tile(np.arange(40) < 24, (40, 1)).astype("u1"), **about)
    return path


def test_points_outside_do_not_overrule_a_calibration(tmp_path):
    mask, rng = strip(tmp_path / "m.tif"), np.random.default_rng(0)
    with pytest.warns(DataWarning, match="unit is µm"):
        window = read_window(mask, rng.uniform(-0.5, 20.5, (600, 2)))
    assert window.bounds == (0, 12, 0, 20)
    points = np.vstack([rng.uniform(0, (12, 20), (199, 2)), (12.02, 5)])
    np.savetxt(tmp_path / "p.txt", points)
    with (
        pytest.warns(DataWarning, match="unit is µm"),
        pytest.raises(InputError, match="1 of 200 points"),
    ):
        read_pattern(tmp_path / "p.txt", mask)


@pytest.mark.parametrize("size", [0.001, 0.5, 0.9, 1.25, 4])
def test_points_in_pixels_do(tmp_path, size):
    points = np.random.default_rng(0).uniform(0, (24, 40), (100, 2))
    with pytest.warns(DataWarning, match="only in pixels"):
        assert read_window(strip(tmp_path / "m.tif", size), points).area == 960


@pytest.mark.parametrize(
    ("header", "reach", "width"),
    [
        ("Centroid X px,Centroid Y px", (12, 20), 24),
        ("Centroid X µm,Centroid Y µm", (24, 40), 48),
        ("x [nm],y [nm]", (24, 40), 48_000),
    ],
)
def test_a_named_unit_is_not_guessed(tmp_path, header, reach, width):
    mask = strip(tmp_path / "m.tif", 0.5 if "px" in header else 2)
    points, path = (
        np.random.default_rng(0).uniform(0, reach, (99, 2)),
        tmp_path / "p.csv",
    )
    np.savetxt(
        path, points, delimiter=",", header=header, comments="", encoding="utf-8"
    )
    with pytest.warns(DataWarning):
        assert read_pattern(path, mask).window.sides[0] == pytest.approx(width)


def test_points_in_pixels_overrule_a_world_file(tmp_path):
    Image.fromarray(WHITE).save(path := tmp_path / "m.png")
    (tmp_path / "m.pgw").write_text("2 0 0 -2 500001 5000011")
    points = np.random.default_rng(0).uniform((2, 1), (5, 3), (9, 2))
    with pytest.warns(DataWarning, match="on a map, but .* only in pixels"):
        assert read_window(path, points).bounds == (2, 5, 1, 3)
    assert read_window(path, points * (2, -2) + (5e5, 5_000_012)).bounds == ON_THE_MAP


@pytest.mark.parametrize(
    ("code", "fate", "area"), [(99, "count as a plot", 12), (255, "left out", 8)]
)
def test_a_plot_may_have_the_number_99(tmp_path, code, fate, area):
    plots = np.zeros((6, 8), "u1")
    plots[1, 1], plots[3, 3], plots[3, 5] = 1, 2, code
    with pytest.warns(DataWarning, match=fate):
        assert read_window(geotiff(tmp_path / "a.tif", plots)).area == area


def test_points_in_pixels_need_no_world_file(tmp_path):
    Image.fromarray(WHITE).save(path := tmp_path / "m.png")
    (tmp_path / "m.pgw").write_text("")
    with pytest.warns(DataWarning, match="six numbers|pixels are the unit"):
        assert read_window(path, np.array([(3, 2)])).area == 6
