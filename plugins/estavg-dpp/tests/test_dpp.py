"""spatstat.json holds the values of α that spatstat 3.0-3 fits.

Its "palm" uses 1024² pixels for the integral, and "palm_default" the usual 128².
"""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import estavg
from estavg_dpp import GaussianDPP
from estavg_spatial import NotIdentifiedWarning, PointPattern, Trend, k_function

CASES = json.loads((Path(__file__).parent / "spatstat.json").read_text())
BOUND = 1 / math.sqrt(100 * math.pi)
PAPER = GaussianDPP(recipe="paper")


def patterns(count, parameters, window=(0, 1, 0, 1), model=PAPER):
    like, rng = PointPattern([], window), np.random.default_rng(0)
    return [model.simulate(parameters, like, rng) for _ in range(count)]


@pytest.mark.parametrize("name", CASES)
def test_fits_match_spatstat(name, load):
    case = CASES[name]
    pattern, estimators = load(case), GaussianDPP(trend=case["trend"]).estimators
    contrasts = {"K": 5e-3, "pcf": 5e-3} if case["trend"] else {"K": 1e-5, "pcf": 3e-3}
    for key, tolerance in (contrasts | {"palm": 0.015, "palm_default": 0.03}).items():
        alpha = estimators[key.removesuffix("_default")](pattern)["alpha"]
        assert alpha == pytest.approx(case[key], rel=tolerance)


# The three shares take the lattice, the sparse and the Poisson paths.
@pytest.mark.parametrize("share", [1, 0.5, 0.001])
def test_the_sampler_matches_theory(share):
    alpha, runs = share * BOUND, 1500
    samples = patterns(runs, {"rho": 100, "alpha": alpha}, (1e6, 1e6 + 1, -8, -7))
    counts = np.array([len(sample) for sample in samples])
    variance = 100 * (1 - share**2 / 2)
    assert counts.mean() == pytest.approx(100, abs=4 * math.sqrt(variance / runs))
    assert counts.var() == pytest.approx(variance, rel=4 * math.sqrt(2 / runs))
    # Without the estimated intensity in its denominator, K is unbiased.
    index = np.array([30, 60, 120, 300])
    sums = np.array(
        [k_function(s).values[index] * len(s) * (len(s) - 1) for s in samples]
    )
    r = index / 2048
    theory = 100**2 * math.pi * (r**2 + alpha**2 / 2 * np.expm1(-2 * r**2 / alpha**2))
    assert (
        np.abs(sums.mean(axis=0) - theory) < 4 * sums.std(axis=0) / math.sqrt(runs)
    ).all()


def test_a_trend_is_simulated_and_recovered():
    model = GaussianDPP(trend="x")
    samples = patterns(200, model.scenarios["dpp3"].parameters, model=model)
    pooled = PointPattern(
        np.concatenate([sample.points for sample in samples]), (0, 1, 0, 1)
    )
    assert len(pooled) / 200 == pytest.approx(math.expm1(4), rel=0.04)
    assert Trend("x").fit(pooled).coefficients["beta_x"] == pytest.approx(4, abs=0.2)


def test_a_thin_window_keeps_its_mean_count():
    counts = [
        len(s) for s in patterns(500, {"rho": 100, "alpha": BOUND}, (0, 2, 0, 0.05))
    ]
    assert np.mean(counts) == pytest.approx(10, abs=4 * math.sqrt(10 / 500))


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_samples_of_no_point_or_one_are_drawn_and_replaced():
    assert {0, 1} <= {len(s) for s in patterns(50, {"rho": 1, "alpha": 0.2})}
    pattern = PointPattern([(0.2, 0.2), (0.8, 0.3), (0.5, 0.9)], (0, 1, 0, 1))
    with pytest.warns(estavg.FailedSamplesWarning, match="At least 2 points"):
        result = estavg.average(pattern, "dpp", samples=100, rng=0)
    assert 0 < result.estimate["alpha"] <= result.details["alpha_max"]


