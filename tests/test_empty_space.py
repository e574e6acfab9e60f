"""Empty space between the pieces of a window changes no model's fit."""

import math

import attrs
import numpy as np
import pytest
import shapely
from scipy.special import j0
from shapely import affinity

import estavg
from estavg_poisson import intensity_surface
from estavg_spatial import (
    PairFamily,
    PairProcess,
    PointPattern,
    Raster,
    Window,
    k_function,
    positive,
)

CORNERS = np.array([(0, 0), (2, 0), (1, 1), (0, 2), (2, 2)])
TRUTHS = {
    "thomas": {"kappa": 8, "sigma2": 0.03**2, "mu": 5},
    "cauchy": {"kappa": 8, "scale": 0.02, "mu": 5},
    "lgcp": {"variance": 1, "scale": 0.08, "rho": 40},
    "dpp": {"alpha": 0.08, "rho": 40},
    "waves": {"depth": 0.8, "scale": 0.03, "rho": 40},
}
_ALONG = np.linspace(0, 1, 60)
RIVER = Window(
    shapely.LineString(
        np.c_[30 * _ALONG, 30 * _ALONG**2 + 6 * np.sin(9 * _ALONG)]
    ).buffer(0.5, cap_style="flat")
)
TRANSECT = Window(affinity.rotate(shapely.box(0, 0, 50, 1), 37))


@attrs.frozen(kw_only=True)
class Waves(PairProcess):
    """The example of docs/plugins.md, which draws on the bounding box."""

    pair_family = PairFamily(
        lambda u, depth: 1 + depth**2 / 2 * j0(u), {"depth": (0.01, 0.5, 1)}
    )

    def simulate(self, parameters, like, rng):
        depth, scale = positive(parameters, "depth", "scale")
        intensity, window = self.intensity(parameters, like.window), like.window
        count = rng.poisson(2 * intensity.maximum * np.prod(window.sides))
        points = window.origin + rng.random((count, 2)) * window.sides
        angle, phase = rng.uniform(0, 2 * np.pi, 2)
        wave = np.cos(points @ [np.cos(angle), np.sin(angle)] / scale + phase)
        return intensity.thin(points[2 * rng.random(count) < 1 + depth * wave], rng)


def model_of(name, **options):
    return Waves(**options) if name == "waves" else estavg.load_model(name, **options)


def five_plots(apart):
    low = CORNERS * apart
    return Window(shapely.union_all(shapely.box(*low.T, *(low + 1).T)))


def draws(model, truth, window, count):
    like = PointPattern([], window)
    return [
        model.simulate(truth, like, r) for r in np.random.default_rng(0).spawn(count)
    ]


def assert_mean(values, expected):
    error = np.std(values, ddof=1) / math.sqrt(len(values))
    assert abs(np.mean(values) - expected) < 4 * error


@pytest.mark.parametrize("name", TRUTHS)
def test_plots_that_are_moved_apart_give_the_same_estimates_and_curves(name):
    model = model_of(name)
    (near,) = draws(model, TRUTHS[name], five_plots(4), 1)
    near = near.sorted()
    far = PointPattern(near.points + near.points // 4 * 1496, five_plots(1500))

    for estimator in model.estimators.values():
        assert estimator(far) == pytest.approx(estimator(near), rel=1e-3)
    for curve, summary in model.summary_curves(far, far).items():
        expected = model.summary_curves(near, near)[curve]
        assert summary.values == pytest.approx(expected.values, abs=1e-6)


@pytest.mark.parametrize("name", TRUTHS)
@pytest.mark.parametrize(
    "window", [five_plots(1500), TRANSECT, RIVER], ids=["plots", "transect", "river"]
)
def test_simulations_have_the_count_and_the_pairs_of_the_model(name, window):
    # On the box of the plots, a simulation would draw 360 million points.
    model, truth = model_of(name), TRUTHS[name]
    samples = draws(model, truth, window, 60 if window.area < 10 else 20)
    r = k_function(samples[0]).r[[128, 384]]
    pairs = np.array(
        [k_function(s).values[[128, 384]] * len(s) * (len(s) - 1) for s in samples]
    )

    assert_mean([sample.mean_intensity for sample in samples], 40)
    for seen, k in zip(pairs.T, model.pair_curves(truth, r)[0], strict=True):
        assert_mean(seen / (40 * window.area) ** 2, k)


def test_the_likelihood_finds_the_truth_along_a_river():
    model, truth = model_of("thomas"), TRUTHS["thomas"]
    (pattern,) = draws(model, truth, RIVER, 1)
    # 450 clusters give κ to 5%.
    assert model.estimators["likelihood"](pattern) == pytest.approx(truth, rel=0.15)


def test_a_field_runs_on_across_the_seams_of_its_blocks():
    from estavg_cox._blocks import block_fields

    lags = np.minimum(np.arange(48), 48 - np.arange(48))
    root = np.sqrt(np.fft.rfft2(np.exp(-np.hypot(lags[:, None], lags) / 4)).real)
    row = np.column_stack([np.arange(300), np.zeros(300, int)])
    fields = np.array([*block_fields(row, root, np.random.default_rng(0))])
    steps = (fields[1:, :, 0] - fields[:-1, :, -1]) ** 2
    assert_mean(steps.mean(axis=1), 2 - 2 * math.exp(-1 / 4))


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("lgcp", {"variance": 1, "scale": 500, "rho": 200}),
        ("thomas", {"kappa": 1e-2, "sigma2": 25, "mu": 3000}),
    ],
)
def test_plots_within_the_reach_of_a_model_stay_correlated(name, truth):
    samples = draws(model_of(name), truth, five_plots(2), 25)
    counts = [
        [np.sum(s.points.max(axis=1) < 1.5), np.sum(s.points.min(axis=1) > 3.5)]
        for s in samples
    ]
    assert np.corrcoef(np.transpose(counts))[0, 1] > 0.7


