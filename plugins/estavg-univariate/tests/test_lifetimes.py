"""Censored and tabulated lives. The references are from R's survival 3.5."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg
from estavg import InputError
from estavg_univariate import Lifetimes, Weibull

QUICK = {"samples": 20, "check": False, "correction": False, "rng": 1}
SURVREG = {"shape": 1.0584, "scale": 26297, "b10": 3137}

pytestmark = pytest.mark.filterwarnings("ignore::estavg.WeightsWarning")


@pytest.fixture(scope="module")
def fans(data):
    return pd.read_csv(data / "genfan.csv")


@pytest.fixture
def from_file(cli, tmp_path):
    def fit(frame, flags):
        frame.to_csv(path := tmp_path / "t.csv", index=False)
        words = f"{flags} --life 10 --samples 20 --no-check --json".split()
        status, output, errors = cli("fit", "weibull", path, *words)
        if status:
            raise InputError(errors)
        return estavg.Result.from_json(output)

    return fit


def likelihood(result):
    return {p: own["likelihood"] for p, own in result.initial.items()}


def test_every_way_in_gives_survregs_fit(fans, from_file):
    tabulated = fans.value_counts().reset_index(name="n")
    for result in [
        estavg.average(Lifetimes(fans.hours, fans.status), Weibull(life=10), **QUICK),
        estavg.average(fans, Weibull(failed="status", life=[10]), **QUICK),
        estavg.average(
            tabulated, Weibull(failed="status", count="n", life="10"), **QUICK
        ),
        from_file(fans, "--failed status"),
        from_file(fans.assign(status=fans.status == 0), "--censored status"),
        from_file(fans.assign(status=fans.status + 1), "--failed status=2"),
        from_file(fans.replace({"status": {0: "S", 1: "F"}}), "--censored status=S"),
        from_file(
            tabulated.assign(lot=range(len(tabulated))),
            "--column hours --failed status --count n",
        ),
    ]:
        assert likelihood(result) == pytest.approx(SURVREG, rel=2e-4)
        assert list(result.initial["shape"]) == ["likelihood", "regression"]
        assert not [w for w in result.warnings if "column" in w]


def test_a_row_that_is_dropped_takes_its_status_along(fans, from_file):
    more = pd.concat([pd.DataFrame({"hours": [None, 5], "status": [1, None]}), fans])
    result = from_file(more, "--failed status --drop-missing")
    assert likelihood(result) == pytest.approx(SURVREG, rel=2e-4)


def test_a_column_of_counts_is_pointed_out(from_file):
    table = pd.DataFrame({"life": [10, 20, 30, 40, 50], "count": [2, 9, 14, 9, 1]})
    assert "--count count" in from_file(table, "--column life").warnings[0]
    whole = estavg.average(
        table.life.repeat(table["count"]).to_numpy(), "weibull", **QUICK
    )
    assert from_file(table, "--count count").initial["shape"] == whole.initial["shape"]


def test_johnsons_ranks_by_hand():
    # After the unit at 2 is withdrawn, the step is (5 − 1) / (1 + 2).
    times, shares = Lifetimes([1, 2, 3, 4], [1, 0, 1, 1]).positions()
    assert times.tolist() == [1, 3, 4]
    assert 5 * shares == pytest.approx([1, 7 / 3, 11 / 3])


def test_the_simulations_are_censored_as_the_data_were():
    rng = np.random.default_rng(0)
    lives, limits = rng.weibull(2, 20_000), rng.uniform(0, 1.5, 20_000)
    data = Lifetimes(np.minimum(lives, limits), lives <= limits)
    assert (
        stats.kstest(data.limits(rng).clip(max=1.5) / 1.5, "uniform").statistic < 0.015
    )
    stopped = Lifetimes([1, 2, 5, 5], [1, 1, 0, 0])
    assert stopped.limits(rng).tolist() == [5] * 4


def test_the_error_is_the_likelihoods_and_the_fit_is_checked_and_drawn(fans):
    result = estavg.average(fans, Weibull(failed="status", life=10), rng=1)
    # survreg's standard errors of the logarithms.
    relative = [result.mse[p] ** 0.5 / result.estimate[p] for p in ("shape", "scale")]
    assert relative == pytest.approx([0.253, 0.466], rel=0.25)
    assert (result.check.rejected, result.warnings) == (False, ())
    assert "Weibull plot" in result.plot().axes[0].get_title()


def test_the_contract_and_resampling(fans):
    lives = Lifetimes(fans.hours, fans.status)
    estavg.testing.check_model(Weibull(life=10), lives)
    assert (
        estavg.average(lives, "weibull", sigma="nonparametric", **QUICK).mse["shape"]
        > 0
    )


def test_two_causes_of_failure_are_rejected():
    rng = np.random.default_rng(0)
    lives = np.r_[rng.normal(1, 0.05, 40), rng.normal(5, 0.5, 100)]
    with pytest.warns(estavg.MisfitWarning):
        estavg.average(
            Lifetimes(lives.clip(max=5), lives < 5), "weibull", samples=20, rng=1
        )


def test_a_small_shape_gets_a_positive_interval():
    x = 6000 * np.random.default_rng(0).weibull(0.1, 100)
    result = estavg.average(x, "weibull", check=False, rng=1)
    # The logarithm of the scale has a standard error of 1.053 / (shape × √n).
    width = np.ptp(np.log(result.interval()["scale"]))
    assert width == pytest.approx(
        2 * 1.96 * 0.1053 / result.estimate["shape"], rel=0.15
    )


@pytest.mark.parametrize("model", ["weibull", "quantile"])
def test_nearly_equal_values_are_fitted(model):
    x = 1e9 + np.random.default_rng(0).normal(size=60)
    for estimator in estavg.load_model(model).estimators.values():
        assert np.isfinite([*estimator(x).values()]).all()


@pytest.mark.parametrize(
    ("columns", "flags", "message"),
    [
        ({"s": [1, 2, 2, 2]}, "--failed s", "holds 1, 2, and not 1 and 0.*s=VALUE"),
        ({"s": [0, 1, 2, 1]}, "--failed s", "two values"),
        ({"s": [0, 1, 1, 1]}, "--failed s=2", "The values there are: 0, 1"),
        ({"s": [0, 0, 1, 1]}, "--failed s", "3 or more failures"),
        ({"s": [0, 1, 1, 1]}, "--failed s --censored s", "Give one"),
        ({"n": [1, -1, 1, 1]}, "--count n", "whole numbers.*Row 2 has -1"),
        ({"n": [1, 1.5, 1, 1]}, "--count n", "whole numbers.*Row 2 has 1.5"),
        ({"n": [0, 9, 0, 0]}, "--count n", "not all at one time"),
        ({"n": [1, 1e9, 1, 1]}, "--count n", "limit"),
    ],
)
def test_what_is_refused(from_file, columns, flags, message):
    with pytest.raises(InputError, match=message):
        from_file(pd.DataFrame({"t": [3.5, 1.2, 7.7, 4.1], **columns}), flags)


def test_rs_codes_are_not_guessed():
    with pytest.raises(InputError, match="status == 2"):
        Lifetimes([1, 2, 3], [1, 2, 2])


TWO_GROUPS = pd.DataFrame(
    {
        "g": list("aaaaabbbbb"),
        "hours": [100, 200, 150, 170, 90, 300, 310, 500, 400, 450],
        "status": [2, 2, 1, 2, 2, 1, 1, 1, 1, 1],
    }
)


def test_a_coding_is_judged_on_the_whole_column(from_file):
    with pytest.raises(InputError, match="not 1 and 0"):
        from_file(TWO_GROUPS, "--failed status --where g=b")
    complete = from_file(TWO_GROUPS, "--censored status=2 --where g=b")
    shape = stats.weibull_min.fit(TWO_GROUPS.hours[5:], floc=0)[0]
    assert likelihood(complete)["shape"] == pytest.approx(shape, rel=1e-3)


@pytest.mark.parametrize(
    ("marks", "flags"),
    [({1: "1", 0: ""}, "--failed s"), ({1: "", 0: "x"}, "--censored s=x")],
)
def test_a_blank_is_the_other_mark(marks, flags, fans, from_file):
    frame = pd.DataFrame({"hours": fans.hours, "s": fans.status.map(marks)})
    assert likelihood(from_file(frame, flags)) == pytest.approx(SURVREG, rel=1e-3)


def test_series_are_matched_by_label():
    times = pd.Series([30.0, 10, 20]).sort_values()
    assert Lifetimes(times, pd.Series([0, 1, 1])).failed.tolist() == [True, True, False]
    with pytest.raises(InputError, match="different labels"):
        Lifetimes(times, pd.Series([0, 1, 1], index=[5, 6, 7]))


def test_durations_are_not_taken_for_ticks_in_silence():
    durations = pd.Series(pd.to_timedelta([1, 2, 3, 5], unit="D"))
    with pytest.raises(InputError, match="Divide each duration"):
        Lifetimes(durations)
    with pytest.warns(estavg.DataWarning, match="timedelta64"):
        Weibull().prepare(durations)


@pytest.mark.parametrize("name", ["count", "n_units", "Number of units", "Count (n)"])
def test_counts_are_pointed_out_with_or_without_a_status(name, from_file):
    frame = pd.DataFrame(
        {"hours": 100 * np.arange(1, 9), name: [2, 9, 20, 31, 25, 12, 4, 1]}
    )
    flagged = frame.assign(status=[1] * 7 + [0])
    for table, flags in ((frame, ""), (flagged, "--failed status")):
        assert "--count" in " ".join(
            from_file(table, f"--column hours {flags}").warnings
        )
