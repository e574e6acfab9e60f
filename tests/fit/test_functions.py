"""What plain functions can do without a model's class."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg
from estavg import ParametricBootstrap, Summary, average

pytestmark = pytest.mark.filterwarnings("ignore::estavg.MisfitWarning")


def waits(p, like, rng):
    return rng.exponential(p["theta"], len(like))


def moving_average(p, like, rng):
    noise = rng.normal(size=len(like) + 2)
    return noise[2:] + p["first"] * noise[1:-1] + p["second"] * noise[:-2]


def correlations(x):
    return dict(zip(("first", "second"), Summary.of_series(x, 2).values, strict=True))


def test_a_positive_parameter_gets_a_positive_interval():
    x = np.array([0.2, 1.1, 4.7])
    result = average(
        x,
        estimators={"m": np.mean},
        simulate=waits,
        domains={"theta": (0, None)},
        rng=1,
    )
    exact = 6 * x.mean() / stats.chi2.ppf([0.975, 0.025], 6)
    assert result.interval()["theta"] == pytest.approx(exact, rel=0.3)


def test_the_verdict_names_what_was_checked():
    noise = np.random.default_rng(0).normal(size=1004)
    # Its values are exactly normal, so that only their order is wrong.
    series = stats.norm.ppf((stats.rankdata(noise[4:] + 0.9 * noise[:-4]) - 0.5) / 1000)
    options = {"estimators": {"c": correlations}, "samples": 30, "rng": 1}
    options["simulate"] = moving_average
    blind = average(series, check=True, **options).verdict
    assert "sorted values" in blind
    assert "order" in blind
    seeing = average(
        series, summaries=lambda x: {"acf": Summary.of_series(x)}, **options
    )
    assert "At lag 4, the series is more correlated" in seeing.verdict


def test_summaries_serve_a_frame_of_times_and_flags():
    def simulate(p, like, rng):
        times = waits(p, like, rng)
        return pd.DataFrame({"time": times.clip(max=2), "failed": times < 2})

    times = np.random.default_rng(0).weibull(4, 80)
    result = average(
        pd.DataFrame({"time": times, "failed": True}),
        estimators={"exposure": lambda d: d.time.sum() / d.failed.sum()},
        simulate=simulate,
        summaries=lambda d: {"spread": d.time.std(), "times": np.sort(d.time)},
        samples=20,
        rng=1,
    )
    assert "For spread, the data are below the model" in result.verdict
    assert result.plot().axes


@pytest.mark.parametrize("guess", [0.05, 3, 100])
def test_a_simulator_and_summaries_are_enough(guess):
    x = np.random.default_rng(0).exponential(3, 200)
    result = average(
        x,
        simulate=waits,
        summaries=lambda x: {"mean": x.mean(), "median": np.median(x)},
        sigma=ParametricBootstrap(pilot=guess, nested=False),
        domains={"theta": (0, np.inf)},
        check=False,
        rng=1,
    )
    exact = 400 * x.mean() / stats.chi2.ppf([0.975, 0.025], 400)
    assert result.interval()["theta"] == pytest.approx(exact, rel=0.05)


def test_a_series_is_fitted_from_its_autocorrelations():
    truth = {"first": 0.6, "second": 0.2}
    series = moving_average(truth, np.zeros(2000), np.random.default_rng(0))
    result = average(
        series,
        simulate=moving_average,
        summaries=Summary.of_series,
        sigma=ParametricBootstrap(pilot={"first": 0, "second": 0}, nested=False),
        check=False,
        rng=1,
    )
    # The likelihood's standard error is √((1 − 0.2²) / 2000) for each.
    assert result.estimate == pytest.approx(truth, abs=0.07)
    assert result.mse == pytest.approx(dict.fromkeys(truth, 0.96 / 2000), rel=0.45)


def test_a_parameter_that_no_summary_shows_is_refused():
    with pytest.raises(estavg.EstimationError, match="did not settle"):
        average(
            np.ones(20),
            simulate=waits,
            summaries=lambda x: [x.mean(), x.std()],
            sigma=ParametricBootstrap(pilot={"theta": 1, "idle": 1}),
            domains={"theta": (0, np.inf)},
            rng=1,
        )


def test_a_study_judges_the_average_against_the_users_own_estimators():
    study = estavg.study(
        scenario=estavg.Scenario({"theta": 3}, np.zeros(40)),
        estimators={"first": lambda x: x[:4].mean()},
        simulate=waits,
        summaries=np.mean,
        sigma=ParametricBootstrap(30, nested=False),
        indirect=True,
        compare=[],
        runs=25,
        rng=1,
    )
    assert study.verdict == (
        "Averaging helps for theta. The indirect estimator alone helps for theta."
    )
