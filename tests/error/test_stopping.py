"""How many samples a default fit draws, and when it stops."""

import functools
from collections import Counter

import numpy as np
import pytest

import estavg
from estavg import ParametricBootstrap, average

X = np.random.default_rng(0).normal(size=40)
CENTRES = {"mean": np.mean, "median": np.median}


def test_the_default_takes_fifteen_hundred_calls():
    calls = Counter()

    def counted(name, x):
        calls[name] += 1
        return CENTRES[name](x)

    estimators = {name: functools.partial(counted, name) for name in CENTRES}
    result = average(X, estimators=estimators, rng=0)
    assert (result.sigma.samples, calls["mean"]) == (500, 1493)
    assert result.joint_mse.matrix[0, 0] == pytest.approx(result.mse["theta"])
    loaded = estavg.Result.from_json(result.to_json())
    assert loaded.reweight("convex") == loaded == result


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_auto_draws_until_the_weights_are_steady():
    # Weights on k independent errors move the average by √(Σ gaps² / N) root MSEs.
    def simulate(parameters, like, rng):
        return parameters["theta"] + rng.normal(size=len(like))

    values = np.array([-1.25, -1.25, 1.25, 1.25])
    each = {str(k): lambda x, k=k: x[k] for k in range(4)}
    sigma = ParametricBootstrap("auto", nested=False)
    given = {"estimators": each, "simulate": simulate, "sigma": sigma}
    counts = [average(values, **given, rng=seed).sigma.samples for seed in range(7)]
    # That is 0.1 at N = 625. Normal errors alone would stop at 200.
    assert 400 <= np.median(counts) <= 800


@pytest.mark.parametrize(
    ("power", "counts"), [(1, {100, 200}), (3, {600, 800, 1200, 1600})]
)
def test_auto_draws_more_when_the_errors_have_long_tails(power, counts):
    # The root MSE has a relative error of √((kurtosis − 1) / 4N): kurtosis 3, or 46.
    def simulate(parameters, like, rng):
        return parameters["theta"] + rng.normal(size=1) ** power

    result = average(
        X[:1], estimators={"x": np.sum}, simulate=simulate, samples="auto", rng=0
    )
    assert result.sigma.samples in counts
