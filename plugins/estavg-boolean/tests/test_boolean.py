import contextlib
import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

import estavg
from estavg import InputError
from estavg_boolean import BinaryImage, Boolean, Discs, read_set

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")

SQUARE = (0, 1, 0, 1)
MASK = np.random.default_rng(0).random((6, 8)) < 0.5
# From a separate implementation of the same formulas, with r = 0.5 and 1,000 samples:
# p, P, the three estimates of ρ, α; then the averages with their errors; then z.
HEATHER = {
    "coarse": (
        (0.5007, 2.0224, 2.4704, 1.6373, 2.2801, 0.9158),
        (2.56, 0.18, 1.04, 0.09),
        10,
    ),
    "medium": (
        (0.4923, 1.8870, 2.0603, 1.2332, 1.8042, 0.7415),
        (1.22, 0.13, 0.40, 0.07),
        13,
    ),
    "fine": (
        (0.4926, 1.9171, 2.1461, 1.4516, 1.7385, 0.7846),
        (1.24, 0.13, 0.38, 0.06),
        10,
    ),
}


def draw(rho, alpha=1, seed=0, like=None):
    like = like or Discs([], SQUARE)
    return Boolean().simulate(
        {"rho": rho, "alpha": alpha}, like, np.random.default_rng(seed)
    )


def picture(pixels):
    return BinaryImage(np.zeros((pixels, pixels), bool), SQUARE)


@pytest.mark.parametrize("name", HEATHER)
def test_heather(name, data):
    window = (0, 9.88, 0, 19.94) if name == "fine" else (0, 10, 0, 20)
    image = read_set(data / f"heather-{name}.png", window)
    with pytest.warns(estavg.DisagreementWarning):
        result = estavg.average(
            image, Boolean(max_radius=0.5), samples=20, check=False, rng=0
        )
    measured = [result.details["area_fraction"], result.details["boundary_per_area"]]
    estimates = [*result.initial["rho"].values(), result.initial["alpha"]["moments"]]
    assert [*measured, *estimates] == pytest.approx(HEATHER[name][0], abs=5e-5)


@pytest.mark.parametrize("name", ["coarse", "medium"])
def test_heather_averages(name, data):
    image, (_, (rho, rho_error, alpha, alpha_error), z) = (
        read_set(data / f"heather-{name}.png", (0, 10, 0, 20)),
        HEATHER[name],
    )
    model = Boolean(max_radius=0.5, recipe="paper")
    result = estavg.average(image, model, sigma=estavg.ParametricBootstrap(1000), rng=0)
    # Noise in the weights is multiplied by z, so each side is uncertain by z/√1000 errors.
    spread = 3 * z * (2 / 1000) ** 0.5
    assert result.estimate["rho"] == pytest.approx(rho, abs=spread * rho_error)
    assert result.estimate["alpha"] == pytest.approx(alpha, abs=spread * alpha_error)
    assert np.sqrt(list(result.mse.values())) == pytest.approx(
        [rho_error, alpha_error], rel=0.15
    )
    assert result.disagreement == pytest.approx(z, rel=0.15)


def test_foreign_estimators_put_alpha_well_ahead():
    rows = estavg.study(
        "boolean", "rho100", samples=50, correction=False, runs=200, compare=[], rng=0
    ).parameters
    assert rows["alpha"]["average"]["mse"] < 0.65 * rows["alpha"]["moments"]["mse"]
    # From 40,000 draws of a separate implementation.
    for row, mse in [
        (rows["rho"]["moments"], 517),
        (rows["rho"]["tangent"], 213),
        (rows["alpha"]["moments"], 0.0442),
    ]:
        assert row["mse"] == pytest.approx(mse, abs=4 * row["se"])


@pytest.mark.parametrize(
    ("data", "state"),
    [
        (Discs([], SQUARE), "empty"),
        (Discs([(5, 5, 0.1)], SQUARE), "empty"),
        (Discs([(0.5, 0.5, 1)], SQUARE), "fully covered"),
        (picture(50), "empty"),
        (BinaryImage(np.ones((50, 50)), SQUARE), "fully covered"),
        (BinaryImage(1 - np.eye(50), SQUARE), "fully covered"),
    ],
)
def test_an_empty_or_covered_window_says_which(data, state):
    with pytest.raises(InputError, match=state):
        estavg.average(data, "boolean")


def test_a_negative_alpha_is_reported_and_averaged_as_it_is():
    data, model = draw(100), Boolean(max_radius=0.05)
    with pytest.warns(estavg.EstavgWarning, match="may be too small"):
        result = estavg.average(data, model, rng=0)
    assert result.initial["alpha"]["moments"] < 0
    tangent = result.initial["rho"]["tangent"]
    assert result.sigma.replicates.center == pytest.approx([tangent, tangent, 0.05])
    # Replicates below zero are kept: they are part of the error.
    assert (result.sigma.replicates.errors[:, 2] < -0.05).any()


def test_a_small_alpha_is_simulated_at_a_floor():
    data = draw(100)
    alpha = Boolean().estimators["moments"](data)["alpha"]
    model = Boolean(max_radius=0.1 * 2.01 / (alpha + 2))
    moments, tangent = (model.estimators[name](data) for name in ("moments", "tangent"))
    assert moments["alpha"] == pytest.approx(0.01)
    expected = {"rho": (moments["rho"] + tangent["rho"]) / 2, "alpha": 0.05}
    assert model.choose_pilot(None, data) == pytest.approx(expected)