@pytest.mark.parametrize("name", ["waves", "lgcp", "dpp"])
@pytest.mark.parametrize(
    "window", [five_plots(150), TRANSECT], ids=["plots", "transect"]
)
def test_a_trend_is_simulated_at_the_true_places(name, window):
    # An array covers the box of the whole window, not that of a part.
    model = model_of(name, trend={"north": np.array([[0.0]] * 3 + [[1.0]] * 7)})
    truth = {k: v for k, v in TRUTHS[name].items() if k != "rho"}
    truth |= {"intercept": math.log(40), "beta_north": -1.0}
    fits = [model.fit_intensity(sample) for sample in draws(model, truth, window, 12)]
    assert_mean([fit["beta_north"] for fit in fits], -1)


def test_a_simulator_can_extend_another_or_ask_for_the_whole_window():
    seen = []

    @attrs.frozen(kw_only=True)
    class Watched(Waves):
        def simulate(self, values, like, rng):
            seen.append(like.window.sides)
            return super().simulate(values, like, rng)

    class Whole(PairProcess):
        simulates_by_parts = False

        def simulate(self, parameters, like, rng):
            seen.append(like.window.sides)

    like, rng = PointPattern([], five_plots(4)), np.random.default_rng(0)
    sample = Watched().simulate(values=TRUTHS["waves"], like=like, rng=rng)
    Whole().simulate({}, like, rng)
    assert sample.window == like.window
    assert seen == [(9, 9)] * 2


def test_the_first_simulator_gets_each_part_unless_a_subclass_declines():
    seen = []

    class Parts(PairProcess):
        pair_family = Waves.pair_family

        def simulate(self, values, like, rng):
            seen.append(like.window.sides)
            return like

    class Whole(Parts):
        simulates_by_parts = False

    like, rng = PointPattern([], five_plots(4)), np.random.default_rng(0)
    for model in (Parts(), Whole()):
        model.simulate(values=TRUTHS["waves"], like=like, rng=rng)
    assert seen == [(1, 1)] * 5 + [(9, 9)]


def test_a_range_beyond_the_plots_gets_a_warning():
    (pattern,) = draws(model_of("cauchy"), TRUTHS["cauchy"], five_plots(150), 1)
    for rmax, warned in [(0.7, False), (0.72, True)]:
        found = map(str, model_of("cauchy", rmax=rmax).diagnose(pattern))
        assert any("largest part" in text for text in found) == warned


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(
    ("window", "pixels"),
    [(five_plots(30), 128), (TRANSECT, 128), (RIVER, 128), (RIVER, 48)],
    ids=["plots", "transect", "river", "cut river"],
)
def test_a_poisson_surface_has_the_count_and_lies_in_its_place(
    window, pixels, tmp_path
):
    model = model_of("poisson", pixels=pixels, bandwidths="default,constant,loglinear")
    (full,) = draws(model, {"intensity": 600 / window.area}, window, 1)
    share = (full.points[:, 0] - window.origin[0]) / window.sides[0]
    pattern = PointPattern(full.points[share > 0.4], window)
    result = estavg.average(pattern, model, samples=20, rng=1)
    result.save(tmp_path / "fit.json")
    surface = intensity_surface(estavg.Result.load(tmp_path / "fit.json"))
    surface.write(tmp_path / "fit.asc")
    written = Raster.read(tmp_path / "fit.asc")
    cell = np.diff(written.x[:2]).item() ** 2
    area = model.describe_parameters(pattern)["intensity"].measure

    assert np.nansum(result.initial["intensity"]["constant"]) * area == pytest.approx(
        len(pattern)
    )
    assert np.nansum(written.values) * cell == pytest.approx(len(pattern), rel=0.1)
    for raster in (surface, written):
        values = raster(*full.points.T)
        assert np.isnan(values).mean() < 0.15
        assert np.nanmean(values[share < 0.3]) < np.nanmean(values[share > 0.45]) / 5
    constant = {"intensity": result.initial["intensity"]["constant"]}
    assert_mean([len(s) for s in draws(model, constant, window, 40)], len(pattern))
    filled = {"intensity": np.fmax(constant["intensity"], len(pattern) / window.area)}
    assert_mean([len(s) for s in draws(model, filled, window, 40)], len(pattern))


