"""The check allows for the fit, so its p-values are uniform under the model."""

import math

import attrs
import numpy as np
import pytest

import estavg
from estavg._check import verdict

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
X = np.arange(8.0)


@attrs.frozen
class Level:
    """A curve of eight noisy values, which share a level that is ten times as noisy."""

    @property
    def estimators(self):
        return {"mean": np.mean}

    @property
    def default_sigma(self):
        return estavg.ParametricBootstrap(40, nested=False)

    def simulate(self, parameters, like, rng):
        return parameters["theta"] + rng.normal(0, 10) + rng.normal(size=len(X))

    def summary_curves(self, data, like):
        return {"curve": estavg.Summary(X, data)}


@pytest.fixture
def few(monkeypatch):
    monkeypatch.setattr(verdict, "SIMULATIONS", 99)


def test_p_values_of_a_true_model_are_uniform(few):
    # The fit removes the level, so without the adjustment every p-value would be near 1.
    rng, model = np.random.default_rng(1), Level()
    data = (model.simulate({"theta": 5}, X, rng) for _ in range(60))
    p = [estavg.average(x, model, rng=i).check.p_value for i, x in enumerate(data)]
    assert np.mean(p) == pytest.approx(0.5, abs=3 / math.sqrt(12 * 60))
    assert np.std(p) == pytest.approx(1 / math.sqrt(12), rel=0.2)


def test_a_departure_that_the_fitted_part_would_hide_is_found():
    data = 5 + 6.0 * (X == 3)
    check = estavg.average(data, Level(), rng=1).check
    envelope = check.envelopes["curve"]
    assert check.rejected
    assert envelope.observed.tolist() == data.tolist()
    assert X[envelope.departures == 1].tolist() == [3]
    # The band is the noise of one value about the mean of eight, not that of the level.
    assert envelope.median == pytest.approx(data.mean(), abs=1)
    assert envelope.high - envelope.low == pytest.approx(2 * 2.7, rel=0.35)


@attrs.frozen
class Hidden(Level):
    """Its data end with the level itself, which the curve shows only roughly."""

    @property
    def estimators(self):
        return {"last": lambda x: x[-1]}

    def simulate(self, parameters, like, rng):
        level = parameters["theta"] + rng.normal(0, 10)
        return np.append(level + rng.normal(0, 10) + rng.normal(size=len(X)), level)

    def summary_curves(self, data, like):
        return {"curve": estavg.Summary(X, data[:-1])}


class Told(Hidden):
    def check_statistics(self, data):
        return [data[-1]]


@pytest.mark.parametrize(("model", "level"), [(Hidden(), 15), (Told(), 0)])
def test_a_models_statistics_say_which_parameters_to_allow_for(model, level):
    data = np.append(15 + np.random.default_rng(2).normal(size=len(X)), 0)
    envelope = estavg.average(data, model, rng=1).check.envelopes["curve"]
    assert envelope.median == pytest.approx(level, abs=15 / 2)


def test_a_check_that_cannot_be_adjusted_says_so():
    class Fixed(Level):
        def simulate(self, parameters, like, rng):
            if parameters["theta"] != 0:
                raise estavg.InputError("Only zero will do.")
            return super().simulate(parameters, like, rng)

    result = estavg.average(X - X.mean(), Fixed(), rng=1)
    assert not result.check.rejected
    assert "lenient" in result.verdict
    assert "Only zero" in result.verdict


def test_a_parameter_that_the_curves_ignore_hides_no_misfit():
    class Idle(Level):
        @property
        def estimators(self):
            idle = lambda x: {f"p{k}": np.sin(1e3 * x[k]) for k in range(7)}  # noqa: E731
            return {"mean": lambda x: {"theta": x.mean(), **idle(x)}}

    assert estavg.average(5 + 6.0 * (X == 3), Idle(), rng=1).check.rejected
