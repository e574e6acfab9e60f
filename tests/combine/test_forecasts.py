"""Weights from past forecasts."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import estavg
from estavg import InputError, combine

Y, SE = [0.1, 0.9, 0.35, -0.4, 0.6, 1.3], np.array([0.1, 0.3, 0.15, 0.25, 0.2, 0.5])


TABLE = pd.DataFrame({"name": ["a", "b"], "value": [1.0, 2.0], "se": [1.0, 2.0]})


ACTUAL = np.arange(40.0)


PAST = pd.DataFrame(
    {
        "actual": ACTUAL,
        "a": ACTUAL + np.tile([1, 1, -1, -1], 10),
        "b": ACTUAL + np.tile([2, -2], 20),
    }
)


NEW = {"month": ["May", "June", "July"], "a": [50.0, 60, 70], "b": [51.0, 60, 68]}


@pytest.mark.parametrize(
    ("estimates", "arguments", "message"),
    [
        (TABLE, {"sigma": np.eye(2)}, "two sources of error.*--correlation"),
        (TABLE, {"se": [1, 1]}, "two sources of error"),
        (TABLE.assign(vi=1.0), {}, "se and vi are two sources"),
        (TABLE.drop(columns="se").assign(vi=[1, -1]), {}, "row 2 holds -1"),
        ([1.0], {"se": [1], "random_effects": True}, "two or more numbers"),
        (
            {"a": 1, "b": 2},
            {"replicates": PAST, "random_effects": True},
            "given errors",
        ),
        ({"a": [1, 2], "b": [2, 3]}, {"replicates": PAST}, "name the past outcomes"),
    ],
)
def test_what_is_refused(estimates, arguments, message):
    with pytest.raises(InputError, match=message):
        combine(estimates, **arguments)


@pytest.mark.filterwarnings("ignore::estavg.ResamplingWarning")
def test_the_command_refuses_two_sources_and_names_what_it_does_not_use(cli, tmp_path):
    TABLE.to_csv(table := tmp_path / "t.csv", index=False)
    (matrix := tmp_path / "m.csv").write_text("a,b,c\n1,0,0\n0,1,0\n0,0,1\n")
    status, _, errors = cli("combine", table, "--sigma", matrix)
    assert (status, "--correlation" in errors) == (2, True)
    assert "not used: c" in cli("combine", table, "--correlation", matrix)[1]
    assert (
        combine({"a": 1}, replicates=PAST, center="actual").details["not_used"] == "b"
    )


@pytest.mark.filterwarnings("ignore::estavg.ResamplingWarning")
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_each_new_row_gets_what_it_would_get_alone(frame):
    result = combine(frame(NEW), replicates=PAST, center="actual")
    assert result.estimate["theta"] == pytest.approx([50.2, 60, 69.6])
    alone = combine({"a": 70, "b": 68}, replicates=PAST, center="actual")
    for same in (
        result,
        estavg.Result.from_json(result.to_json()),
        result.reweight("linear"),
    ):
        last = same.to_records()[-1]
        assert (last["row"], last["mse"]) == ("July", pytest.approx(alone.mse["theta"]))
        assert (last["lower"], last["upper"]) == pytest.approx(
            alone.interval()["theta"]
        )


def test_new_rows_at_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PAST.to_csv("past.csv", index=False)
    pd.DataFrame(NEW).to_csv("new.csv", index=False)
    words = "combine new.csv --replicates past.csv --center actual --output o.csv --plot o.png"
    assert "June" in cli(*words.split())[1]
    assert [*pd.read_csv("o.csv")["estimate"]] == pytest.approx([50.2, 60, 69.6])


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_ten_forecasts_cover():
    rng, covered, hints = np.random.default_rng(0), [], 0
    for _ in range(60):
        errors = rng.normal(size=(260, 1)) + rng.normal(size=(260, 10))
        past = dict(enumerate(errors[:60].T), actual=np.zeros(60))
        result = combine(
            dict(enumerate(errors[60:].T)), replicates=past, center="actual"
        )
        low, high = result.interval()["theta"]
        covered.append((low < 0) & (high > 0))
        hints += "equal_weights" in result.details
    assert 0.92 < np.mean(covered) < 0.98
    # Here equal weights are the best there are.
    assert hints > 45


def rows_in(result):
    return [record["row"] for record in result.to_records()]


@pytest.mark.filterwarnings("ignore::estavg.ResamplingWarning")
def test_series_of_forecasts_are_matched_by_label():
    new = pd.DataFrame(NEW).set_index("month")
    for past in (PAST, {**PAST, "b": PAST.b[::-1]}):
        result = combine(
            {"a": new.a, "b": new.b[::-1]}, replicates=past, center="actual"
        )
        assert result.estimate["theta"] == pytest.approx([50.2, 60, 69.6])
        assert rows_in(result) == NEW["month"]
    other = new.b.rename({"July": "August"})
    with pytest.raises(InputError, match="'July' is on one side only"):
        combine({"a": new.a, "b": other}, replicates=PAST, center="actual")


def test_a_text_column_that_was_meant_as_estimates_is_refused(either):
    for cells in (["51", "60", "pending"], ["pending"] * 3):
        with pytest.raises(InputError, match=r"column '?b"):
            either(pd.DataFrame(NEW).assign(b=cells), replicates=PAST, center="actual")


def test_every_unused_column_is_listed(either):
    assert either(TABLE.assign(lab="x", n=3)).details["not_used"] == "lab, n"
    new, past = pd.DataFrame(NEW).assign(note="x"), PAST.assign(month="April")
    for rows, unused in ((3, "note"), (1, "month, note")):
        result = either(new[:rows], replicates=past, center="actual")
        assert result.details["not_used"] == unused


@pytest.mark.parametrize(
    "years",
    [1980 + ACTUAL, 1970 + ACTUAL + ACTUAL // 9, 2000 + ACTUAL // 4, ACTUAL % 4],
)
def test_a_column_that_counts_the_rows_names_them(either, years):
    new = pd.DataFrame({"year": [2020, 2021], "a": [50.0, 60], "b": [51.0, 64]})
    past = {"replicates": PAST.assign(year=years), "center": "actual"}
    result = either(new, **past, weights="equal")
    assert result.estimate["theta"] == pytest.approx([50.5, 62])
    assert (rows_in(result), result.details["counts_the_rows"]) == (
        ["2020", "2021"],
        "year",
    )
    assert either(new[:1], **past).estimate["theta"] == pytest.approx(50.2)


@pytest.mark.parametrize(
    "poor", [PAST.a + 1000, 0 * ACTUAL, 100.5 - 0.25 * ACTUAL, ACTUAL % 2, ACTUAL + 3]
)
def test_a_poor_forecaster_still_counts(either, poor):
    new, past = pd.DataFrame({"a": [50.0], "b": [51.0], "c": [79]}), PAST.assign(c=poor)
    result = either(new, replicates=past, center="actual", weights="equal")
    assert result.estimate["theta"] == pytest.approx(60)


@pytest.mark.parametrize("actual", [[49, 61, 70], [49, None, None], None, "pending"])
def test_outcomes_beside_the_new_rows_are_left_out(either, actual):
    new = pd.DataFrame(NEW).assign(actual=actual)
    result = either(new, replicates=PAST, center="actual")
    assert result.estimate["theta"] == pytest.approx([50.2, 60, 69.6])
    assert result.details["not_used"] == "actual"


@pytest.mark.filterwarnings("ignore::estavg.ResamplingWarning")
def test_saved_forecasts_can_be_reweighted():
    result = combine(pd.DataFrame(NEW), replicates=PAST, center="actual")
    loaded = estavg.Result.from_json(result.to_json())
    equal = loaded.reweight("equal")
    assert "June" in repr(equal)
    # The MSE is (1 + 4) / 4, and Student's 97.5% point is 2.0227 on 39 degrees.
    first = equal.to_records()[0]
    assert first["upper"] == pytest.approx(50.5 + 2.0227 * 1.25**0.5, abs=1e-3)
    assert loaded.reweight("linear").mse == pytest.approx(result.mse)
    assert equal == result.reweight("equal")


@pytest.mark.filterwarnings("ignore::estavg.ResamplingWarning")
@pytest.mark.parametrize(
    "labels", [["101", "A2", "B3"], pd.period_range("2020", periods=3, freq="Y")]
)
def test_labels_of_new_rows_may_look_like_numbers(labels):
    new = pd.DataFrame(NEW).assign(month=labels)
    result = combine(new, replicates=PAST, center="actual")
    assert rows_in(result) == [*map(str, labels)]


@pytest.mark.filterwarnings("ignore::estavg.ResamplingWarning")
def test_past_series_are_matched_by_the_labels_that_they_were_given():
    past, new = PAST.sample(frac=1, random_state=0), {"a": 50, "b": 51}
    columns = {"actual": past.actual, "a": past.a, "b": pd.Series(past.b.to_numpy())}
    with pytest.warns(estavg.DataWarning, match="matched by position"):
        result = combine(new, replicates=columns, center="actual")
    assert result.weights["theta"] == pytest.approx({"a": 0.8, "b": 0.2})
    days = pd.date_range("2020-01-01", periods=41)
    shifted = {
        **PAST[["a", "b"]].set_axis(days[:-1]),
        "actual": PAST.actual.set_axis(days[1:]),
    }
    with pytest.raises(InputError, match="do not match"):
        combine(new, replicates=shifted, center="actual")


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(
    "labels",
    [pd.date_range("2020", periods=40), np.random.default_rng(0).permutation(40)],
)
def test_plain_series_of_forecasts_follow_the_labelled_outcomes(labels):
    past = {**PAST[["a", "b"]], "actual": PAST.actual.set_axis(labels)}
    result = combine({"a": 50, "b": 51}, replicates=past, center="actual")
    assert result.weights["theta"] == pytest.approx({"a": 0.8, "b": 0.2})


def test_a_plain_column_of_values_is_one_of_estimates(either):
    table = pd.DataFrame({"method": ["b", "a"], "x": [51, 50]})
    result = either(table, replicates=PAST, center="actual")
    assert result.estimate["theta"] == pytest.approx(50.2)
