import attrs
import numpy as np
import pytest
import scipy.stats

import estavg
from estavg._error.law import critical_value


@attrs.frozen
class Normal:
    """One observation with unit variance, whose mean is known to be at least `least`."""

    least: float = -np.inf

    @property
    def estimators(self):
        return {"x": lambda x: max(x, self.least)}

    def simulate(self, parameters, like, rng):
        return rng.normal(parameters["theta"])

    def describe_parameters(self, data):
        return {
            "theta": estavg.Parameter(domain=(self.least, np.inf), interval="inversion")
        }

    def hypotheses(self, parameter, data):
        return [{"theta": value} for value in (0.0, 1.0, 2.0, 4.0)]


class LogNormal:
    estimators = {"x": float}  # noqa: RUF012

    def simulate(self, parameters, like, rng):
        return parameters["theta"] * np.exp(rng.normal(scale=0.5))


def test_the_log_interval_is_exact_for_a_lognormal_estimate():
    sigma = estavg.ParametricBootstrap(10_000)
    result = estavg.average(3.0, LogNormal(), sigma=sigma, interval="log", rng=0)
    assert result.interval()["theta"] == pytest.approx(
        3 * np.exp([-0.98, 0.98]), rel=0.03
    )


def test_without_replicates_the_log_interval_uses_the_delta_method():
    limits = estavg.combine([2.0], [[1.0]]).interval(0.6826895, method="log")["theta"]
    assert limits == pytest.approx(2 * np.exp([-0.5, 0.5]))


@pytest.mark.parametrize("observed", [1.5, 30.0])
def test_inversion_gives_the_normal_interval_for_a_normal_mean(observed):
    results = [estavg.average(observed, Normal(), rng=seed) for seed in range(20)]
    for level, z in [(0.8, 1.2816), (0.95, 1.96), (0.999, 3.29)]:
        limits = np.mean(
            [result.interval(level)["theta"] for result in results], axis=0
        )
        assert limits - observed == pytest.approx([-z, z], rel=0.12)


def test_inversion_covers_beside_a_bound():
    scenario = estavg.Scenario({"theta": 0.5})
    sigma = estavg.ParametricBootstrap(10)
    study = estavg.study(
        Normal(least=0.0), scenario, runs=600, sigma=sigma, compare=[], rng=0
    )
    assert 0.92 <= study.parameters["theta"]["average"]["coverage"] <= 0.98


class Sluggish:
    """The estimate follows half of a change in log θ from 1, and that with an error of 0.01."""

    estimators = {"x": float}  # noqa: RUF012
    stretches_intervals, error = True, 0.01

    def simulate(self, parameters, like, rng):
        return parameters["theta"] ** 0.5 * np.exp(rng.normal(scale=self.error))

    def describe_parameters(self, data):
        return {"theta": estavg.Parameter(domain=(0, np.inf), interval="log")}

    def hypotheses(self, parameter, data):
        return [{"theta": value} for value in np.linspace(0.88, 1.12, 5)]


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_declared_log_interval_holds_what_the_tests_accept():
    # At the pilot the error is 0.01, but the data cannot tell θ from 1 within twice that.
    results = [estavg.average(1.0, Sluggish(), samples=30, rng=s) for s in range(10)]
    limits = np.mean([result.interval()["theta"] for result in results], axis=0)
    assert np.log(limits) == pytest.approx([-0.0392, 0.0392], rel=0.12)
    saved = estavg.Result.from_json(results[0].to_json())
    assert saved.interval() == results[0].interval()
    assert "stretched by test inversion" in str(saved)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_stretched_interval_stays_above_zero():
    model = Sluggish()
    model.error = 0.8
    results = [estavg.average(1.0, model, samples=30, rng=s) for s in range(20)]
    assert any("stretched by test inversion" in str(result) for result in results)
    lows = [result.interval()["theta"][0] for result in results]
    # Past the grid, the logarithm keeps its error of 0.8. The union is a little wider.
    assert np.mean(np.log(lows)) == pytest.approx(-1.96 * 0.8, rel=0.2)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_log_interval_is_plain_unless_the_model_alone_asks_to_stretch_it():
    released = Sluggish()
    released.stretches_intervals = False
    options = {"samples": 400, "rng": 0}
    for interval in (
        estavg.average(1.0, released, **options).interval(),
        estavg.average(1.0, Sluggish(), interval="log", **options).interval(),
        estavg.average(1.0, Sluggish(), **options).interval(method="log"),
    ):
        assert np.log(interval["theta"]) == pytest.approx([-0.0196, 0.0196], rel=0.15)


