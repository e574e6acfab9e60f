"""Estimates of zero that take error from an average."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg
from estavg import InputError, NonparametricBootstrap, Result, average

RNG = np.random.default_rng(0)
PRE = RNG.normal(size=400)
ROWS = np.column_stack([3 + 2 * PRE + RNG.normal(size=400), PRE])
MEAN = {"mean": lambda d: d[:, 0].mean()}
CONTROL = {"pre": lambda d: d[:, 1].mean()}
LINE = stats.linregress(PRE, ROWS[:, 0])


def fit(rows=ROWS, **options):
    return average(
        rows, **{"estimators": MEAN, "controls": CONTROL, "rng": 1, **options}
    )


def simulate(p, like, rng):
    pre = rng.normal(size=len(like))
    return np.column_stack([p["theta"] + 2 * pre + rng.normal(size=len(like)), pre])


class Halves:
    """A stranger's Σ estimator, which knows nothing of controls."""

    def estimate(self, problem):
        return problem.replicate(lambda rng: rng.choice(problem.data, 400), 400, {})


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"simulate": simulate},
        {"sigma": NonparametricBootstrap(400, strata=np.arange(400) % 2)},
        {"sigma": NonparametricBootstrap(400, clusters=np.arange(400) // 2)},
        {"sigma": NonparametricBootstrap(400, block=2)},
        {"sigma": NonparametricBootstrap(400, center="mean")},
        {"sigma": estavg.Parts(50)},
        {"sigma": estavg.Asymptotic(lambda d: np.cov(d.T))},
        {"sigma": Halves()},
        {"weights": "shared", "domains": {"theta": (0, np.inf)}},
    ],
)
def test_it_is_the_regression_estimator(options):
    result = fit(**options, targets={"twice": lambda p: 2 * p["theta"]})
    assert result.controls["theta"]["pre"] == pytest.approx(LINE.slope, rel=0.12)
    assert result.estimate["theta"] == pytest.approx(LINE.intercept, abs=0.02)
    half = np.ptp(result.interval()["theta"]) / 2
    assert half == pytest.approx(1.96 * LINE.intercept_stderr, rel=0.25)
    assert result.estimate["twice"] == pytest.approx(2 * result.estimate["theta"])
    assert result.warnings == ()
    loaded = Result.from_json(result.to_json())
    assert (loaded, str(loaded)) == (result, str(result))
    assert loaded.reweight("linear").estimate == pytest.approx(result.estimate)


def test_it_is_the_joint_solve_of_foreign_estimators():
    both = MEAN | {"median": lambda d: np.median(d[:, 0])}
    dummy = {"pre": lambda d: {"z": d[:, 1].mean()}, "zero": lambda d: {"z": 0.0}}
    matrix = np.array([[5, 4.5, 2], [4.5, 8, 1.5], [2, 1.5, 1]]) / 400
    labels = ["mean", "median", ("z", "pre"), ("z", "zero")]
    sigma = estavg.PlugIn(lambda p, d: estavg.Sigma(labels, np.pad(matrix, (0, 1))))
    options = {"weights": "convex", "foreign": True}
    theirs = fit(estimators=both | dummy, controls=None, sigma=sigma, **options)
    ours = fit(estimators=both, sigma=estavg.PlugIn(lambda p, d: matrix), **options)
    assert ours.estimate["theta"] == pytest.approx(theirs.estimate["theta"])
    assert ours.mse["theta"] == pytest.approx(theirs.mse["theta"])


def test_unpaired_samples_give_prediction_powered_inference():
    unlabelled = np.random.default_rng(1).normal(size=400)
    result = average(
        (ROWS, unlabelled),
        estimators={"mean": lambda d: d[0][:, 0].mean()},
        controls={"pre": lambda d: d[0][:, 1].mean() - d[1].mean()},
        sigma=NonparametricBootstrap(4000, paired=False, nested=False),
        rng=1,
    )
    # With as many unlabelled rows, the control is half noise.
    (total, shared), (_, own) = np.cov(ROWS[:, :2].T)
    slope = shared / (own + unlabelled.var())
    assert result.controls["theta"]["pre"] == pytest.approx(slope, rel=0.07)
    assert result.mse["theta"] == pytest.approx((total - slope * shared) / 400, rel=0.1)


