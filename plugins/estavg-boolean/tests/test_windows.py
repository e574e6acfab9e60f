"""A polygon or a mask is a window like any other, and empty space changes nothing."""

import pickle

import numpy as np
import pytest
import rasterio
import shapely
import tifffile
from PIL import Image

import estavg
from estavg import DataWarning, InputError
from estavg_boolean import BinaryImage, Boolean, Discs, read_set

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")

MODEL, TRUTH = Boolean(), {"rho": 100, "alpha": 1}
SQUARE = (0, 1, 0, 1)
RING = shapely.Point(0.5, 0.5).buffer(0.5) - shapely.Point(0.4, 0.6).buffer(0.15)
TRANSECT = shapely.LineString([(0, 0), (9, 9)]).buffer(0.1, cap_style="flat")
# In pixels from the top left, with no symmetry.
OUTLINE = shapely.Polygon([(10, 10), (90, 15.3), (80.2, 90), (50, 40.1), (15, 60)])


def draw(like, seed=0):
    return MODEL.simulate(TRUTH, like, np.random.default_rng(seed))


def plots(apart):
    places = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (2, 2)]) * apart
    return shapely.MultiPolygon(list(shapely.box(*places.T, *(places + 0.5).T)))


def pixels_of(polygon):
    return shapely.contains_xy(polygon, *(np.mgrid[:100, :100][::-1] + 0.5))


def estimates(data):
    fits = (estimator(data) for estimator in MODEL.estimators.values())
    return [value for fit in fits for value in fit.values()]


def curves(data):
    return np.array(
        [(c.x, c.values) for c in MODEL.summary_curves(data, data).values()]
    )


MASK = draw(BinaryImage(np.zeros((100, 100), bool), SQUARE)).mask


def test_pixels_without_data_are_as_good_as_cropped():
    padded = np.pad(MASK.astype(float), ((30, 20), (0, 100)), constant_values=np.nan)
    for mask in (padded, np.ma.masked_array(padded != 0, np.isnan(padded))):
        image = BinaryImage(mask, (0, 2, -0.2, 1.3))
        assert image.area == pytest.approx(1)
        assert estimates(image) == pytest.approx(estimates(BinaryImage(MASK, SQUARE)))
        assert curves(image) == pytest.approx(curves(BinaryImage(MASK, SQUARE)))
        np.testing.assert_array_equal(draw(image).mask[30:130, :100], MASK)


def test_a_disc_that_the_window_cuts_has_no_tip_or_boundary_there():
    y, x = np.mgrid[:300, :300] + 0.5
    image = BinaryImage(np.hypot(x - 150, y - 150) < 60, SQUARE, inside=x + y < 300)
    # Half of a circle of radius 0.2 is seen, in an area of a half, with two of four tips.
    q, perimeter, tangent, _ = image.measures
    assert (1 - q, perimeter) == pytest.approx((np.pi * 0.04, np.pi * 0.4), rel=0.02)
    assert tangent == pytest.approx(1 / q, rel=0.2)


@pytest.mark.parametrize(
    "like",
    [
        BinaryImage(np.zeros((256, 256), bool), RING),
        BinaryImage(
            np.zeros((256, 256)), SQUARE, inside=np.indices((256, 256))[0] % 32 > 0
        ),
        Discs([], TRANSECT),
        Discs([], plots(30)),
        # The boxes from which these slivers draw their germs overlap.
        Discs(
            [],
            shapely.MultiPolygon(
                [shapely.box(x / 9, 0, x / 9 + 0.02, 4) for x in range(9)]
            ),
        ),
    ],
)
def test_means_match_theory(like):
    values = np.array([draw(like, seed).measures[:3] for seed in range(150)])
    values[:, 2] *= values[:, 0]
    error = np.abs(values.mean(axis=0) - [0.3509, 11.024, 35.09])
    assert (error < 4 * values.std(axis=0) / np.sqrt(150)).all()


@pytest.mark.parametrize("window", [TRANSECT, RING.segmentize(0.002)])
def test_a_window_in_tiles_is_measured_exactly(window):
    data = draw(Discs([], window))
    circles = shapely.points(data.discs[:, :2])
    union = shapely.union_all(shapely.buffer(circles, data.discs[:, 2], quad_segs=64))
    expected = (union & window).area, (union.boundary & window).length
    assert np.multiply(data.geometry[:2], window.area) == pytest.approx(expected, 1e-3)


def test_the_distance_between_plots_changes_nothing():
    near, far = (draw(Discs([], plots(apart))) for apart in (2, 2000))
    assert len(near.discs) == len(far.discs) < 300
    assert estimates(far) == pytest.approx(estimates(near))
    assert curves(far) == pytest.approx(curves(near))


def test_nor_does_it_on_an_image():
    near, far = (
        draw(BinaryImage(np.zeros((400 * apart + 100,) * 2, bool), plots(apart)))
        for apart in (2, 10)
    )
    assert sum(part.size for part in far.parts) == 5 * 100**2
    assert estimates(far) == pytest.approx(estimates(near))
    assert curves(far) == pytest.approx(curves(near))
    assert pickle.loads(pickle.dumps(far)).measures == far.measures


