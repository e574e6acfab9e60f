"""What estimators may return, and what can be had from a result."""

import collections
import io
import math

import attrs
import numpy as np
import pytest
from scipy import stats

import estavg
from estavg import InputError, average, combine
from estavg.testing import check_model
from estavg_spatial import GAUSSIAN, ClusterKernel, ClusterProcess, PairProfile

X = np.random.default_rng(0).normal(5, 1, size=50)
ROWS = np.c_[X, X + np.random.default_rng(1).normal(size=50)]


def normal(parameters, like, rng):
    return rng.normal(parameters["theta"], 1, len(like))


@pytest.mark.parametrize(
    ("estimator", "names"),
    [
        (lambda r: collections.namedtuple("Fit", "a b")(*r.mean(axis=0)), ["a", "b"]),
        (lambda r: stats.pearsonr(*r.T), ["statistic", "pvalue"]),
        (lambda r: stats.siegelslopes(*r.T), ["slope", "intercept"]),
        (lambda r: attrs.make_class("Fit", ["a", "note"])(r.mean(), "fine"), ["a"]),
    ],
)
@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_fields_are_parameters(estimator, names):
    assert (
        list(average(ROWS, estimators={"e": estimator}, samples=10).estimate) == names
    )


def test_a_short_vector_gets_a_hint(caplog):
    result = average(ROWS, estimators={"e": lambda r: np.polyfit(*r.T, 1)}, samples=10)
    assert "return a dict" in caplog.text
    assert "2 unnamed values" in str(result)


def test_functions_stand_in_for_a_model():
    options = {
        "estimators": {"mean": np.mean},
        "simulate": normal,
        "samples": 500,
        "rng": 0,
    }
    result = average(X, **options)
    assert result.mse["theta"] == pytest.approx(1 / 50, rel=0.15)
    assert str(result).startswith("Averaged fit of the model simulated by normal\n")
    study = estavg.study(
        scenario=estavg.Scenario({"theta": 0}, X), runs=60, **options | {"samples": 5}
    )
    assert study.parameters["theta"]["mean"]["mse"] == pytest.approx(1 / 50, rel=0.5)
    with pytest.raises(InputError, match="either a model"):
        average(X, "weibull", simulate=normal)


def test_a_study_of_plain_estimators():
    scenario = estavg.Scenario({"theta": 0}, simulate=lambda rng: rng.normal(size=20))
    study = estavg.study(
        None, scenario, estimators={"mean": np.mean}, samples=5, runs=3
    )
    assert str(study).startswith("Study of the given estimators")


@pytest.mark.parametrize("nested", [False, True])
def test_a_derived_linear_function_has_the_joint_error(nested):
    both = {"e": lambda rows: dict(zip("ab", rows.mean(axis=0), strict=True))}
    sigma = estavg.NonparametricBootstrap(1000, nested=nested)
    result = average(ROWS, estimators=both, sigma=sigma, rng=0)
    derived = result.derive(gap=lambda p: p["a"] - p["b"])
    gaps = ROWS @ [1, -1]
    assert derived.estimate["gap"] == pytest.approx(gaps.mean())
    assert derived.mse["gap"] == pytest.approx(gaps.var() / 50, rel=0.15)
    assert derived.interval()["gap"] == pytest.approx(
        stats.ttest_1samp(gaps, 0).confidence_interval(), abs=0.04
    )
    assert "gap: from the replicates" in str(derived)


def test_a_derived_skewed_function_has_a_skewed_interval():
    result = average(
        X, estimators={"mean": np.mean}, simulate=normal, samples=10_000, rng=0
    )
    low, high = result.derive(e=lambda p: math.exp(2 * p["theta"])).interval()["e"]
    exact = np.exp(2 * (X.mean() + np.array([-1.96, 1.96]) / 50**0.5))
    assert [low, high] == pytest.approx(exact, rel=0.1)
    with pytest.raises(InputError, match="'bad' failed"):
        result.derive(bad=lambda p: p["other"])


