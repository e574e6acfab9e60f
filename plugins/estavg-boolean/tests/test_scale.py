"""An image's own scale gives its window, and a window that contradicts it is pointed out."""

import sys

import numpy as np
import pytest
import rasterio
import shapely
import tifffile
from PIL import Image

import estavg
from estavg import DataWarning, InputError
from estavg_boolean import BinaryImage, Boolean, Discs, read_set
from estavg_spatial import Window

pytestmark = pytest.mark.filterwarnings("error::estavg.DataWarning")

LIKE = BinaryImage(np.zeros((100, 200), bool), (0, 1, 0, 1))
MASK = Boolean().simulate({"rho": 60, "alpha": 1}, LIKE, np.random.default_rng(0)).mask
GREY = MASK.astype("u1") * 255
NORTH_UP = rasterio.Affine(0.5, 0, 500_000, 0, -1, 5_000_100)
OME = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 250, "PhysicalSizeYUnit": "nm"}


def imagej(resolution, **metadata):
    return {"imagej": True, "resolution": resolution, "metadata": metadata}


def save(path, **options):
    if "dpi" in options:
        Image.fromarray(GREY).save(path, **options)
    else:
        tifffile.imwrite(path, GREY, **options)
    return path


def on_map(path, transform=NORTH_UP, crs=32633, values=GREY):
    profile = {"width": 200, "height": 100, "count": 1, "dtype": "uint8", "crs": crs}
    with rasterio.open(path, "w", transform=transform, **profile) as file:
        file.write(values, 1)
    return path


@pytest.mark.parametrize(
    ("name", "options", "sides", "unit"),
    [
        ("a.tif", imagej((200, 100), unit="mm"), (1, 1), "mm"),
        ("a.tif", imagej((2, 2), unit="micron"), (100, 50), "µm"),
        ("a.tif", imagej((2, 2), unit="\\u00B5m", yunit="mm"), (100, 50_000), "µm"),
        ("a.ome.tif", {"metadata": OME}, (100, 25), "µm"),
        ("a.tif", {"resolution": (100, 100), "resolutionunit": 3}, (2, 1), "cm"),
        ("a.tif", {"dpi": (4000, 4000)}, (0.05, 0.025), "inch"),
        ("a.png", {"dpi": (2540, 5080)}, (2, 0.5), "mm"),
        ("a.png", {"dpi": (254, 254)}, (20, 10), "mm"),
    ],
)
def test_a_calibration_gives_the_window(tmp_path, name, options, sides, unit):
    image = read_set(save(tmp_path / name, **options))
    assert (image.window.sides, image.unit) == (pytest.approx(sides), unit)
    np.testing.assert_array_equal(image.mask, MASK)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *(
            (name, {"dpi": (d, d)})
            for name in ("a.png", "a.tif")
            for d in (72, 96, 100, 300)
        ),
        ("a.tif", {}),
        ("a.tif", {"resolution": (28.34, 28.34), "resolutionunit": 3}),
        ("a.tif", {"resolution": (0, 0), "resolutionunit": 3}),
        ("a.tif", imagej((1, 1), unit="pixel")),
        ("a.tif", imagej((72, 72), unit="inch")),
        ("a.ome.tif", {}),
    ],
)
def test_a_setting_for_screens_or_print_is_no_calibration(tmp_path, name, options):
    path = save(tmp_path / name, **options)
    assert read_set(path, "0,2,0,1").notices == ()
    with pytest.raises(InputError, match="no calibration"):
        read_set(path)


def test_a_window_is_compared_in_any_unit(tmp_path):
    path = save(tmp_path / "a.tif", **imagej((200, 100), unit="mm"))
    for window, unit in [("0,1,0,1", "mm"), ("5,1005,0,1000", "µm")]:
        image = read_set(path, window)
        assert image.unit == unit
        assert not list(Boolean(max_radius=image.window.sides[0] / 10).diagnose(image))
    assert read_set(path, "bbox").pixel == (1, 2)
    for window in ("0,1,0,0.5", "0,2,0,2"):
        with pytest.warns(DataWarning, match="shows 1 x 1 mm"):
            image = read_set(path, window)
    model = Boolean(max_radius=0.2)
    result = estavg.average(image, model, samples=20, check=False, rng=1)
    assert "shows 1 x 1 mm" in result.warnings[0]
    assert (
        model.simulate(result.estimate, image, np.random.default_rng(0)).notices == ()
    )