def test_an_inverted_interval_survives_json():
    result = estavg.average(1.0, Normal(), rng=0)
    assert estavg.Result.from_json(result.to_json()).interval(0.9) == result.interval(
        0.9
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"level": 95}, "0.95"), ({"method": "inversion"}, "again")],
)
def test_bad_requests(arguments, message):
    with pytest.raises(estavg.InputError, match=message):
        estavg.combine([2.0], [[1.0]]).interval(**arguments)


@pytest.mark.parametrize("degrees", [1, 2.5, 10, 499, 501, np.inf])
@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_critical_values_are_students(degrees, level):
    expected = scipy.stats.t.ppf((1 + level) / 2, degrees)
    assert critical_value(level, degrees) == pytest.approx(expected, rel=1e-3)


def test_inversion_reports_its_failed_samples():
    class Fragile(Normal):
        estimators = {"x": lambda x: x if x < 5 else np.nan}  # noqa: RUF012

    with pytest.warns(estavg.FailedSamplesWarning, match="test inversion"):
        estavg.average(0.0, Fragile(), rng=0)


class Declared:
    """Two normal means of unit error, of which the first rests on few units."""

    estimators = {"e": lambda x: {"few": x[0], "many": x[1]}}  # noqa: RUF012

    def simulate(self, parameters, like, rng):
        return rng.normal([parameters["few"], parameters["many"]])

    def describe_parameters(self, data):
        return {"few": estavg.Parameter(degrees=3)}


@pytest.mark.parametrize("nested", [False, True])
def test_declared_degrees_widen_their_own_intervals_and_no_other(nested):
    sigma = estavg.ParametricBootstrap(2000, nested=nested)
    result = estavg.average(np.array([5.0, 7.0]), Declared(), sigma=sigma, rng=0)
    derived = result.derive(mostly=lambda p: p["many"] + p["few"] / 100)
    for saved in (result, estavg.Result.from_json(result.to_json())):
        halves = np.ptp(list(saved.interval().values()), axis=1) / 2
        assert halves == pytest.approx([3.182, 1.96], rel=0.06)
    assert np.ptp(derived.interval()["mostly"]) / 2 == pytest.approx(1.96, rel=0.06)
    both = result.derive(both=lambda p: p["few"] + p["many"] / 100)
    assert np.ptp(both.interval()["both"]) / 2 == pytest.approx(3.182, rel=0.06)


def test_a_negative_average_is_not_said_to_have_a_log_interval():
    with pytest.warns(estavg.DomainWarning, match="no logarithm"):
        result = estavg.average(-3.0, LogNormal(), samples=20, interval="log", rng=0)
    assert "intervals: average ± 1.96" in str(result)
    assert '"interval_method": "normal"' in result.to_json()
    with pytest.warns(estavg.DomainWarning, match="no logarithm"):
        estavg.combine([-2.0], [[1.0]]).interval(method="log")


def test_a_band_has_the_degrees_of_its_rows():
    rows = np.random.default_rng(0).normal(size=(8, 12))
    curve = {"mean": lambda r: r.mean(axis=0)}
    sigma = estavg.NonparametricBootstrap(4000, clusters=np.arange(8))
    low, high = estavg.average(rows, estimators=curve, sigma=sigma, rng=0).band()[
        "theta"
    ]
    exact = np.ptp(scipy.stats.ttest_1samp(rows, 0).confidence_interval(), axis=0)
    assert high - low == pytest.approx(exact, rel=0.05)