def test_the_edge_of_the_window_is_no_speckle():
    image = draw(BinaryImage(np.zeros((256, 256), bool), RING))
    assert not list(MODEL.diagnose(image))
    assert not (image.despeckled.mask & ~image.inside).any()


def test_contract_and_figure(tmp_path):
    estavg.testing.check_model(
        "boolean", draw(MODEL.design(window=RING.wkt, pixels=96))
    )
    result = estavg.average(
        draw(Discs([], plots(50))), MODEL, samples=20, check=False, rng=0
    )
    assert "closer together" in result.plot().axes[0].get_xlabel()


def save(path, mask, inside=True, outside=0):
    Image.fromarray(np.where(inside, 255 * mask, outside).astype("u1")).save(path)
    return path


def test_a_round_core_in_a_flat_picture(tmp_path):
    core = shapely.Point(0.5, 0.5).buffer(0.5)
    inside = pixels_of(shapely.transform(core, lambda xy: 100 * xy))
    with pytest.warns(DataWarning, match="bounding box"):
        image = read_set(save(tmp_path / "a.png", MASK, inside, 128), core.wkt)
    assert 1 - image.measures.vacancy == pytest.approx(MASK[inside].mean(), abs=0.005)
    assert image.window.area == pytest.approx(core.area)


def test_an_outline_in_pixels_or_in_the_unit_of_the_file(tmp_path):
    plain = save(tmp_path / "a.png", MASK)
    scale = {"imagej": True, "resolution": (0.1, 0.1), "metadata": {"unit": "um"}}
    tifffile.imwrite(scaled := tmp_path / "a.tif", MASK.astype("u1"), **scale)
    for path, factor, unit, side in [
        (plain, 1, "pixels", 100),
        (scaled, 1, "pixels", 1000),
        (scaled, 10, "µm", 1000),
    ]:
        outline = shapely.transform(OUTLINE, lambda xy, factor=factor: factor * xy)
        with pytest.warns(DataWarning, match=f"in {unit} from the top left"):
            image = read_set(path, outline)
        np.testing.assert_array_equal(image.inside, pixels_of(OUTLINE))
        assert image.window.sides == pytest.approx((side, side))


@pytest.mark.parametrize("up", [1, -1])
def test_a_blank_outside_tells_which_way_y_runs(tmp_path, up):
    corner = shapely.Polygon(
        [(0, 0), (100, 0), (100, 30), (30, 30), (30, 100), (0, 100)]
    )
    inside = pixels_of(corner)[::up]
    image = read_set(save(tmp_path / "a.png", MASK, inside), corner)
    np.testing.assert_array_equal(image.inside, inside)


def test_the_extent_places_the_picture(tmp_path):
    path = save(tmp_path / "a.png", MASK)
    for extent, mask in [("0,100,0,100", MASK), ("0,100,100,0", MASK[::-1])]:
        image = read_set(path, OUTLINE, extent=extent)
        np.testing.assert_array_equal(image.mask, mask & pixels_of(OUTLINE)[::-1])
        assert image.notices == ()
    assert read_set(path, "0,1,0,2", extent=(0, 2, 0, 2)).area == pytest.approx(2)
    for window, extent, message in [
        (TRANSECT.intersection(shapely.box(0, 0, 9, 0.1)), None, "--extent"),
        (OUTLINE, "200,300,0,100", "No pixel"),
        (OUTLINE, "0,0,0,1", "four numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            read_set(path, window, extent=extent)


def test_a_mask_goes_pixel_by_pixel(tmp_path):
    path = save(tmp_path / "a.png", MASK)
    for inside in (pixels_of(OUTLINE), pixels_of(shapely.box(5, 10, 50, 70))):
        mask = save(tmp_path / "mask.png", inside)
        np.testing.assert_array_equal(read_set(path, mask).mask, MASK & inside)
        image = read_set(path, mask, extent=SQUARE, invert=True)
        np.testing.assert_array_equal(image.mask, ~MASK & inside)
        assert image.area == pytest.approx(inside.mean())
    with pytest.raises(InputError, match="same size"):
        read_set(path, save(mask, inside[::2, ::2]))


@pytest.mark.parametrize("angle", [0, 30])
def test_a_plot_on_a_map_is_cut_out(tmp_path, angle):
    place = rasterio.Affine(2, 0, 5e5, 0, -2, 5e6) * rasterio.Affine.rotation(angle)
    profile = {"width": 100, "height": 100, "count": 1, "dtype": "uint8", "crs": 32633}
    with rasterio.open(tmp_path / "a.tif", "w", transform=place, **profile) as file:
        file.write(MASK.astype("u1"), 1)
    for plot in (OUTLINE, shapely.box(5, 10, 50, 70)):
        on_map = shapely.affinity.affine_transform(plot, place.to_shapely())
        (tmp_path / "plot.wkt").write_text(on_map.wkt)
        image = read_set(tmp_path / "a.tif", tmp_path / "plot.wkt")
        np.testing.assert_array_equal(image.inside, pixels_of(plot))
        assert image.unit == "m"


def test_a_simulation_is_written_with_its_window(tmp_path):
    image = draw(MODEL.design(window=RING.wkt, pixels=64))
    MODEL.write(image, str(tmp_path / "a.png"))
    for window in (RING, SQUARE):
        assert read_set(tmp_path / "a.png", window).measures == image.measures
