"""What happens when the estimators, the data or Σ misbehave."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest

import estavg
from estavg import InputError, NonparametricBootstrap, average, combine

X = np.random.default_rng(0).normal(size=40)
CENTRES = {"mean": np.mean, "median": np.median}


def test_a_repeated_estimator_is_named_and_changes_nothing():
    with pytest.warns(estavg.EstavgWarning, match="mean, again are redundant"):
        result = average(X, estimators=CENTRES | {"again": np.mean}, rng=0)
    assert result.estimate == pytest.approx(
        average(X, estimators=CENTRES, rng=0).estimate
    )


@pytest.mark.parametrize("weights", ["linear", "convex", "subset", "best", "equal"])
def test_a_constant_sample(weights):
    with pytest.warns(estavg.EstavgWarning, match="never vary") as caught:
        result = average(np.full(9, 0.1), estimators=CENTRES, weights=weights, rng=0)
    assert len(caught) == 1
    assert result.interval()["theta"] == pytest.approx((0.1, 0.1))
    assert "0.1000" in str(result)


def test_an_estimator_that_ignores_its_data_is_reported():
    with pytest.warns(
        estavg.EstavgWarning, match="by fixed is the same in every sample"
    ):
        average(X, estimators={"fixed": lambda x: X.mean(), "median": np.median}, rng=0)


def test_fewer_samples_than_estimators():
    three = CENTRES | {"midrange": lambda x: (x.min() + x.max()) / 2}
    with pytest.raises(InputError, match="2 samples are too few to weight 3"):
        average(X, estimators=three, sigma=NonparametricBootstrap(2), rng=0)
    with pytest.warns(estavg.EstavgWarning) as caught:
        average(X, estimators=three, sigma=NonparametricBootstrap(8), rng=0)
    assert any("understated" in str(warning.message) for warning in caught)


def test_curves_can_be_weighted_from_fewer_samples_than_estimators():
    levels = np.linspace(0.1, 0.9, 9)
    curves = {
        method: functools.partial(np.quantile, q=levels, method=method)
        for method in ("lower", "higher", "weibull")
    }
    with pytest.warns(estavg.EstavgWarning) as caught:
        result = average(X, estimators=curves, sigma=NonparametricBootstrap(2), rng=0)
    assert any("understated" in str(warning.message) for warning in caught)
    assert np.linalg.matrix_rank(result.sigma.matrix) == 3


@pytest.mark.parametrize(
    ("sigma", "fault"),
    [
        ([[1, 0.5], [0.1, 1]], "not symmetric"),
        ([[1, 2], [2, 1]], "indefinite"),
        ([[1e-20, 2e-20], [2e-20, 1e-20]], "indefinite"),
        ([[-1, 0], [0, 1]], "indefinite"),
        ([[0, 1e-9], [1e-9, 1]], "indefinite"),
        ([[1, np.nan], [np.nan, 1]], "not finite"),
        ([[np.inf, 0], [0, 1]], "not finite"),
        ([[1]], "shape"),
        ("big", "matrix of numbers"),
    ],
)
def test_a_bad_sigma_is_refused_by_name(sigma, fault):
    with pytest.raises(InputError, match=fault):
        combine([1, 2], sigma)


def test_rows_of_sigma_are_never_matched_by_position_across_parameters():
    with pytest.raises(InputError, match="need labels"):
        combine({"a": {"x": 1}, "b": {"x": 2}}, np.eye(2))
    frame = pd.DataFrame([[0, 1], [4, 0]], index=["x", "y"], columns=["y", "x"])
    assert combine(pd.Series({"x": 1, "y": 2}), frame).estimate[
        "theta"
    ] == pytest.approx(1.2)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_replicates_in_place_of_sigma():
    rows = np.array([[1, 2], [1, -2], [-1, 2], [-1, -2]])
    assert combine([1, 2], replicates=rows, center=0.0).estimate[
        "theta"
    ] == pytest.approx(1.2)
    frame = pd.DataFrame({"b": 2 + rows[:, 1], "a": 1 + rows[:, 0]})
    sigma = combine({"a": 1, "b": 2}, replicates=frame).sigma
    assert np.asarray(sigma) == pytest.approx(np.diag([1, 4]))
    assert combine({"a": 1, "b": 2}, replicates=frame, center="a").sigma["b", "b"] == 5
    with pytest.raises(InputError, match="Row 2"):
        combine([1, 2], replicates=[[1, 2], [np.nan, 1]])


def test_failed_samples_are_replaced_and_counted_by_estimator():
    class Counter:
        """Sample i of a serial run is the number i, from 1."""

        def __init__(self):
            self.drawn = 0

        def __call__(self, data, rng):
            self.drawn += 1
            return float(self.drawn)

    estimators = {
        "raises": lambda i: 1 / (i not in (2, 3)) * i,
        "nan": lambda i: np.nan if i in (3, 4, 5) else -i,
    }
    sigma = NonparametricBootstrap(10, resample=Counter())
    with pytest.warns(estavg.FailedSamplesWarning, match="ZeroDivisionError"):
        result = average(0.0, estimators=estimators, sigma=sigma, weights="equal")
    assert result.sigma.failures == {"raises": 2, "nan": 3}
    assert result.sigma["nan", "nan"] == np.mean(np.square([1, *range(6, 15)]))


def test_too_many_failures_are_an_error_with_the_first_cause():
    def picky(x):
        if len(set(x)) < len(x):
            raise ValueError("ties")
        return x.mean()

    with pytest.raises(
        estavg.EstimationError, match=r"0 of 1000.*'picky': ValueError: ties"
    ):
        average(X, estimators={"mean": np.mean, "picky": picky}, rng=0)
    with pytest.raises(estavg.EstimationError, match="'picky' failed on the data"):
        average(np.append(X, X), estimators={"picky": picky})


@pytest.mark.parametrize("container", [np.array, list, pd.Series])
def test_an_estimator_that_modifies_its_input_harms_no_other(container):
    def vandal(x):
        median = np.median(x)
        x[:] = [0.0] * len(x)
        return median

    data, sigma = container(X), NonparametricBootstrap(50)
    result = average(
        data, estimators={"median": vandal, "mean": np.mean}, sigma=sigma, rng=0
    )
    assert result.estimate == pytest.approx(
        average(X, estimators=CENTRES, sigma=sigma, rng=0).estimate
    )
    assert list(data) == list(X)


def test_disagreement_is_measured_in_standard_deviations():
    with warnings.catch_warnings(action="error"):
        assert combine([0, 6], [[1, 0], [0, 4]]).disagreement == pytest.approx(
            6 / 5**0.5, rel=1e-5
        )
    with pytest.warns(estavg.DisagreementWarning, match="z = 3.13"):
        assert "disagree" in combine([0, 7], [[1, 0], [0, 4]]).warnings[0]
    with pytest.warns(estavg.DisagreementWarning, match="10 times"):
        combine([np.zeros(2), np.full(2, 10.0)], np.eye(2))


@pytest.mark.parametrize(
    ("projection", "estimate"), [((-np.inf, np.inf), -0.25), ((0, 9), 0)]
)
def test_an_average_outside_its_domain_is_reported(projection, estimate):
    class Positive:
        estimators = {"a": lambda x: 0.5, "b": lambda x: 2.0}  # noqa: RUF012
        # The weights are 3/2 and −1/2.
        default_sigma = estavg.PlugIn(lambda p, x: [[10, 15], [15, 30]])

        def describe_parameters(self, data):
            return {
                "theta": estavg.Parameter(domain=(0, np.inf), projection=projection)
            }

    with pytest.warns(estavg.DomainWarning, match="-0.25"):
        result = average(X, Positive())
    assert result.estimate["theta"] == pytest.approx(estimate)
    assert result.interval()["theta"][0] == 0
    assert result.interval(method="normal")["theta"][0] < 0
    assert not result.reweight("convex").warnings


def test_a_solver_that_breaks_the_constraints_is_caught():
    class Greedy:
        def solve(self, sigma, parameters, target):
            return np.ones(len(sigma))

    with pytest.raises(InputError, match="sum 1"):
        combine([1, 2], np.eye(2), weights=Greedy())


def test_large_weights_of_opposite_sign_are_reported():
    with pytest.warns(estavg.WeightsWarning, match="far outside its estimates"):
        combine([1.0, 1.2], [[1, 1.0495], [1.0495, 1.102]])


@pytest.mark.parametrize("correlation", [1, -1])
def test_errors_that_cancel_exactly_are_reported(correlation):
    with pytest.warns(estavg.WeightsWarning, match="seems to have no error"):
        combine([10, 11], se=[1, 2], correlation=correlation)


def test_groups_keep_the_class_of_a_warning():
    with pytest.warns(estavg.ResamplingWarning, match="small: There are only 4"):
        estavg.average_groups(
            {"small": X[:4]}, estimators={"mean": np.mean}, samples=20
        )
