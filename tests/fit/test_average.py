"""Averaging with each estimator of Σ, against cases with a known answer."""

import attrs
import numpy as np
import pandas as pd
import pytest

import estavg
from estavg import InputError, NonparametricBootstrap, ParametricBootstrap, average

X = np.random.default_rng(0).normal(size=50)
TEN = np.linspace(0.1, 1, 10)
CENTRES = {"mean": np.mean, "median": np.median}
# For Uniform(0, 1) and n = 10. The maximum is biased, so this is no covariance.
UNIFORM_SIGMA = np.array([[1 / 30, 1 / 132], [1 / 132, 1 / 66]])


@attrs.frozen
class Uniform:
    estimators = {"moments": lambda x: 2 * x.mean(), "max": np.max}  # noqa: RUF012

    def simulate(self, parameters, like, rng):
        return rng.uniform(0, parameters["theta"], len(like))


@pytest.mark.parametrize(
    ("pilot", "theta"),
    [(None, 1.05), ("mean", 1.05), ("max", 1), ({"theta": 2}, 2), (3.0, 3)],
)
def test_parametric_bootstrap_finds_the_exact_matrix_at_the_pilot(pilot, theta):
    result = average(
        TEN, Uniform(), sigma=ParametricBootstrap(10_000, pilot=pilot), rng=0
    )
    # Four standard errors of the largest entry.
    assert result.sigma.matrix / theta**2 == pytest.approx(UNIFORM_SIGMA, abs=0.002)


def test_plug_in_gives_the_oracle():
    sigma = estavg.PlugIn(lambda p, x: p["theta"] ** 2 * UNIFORM_SIGMA, pilot="max")
    result = average(TEN, Uniform(), sigma=sigma)
    assert result.weights["theta"] == pytest.approx({"moments": 5 / 22, "max": 17 / 22})
    assert result.mse["theta"] == pytest.approx(13 / 968)
    half = 1.959964 * (13 / 968) ** 0.5
    assert result.interval()["theta"] == pytest.approx(
        (22.5 / 22 - half, 22.5 / 22 + half)
    )


@pytest.mark.parametrize(
    ("limit", "weights"),
    [([[1, 1], [1, np.pi / 2]], [1, 0]), ([[2, 1], [1, 1]], [0, 1])],
)
def test_asymptotic_limits_of_the_normal_and_laplace_laws(limit, weights):
    result = average(X, estimators=CENTRES, sigma=estavg.Asymptotic(lambda x: limit))
    assert list(result.weights["theta"].values()) == pytest.approx(weights, abs=1e-9)
    assert result.mse["theta"] == pytest.approx(1 / 50)
    slower = estavg.Asymptotic(lambda x: limit, rate=lambda x: len(x) ** 0.5)
    assert average(X, estimators=CENTRES, sigma=slower).mse["theta"] == pytest.approx(
        50**-0.5
    )


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(("center", "bias"), [(None, 0), ("mean", 1)])
def test_nonparametric_bootstrap_counts_bias_only_against_a_trusted_centre(
    center, bias
):
    estimators = {"mean": np.mean, "shifted": lambda x: x.mean() + 1}
    sigma = NonparametricBootstrap(4000, center=center)
    result = average(X, estimators=estimators, sigma=sigma, rng=0)
    assert result.sigma["shifted", "shifted"] == pytest.approx(
        X.var() / 50 + bias, rel=0.1
    )


@pytest.mark.parametrize(
    ("wrap", "column"),
    [
        (list, np.array),
        (tuple, np.array),
        (lambda x: np.c_[x, x], lambda rows: rows[:, 1]),
        (lambda x: pd.Series(x, index=range(99, 49, -1)), np.array),
        (lambda x: pd.DataFrame({"v": x, "name": "a"}), lambda frame: frame["v"]),
    ],
)
def test_rows_are_resampled_alike_in_any_container(wrap, column):
    sigma = NonparametricBootstrap(50)
    estimators = {name: lambda d, f=f: f(column(d)) for name, f in CENTRES.items()}
    expected = average(X, estimators=CENTRES, sigma=sigma, rng=1).estimate
    assert average(
        wrap(X), estimators=estimators, sigma=sigma, rng=1
    ).estimate == pytest.approx(expected)


