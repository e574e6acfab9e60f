import math

import numpy as np
import pytest
from scipy import stats

import estavg
from estavg.io import read_table
from estavg_univariate import Quantile
from estavg_univariate._laws import burr_likelihood

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")


@pytest.fixture
def hours(data):
    return read_table(data / "aircondit7.csv").column()


def test_newcomb_by_hand(data):
    result = estavg.average(read_table(data / "newcomb.csv").column(), "location")
    assert result.sigma.matrix.ravel() == pytest.approx(
        [1.749424, 0.503228, 0.503228, 0.594326], abs=1e-6
    )
    assert result.weights["center"]["mean"] == pytest.approx(0.068122, abs=1e-6)
    assert [result.estimate["center"], result.mse["center"]] == pytest.approx(
        [26.946328, 0.588121], abs=1e-6
    )


def test_location_with_a_bootstrap_or_without_an_interquartile_range(data):
    sample = read_table(data / "newcomb.csv").column()
    result = estavg.average(sample, "location", sigma="nonparametric", rng=0)
    assert result.estimate["center"] == pytest.approx(26.92, abs=0.06)
    assert estavg.average([-1, 0, 0, 0, 0, 0, 1], "location").estimate["center"] == 0


def test_weibull_matches_r(hours):
    result = estavg.average(hours, "weibull", samples=1000, correction=False, rng=0)
    # From survreg, the moment equation and lm.
    shapes = {"likelihood": 1.024919, "moments": 1.023583, "regression": 0.931530}
    assert result.initial["shape"] == pytest.approx(shapes, abs=1e-6)
    assert result.initial["scale"]["likelihood"] == pytest.approx(64.79237, abs=1e-5)
    # Four standard deviations between seeds.
    assert result.estimate["shape"] == pytest.approx(0.965, abs=0.012)
    assert result.estimate["scale"] == pytest.approx(63.9, abs=1.04)
    assert np.sqrt(list(result.mse.values())) == pytest.approx([0.159, 14.0], rel=0.12)
    assert result.foreign_weights["shape"] == {}
    assert sum(result.foreign_weights["scale"]["shape"].values()) == pytest.approx(
        0, abs=1e-9
    )


def test_weibull_does_not_overflow(hours):
    estimator = estavg.load_model("weibull").estimators["likelihood"]
    assert estimator(hours**0.01 * 1e200)["shape"] == pytest.approx(102.4919, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("empirical", stats.lognorm(1)),
        ("weibull", stats.weibull_min(3, scale=2)),
        ("gamma", stats.gamma(3, scale=0.5)),
        ("burr", stats.burr12(2, 1)),
    ],
)
def test_each_quantile_estimator_is_consistent_for_its_own_law(name, law):
    sample = law.rvs(100_000, random_state=0)
    assert Quantile().estimators[name](sample)["quantile"] == pytest.approx(
        law.ppf(0.99), rel=0.05
    )


def test_the_rank_and_the_bound_on_the_burr_shape():
    assert (
        Quantile(probability=0.29).estimators["empirical"](np.arange(1.0, 101))[
            "quantile"
        ]
        == 29
    )
    assert burr_likelihood(np.linspace(1.01, 3, 20))[0] <= 200
    assert math.isfinite(
        Quantile().estimators["burr"](np.linspace(1e-9, 2e-9, 20))["quantile"]
    )


def test_the_error_of_a_wrong_law_counts_its_bias():
    sample = stats.lognorm(1).rvs(1000, random_state=0)
    result = estavg.average(sample, "quantile", samples=200, rng=0)
    assert min(result.weights["quantile"].values()) >= 0
    initial = result.initial["quantile"]
    bias = initial["gamma"] - initial["empirical"]
    assert result.sigma[("quantile", "gamma"), ("quantile", "gamma")] > 0.8 * bias**2


@pytest.mark.parametrize(
    ("model", "sample", "message"),
    [
        ("location", [2, 2, 2], "constant"),
        ("location", [1, np.nan, 2], "row 2"),
        ("location", np.ones((3, 3)), "one column"),
        ("weibull", [1, 2, 0], "positive.*row 3"),
        ("quantile", ["a", "b", "c"], "numbers"),
    ],
)
def test_bad_samples(model, sample, message):
    with pytest.raises(estavg.InputError, match=message):
        estavg.average(sample, model)


@pytest.mark.parametrize("model", ["location", "weibull", "quantile"])
def test_contract(model, hours):
    estavg.testing.check_model(model, hours)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_quantiles_interval_ends_on_the_order_statistics():
    # Of 100 values, at most 83 lie below the 0.9 quantile with chance 0.021, at most 84
    # with 0.040, at most 94 with 0.942 and at most 95 with 0.976.
    result = estavg.average(np.arange(1.0, 101), Quantile(), samples=20, rng=0)
    assert result.interval()["quantile"][1] == math.inf
    assert any("368 values" in warning for warning in result.warnings)
    assert "to inf" in str(result)
    twice = result.derive(minus=lambda p: -2 * p["quantile"]).interval()["minus"]
    assert twice == pytest.approx((-math.inf, -2 * result.interval()["quantile"][0]))
    model = Quantile(probability=0.9)
    result = estavg.average(np.arange(1.0, 101), model, samples=20, rng=0)
    for saved in (result, estavg.Result.from_json(result.to_json())):
        assert saved.interval()["quantile"] == pytest.approx((84.23, 95.96), abs=0.02)
    assert not any("too few" in warning for warning in result.warnings)
