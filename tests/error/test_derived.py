"""Functions of the averages, against their exact errors."""

import numpy as np
import pytest

import estavg

ERRORS = np.random.default_rng(0).normal(size=(4000, 2))


def fitted(a, b, source):
    """Return independent estimates with the errors 0.1 and 0.2."""
    estimates = {"a": {"x": a}, "b": {"x": b}}
    if source == "formula":
        return estavg.combine(estimates, se={"a": {"x": 0.1}, "b": {"x": 0.2}})
    errors = {"a": {"x": ERRORS[:, 0] / 10}, "b": {"x": ERRORS[:, 1] / 5}}
    return estavg.combine(estimates, replicates=errors, center={"a": 0, "b": 0})


@pytest.mark.parametrize("source", ["formula", "replicates"])
@pytest.mark.parametrize(
    ("a", "b", "function", "mse"),
    [
        (10.0, 20.0, lambda p: p["a"] * p["b"], 8),
        (0.0, 0.0, lambda p: p["a"] * p["b"], 0.01 * 0.04),
        (0.0, 5.0, lambda p: p["a"] ** 2, 3 * 0.01**2),
        (0.0, 0.0, lambda p: np.cos(p["a"] + p["b"]), 3 * 0.05**2 / 4),
    ],
)
def test_the_error_is_that_at_the_estimate(source, a, b, function, mse):
    derived = fitted(a, b, source).derive(f=function)
    assert derived.mse["f"] == pytest.approx(mse, rel=0.15)


def test_a_function_of_one_parameter_takes_its_range():
    derived = fitted(0.0, 5.0, "formula").derive(square=lambda p: p["a"] ** 2)
    assert derived.interval()["square"] == pytest.approx((0, 0.196**2), rel=1e-3)


def test_a_skewed_function_of_two_parameters_has_a_skewed_interval():
    derived = fitted(0.0, 0.0, "replicates").derive(e=lambda p: np.exp(p["a"] + p["b"]))
    exact = np.exp(np.array([-1.96, 1.96]) * 0.05**0.5)
    assert derived.interval()["e"] == pytest.approx(exact, rel=0.04)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_linear_function_has_the_averages_own_error(redwood):
    result = estavg.average(redwood, "thomas", samples=30, check=False, rng=0)
    derived = result.derive(twice=lambda p: 2 * p["kappa"])
    assert derived.mse["twice"] == pytest.approx(4 * result.mse["kappa"])
    assert derived.interval()["twice"] == pytest.approx(
        2 * np.array(result.interval()["kappa"])
    )