def test_a_resampler_of_ones_own_gives_inverse_variance_weights():
    groups = {"a": X, "b": 2 * X[::-1]}
    sigma = NonparametricBootstrap(
        4000, resample=lambda d, rng: {k: rng.choice(v, len(v)) for k, v in d.items()}
    )
    estimators = {k: lambda d, k=k: d[k].mean() for k in groups}
    result = average(groups, estimators=estimators, sigma=sigma, rng=0)
    assert result.weights["theta"] == pytest.approx({"a": 0.8, "b": 0.2}, abs=0.03)


def test_a_series_names_its_parameters():
    frame = pd.DataFrame({"a": X, "b": X + 10})
    estimators = {"mean": pd.DataFrame.mean, "median": lambda d: d.median()[::-1]}
    result = average(
        frame, estimators=estimators, sigma=NonparametricBootstrap(20), rng=0
    )
    assert result.estimate["b"] == pytest.approx(result.estimate["a"] + 10)


def test_a_third_party_sigma_is_matched_by_label():
    class Reversed:
        def estimate(self, problem):
            return estavg.Sigma(problem.labels[::-1], [[4, 0], [0, 1]])

    result = average(X, estimators=CENTRES, sigma=Reversed())
    assert result.weights["theta"] == pytest.approx({"mean": 0.8, "median": 0.2})


def test_estimators_replace_those_of_the_model_and_may_cover_some_parameters():
    estimators = {
        "both": lambda x: {"theta": x.max(), "low": x.min()},
        "one": Uniform.estimators["moments"],
    }
    result = average(TEN, Uniform(), estimators=estimators, rng=0)
    assert result.sigma.labels == (("theta", "both"), ("theta", "one"), ("low", "both"))


@pytest.mark.parametrize(
    "rng", [None, 7, np.random.default_rng(7), np.random.SeedSequence(7), np.int64(7)]
)
def test_the_recorded_seed_repeats_the_run(rng):
    result = average(TEN, Uniform(), rng=rng)
    assert average(TEN, Uniform(), rng=result.seed).to_json() == result.to_json()
    assert average(TEN, Uniform(), rng=result.seed + 1).mse != result.mse


def test_other_weights_need_no_new_bootstrap():
    calls = []
    estimators = {"mean": lambda x: calls.append(1) or x.mean(), "median": np.median}
    result = average(X, estimators=estimators, rng=0)
    calls.clear()
    assert result.reweight("equal").estimate["theta"] == pytest.approx(
        (X.mean() + np.median(X)) / 2
    )
    assert result.reweight("subset:1").weights == result.reweight(estavg.Best()).weights
    assert not calls


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"estimators": None}, "nothing to average"),
        ({"estimators": [np.mean]}, "must map"),
        ({"weights": "convx"}, "convex"),
        ({"weights": estavg.Linear}, "instance"),
        ({"sigma": "parametric"}, "needs a model"),
        ({"sigma": NonparametricBootstrap(center="mode")}, "mean, median"),
        ({"model": {"mean": np.mean}}, "estimators="),
        (
            {"model": Uniform(), "sigma": ParametricBootstrap(pilot={"mu": 1})},
            "no parameter",
        ),
        ({"interval": "inversion"}, "hypotheses"),
        ({"interval": "exact"}, "normal, log"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "seed"),
        ({"data": {"a": X}, "estimators": {"n": len}}, "no rows"),
        ({"data": (X, X)}, "tuple"),
        ({"data": [X, X]}, "list"),
        ({"sigma": estavg.PlugIn(np.eye(2))}, "formula"),
        ({"data": np.append(X, np.nan)}, "not finite"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        average(**{"data": X, "estimators": CENTRES, **arguments})


def test_too_many_samples_are_refused_at_once():
    with pytest.raises(InputError, match="1,000,000"):
        ParametricBootstrap(10**9)