def test_a_negative_average_is_returned_with_a_warning():
    with pytest.warns(estavg.DomainWarning, match="alpha"):
        result = estavg.average(draw(100, alpha=0.2), Boolean(max_radius=0.08), rng=0)
    assert result.estimate["alpha"] < 0


def test_empty_samples_are_redrawn_and_few_germs_are_reported():
    result = estavg.average(
        Discs([(0.3, 0.3, 0.05), (0.7, 0.7, 0.07)], SQUARE),
        "boolean",
        samples=100,
        check=False,
        rng=0,
    )
    assert result.sigma.samples == 100
    assert result.sigma.failures["moments"] > 0
    assert any("average of alpha is unreliable" in text for text in result.warnings)
    with pytest.raises(estavg.EstimationError, match=r"of 400 .* empty"):
        estavg.average(Discs([(0, 0, 0.05)], SQUARE), "boolean", rng=0)


def test_speckle_is_reported_and_can_be_removed():
    clean = draw(100, like=picture(512))
    noisy = BinaryImage(
        clean.mask ^ (np.random.default_rng(0).random((512, 512)) < 1e-4), SQUARE
    )
    assert not list(Boolean().diagnose(clean))
    assert "--despeckle" in str(next(Boolean().diagnose(noisy)))
    raw, mended = (
        Boolean(despeckle=flag).estimators["tangent"] for flag in (False, True)
    )
    assert raw(noisy)["rho"] > 1.1 * raw(clean)["rho"]
    assert mended(noisy) == pytest.approx(mended(clean), rel=0.05)


def palette(mask):
    image = Image.fromarray((~mask).astype(np.uint8)).convert("P")
    image.putpalette([250, 250, 0, 0, 0, 90])
    return image


@pytest.mark.parametrize("suffix", ["png", "tif"])
@pytest.mark.parametrize(
    "make",
    [
        Image.fromarray,
        lambda mask: Image.fromarray(np.where(mask, 200, 30).astype(np.uint8)),
        lambda mask: Image.fromarray(np.where(mask, 60000, 300).astype(np.uint16)),
        lambda mask: Image.fromarray(mask).convert("RGB"),
        lambda mask: Image.fromarray(mask).convert("RGBA"),
        palette,
    ],
)
def test_two_valued_pictures_read_alike(make, suffix, tmp_path):
    make(MASK).save(path := tmp_path / f"set.{suffix}")
    np.testing.assert_array_equal(read_set(path, "bbox").mask, MASK)
    np.testing.assert_array_equal(read_set(path, "0,4,0,3", invert=True).mask, ~MASK)


def test_other_pictures_need_a_decision(tmp_path):
    levels = np.arange(48, dtype=np.uint8).reshape(6, 8)
    np.save(tmp_path / "grey.npy", levels)
    np.testing.assert_array_equal(
        read_set(tmp_path / "grey.npy", "bbox", threshold=9).mask, levels >= 9
    )
    Image.new("RGBA", (8, 6)).save(tmp_path / "clear.png")
    Image.fromarray(MASK).save(
        tmp_path / "stack.tif", save_all=True, append_images=[Image.fromarray(MASK)]
    )
    Image.fromarray(MASK).save(tmp_path / "set.png")
    for name, window, message in [
        ("grey.npy", "bbox", "--threshold"),
        ("clear.png", "bbox", "transparent"),
        ("stack.tif", "bbox", "2 images"),
        ("set.png", None, "8 x 6 pixels"),
    ]:
        with pytest.raises(InputError, match=message):
            read_set(tmp_path / name, window)


@pytest.mark.parametrize(
    ("flags", "name"), [([], "set.csv"), (["--pixels", 64], "set.png")]
)
def test_simulations_are_written_and_read_back(cli, tmp_path, flags, name):
    assert (
        cli(
            "simulate",
            "boolean",
            "rho=50",
            "alpha=1",
            *flags,
            "--seed",
            0,
            "--output",
            tmp_path / name,
        )[0]
        == 0
    )
    expected = draw(50, like=picture(64) if flags else None)
    assert read_set(tmp_path / name, SQUARE).measures == expected.measures


@given(
    st.binary(max_size=20), st.integers(0, 120), st.sampled_from(["PNG", "TIFF", "npy"])
)
def test_damaged_files_raise_only_our_errors(tmp_path_factory, noise, place, kind):
    buffer = io.BytesIO()
    np.save(buffer, MASK) if kind == "npy" else Image.fromarray(MASK).save(buffer, kind)
    content, path = buffer.getvalue(), tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(content[:place] + noise + content[place + len(noise) :])
    with contextlib.suppress(InputError):
        assert read_set(path, SQUARE).window.area == 1


@pytest.mark.parametrize("like", [None, picture(128)])
def test_contract(like):
    estavg.testing.check_model("boolean", draw(100, like=like))


def test_arcs_count_each_radius_by_its_exposed_share():
    # One whole circle, half of another on the window's edge, and one that is hidden.
    discs = Discs([[0.5, 0.5, 0.05], [0, 0.5, 0.075], [0.5, 0.5, 0.01]], SQUARE)
    alpha = 1.5 / (np.log(2) + np.log(4) / 2)
    covered = np.pi * (0.05**2 + 0.075**2 / 2)
    mean_area = 2 * np.pi * 0.1**2 / ((alpha + 1) * (alpha + 2))
    assert Boolean().estimators["arcs"](discs) == pytest.approx(
        {"alpha": alpha, "rho": -np.log(1 - covered) / mean_area}
    )
