"""A trusted estimator, and bounds on the others' biases."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg
from estavg import InputError, NonparametricBootstrap, Result, average, combine

RNG = np.random.default_rng(0)
TRIAL, REGISTER = RNG.normal(0, 1, 100), RNG.normal(0.2, 1, 900)
DATA = TRIAL, REGISTER
MEANS = {"trial": lambda d: d[0].mean(), "register": lambda d: d[1].mean()}
TWICE = {"twice": lambda p: 2 * p["theta"]}


def fit(center=None, **options):
    sigma = NonparametricBootstrap(600, paired=False, center=center)
    return average(DATA, estimators=MEANS, sigma=sigma, rng=1, **options)


def test_the_interval_is_the_trusted_estimators_own():
    result = fit("trial", targets=TWICE)
    expected = stats.t.interval(0.95, 99, TRIAL.mean(), stats.sem(TRIAL))
    for same in (result, Result.from_json(result.to_json()), result.reweight("best")):
        assert same.interval()["theta"] == pytest.approx(expected, abs=0.03)
        assert same.interval()["twice"] == pytest.approx(
            np.multiply(expected, 2), abs=0.06
        )
        assert "assumes: trial is unbiased" in str(same)
    assert Result.from_json(result.to_json()) == result


def test_it_is_widened_to_hold_the_average():
    errors = RNG.normal(0, [1, 0.1], (500, 2))
    past = pd.DataFrame(errors + np.array([0, 0.9]), columns=["a", "b"])
    result = combine({"a": 0, "b": 0.9}, replicates=past, center="a", weights="equal")
    assert result.interval(0.2)["theta"] == pytest.approx((-0.25, 0.45), abs=0.08)


def test_a_derived_function_of_two_parameters_trusts_the_same():
    both = {
        name: lambda d, f=f: {"a": f(d), "b": 3 * f(d)} for name, f in MEANS.items()
    }
    sigma = NonparametricBootstrap(600, paired=False, center="trial")
    result = average(DATA, estimators=both, sigma=sigma, rng=1)
    total = result.derive(total=lambda p: p["a"] + p["b"]).interval()["total"]
    assert total == pytest.approx(np.multiply(result.interval()["a"], 4), abs=0.02)


def test_the_report_claims_no_bias_that_it_cannot_see():
    text = " ".join(str(fit()).split())
    assert (
        "assumes: no estimator is biased. If one may be, see center= and max_bias="
        in text
    )
    assert "allowing for bias" not in text


@pytest.mark.parametrize("bound", [0.25, 0.5, 1, 2, 4])
def test_minimax_weights_and_their_interval(bound):
    weight = 1 / (1 + 0.25**2 + bound**2)
    spread = np.hypot(1 - weight, 0.25 * weight)
    half = spread * stats.foldnorm.ppf(0.95, weight * bound / spread)
    result = combine({"a": 0, "b": 0}, se=[1, 0.25], max_bias={"b": bound})
    for same in (result, Result.from_json(result.to_json()).reweight("convex")):
        assert same.weights["theta"]["b"] == pytest.approx(weight)
        assert same.mse["theta"] == pytest.approx(1 - weight)
        assert same.interval()["theta"] == pytest.approx((-half, half))
    doubled = result.derive(**TWICE)
    assert doubled.mse["twice"] == pytest.approx(4 * (1 - weight))


def test_a_bound_serves_a_bootstrap_and_its_targets():
    result = fit(max_bias={"register": 0.1}, targets=TWICE)
    weight = 0.01 / (0.01 + 1 / 900 + 0.01)
    assert result.weights["theta"]["register"] == pytest.approx(weight, abs=0.05)
    assert result.interval()["twice"] == pytest.approx(
        np.multiply(result.interval()["theta"], 2)
    )
    assert Result.from_json(result.to_json()) == result
    assert any("by the bound" in axes.get_title() for axes in result.plot().axes)


@pytest.mark.parametrize(("gap", "warnings"), [(4.9, 0), (5.3, 1)])
def test_data_that_contradict_the_bound(gap, warnings, recwarn):
    # The gap has a standard error of 1.03, of which three are allowed beyond the bound.
    result = combine({"a": 0, "b": gap}, se=[1, 0.25], max_bias={"b": 2})
    assert ["contradict" in w for w in result.warnings] == [True] * warnings


def test_a_column_gives_the_bounds(cli, tmp_path):
    (path := tmp_path / "t.csv").write_text(
        "name,value,se,max_bias\na,0,1,\nb,1,0.25,1\n"
    )
    printed = Result.from_json(cli("combine", path, "--json")[1])
    for result in (printed, combine(pd.read_csv(path))):
        assert result.estimate["theta"] == pytest.approx(16 / 33)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_pool_does_not_average_a_shared_bias_away():
    rng = np.random.default_rng(1)
    groups = {k: (rng.normal(0, 1, 30), rng.normal(0.2, 1, 300)) for k in range(60)}
    sigma = NonparametricBootstrap(50, paired=False, nested=False)
    options = {"estimators": MEANS, "sigma": sigma, "pooling": True, "rng": 1}
    pooled = estavg.average_groups(groups, max_bias={"register": 0.2}, **options).pool()
    level = estavg.Pooled.from_json(pooled.to_json()).levels["all"]
    assert level.interval()["theta"][0] < 0 < 0.05 < level.estimate["theta"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_bias": {"registry": 1}}, "'registry'. Choose from: trial, register"),
        ({"max_bias": {"register": -1}}, "0 or more; got -1"),
        ({"max_bias": {"register": np.inf}}, "center="),
        ({"max_bias": 0.1}, "must map names"),
        ({"max_bias": {"register": 1}, "center": "trial"}, "Give one of the two"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


def given(trial, register, **options):
    return average(
        np.array([trial, register]),
        estimators={"trial": lambda x: x[0], "register": lambda x: x[1]},
        sigma=estavg.PlugIn(lambda p, x: np.diag([0.5, 0.05]) ** 2),
        max_bias={"register": 1},
        **options,
    )


@pytest.mark.parametrize("function", [np.square, np.exp])
def test_a_bent_target_allows_for_the_whole_bound(function):
    # The truth is 1, and the register is off by all that it may be.
    result = given(1, 0.01, targets={"bent": lambda p: function(p["theta"])})
    low, high = result.interval()["bent"]
    assert low < function(1) < high


def test_a_target_that_a_bias_could_take_to_a_pole_rests_on_the_trusted_estimate():
    result = given(1, 0.5, targets={"log": lambda p: np.log(p["theta"])})
    assert result.weights["log"]["trial"] > 0.99


def test_a_derived_product_allows_for_both_bounds():
    both = {"a": {"only": 0.0}, "b": {"only": 0.0}}
    errors = {"a": {"only": 0.01}, "b": {"only": 0.01}}
    result = combine(both, se=errors, max_bias={"only": 2})
    assert result.derive(ab=lambda p: p["a"] * p["b"]).interval()["ab"][1] >= 4


def test_linear_weights_do_not_count_on_biases_to_cancel():
    result = combine([0, 0.5, 0.4], se=[1, 0.25, 0.1], max_bias=[0, 1, 2])
    assert result.reweight("linear").mse["theta"] <= result.mse["theta"] * (1 + 1e-9)


def test_a_relative_error_is_relative_to_the_average():
    rng = np.random.default_rng(0)
    trial, register = rng.exponential(1, 200), rng.exponential(0.2, 2000)
    result = average(
        (trial, register),
        estimators=MEANS,
        sigma=NonparametricBootstrap(paired=False),
        max_bias={"register": 2},
        domains={"theta": (0, None)},
        rng=1,
    )
    assert np.ptp(result.interval()["theta"]) == pytest.approx(
        4 * stats.sem(trial), rel=0.15
    )


def test_the_report_says_what_the_trusted_estimator_does_not_give():
    estimators = {
        "trial": lambda d: {"mu": d[0].mean()},
        "register": lambda d: {"mu": d[1].mean(), "sd": d[1].std()},
    }
    sigma = NonparametricBootstrap(50, paired=False, center="trial")
    text = " ".join(
        str(average(DATA, estimators=estimators, sigma=sigma, rng=1)).split()
    )
    assert "It does not give sd, for which all must be unbiased" in text
