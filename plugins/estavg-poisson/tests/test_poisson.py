"""spatstat.json holds what spatstat 3.0-3 returns; null in a criterion is −∞."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely

import estavg
from estavg_poisson import Poisson, _lattice, _sums, intensity_surface
from estavg_poisson._bandwidths import choose, cvl_criterion, ppl_criterion
from estavg_poisson._diggle import _k_values, diggle_criterion
from estavg_poisson._pixels import pixels_of
from estavg_spatial import CellGrid, DuplicatePointsWarning, PointPattern, Raster

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")

CASES = json.loads((Path(__file__).parent / "spatstat.json").read_text())
RULES = ("default", "diggle", "ppl", "cvl", "scott")
SQUARE = (0, 1, 0, 1)
FEW = estavg.ParametricBootstrap(20)


def uniform(count, window=SQUARE):
    return PointPattern(np.random.default_rng(0).random((count, 2)), window)


def draw(scenario, seed=0):
    setting = Poisson().scenarios[scenario]
    return Poisson().simulate(
        setting.parameters, setting.like, np.random.default_rng(seed)
    )


@pytest.mark.parametrize("name", CASES)
def test_bandwidths_and_pixels_match_spatstat(name, load):
    case, model = CASES[name], Poisson(bandwidths=RULES)
    pattern = load(case)
    chosen = model.describe_data(pattern)["bandwidths"]
    for rule, estimator in model.estimators.items():
        assert chosen[rule] == pytest.approx(case["bandwidths"][rule], rel=1e-9)
        image, expected = estimator(pattern)["intensity"], case[rule]
        pixels = image[tuple(np.transpose(case["pixels"]))]
        assert pixels == pytest.approx(expected["values"], abs=1e-9 * expected["max"])
        integral = np.nansum(image) * math.prod(pattern.window.sides) / 128**2
        assert integral == pytest.approx(expected["integral"], rel=1e-9)


@pytest.mark.parametrize(
    "name", ["redwood", "japanesepines", "swedishpines", "chorley"]
)
def test_criteria_match_spatstat_when_summed_pair_by_pair(name, load, monkeypatch):
    monkeypatch.setattr(_lattice, "_NODES_PER_POINT", 0)
    case = CASES[name]
    pattern, expected = load(case), np.array(case["ppl_criterion"], float)
    criterion = ppl_criterion(pattern, 128)
    kept = np.isfinite(criterion)
    assert criterion[kept] == pytest.approx(
        expected[kept], abs=0.02 if name == "chorley" else 1e-6
    )
    assert kept[np.nanargmax(expected)]
    assert cvl_criterion(pattern) == pytest.approx(case["cvl_criterion"], rel=1e-9)
    assert diggle_criterion(pattern)[1].min() == pytest.approx(
        case["diggle_minimum"], rel=1e-9
    )


@pytest.mark.parametrize("sigma", [0.001, 0.01, 0.03, 0.2, 0.7])
def test_fast_sums_match_the_definition(sigma):
    pattern = draw("model4")
    squares = ((pattern.points[:, None] - pattern.points) ** 2).sum(axis=2)
    np.fill_diagonal(squares, np.inf)
    expected = np.sort(np.exp(-squares / (2 * sigma**2)).sum(axis=1))
    assert np.sort(_sums.kernel_sums(pattern, sigma)) == pytest.approx(
        expected, rel=1e-4, abs=1e-300
    )


@pytest.mark.parametrize("sides", [(7, 1), (1, 7)])
def test_the_lattice_holds_an_oblong_window(sides):
    points = np.random.default_rng(0).random((1500, 2)) * sides
    grid = CellGrid.of(points + 1e5, 0.0)
    squares = (grid.x[:, None] - grid.x) ** 2 + (grid.y[:, None] - grid.y) ** 2
    expected = np.exp(-squares / (2 * 0.06**2)).sum(axis=1)
    assert 1 + _lattice.lattice_sums(grid, sides, 0.06) == pytest.approx(
        expected, rel=2e-5
    )


@pytest.mark.parametrize("scenario", ["model1", "model2", "model3"])
def test_the_bound_that_skips_a_bandwidth_is_above_its_sums(scenario):
    points = draw(scenario).points
    pattern = PointPattern([*points, *points[:20]], SQUARE)
    logs = {s: np.log(_sums.kernel_sums(pattern, s)) for s in (0.01, 0.02, 0.06, 0.3)}
    for sigma, wider in itertools.combinations(logs, 2):
        bound = _sums.log_sums_bound(pattern, sigma, wider, logs[wider])
        assert logs[sigma].sum() <= bound


@pytest.mark.parametrize("size", [7, 32])
def test_the_quick_integrals_are_those_of_the_images(size):
    pattern, sigmas = uniform(50, (0, 1, 0, 2)), np.array([0.001, 0.05, 0.4, 3])
    grid = pixels_of(pattern.window, size)
    images = [grid.image(pattern, (sigma, sigma)) for sigma in sigmas]
    assert grid.integrals(pattern, sigmas) == pytest.approx(
        np.sum(images, axis=(1, 2)) * grid.area, rel=1e-12
    )


@pytest.mark.parametrize("count", [999, 1000, 3000, 100_000])
def test_each_edge_correction_gives_the_k_of_a_poisson_pattern(count):
    reach = min(0.25, math.sqrt(1000 / (math.pi * count)))
    # Without a correction, the edges hide this share of the pairs.
    kept = 1 - 8 * reach / (3 * math.pi) if count == 100_000 else 1
    assert _k_values(uniform(count))[-1] == pytest.approx(
        math.pi * reach**2 * kept, rel=0.03
    )


def test_the_correction_switches_at_1000_points_in_each_sample(monkeypatch):
    sizes = []
    monkeypatch.setattr(
        "estavg_poisson._diggle.k_function",
        lambda pattern, steps: (
            sizes.append(len(pattern)) or np.rec.array([np.zeros(512)], names="values")
        ),
    )
    estavg.average(uniform(1000), Poisson(pixels=16), sigma=FEW, rng=0)
    assert 0 < len(sizes) < 20
    assert max(sizes) < 1000


@pytest.mark.parametrize("name", ["redwood", "bei", "chorley"])
def test_the_recipe_runs_where_negative_pixels_stop_the_papers_code(name, load):
    pattern = load(CASES[name])
    result = estavg.average(pattern, Poisson(recipe="paper"), sigma=FEW, rng=0)
    surface = result.estimate["intensity"]
    assert list(result.initial["intensity"]) == ["default", "diggle", "ppl"]
    assert (
        min(
            np.nanmin(image)
            for image in [surface, *result.initial["intensity"].values()]
        )
        >= 0
    )
    assert np.isfinite(surface).sum() == (10505 if name == "chorley" else 128**2)
    assert np.nanmean(surface) == pytest.approx(pattern.mean_intensity, rel=0.1)
    assert any("below the pixel size" in text for text in result.warnings) == (
        name != "redwood"
    )


def test_the_estimated_mise_of_the_constant_is_the_variance_of_the_count():
    # Var(n / |W|) × |W| is the intensity.
    model, sigma = (
        Poisson(bandwidths="constant", pixels=4),
        estavg.ParametricBootstrap(2000, pilot="constant"),
    )
    assert estavg.average(uniform(60, (0, 2, 0, 3)), model, sigma=sigma, rng=0).mse[
        "intensity"
    ] == pytest.approx(10, rel=0.13)


def test_x_and_y_are_not_swapped(tmp_path):
    pattern = draw("model4")
    assert pattern.points.mean(axis=0) == pytest.approx(
        [1 / 3 - 1 / math.expm1(3), 0.5], abs=0.06
    )
    surface = intensity_surface(estavg.average(pattern, "poisson", sigma=FEW, rng=0))
    assert surface([0.2, 0.8], [0.8, 0.2]) == pytest.approx(
        1000 * np.exp([-0.6, -2.4]), rel=0.5
    )


def test_the_grid_file_is_the_right_way_up(cli, tmp_path):
    # Crowded at the top, in a window away from the origin.
    points = (100, 60) + draw("model4").points[:, ::-1] * (10, -10)
    np.savetxt(tmp_path / "points.txt", points)
    command = [
        "fit",
        "poisson",
        tmp_path / "points.txt",
        "--window",
        "100,110,50,60",
        "--pixels",
        32,
        "--samples",
        30,
    ]
    for suffix in ("asc", "json"):
        assert (
            cli(*command, "--seed", 1, "--output", tmp_path / f"fit.{suffix}")[0] == 0
        )
    lines = (tmp_path / "fit.asc").read_text().splitlines()
    assert lines[:5] == [
        "ncols 32",
        "nrows 32",
        "xllcorner 100.0",
        "yllcorner 50.0",
        "cellsize 0.3125",
    ]
    rows = np.loadtxt(lines[6:]).mean(axis=1)
    assert rows[0] > 5 * rows[-1]
    saved = intensity_surface(estavg.Result.load(tmp_path / "fit.json"))
    np.testing.assert_array_equal(
        Raster.read(tmp_path / "fit.asc").values, saved.values
    )


@pytest.mark.parametrize(
    ("name", "total"),
    [("model1", 100), ("model2", 1000), ("model3", 100), ("model4", 316.74)],
)
def test_scenarios_have_the_stated_mean_counts(name, total):
    assert Poisson().scenarios[name].parameters["intensity"].mean() == pytest.approx(
        total, rel=1e-3
    )
    assert np.mean([len(draw(name, seed)) for seed in range(100)]) == pytest.approx(
        total, abs=0.4 * total**0.5
    )


def test_simulation_stays_in_a_polygon():
    like = PointPattern([], shapely.Polygon([(0, 0), (1, 0), (0, 1)]))
    sample = Poisson().simulate({"intensity": 4000.0}, like, np.random.default_rng(0))
    assert len(sample) == pytest.approx(2000, abs=180)
    assert sample.points.sum(axis=1).max() <= 1


def test_an_isolated_point_loses_small_bandwidths_without_a_floor():
    tight = 0.1 + 1e-3 * np.random.default_rng(0).random((50, 2))
    pattern = PointPattern([*tight, (0.9, 0.9)], SQUARE)
    assert ppl_criterion(pattern, 128)[0] == -math.inf
    assert choose(pattern, "ppl", 128).x > 0.03


def test_duplicates_collapse_the_papers_diggle_and_are_reported():
    points = uniform(100).points
    with pytest.warns(DuplicatePointsWarning):
        result = estavg.average(
            PointPattern([*points, *points[:50]], SQUARE),
            Poisson(recipe="paper"),
            sigma=FEW,
            rng=0,
        )
    assert result.details["bandwidths"]["diggle"] == pytest.approx(0.25 / 511 / 2)
    with pytest.raises(estavg.InputError, match="have a duplicate"):
        estavg.average(PointPattern([*points, *points], SQUARE), "poisson")


def test_too_few_points_are_refused_as_data_but_not_as_samples():
    with pytest.raises(estavg.InputError, match="At least 2"):
        estavg.average(uniform(1), "poisson")
    assert (
        choose(uniform(0), "ppl", 128).x == choose(uniform(1), "scott", 128).x == 1 / 8
    )
    assert not estavg.average(
        uniform(2), Poisson(bandwidths=RULES), rng=0
    ).sigma.failures


def test_an_optimum_on_the_edge_is_recorded_without_a_warning(load):
    result = estavg.average(load(CASES["japanesepines"]), "poisson", rng=0)
    assert result.details["at_the_end_of_their_search"] == ("ppl",)
    assert not result.warnings


def test_estimators_that_always_coincide_share_their_weight(redwood):
    estimators = Poisson().estimators
    twice = estimators | {"again": estimators["default"]}
    once, again = (
        estavg.average(redwood, "poisson", estimators=e, sigma=FEW, rng=0)
        for e in (estimators, twice)
    )
    np.testing.assert_allclose(
        again.estimate["intensity"], once.estimate["intensity"], atol=1e-6
    )


def test_contract(redwood):
    estavg.testing.check_model(Poisson(pixels=32), redwood)


def sloping(count):
    """Draw from the intensity count × 3 exp(−3x) / (1 − exp(−3))."""
    u, y = np.random.default_rng(0).random((2, count))
    return PointPattern(np.c_[-np.log1p(u * np.expm1(-3)) / 3, y], SQUARE)


@pytest.mark.parametrize("name", ["loglinear", "spline"])
def test_the_fits_of_the_logarithm_recover_an_exponential_slope(name):
    x = (np.arange(128) + 0.5) / 128
    truth = 20_000 * 3 * np.exp(-3 * x) / -np.expm1(-3)
    image = Poisson().estimators[name](sloping(20_000))["intensity"]
    assert image.mean(axis=0) == pytest.approx(truth, rel=0.1)
    assert image.mean() == pytest.approx(20_000, rel=1e-3)


def test_a_covariate_that_explains_the_pattern_takes_the_weight():
    def stripes(x, y):
        return np.sin(40 * x)

    points = np.random.default_rng(0).random((3000, 3))
    kept = points[points[:, 2] < np.exp(1.5 * (stripes(*points.T[:2]) - 1)), :2]
    model = Poisson(trend={"stripes": stripes})
    result = estavg.average(PointPattern(kept, SQUARE), model, sigma=FEW, rng=0)
    assert result.weights["intensity"]["loglinear"] > 0.7


def test_duplicates_do_not_hand_the_weight_to_a_tiny_bandwidth(load):
    chorley = load({"file": "chorley.csv", "window": "chorley.wkt"})
    result = estavg.average(chorley, "poisson", sigma=FEW, rng=0)
    # The addresses are rounded to 0.1 km.
    assert result.details["bandwidths"]["diggle"] > 0.1