@pytest.mark.parametrize(
    ("name", "transform", "values"),
    [
        ("a.tif", NORTH_UP, GREY),
        ("a.png", NORTH_UP, GREY),
        ("a.tif", rasterio.Affine(-0.5, 0, 500_100, 0, 1, 5e6), GREY[::-1, ::-1]),
    ],
)
def test_georeferencing_gives_the_window(tmp_path, name, transform, values):
    path = on_map(tmp_path / name, transform, values=values)
    image = read_set(path)
    assert image.window == Window((500_000, 500_100, 5_000_000, 5_000_100), crs=32633)
    np.testing.assert_array_equal(image.mask, MASK)
    for window in (image.window, "0,100,0,100", "0,0.1,0,0.1"):
        assert read_set(path, window).notices == ()
    for window in ("0,1,0,1", "500050,500150,5000000,5000100"):
        with pytest.warns(DataWarning, match=r"100 x 100 m from \(500000, 5000000\)"):
            read_set(path, window)
    with pytest.raises(InputError, match="Reproject"):
        read_set(path, Window(image.window.bounds, crs=32632))


def test_a_rotated_image_keeps_its_size_and_a_sheared_one_has_none(tmp_path):
    turned = rasterio.Affine.translation(5e5, 5e6) * rasterio.Affine.rotation(30)
    with pytest.warns(DataWarning, match="rotated"):
        image = read_set(
            on_map(tmp_path / "a.tif", turned * rasterio.Affine.scale(0.5, -1))
        )
    assert image.window.sides == pytest.approx((100, 100))
    with pytest.raises(InputError, match="sheared"):
        read_set(on_map(tmp_path / "b.tif", NORTH_UP * rasterio.Affine.shear(20)))


def test_degrees_need_the_size_on_the_ground(tmp_path):
    path = on_map(
        tmp_path / "a.tif", rasterio.Affine(1e-4, 0, 10, 0, -1e-4, 60.005), 4326
    )
    # At 60°N a degree of longitude is 55,800 m, and one of latitude 111,412 m.
    for window in (None, "bbox", "10,10.02,59.995,60.005"):
        with pytest.raises(InputError, match=r"longitude.*--window 0,1116,0,1114.1\."):
            read_set(path, window)
    assert read_set(path, "0,1116,0,1114.1").unit == "m"
    with pytest.raises(InputError, match="Project it"):
        read_set(
            on_map(tmp_path / "b.tif", rasterio.Affine(0.1, 0, 0, 0, -0.1, 60), 4326)
        )


def test_mercator_is_pointed_out_unless_the_window_is_the_true_size(tmp_path):
    path = on_map(
        tmp_path / "a.tif", rasterio.Affine(0.5, 0, 0, 0, -1, 8_399_738), 3857
    )
    for window in (None, "0,100,0,100"):
        with pytest.warns(DataWarning, match="2.00 times"):
            assert len(read_set(path, window).notices) == 1
    assert read_set(path, "0,50,0,50").notices == ()


def test_a_mask_beside_the_image_marks_pixels_without_data(tmp_path):
    path = on_map(tmp_path / "a.tif")
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open(path, "r+") as file:
        file.write_mask(np.tri(100, 200, dtype=bool))
    with pytest.warns(DataWarning, match="no data in 74.8%"):
        image = read_set(path)
    np.testing.assert_array_equal(image.inside, np.tri(100, 200, dtype=bool))


def test_a_label_of_degrees_on_large_coordinates_gives_no_unit(tmp_path):
    assert read_set(on_map(tmp_path / "a.tif", crs=4326)).unit == "map units"


def test_without_the_extra_a_given_window_still_serves(tmp_path, monkeypatch):
    path = on_map(tmp_path / "a.tif")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.warns(DataWarning, match="not checked"):
        assert read_set(path, "0,1,0,1").window.area == 1
    with pytest.raises(InputError, match=r"\.\[gis\]"):
        read_set(path)


def test_discs_keep_the_notices_of_their_window():
    with pytest.warns(DataWarning, match="Mercator"):
        window = Window((0, 1, 8e6, 8e6 + 1), crs=3857)
    sample = Boolean().simulate(
        {"rho": 60, "alpha": 1}, Discs([], window), np.random.default_rng(0)
    )
    assert sample.notices == ()
    result = estavg.average(
        Discs(sample.discs, window), "boolean", samples=20, check=False, rng=1
    )
    assert "Mercator" in result.warnings[0]


