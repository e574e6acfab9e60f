"""Function-valued parameters."""

import tracemalloc

import attrs
import numpy as np
import pytest

import estavg

MEASURE = np.array([1.0, 2.0, 0.0, 3.0])
MASK = np.array([1, 1, 1, np.nan])


@attrs.frozen
class TwoCurves:
    """Two noisy views of a curve, with variances 1 and 4, whose last cell is masked."""

    @property
    def estimators(self):
        return {
            "near": lambda d: {"curve": d[0] * MASK, "first": d[0, 0]},
            "far": lambda d: {
                "curve": np.ma.masked_invalid(d[1] * MASK),
                "first": d[1, 0],
            },
        }

    def simulate(self, parameters, like, rng):
        return np.nan_to_num(parameters["curve"]) + rng.normal(size=(2, 4)) * [[1], [2]]

    def describe_parameters(self, data):
        return {"curve": estavg.Parameter(measure=MEASURE, projection=(0, np.inf))}


@pytest.fixture(scope="module")
def result():
    data = np.array([[1.0, -2, 1, 1], [2, -1, 1, 1]])
    sigma = estavg.ParametricBootstrap(5000)
    return estavg.average(data, TwoCurves(), sigma=sigma, foreign=True, rng=0)


def test_sigma_is_the_integrated_error_over_the_cells_that_count(result):
    block = result.sigma.block([("curve", "near"), ("curve", "far")])
    assert block == pytest.approx(np.diag([3, 12]), rel=0.07, abs=0.25)
    assert result.mse["curve"] == pytest.approx(2.4, rel=0.07)


def test_the_average_is_projected_and_says_so(result):
    assert result.estimate["curve"] == pytest.approx(
        [1.2, 0, 1, np.nan], abs=0.02, nan_ok=True
    )
    assert "1 cells of curve were moved" in str(result)


def test_functions_and_numbers_do_not_correct_each_other(result):
    assert result.foreign_weights == {"curve": {}, "first": {}}
    assert list(result.interval()) == ["first"]


def test_arrays_survive_json(result):
    loaded = estavg.Result.from_json(result.to_json())
    np.testing.assert_array_equal(loaded.estimate["curve"], result.estimate["curve"])
    assert str(loaded.reweight("equal")) == str(result.reweight("equal"))


def test_samples_are_not_kept():
    estimators = {
        "a": lambda x: np.full(10_000, x.mean()),
        "b": lambda x: np.full(10_000, x[0]),
    }
    data, sigma = np.arange(9.0), estavg.NonparametricBootstrap(500)
    estavg.combine([1, 2], np.eye(2))
    tracemalloc.start()
    estavg.average(data, estimators=estimators, sigma=sigma, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # Keeping them would take 80 MB.
    assert peak < 8e6


@pytest.mark.parametrize(
    ("other", "message"),
    [(np.zeros(3), "differ in shape"), (np.array([0, np.nan]), "not finite")],
)
def test_arrays_that_do_not_match_are_refused(other, message):
    with pytest.raises(estavg.InputError, match=message):
        estavg.combine([np.zeros(2), other], np.eye(2))
