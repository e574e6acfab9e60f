"""A parameter with log-scale intervals is averaged on that scale."""

import numpy as np
import pytest

import estavg
from estavg import ParametricBootstrap, Result, average

X = np.exp([0.3, -0.5])
EACH = {"a": lambda x: x[0], "b": lambda x: x[1]}


def simulate(p, like, rng):
    return p["theta"] * np.exp(rng.normal(0, [0.5, 1]))


def fit(**options):
    sigma, domains = ParametricBootstrap(2000, nested=False), {"theta": (0, np.inf)}
    return average(
        X,
        estimators=EACH,
        simulate=simulate,
        sigma=sigma,
        domains=domains,
        rng=1,
        **options,
    )


@pytest.fixture(scope="module")
def result():
    return fit()


def test_lognormal_errors_get_the_weights_and_the_interval_of_normal_ones(result):
    weights, estimate = result.weights["theta"], result.estimate["theta"]
    assert weights == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.02)
    assert estimate == pytest.approx(np.prod(X ** [*weights.values()]))
    assert result.mse["theta"] == pytest.approx(0.2 * estimate**2, rel=0.08)
    ends = estimate * np.exp(np.multiply([-1.96, 1.96], 0.2**0.5))
    assert result.interval()["theta"] == pytest.approx(ends, rel=0.04)
    assert result.joint_mse.matrix[0, 0] == pytest.approx(result.mse["theta"])
    assert np.log(result.replicates["theta"]).var() == pytest.approx(0.2, rel=0.08)
    assert result.derive(log=lambda p: np.log(p["theta"])).mse["log"] == pytest.approx(
        0.2, rel=0.08
    )


def test_it_is_saved_and_reweighted_on_that_scale(result):
    loaded = Result.from_json(result.to_json())
    assert loaded.reweight("convex") == loaded == result
    assert loaded.reweight("equal").estimate["theta"] == pytest.approx(X.mean())


def test_the_papers_method_stays_linear_and_an_interval_changes_no_estimate(result):
    plain = fit(correction=False)
    assert plain.estimate["theta"] == pytest.approx(
        X @ [*plain.weights["theta"].values()]
    )
    assert fit(interval="normal").estimate == result.estimate


def test_a_pool_takes_the_bias_of_the_logarithm():
    def biased(p, like, rng):
        return p["theta"] * np.exp(rng.normal(0.4, 0.1, 2))

    options = {
        "estimators": EACH,
        "simulate": biased,
        "domains": {"theta": (0, np.inf)},
    }
    groups = {k: biased({"theta": 2}, X, np.random.default_rng(k)) for k in range(8)}
    sigma = ParametricBootstrap(50, nested=False, pilot=2.0)
    pooled = estavg.average_groups(
        groups, pooling=True, sigma=sigma, rng=1, **options
    ).pool()
    assert pooled.levels["all"].estimate["theta"] == pytest.approx(2, rel=0.1)