@pytest.mark.parametrize("crs", ["SRID=32633;", ""])
def test_a_rectangle_from_a_file_is_cut_out_at_any_size(tmp_path, crs):
    path, plot = on_map(tmp_path / "a.tif"), tmp_path / "plot.wkt"
    plot.write_text(crs + shapely.box(500_010, 5_000_010, 500_015, 5_000_014).wkt)
    image = read_set(path, plot)
    assert (image.area, image.pixel) == (20, (0.5, 1))
    assert image.inside[86:90, 20:30].all()
    plot.write_text(crs + shapely.box(500_060, 5_000_010, 500_200, 5_000_060).wkt)
    with pytest.warns(DataWarning, match="reaches beyond"):
        assert read_set(path, plot).area == 40 * 50
    plot.write_text(crs + shapely.box(499_000, 4_999_000, 501_000, 5_001_000).wkt)
    with pytest.warns(DataWarning, match="reaches beyond"):
        assert read_set(path, plot).area == 100 * 100


def test_a_plot_elsewhere_on_the_map_is_refused(tmp_path):
    plot = Window((600_000, 600_100, 5_000_000, 5_000_100), crs=32633)
    with pytest.raises(InputError, match="No pixel"):
        read_set(on_map(tmp_path / "a.tif"), plot)


@pytest.mark.parametrize("step", [1, 10])
def test_an_image_takes_the_place_of_its_mask(tmp_path, step):
    profile = {
        "width": 200 // step,
        "height": 100 // step,
        "count": 1,
        "dtype": "uint8",
    }
    place, frame = NORTH_UP * rasterio.Affine.scale(step), tmp_path / "frame.tif"
    with rasterio.open(frame, "w", transform=place, crs=32633, **profile) as file:
        file.write(GREY[::step, ::step] | 255, 1)
    image = read_set(save(tmp_path / "a.png", dpi=(72, 72)), frame)
    assert image.window.bounds == (500_000, 500_100, 5_000_000, 5_000_100)
    assert image.window.crs == "EPSG:32633"
    np.testing.assert_array_equal(image.mask, MASK)


def test_an_image_takes_the_calibration_of_its_mask(tmp_path):
    inside = np.tri(100, 200, dtype="u1")
    tifffile.imwrite(tmp_path / "m.tif", inside, **imagej((2, 2), unit="um"))
    with pytest.warns(DataWarning, match="takes its scale"):
        image = read_set(save(tmp_path / "a.png", dpi=(72, 72)), tmp_path / "m.tif")
    assert (image.window.sides, image.area, image.unit) == ((100, 50), 5050 / 4, "µm")
    np.testing.assert_array_equal(image.mask, MASK & inside)


def test_a_local_rectangle_serves_an_image_in_degrees_with_a_notice(tmp_path):
    place = rasterio.Affine(1e-4, 0, 10, 0, -1e-4, 60.005)
    path = on_map(tmp_path / "a.tif", place, 4326)
    with pytest.warns(DataWarning, match="not its size on the ground.*0,1116,0,1114"):
        assert read_set(path, "0,1,0,1").area == pytest.approx(1)
    for window in ("0,0.02,0,0.01", "10,10.02,59.99,60.01"):
        with pytest.raises(InputError, match="longitude"):
            read_set(path, window)


@pytest.mark.parametrize("text", ["", "2 0 0 -2"])
def test_a_given_window_needs_no_world_file(tmp_path, text):
    path = save(tmp_path / "a.png", dpi=(72, 72))
    (tmp_path / "a.pgw").write_text(text)
    with pytest.warns(DataWarning, match="not checked.*six numbers"):
        assert read_set(path, "0,2,0,1").window.area == 2
    with pytest.raises(InputError, match="six numbers"):
        read_set(path)


def test_a_partial_mask_of_another_size_is_refused(tmp_path):
    inside = np.zeros((101, 200), "u1")
    inside[20:70, 40:140] = 255
    tifffile.imwrite(tmp_path / "m.tif", inside, **imagej((2, 2), unit="um"))
    with pytest.raises(InputError, match="of the same size"):
        read_set(save(tmp_path / "a.png", dpi=(72, 72)), tmp_path / "m.tif")


def test_a_local_rectangle_may_have_the_images_crs(tmp_path):
    profile = {"width": 200, "height": 100, "count": 1, "dtype": "uint8", "crs": 32633}
    with rasterio.open(tmp_path / "a.tif", "w", transform=NORTH_UP, **profile) as file:
        file.write(GREY, 1)
    image = read_set(tmp_path / "a.tif", Window((0, 100, 0, 100), crs=32633))
    np.testing.assert_array_equal(image.mask, MASK)