@pytest.mark.filterwarnings("ignore::estavg.DisagreementWarning")
@pytest.mark.parametrize("name", ["cells", "swedishpines"])
def test_a_very_regular_pattern_sits_on_the_bound(name, load):
    pattern = load(CASES[name])
    with pytest.warns(
        estavg.EstavgWarning, match="at least as regular as this model allows"
    ):
        result = estavg.average(pattern, PAPER, rng=0)
    assert result.estimate["alpha"] == pytest.approx(
        (math.pi * pattern.mean_intensity) ** -0.5
    )


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_clustered_pattern_gives_alpha_near_zero(redwood):
    with pytest.warns(NotIdentifiedWarning, match="near 0"):
        result = estavg.average(redwood, "dpp", rng=0)
    assert result.estimate["alpha"] < 0.15 * result.details["alpha_max"]


@pytest.mark.parametrize(("pilot", "name"), [(None, "pcf"), ("palm", "palm")])
def test_the_pilot_and_the_errors_of_the_trend(load, pilot, name):
    pattern, model = (
        load(CASES["regular_trend_made"]),
        GaussianDPP(trend="x", recipe="paper"),
    )
    result = estavg.average(
        pattern, model, sigma=estavg.ParametricBootstrap(40, pilot=pilot), rng=0
    )
    assert result.sigma.replicates.center[0] == result.initial["alpha"][name]
    # For a Poisson pattern of 250 points on a side of 1.5, it is about 0.15.
    assert 0.08 < math.sqrt(result.mse["beta_x"]) < 0.2


def test_an_impossible_alpha_is_refused():
    with pytest.raises(estavg.InputError, match=r"at most 0\.0564"):
        patterns(1, {"rho": 100, "alpha": 0.06})


def test_a_long_exact_run_is_announced(caplog):
    points = np.random.default_rng(0).random((900, 2))
    GaussianDPP().prepare(PointPattern(points, (0, 1, 0, 1)))
    assert not caplog.text
    PAPER.prepare(PointPattern(points, (0, 1, 0, 1)))
    assert "about 900 points" in caplog.text


def test_tiles_have_the_count_and_the_k_of_the_process():
    alpha = 0.8 * BOUND
    drawn = patterns(20, {"alpha": alpha, "rho": 100}, (0, 6, 0, 4), GaussianDPP())
    assert np.mean([len(pattern) for pattern in drawn]) == pytest.approx(2400, rel=0.01)
    r = k_function(drawn[0])[0]
    k = np.mean([k_function(pattern)[1] for pattern in drawn], axis=0)
    exact = np.pi * r**2 + np.pi * alpha**2 / 2 * np.expm1(-2 * r**2 / alpha**2)
    near = (r > alpha / 2) & (r < 3 * alpha)
    assert k[near] == pytest.approx(exact[near], rel=0.05)


def test_the_errors_of_a_large_pattern_are_scaled_from_a_part():
    alpha = 0.8 * BOUND
    (pattern,) = patterns(
        1, {"alpha": alpha, "rho": 100}, (0, 12, 0, 10), GaussianDPP()
    )
    result = estavg.average(pattern, "dpp", samples=60, check=False, rng=0)
    assert "scaled by area" in result.details["simulations"]
    assert result.estimate["alpha"] == pytest.approx(alpha, rel=0.05)
    assert result.initial["alpha"]["pcf"] == pytest.approx(alpha, rel=0.1)
    # A count has the variance ρ|W| (1 − ρπα²/2).
    variance = 100 / 120 * (1 - 100 * np.pi * alpha**2 / 2)
    assert result.mse["rho"] == pytest.approx(variance, rel=0.5)


@pytest.mark.parametrize("options", [{}, {"recipe": "paper", "trend": "x"}])
def test_contract(load, options):
    estavg.testing.check_model(GaussianDPP(**options), load(CASES["cells"]))
