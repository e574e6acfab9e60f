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


def test_functions_made_in_a_loop_keep_their_own_intervals():
    result = fitted(1.0, 5.0, "formula")
    first, second = [result.derive(f=lambda p: k * p["a"]) for k in (1, 10)]  # noqa: B023
    assert first.interval()["f"] == pytest.approx((0.804, 1.196), rel=1e-4)
    assert second.interval(0.6827)["f"] == pytest.approx((9, 11), rel=1e-4)
    assert first.interval(0.6827)["f"] == pytest.approx((0.9, 1.1), rel=1e-4)


@pytest.mark.parametrize("f", [lambda k, a: np.exp(k * a), lambda k, a: k / a])
def test_a_curved_function_that_has_changed_gives_no_other_level(f):
    result = fitted(0.1, 5.0, "formula")
    first, _ = [result.derive(f=lambda p: f(k, p["a"])) for k in (2, 3)]  # noqa: B023
    with pytest.raises(estavg.InputError, match="has changed"):
        first.interval(0.5)


@pytest.mark.parametrize("a", [0.1, 0.101, 0.1225, 0.19])
def test_a_pole_in_the_interval_leaves_no_limit(a):
    result = fitted(a, 5.0, "formula")
    found = result.derive(
        odd=lambda p: 1 / p["a"], even=lambda p: p["a"] ** -2
    ).interval()
    assert found["odd"] == (-np.inf, np.inf)
    assert found["even"] == pytest.approx(((a + 0.196) ** -2, np.inf), rel=1e-4)


def test_a_peak_or_a_step_is_no_pole():
    result = fitted(0.03, 5.0, "formula")
    found = result.derive(peak=lambda p: np.cos(p["a"]), step=lambda p: p["a"] > 0.1)
    assert found.interval()["peak"] == pytest.approx((np.cos(0.226), 1), rel=1e-5)
    assert found.interval()["step"] == (0, 1)


@pytest.mark.filterwarnings("ignore:20 values")
@pytest.mark.parametrize(
    ("function", "limit"),
    [(np.reciprocal, 0), (np.tanh, 1), (np.log, np.inf), (np.exp, np.inf)],
)
def test_an_open_interval_ends_at_the_functions_limit(function, limit):
    x = np.random.default_rng(0).exponential(size=20)
    result = estavg.average(x, "quantile", samples=30, rng=1)
    low, _ = result.interval()["quantile"]
    found = result.derive(f=lambda p: function(p["quantile"])).interval()["f"]
    assert found == pytest.approx(sorted([function(low), limit]), abs=1e-9)


def test_a_curve_has_nothing_to_derive_from():
    result = estavg.average(ERRORS[:20], estimators={"a": np.sort}, samples=20, rng=1)
    with pytest.raises(estavg.InputError, match="these are all arrays"):
        result.derive(f=lambda p: 1.0)
