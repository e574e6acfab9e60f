"""Enough samples, errors that count the weights, and what a bootstrap cannot see."""

import functools
import warnings
from collections import Counter

import numpy as np
import pytest
from scipy.signal import lfilter

import estavg
from estavg import NonparametricBootstrap, ParametricBootstrap, average
from estavg._inference.calibration import Calibration
from estavg_spatial import PointPattern

X = np.random.default_rng(0).normal(size=40)
CENTRES = {"mean": np.mean, "median": np.median}


def normal(parameters, like, rng):
    return rng.normal(parameters["theta"], 1, len(like))


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("thomas", {}),
        ("cauchy", {"trend": "x"}),
        ("lgcp", {}),
        ("dpp", {}),
        ("poisson", {}),
    ],
)
def test_the_order_of_the_points_changes_nothing(redwood, name, options):
    shuffled = np.random.default_rng(0).permutation(redwood.points)
    model = estavg.load_model(name, **options)
    first, second = (
        average(pattern, model, samples=30, interval="normal", check=False, rng=1)
        for pattern in (redwood, PointPattern(shuffled, redwood.window))
    )
    assert first == second


def test_plain_functions_get_convex_weights_only_with_a_bootstrap():
    assert "convex weights" in str(average(X, estimators=CENTRES, samples=50, rng=0))
    formula = estavg.PlugIn(lambda parameters, x: [[1, 1.5], [1.5, 4]])
    assert average(X, estimators=CENTRES, sigma=formula).weights["theta"]["median"] < 0


def test_the_default_takes_at_most_three_thousand_calls():
    calls = Counter()

    def counted(name, x):
        calls[name] += 1
        return CENTRES[name](x)

    estimators = {name: functools.partial(counted, name) for name in CENTRES}
    result = average(X, estimators=estimators, rng=0)
    assert (result.sigma.samples, calls["mean"]) == (1000, 3001)
    weights = np.array(list(result.weights["theta"].values()))
    assert result.mse["theta"] >= weights @ result.sigma.matrix @ weights
    assert result.joint_mse.matrix[0, 0] == pytest.approx(result.mse["theta"])
    loaded = estavg.Result.from_json(result.to_json())
    assert loaded.reweight("convex") == loaded == result


def test_a_bootstrap_with_its_own_count_is_taken_as_it_is():
    result = average(X, estimators=CENTRES, sigma=NonparametricBootstrap(200), rng=0)
    weights = np.array(list(result.weights["theta"].values()))
    assert result.mse["theta"] == pytest.approx(weights @ result.sigma.matrix @ weights)
    assert result.interval() == result.interval(method="normal")
    replicates = result.replicates["theta"]
    assert np.mean((replicates - result.estimate["theta"]) ** 2) == pytest.approx(
        result.mse["theta"]
    )


@pytest.mark.parametrize(
    ("power", "counts"), [(1, {100, 200}), (3, {600, 800, 1200, 1600})]
)
def test_auto_draws_more_when_the_errors_have_long_tails(power, counts):
    # The root MSE has a relative error of √((kurtosis − 1) / 4N): kurtosis 3, or 46.
    def simulate(parameters, like, rng):
        return parameters["theta"] + rng.normal(size=1) ** power

    result = average(X[:1], estimators={"x": np.sum}, simulate=simulate, rng=0)
    assert result.sigma.samples in counts


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_auto_stops_on_a_model_that_is_plainly_rejected():
    def simulate(parameters, like, rng):
        return (
            parameters["theta"] + rng.normal() ** 3 + 0.01 * rng.normal(size=len(like))
        )

    fit = functools.partial(
        average, 100 * X, estimators={"mean": np.mean}, simulate=simulate, rng=0
    )
    assert fit(check=True).sigma.samples == 100 < fit(check=False).sigma.samples


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    sigma = ParametricBootstrap(60)
    results = [
        average(
            X,
            estimators=CENTRES,
            simulate=normal,
            sigma=sigma,
            weights="linear",
            rng=seed,
        )
        for seed in range(80)
    ]
    reported = np.sqrt(np.mean([r.monte_carlo_error["theta"] ** 2 for r in results]))
    assert reported == pytest.approx(
        np.std([r.estimate["theta"] for r in results]), rel=0.25
    )
    few = average(X, estimators=CENTRES, samples=12, rng=0)
    assert "Monte Carlo error" in str(few)
    assert estavg.combine([1, 2], np.eye(2)).monte_carlo_error == {"theta": 0}


def test_the_bootstrap_interval_by_hand():
    # With an error of 0.1 θ, the slope is 0.1 and the interval is that of log θ.
    interval = Calibration(slope=0.1, bias=0.05).interval(10, 1, 0.95)
    assert interval == pytest.approx(10 * np.exp([-0.196, 0.196]), rel=1e-4)
    assert Calibration(bias=0.5).interval(0, 1, 0.95) == pytest.approx(
        [-2.46, 1.46], abs=1e-3
    )


def test_the_interval_of_an_exponential_mean_is_nearly_exact():
    # The exact limits are 2n / χ²(2n) times the mean: 0.674 and 1.637 for n = 20.
    def simulate(parameters, like, rng):
        return rng.exponential(parameters["theta"], len(like))

    result = average(
        np.ones(20),
        estimators={"mean": np.mean},
        simulate=simulate,
        samples=2000,
        rng=0,
    )
    assert result.interval()["theta"] == pytest.approx([0.674, 1.637], rel=0.07)


def test_large_weights_of_opposite_sign_are_reported():
    with pytest.warns(estavg.EstavgWarning, match="far outside its estimates"):
        estavg.combine([1.0, 1.2], [[1, 1.0495], [1.0495, 1.102]])


def density(width, x):
    grid = np.linspace(-4, 4, 40)[:, None]
    return np.exp(-(((grid - x) / width) ** 2) / 2).mean(axis=1) / width


@pytest.mark.parametrize(
    ("data", "estimators", "message"),
    [
        (
            np.r_[X / 3 - 2, X / 3 + 2][::-1].reshape(2, -1).T.ravel().copy(),
            {f"h{h}": functools.partial(density, h) for h in (0.2, 1.5)},
            "blind to bias.*center=",
        ),
        (np.random.default_rng(1).lognormal(size=400), CENTRES, "blind to.*center="),
        (
            X - X.mean() - 0.25,
            {"floored": lambda x: max(x.mean(), 0)},
            "piled on a bound.*inversion",
        ),
        (
            lfilter([1], [1, -0.8], np.r_[X, -X[::-1]]),
            CENTRES,
            "serially dependent.*block=",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_blind_spots_name_their_remedy(data, estimators, message):
    with pytest.warns(estavg.EstavgWarning, match=message):
        average(data, estimators=estimators, samples=300, rng=0)


def test_ordinary_data_get_no_warning():
    time = np.arange(40.0)
    slope = {"slope": lambda rows: np.polyfit(*rows.T, 1)[0]}
    curves = {
        "mean": lambda x: x.mean(axis=0),
        "median": lambda x: np.median(x, axis=0),
    }
    with warnings.catch_warnings(action="error", category=estavg.EstavgWarning):
        average(np.sort(X), estimators=CENTRES, samples=99, rng=0)
        average(np.c_[time, time + X], estimators=slope, samples=99, rng=0)
        average(
            np.random.default_rng(1).normal(size=(50, 20)), estimators=curves, rng=0
        )
