"""What each guard of the error law is for."""

import numpy as np
import pytest
from scipy import stats

import estavg
from estavg._core.replicates import SplitSamples
from estavg._error.cost import cost_of_the_data
from estavg._error.inversion import SimulatedTests
from estavg._error.law import ErrorLaw
from estavg._error.measure import shape_of

RNG = np.random.default_rng(0)
NORMAL = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)


def width(shape):
    return np.ptp(ErrorLaw(1.0, 1.0, *shape).interval(0.0, 0.95))


def test_one_wild_sample_does_not_explode_the_interval():
    # By Chebyshev's inequality, 4.5 root MSEs on each side hold 95% of any law.
    assert width(shape_of(np.append(NORMAL, 60))) < 9


def test_wild_nested_samples_leave_an_error_with_a_variance():
    sizes = np.exp(RNG.normal(0, 3, 50))
    shape = shape_of(NORMAL, (RNG.normal(size=50), np.array([sizes, sizes])))
    assert width(shape._replace(slope=0)) == pytest.approx(
        2 * stats.t.ppf(0.975, 4), rel=0.01
    )


def test_a_nested_sample_whose_draws_all_tie_does_no_harm():
    sizes = np.append(np.ones(49), 0)
    shape = shape_of(NORMAL, (RNG.permutation(NORMAL)[:50], np.array([sizes, sizes])))
    assert 3.9 < width(shape) < 6


def test_one_wild_nested_sample_does_not_hide_the_slope():
    errors = NORMAL[10::20].copy()
    sizes = np.exp(2 * 0.25 * errors)
    errors[-1] = 100
    assert shape_of(NORMAL, (errors, np.array([sizes, sizes]))).slope == pytest.approx(
        0.25, rel=0.02
    )


def test_the_cost_of_the_data_ignores_the_size_of_their_errors():
    def weigh(block):
        return estavg.Linear().solve(block, ["a", "a"], "a")

    rng = np.random.default_rng(1)
    shared = np.eye(2) * np.exp(rng.normal(0, 0.6, (200, 2, 1)))
    errors, halves = rng.normal(size=(200, 2)), np.array([shared, shared])
    costs = [
        cost_of_the_data(SplitSamples(errors, size * halves), np.eye(2), weigh).value
        for size in (1, 25)
    ]
    assert costs[0] > 0.05
    assert costs[1] == pytest.approx(costs[0])


def test_inversion_reaches_levels_beyond_its_samples():
    values = np.linspace(-5, 5, 5)
    tests = SimulatedTests(values, values[:, None] + NORMAL[12::25], 0.0)
    assert tests.interval(0.9999)[1] == pytest.approx(3.89, rel=0.1)


def test_noise_in_nested_samples_is_taken_for_no_slope_and_no_scatter():
    rng, found = np.random.default_rng(0), []
    for _ in range(100):
        sizes = rng.chisquare(10, (2, 25)) / 10
        found.append(shape_of(NORMAL, (rng.normal(size=25), sizes)))
    # A figure of nothing is within one standard error of it 68% of the time, and is
    # below that bound 84% of the time.
    assert np.mean([abs(shape.slope) < 1e-9 for shape in found]) > 0.55
    assert np.mean([shape.degrees == np.inf for shape in found]) > 0.72


def test_an_interval_holds_its_average_however_large_the_bias():
    assert ErrorLaw(1.0, bias=0.99).interval(0.0, 0.5)[1] == 0


def test_fitted_weights_never_get_a_discount():
    for seed in range(30):
        draws = np.random.default_rng(seed).normal(size=(20, 2))
        result = estavg.combine([0, 0], replicates=draws)
        weights = np.array([*result.weights["theta"].values()])
        assert result.mse["theta"] >= weights @ result.sigma.matrix @ weights * (
            1 - 1e-12
        )


def test_a_derived_sum_has_the_degrees_of_its_parts():
    studies = {"a": {"x": 0, "y": 4}, "b": {"x": 1, "y": 5}}
    errors = {p: dict.fromkeys("xy", 1) for p in studies}
    result = estavg.combine(studies, se=errors, random_effects=True)
    total = result.derive(sum=lambda p: p["a"] + p["b"])
    assert np.ptp(total.interval()["sum"]) / 2 == pytest.approx(
        stats.t.ppf(0.975, 1) * total.mse["sum"] ** 0.5, rel=1e-3
    )


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_scales_errors_are_carried_from_a_far_pilot_as_factors():
    class Scale:
        @property
        def estimators(self):
            return {"mean": np.mean}

        def simulate(self, parameters, like, rng):
            return rng.exponential(parameters["theta"], len(like))

        def describe_parameters(self, data):
            return {"theta": estavg.Parameter(interval="log")}

    far = estavg.ParametricBootstrap(200, pilot=50.0)
    result = estavg.average(np.linspace(0.5, 1.5, 20), Scale(), sigma=far, rng=0)
    # Added as they are, half of the errors would take the estimate below zero.
    assert "fails" not in repr(result.derive(log=lambda p: np.log(p["theta"])))