@pytest.mark.parametrize("nested", [False, True])
def test_fitting_the_coefficients_has_its_cost(nested):
    rows = np.random.default_rng(2).normal(size=(30, 4))
    controls = {"x": lambda d: d[:, 1:].mean(axis=0)}
    result = fit(
        rows, controls=controls, sigma=NonparametricBootstrap(1000, nested=nested)
    )
    weights = np.append(1, np.negative([*result.controls["theta"].values()]))
    apparent = weights @ result.sigma.matrix @ weights
    assert result.mse["theta"] / apparent == pytest.approx(28 / 25 * 29 / 26, rel=0.03)
    assert list(result.controls["theta"]) == ["x[0]", "x[1]", "x[2]"]


def test_constant_and_repeated_controls_do_no_harm():
    more = {
        "again": lambda d: 1e6 * d[:, 1].mean(),
        "one": lambda d: (d[:, 0] / d[:, 0]).mean(),
    }
    more["rounded"] = lambda d: (d[:, 0] + 0.1 - d[:, 0]).mean()
    plain, result = fit(), fit(controls=CONTROL | more)
    assert result.interval()["theta"] == pytest.approx(plain.interval()["theta"])
    assert result.warnings == ()


def test_the_report_has_the_share_that_each_removed():
    exact = estavg.PlugIn(lambda p, d: [[5, 2, 0], [2, 1, 0], [0, 0, 1]])
    result = fit(controls=CONTROL | {"idle": lambda d: 0.5}, sigma=exact)
    rows = {
        line.split()[0]: line.split()[-2:] for line in str(result).splitlines() if line
    }
    assert (rows["pre"], rows["idle"]) == (["2.00", "80.0%"], ["0", "0.0%"])
    assert result.to_records()[1]["weight"] == pytest.approx(-2)


def test_a_control_that_is_not_centred_is_named():
    with pytest.warns(estavg.DisagreementWarning, match="control 'late'"):
        fit(controls={"late": lambda d: d[:, 1].mean() + 0.3})


def test_rare_outcomes_are_pointed_out():
    with pytest.warns(estavg.ResamplingWarning, match="only 5 of 60"):
        fit(np.column_stack([np.arange(60) % 12 == 0, PRE[:60]]), samples=100)


def test_a_model_with_a_formula_is_bootstrapped_for_them():
    skew = {"skew": lambda x: stats.skew(x)}
    assert average(PRE, "location", controls=skew, rng=1).sigma.samples


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_study_and_a_pool_gain():
    options = {"estimators": MEAN, "controls": CONTROL, "rng": 1}
    options["sigma"] = NonparametricBootstrap(40, nested=False)
    scenario = estavg.Scenario(
        {"theta": 3}, simulate=lambda r: simulate({"theta": 3}, PRE, r)
    )
    rows = estavg.study(scenario=scenario, runs=40, **options).parameters["theta"]
    assert rows["average"]["mse"] == pytest.approx(1 / 400, rel=0.5)
    groups = {k: scenario.simulate(np.random.default_rng(k)) for k in range(20)}
    level = estavg.average_groups(groups, pooling=True, **options).pool().levels["all"]
    assert level.mse["theta"] == pytest.approx(1 / 8000, rel=0.8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controls": {"pre": lambda d: np.nan}}, "'pre' is nan. Look for missing"),
        ({"controls": {"pre": lambda d: pd.DataFrame(d).pre}}, "'pre' failed.*'pre'"),
        ({"controls": [len]}, "must map names"),
        (
            {"rows": ROWS[:8], "controls": {"m": lambda d: stats.moment(d, [3, 4])}},
            "can bear",
        ),
        (
            {"sigma": estavg.PlugIn(lambda p, d: estavg.Sigma(["mean"], [[1]]))},
            "no row for",
        ),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)


def test_a_control_that_is_centred_on_the_data_themselves():
    rows = np.random.default_rng(0).normal(size=(200, 2)).cumsum(axis=1)
    options = {
        "estimators": {"plain": lambda d: d[:, 1].mean()},
        "samples": 100,
        "rng": 1,
    }
    mean, median = rows[:, 0].mean(), np.median(rows[:, 0].round())
    with pytest.warns(estavg.DisagreementWarning, match="'x' is exactly zero"):
        average(rows, controls={"x": lambda d: d[:, 0].mean() - mean}, **options)
    # A median of whole numbers is often just what it should be.
    tied = {"x": lambda d: np.median(d[:, 0].round()) - median}
    assert not average(rows, controls=tied, **options).warnings


def test_a_control_with_a_value_for_each_row():
    with pytest.raises(InputError, match="'x' gives 50 numbers, one for each row"):
        average(np.arange(50.0), estimators={"m": np.mean}, controls={"x": lambda d: d})