def test_a_band_has_the_error_of_each_cell():
    rows = np.random.default_rng(0).normal(0, np.arange(1, 13), (50, 12))
    sigma = estavg.NonparametricBootstrap(3000)
    result = average(
        rows, estimators={"mean": lambda r: r.mean(axis=0)}, sigma=sigma, rng=0
    )
    low, high = estavg.Result.from_json(result.to_json()).band(0.9)["theta"]
    assert (high - low) / 2 == pytest.approx(
        1.645 * rows.std(axis=0) / 50**0.5, rel=0.05
    )
    assert len(result.plot().axes[0].collections) == 1
    with pytest.raises(InputError, match="needs the errors of a bootstrap"):
        combine([np.zeros(3), np.ones(3)], np.eye(2)).band()


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_foreign_estimator_that_never_moves():
    counts = np.random.default_rng(0).poisson(3, 3000)
    estimators = {
        "moments": lambda x: {"centre": x.mean(), "spread": x.var()},
        "robust": lambda x: {"centre": np.median(x), "spread": x.mean()},
    }
    for weights in ("linear", "convex"):
        result = average(
            counts,
            estimators=estimators,
            foreign=True,
            weights=weights,
            samples=40,
            rng=0,
        )
        assert sum(
            result.foreign_weights["spread"]["centre"].values()
        ) == pytest.approx(0, abs=1e-9)


def test_a_result_prints_to_a_narrow_code_page():
    with pytest.warns(estavg.EstavgWarning, match="Σ is singular"):
        result = average(X, estimators={"a": np.mean, "b": np.mean}, samples=20)
    stream = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    print(result, file=stream)
    assert b"Sigma is singular" in stream.buffer.getvalue()


@attrs.frozen
class Spread:
    power: float = 0.5

    @property
    def estimators(self):
        return {"moments": lambda x: {"centre": x.mean(), "variance": x.var(ddof=1)}}

    def simulate(self, parameters, like, rng):
        return rng.normal(
            parameters["centre"], parameters["variance"] ** self.power, len(like)
        )

    def describe_parameters(self, data):
        return {"variance": estavg.Parameter(domain=(0, math.inf))}


def test_a_model_may_describe_only_some_parameters():
    def study(**truth):
        return estavg.study(Spread(), estavg.Scenario(truth, X), runs=2, samples=10)

    check_model(Spread(), X)
    assert list(study(centre=0, variance=1).parameters) == ["centre", "variance"]
    with pytest.raises(InputError, match="no parameter 'slope'"):
        study(centre=0, variance=1, slope=2)
    with pytest.raises(InputError, match=r"domain, \[0, inf\]; got -1"):
        study(centre=0, variance=-1)


@pytest.mark.parametrize("data", [X, X / X.std(ddof=1)])
def test_check_model_sees_a_variance_taken_for_a_standard_deviation(data):
    with pytest.raises(AssertionError, match="simulated at variance"):
        check_model(Spread(power=1), data)


def test_check_model_sees_a_density_that_is_not_its_cdfs(redwood):
    class Radial(ClusterProcess):
        cluster_kernel = ClusterKernel(
            parameter="scale",
            profile=PairProfile(
                GAUSSIAN.cdf, lambda u: 2 * np.pi * u * GAUSSIAN.density(u)
            ),
            offsets=lambda rng, count: rng.normal(size=(count, 2)),
            reach=5,
        )

    with pytest.raises(AssertionError, match="not that of its cdf"):
        check_model(Radial(), redwood)


def test_a_monotone_function_of_one_parameter_keeps_its_interval():
    result = combine([2.0], [[0.25]])
    low, high = result.interval(0.9)["theta"]
    derived = result.derive(inverse=lambda p: 1 / p["theta"])
    assert derived.interval(0.9)["inverse"] == pytest.approx((1 / high, 1 / low))