@pytest.mark.filterwarnings("ignore:.*bandwidth")
def test_a_coarse_map_keeps_every_plot_and_says_that_it_is_coarse(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("estavg_poisson._mosaic._MOST_CELLS", 400)
    model = model_of("poisson", bandwidths="default,constant")
    (pattern,) = draws(model, {"intensity": 50}, five_plots(150), 1)
    surface = intensity_surface(estavg.average(pattern, model, samples=20, rng=1))
    with pytest.warns(estavg.DataWarning, match="spans the space between"):
        surface.write(tmp_path / "fit.asc")
    assert np.isfinite(surface.values).sum() == 5
    assert np.nanmean(surface.values) == pytest.approx(pattern.mean_intensity, rel=0.05)


def test_a_packed_image_of_another_size_is_refused():
    window, coarse = five_plots(30), model_of("poisson", pixels=64)
    (pattern,) = draws(coarse, {"intensity": 50}, window, 1)
    with pytest.raises(estavg.InputError, match=r"Poisson\(pixels=64\)"):
        draws(model_of("poisson"), coarse.estimators["default"](pattern), window, 1)


def test_an_image_of_ones_own_covers_the_bounding_box():
    image = np.array([[0.0, 0, 100]])
    (sample,) = draws(model_of("poisson"), {"intensity": image}, five_plots(4), 1)
    assert len(sample) > 100
    assert sample.points[:, 0].min() >= 8


def rising_with_y(window, low, high):
    """Return an image of the default size, and its value at any height."""
    shares = (np.arange(128) + 0.5) / 128
    image = np.tile(low + (high - low) * shares[:, None], (1, 128))
    return image, lambda y: np.interp(y, window.bounds[2:], [low, high])


def test_an_image_of_the_fits_size_covers_the_box_of_a_transect():
    image, _ = rising_with_y(TRANSECT, 0, 10)
    samples = draws(model_of("poisson"), {"intensity": image}, TRANSECT, 40)
    heights = np.array([sample.points[:, 1].mean() for sample in samples])
    # A density in proportion to the share u of the height has the mean E u² / E u.
    length, width = 50 * np.sin(np.radians(37)), np.cos(np.radians(37))
    variance = (length**2 + width**2) / 12 / (length + width) ** 2
    assert_mean((heights - TRANSECT.origin[1]) / TRANSECT.sides[1], 0.5 + 2 * variance)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize("window", [five_plots(4), TRANSECT], ids=["plots", "transect"])
def test_a_study_scores_the_surface_against_the_truth_at_the_true_places(window):
    image, at = rising_with_y(window, 0, 20_000 / window.area)
    model = model_of("poisson", bandwidths="constant,loglinear")
    scenario = estavg.Scenario({"intensity": image}, PointPattern([], window))
    study = estavg.study(model, scenario, runs=2, samples=10, compare=[], rng=1)
    # With so many points, a constant errs by just the variance of the truth.
    (even,) = draws(model, {"intensity": 100_000 / window.area}, window, 1)
    expected = at(even.points[:, 1]).var() * window.area
    found = study.parameters["intensity"]["constant"]["mse"]
    assert found == pytest.approx(expected, rel=0.03)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_given_pilot_lies_on_the_bounding_box():
    window, model = five_plots(4), model_of("poisson", bandwidths="constant,loglinear")
    image = np.zeros((128, 128))
    image[:, 96:] = 2000
    (pattern,) = draws(model, {"intensity": 100}, window, 1)
    sigma = estavg.ParametricBootstrap(5, pilot={"intensity": image})
    result = estavg.average(pattern, model, sigma=sigma, rng=1)
    # Two unit plots of the five hold 2,000, so the constant is near 800.
    expected = 2 * 1200**2 + 3 * 800**2
    assert result.sigma.matrix[0, 0] == pytest.approx(expected, rel=0.03)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize("name", ["cauchy", "poisson"])
def test_maps_show_far_plots_side_by_side(name):
    from matplotlib.figure import Figure

    (pattern,) = draws(model_of("cauchy"), TRUTHS["cauchy"], five_plots(150), 1)
    model, figure = model_of(name), Figure()
    result = estavg.average(
        pattern, model, samples=20, check=False, indirect=False, rng=1
    )
    model.plot(figure, pattern, result)
    for axes in figure.axes[:2]:
        assert max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())) < 5
    assert "300, 300" in [text.get_text() for text in figure.axes[0].texts]


@pytest.mark.parametrize("name", ["thomas", "cauchy", "lgcp"])
def test_a_fit_of_no_points_says_so(name):
    with pytest.raises(estavg.InputError, match="the pattern has 0"):
        model_of(name).estimators["K"](PointPattern([], (0, 1, 0, 1)))
