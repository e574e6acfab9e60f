"""spatstat.json holds the fits of spatstat 3.0-3, with a strict stopping rule.

Its "palm" uses 1024² pixels for the integral, and "palm_default" the usual 128².
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely

import estavg
from estavg_spatial import (
    DuplicatePointsWarning,
    NotIdentifiedWarning,
    PointPattern,
    Trend,
    Window,
    k_function,
)
from estavg_thomas import Thomas
from estavg_thomas._region import ParentRegion, visible_mass

CASES = json.loads((Path(__file__).parent / "spatstat.json").read_text())
TRUTH = {"kappa": 10.0, "sigma2": 0.0025, "mu": 10.0}
FEW = estavg.ParametricBootstrap(20)
RING = shapely.Point(0, 0).buffer(1.3, 4).difference(shapely.box(-0.5, -0.4, 0.5, 0.4))


def patterns(count, window, model=None, **changes):
    like, rng = PointPattern([], window), np.random.default_rng(0)
    return [
        (model or Thomas()).simulate(TRUTH | changes, like, rng) for _ in range(count)
    ]


@pytest.mark.parametrize("name", CASES)
def test_fits_match_spatstat(name, load):
    case = CASES[name]
    pattern, estimators = load(case), Thomas(trend=case["trend"]).estimators
    tolerances = {
        "K": 2e-3 if case["trend"] else 1e-5,
        "pcf": 0.04 if name in ("redwood", "gordon") else 0.01,
        "palm": 0.015,
        "palm_default": 0.08,
    }
    for key, tolerance in tolerances.items():
        fit = estimators[key.removesuffix("_default")](pattern)
        # On a polygon, spatstat's own μ is 0.05% off.
        expected = {p: v for p, v in case[key].items() if (name, p) != ("gordon", "mu")}
        assert {p: fit[p] for p in expected} == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("kappa", "mu"), [(10, 10), (500, 0.2)])
def test_simulated_counts_and_pairs_match_theory(kappa, mu):
    samples = patterns(1500, (3, 4, -1, 0), kappa=kappa, mu=mu)
    counts = np.array([len(sample) for sample in samples])
    assert counts.mean() == pytest.approx(100, abs=4 * counts.std() / 1500**0.5)
    # Without the estimated intensity in its denominator, K is unbiased.
    sums = np.array(
        [
            k_function(s).values[[100, 400]] * len(s) * (len(s) - 1)
            for s in samples
            if len(s) > 1
        ]
    )
    r = np.array([100, 400]) / 2048
    theory = 100**2 * (math.pi * r**2 - np.expm1(-(r**2) / 0.01) / kappa)
    assert (np.abs(sums.mean(axis=0) - theory) < 4 * sums.std(axis=0) / 1500**0.5).all()


def test_with_a_trend_mu_is_the_mean_cluster_size():
    samples = patterns(400, (0, 1, 0, 1), Thomas(trend="x"), beta_x=2.0)
    pooled = PointPattern(
        np.concatenate([sample.points for sample in samples]), (0, 1, 0, 1)
    )
    assert len(pooled) / 400 == pytest.approx(100, rel=0.06)
    assert Trend("x").fit(pooled).coefficients["beta_x"] == pytest.approx(2, abs=0.25)


def test_the_paper_recipe_follows_equations_3_and_6(redwood):
    result = estavg.average(redwood, Thomas(recipe="paper"), foreign=True, rng=0)
    assert result.sigma.labels[:3] == (
        ("kappa", "K"),
        ("kappa", "pcf"),
        ("kappa", "palm"),
    )
    assert result.sigma.samples == 100
    initial = np.array([result.initial[p][name] for p, name in result.sigma.labels])
    assert result.sigma.replicates.center == pytest.approx(initial[1::3].repeat(3))
    member = np.kron(np.eye(3), np.ones((3, 1)))
    plain = result.reweight("linear", foreign=False)
    for fit, support in ((result, 1), (plain, member @ member.T)):
        inverse = np.linalg.inv(result.sigma.matrix * support)
        weights = inverse @ member @ np.linalg.inv(member.T @ inverse @ member)
        assert list(fit.estimate.values()) == pytest.approx(initial @ weights, rel=1e-5)


@pytest.mark.parametrize(
    ("window", "trend"),
    [((0, 2, 0, 2), None), (Window(RING), None), ((0, 2, 0, 2), "x")],
)
def test_the_likelihood_is_centred_and_far_ahead_of_the_pcf_fit(window, trend):
    model = Thomas(trend=trend)
    samples = patterns(30, window, model, beta_x=0.7)
    likelihood, pcf = (
        np.array([list(model.estimators[name](s).values()) for s in samples])
        / list(TRUTH.values())
        - 1
        for name in ("likelihood", "pcf")
    )
    assert (
        np.abs(likelihood.mean(axis=0)) < 4 * likelihood.std(axis=0) / 30**0.5
    ).all()
    assert (likelihood**2).sum() < (pcf**2).sum() / 2


def test_the_visible_mass_of_a_parent():
    def mass(weights, x, y):
        return visible_mass(ParentRegion.of((10.0, 10.0), weights, 1.0), x, y, 1.0)

    assert mass(np.ones((1, 1)), 0.0, 10.0) == pytest.approx(0.25, abs=1e-5)
    assert mass(np.ones((1, 1)), -1.0, 5.0) == pytest.approx(0.158655, abs=1e-5)
    assert mass(np.array([[2.0, 0], [0, 0]]), 5.0, 4.0) == pytest.approx(
        0.841345 - 3.2e-5, abs=1e-4
    )


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize("recipe", ["paper", "extended"])
def test_a_pattern_without_clusters_says_so(load, recipe):
    for file in ("japanesepines.csv", "cells.csv"):
        pattern = load({"file": file, "window": (0, 1, 0, 1)})
        with pytest.warns(NotIdentifiedWarning, match="Clustering is not identified"):
            estavg.average(pattern, Thomas(recipe=recipe), sigma=FEW, rng=0)


def test_poisson_patterns_are_seldom_taken_for_clustered():
    rng = np.random.default_rng(0)
    samples = [PointPattern(rng.random((100, 2)), (0, 1, 0, 1)) for _ in range(200)]
    assert np.mean([any(Thomas().diagnose(sample)) for sample in samples]) > 0.95


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_duplicates_have_their_own_warning(redwood):
    doubled = PointPattern(redwood.points[[*range(62), 3, 4]], redwood.window)
    with pytest.warns(DuplicatePointsWarning, match="2 of 64 .* row 63"):
        estavg.average(doubled, "thomas", sigma=FEW, check=False, rng=0)


@pytest.mark.parametrize(
    "points",
    [
        [(0.1, 0.1), (0.9, 0.9)],
        [(0.5, 0.5)] * 5,
        [(0, 0), (0, 0.01), (1, 1)],
        np.c_[np.linspace(0, 1, 30), np.zeros(30)],
    ],
)
def test_degenerate_patterns_give_finite_estimates(points):
    for estimator in Thomas().estimators.values():
        assert all(
            0 < value < math.inf
            for value in estimator(PointPattern(points, (0, 1, 0, 1))).values()
        )


@pytest.mark.parametrize("options", [{}, {"recipe": "paper", "trend": "x,y"}])
def test_contract(redwood, options):
    estavg.testing.check_model(Thomas(**options), redwood)


@pytest.mark.parametrize(
    ("x", "sigma"), [(-1.3, 1.0), (0.2, 1.0), (0.7, 1.2), (5.0, 0.8)]
)
def test_the_visible_mass_on_fine_cells_is_interpolated(x, sigma):
    region = ParentRegion.of((10.0, 10.0), np.ones((32, 32)), 1.0)
    assert len(region.lattice)
    exact = (1 + math.erf(x / sigma / math.sqrt(2))) / 2
    assert visible_mass(region, x, 5.0, sigma) == pytest.approx(exact, abs=0.008)


def test_mirror_images_give_nearly_one_likelihood_fit(redwood):
    points, fits = redwood.points + np.array([0, 1]), []
    for swap, flip_x, flip_y in np.ndindex(2, 2, 2):
        mirrored = np.abs(points[:, [swap, 1 - swap]] - (flip_x, flip_y))
        fit = Thomas().estimators["likelihood"](PointPattern(mirrored, (0, 1, 0, 1)))
        fits.append(list(fit.values()))
    # With 62 points in about 24 clusters, no estimate can be better than this.
    least_error = np.array([24**-0.5, 62**-0.5, 62**-0.5])
    assert (np.std(np.log(fits), axis=0) < 0.4 * least_error).all()


def test_the_region_leaves_out_what_is_far_from_the_window():
    left_half = np.ones((40, 40)) * (np.arange(40) < 20)
    region = ParentRegion.of((40.0, 40.0), left_half, 1.0)
    # The window grown by 3σ, with corners that are cut to about a quarter circle.
    assert region.area == pytest.approx(26 * 46 - 4 * 9 * (1 - math.pi / 4), rel=0.02)


@pytest.mark.parametrize("side", [1e3, 1e8])
def test_isolated_clusters_give_the_textbook_estimates_in_a_window_of_any_size(side):
    # With the clusters in plain sight, they are counts and a pooled variance.
    rng = np.random.default_rng(0)
    centres = (np.argwhere(np.ones((5, 5))) + 0.5) * side / 5
    offsets = rng.normal(size=(25, 12, 2))
    pattern = PointPattern((centres[:, None] + offsets).reshape(-1, 2), (0, side) * 2)
    fit = Thomas().estimators["likelihood"](pattern)
    assert fit["sigma2"] == pytest.approx(offsets.var(axis=1, ddof=1).mean(), rel=0.02)
    assert (fit["kappa"] * side**2, fit["mu"]) == pytest.approx((25, 12), rel=0.03)


def test_a_slanting_transect_far_narrower_than_its_clusters_is_fitted():
    rng = np.random.default_rng(0)
    along = rng.normal(rng.uniform(0.2, 0.8, 4), 0.03, (20, 4)).ravel()
    strip = shapely.LineString([(0, 0), (1, 1)]).buffer(1e-5)
    fit = Thomas().estimators["likelihood"](PointPattern(np.c_[along, along], strip))
    assert all(0 < value < math.inf for value in fit.values())


@pytest.mark.parametrize(
    ("changes", "warned"),
    [({}, False), ({"kappa": 50, "sigma2": 0.0009, "mu": 3}, True)],
)
def test_only_faint_clusters_are_said_to_overlap(changes, warned):
    samples = patterns(25, (0, 1, 0, 1), **changes)
    found = [w for sample in samples for w in Thomas().diagnose(sample)]
    assert any("overlap" in str(warning) for warning in found) is warned


@pytest.mark.parametrize("run", [281, 354])
def test_clusters_at_the_edge_are_not_taken_for_the_fringes_of_huge_ones(run):
    # In these two patterns, nearly every cluster touches the edge.
    rng = np.random.default_rng(np.random.SeedSequence(2026, spawn_key=[run]))
    drawn = Thomas().simulate(TRUTH, PointPattern([], (0, 1, 0, 1)), rng)
    fit = Thomas().estimators["likelihood"](PointPattern(drawn.points, drawn.window))
    assert 1 / 2 < fit["mu"] / TRUTH["mu"] < 2


def test_with_a_trend_the_pilot_has_the_intensity_of_its_intercept(redwood):
    pilot = Thomas(trend="x").choose_pilot(None, redwood)
    # The trend's integral over the unit square.
    slope = pilot["beta_x"]
    expected = math.exp(pilot["intercept"]) * math.expm1(slope) / slope
    assert pilot["kappa"] * pilot["mu"] == pytest.approx(expected, rel=1e-4)
