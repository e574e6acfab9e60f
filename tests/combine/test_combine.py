"""Estimates that scatter, and weights from past forecasts."""

import json
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import estavg
from estavg import DisagreementWarning, InputError, combine

Y, SE = [0.1, 0.9, 0.35, -0.4, 0.6, 1.3], np.array([0.1, 0.3, 0.15, 0.25, 0.2, 0.5])
FIVE = [0.2, 0.55, 0.1, 0.42, -0.05], np.array([0.3, 0.1, 0.2, 0.15, 0.4])
# From metafor 3.8-1: Q, its p, τ², the estimate and its interval by rma(test="knha") or,
# with correlation, rma.mv(random=~1|id, test="t"), whose interval is another.
METAFOR = [
    (Y, SE, None, [21.618329, 0.00061868, 0.201340, 0.394028, -0.180024, 0.968080]),
    (*FIVE, None, [6.167622, 0.186975, 0.022929, 0.351537, 0.070312, 0.632761]),
    (
        [1, 1.1, 0.9, 1.05],
        np.array([0.2, 0.3, 0.25, 0.4]),
        None,
        [0.286203, 0.962602, 0, 0.996978, 0.868308, 1.125647],
    ),
    (Y, SE, 0.4, [31.529678, 7.3612e-06, 0.239182, 0.352402]),
]


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize(("values", "se", "correlation", "expected"), METAFOR)
def test_random_effects_are_metafors(values, se, correlation, expected, unit):
    with warnings.catch_warnings(action="error"):
        result = combine(
            np.multiply(values, unit),
            se=se * unit,
            correlation=correlation,
            random_effects=True,
        )
    result = estavg.Result.from_json(result.to_json())
    test = result.details["heterogeneity"]
    figures = np.divide([result.estimate["theta"], *result.interval()["theta"]], unit)
    found = [test["Q"], test["p"], test["tau2"] / unit**2, *figures]
    assert found[: len(expected)] == pytest.approx(expected, abs=1e-5)


def test_q_sees_scatter_that_no_pair_shows():
    with pytest.warns(
        DisagreementWarning, match="Q = 45.0 on 19 degrees.*--random-effects"
    ):
        result = combine([-1.5, 1.5] * 10, se=[1] * 20)
    assert result.disagreement < 3


@pytest.mark.filterwarnings("ignore::estavg.WeightsWarning")
def test_an_estimate_that_is_listed_twice_adds_nothing_to_q():
    test = combine([0, 0, 2], [[1, 1, 0], [1, 1, 0], [0, 0, 1]]).details[
        "heterogeneity"
    ]
    assert (test["Q"], test["degrees"]) == pytest.approx((2, 1))


@pytest.mark.parametrize("errors", [["vi"], ["sei"], ["vi", "sei"]])
def test_metafors_columns(errors, cli, tmp_path):
    values, se = FIVE
    whole = pd.DataFrame(
        {"study": [*"abcde"], "year": 1990, "yi": values, "vi": se**2, "sei": se}
    )
    frame = whole[["study", "year", "yi", *errors]]
    frame.to_csv(path := tmp_path / "t.csv", index=False)
    printed = estavg.Result.from_json(cli("combine", path, "--json")[1])
    for result in (combine(frame), printed):
        assert result.estimate["theta"] == pytest.approx(
            np.average(values, weights=se**-2)
        )
        assert result.details["not_used"] == "year"
    saved = json.loads(cli("combine", path, "--random-effects", "--json")[1])
    assert saved["details"]["heterogeneity"]["tau2"] == pytest.approx(
        0.022929, abs=1e-5
    )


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


@pytest.fixture
def from_files(cli, tmp_path, monkeypatch):
    """Combine frames as the command does, and raise what it refuses."""
    monkeypatch.chdir(tmp_path)

    def run(estimates, replicates=None, **flags):
        estimates.to_csv("e.csv", index=False)
        if replicates is not None:
            replicates.to_csv("r.csv", index=False)
            flags["replicates"] = "r.csv"
        words = [word for flag, value in flags.items() for word in (f"--{flag}", value)]
        status, output, errors = cli("combine", "e.csv", *words, "--json")
        if status:
            raise InputError(" ".join(errors.split()))
        return estavg.Result.from_json(output)

    return run


@pytest.fixture(params=["frame", "file"])
def either(request, from_files):
    with warnings.catch_warnings(action="ignore", category=estavg.EstavgWarning):
        yield combine if request.param == "frame" else from_files


def rows_in(result):
    return [record["row"] for record in result.to_records()]


def test_pairs_name_a_parameter_and_an_estimator(from_files):
    frame = pd.DataFrame(
        {"p": [*"aabb"], "e": [*"xyxy"], "value": [1, 1.1, 1.5, 1.6], "se": 0.3}
    ).set_index(["p", "e"])
    for each in (frame, frame.assign(name=[*frame.index]).reset_index(drop=True)):
        assert combine(each).estimate == pytest.approx({"a": 1.05, "b": 1.55})
    with pytest.raises(InputError, match="is repeated"):
        combine(frame.iloc[[0, 0, 2]])
    with pytest.raises(InputError, match="is repeated"):
        from_files(frame.assign(name=["a:x", "a:x", "b:x", "b:y"]))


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


@pytest.mark.parametrize(
    ("cell", "errors"),
    [
        ("1,5", {"se": {"a": 1, "c": 1}}),
        ("lost", {"se": {"a": 1, "b": 1, "c": 1}}),
        ("lost", {"sigma": estavg.Sigma([*"abc"], np.eye(3))}),
    ],
)
def test_text_in_a_single_row_is_refused(cell, errors):
    with pytest.raises(InputError, match="column b is not one of numbers"):
        combine(pd.DataFrame({"a": [1.0], "b": [cell], "c": [2.0]}), **errors)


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


@pytest.mark.parametrize(
    "columns",
    [
        {"var": [*"ab"], "estimate": [1, 2], "se": [0.12, 0.15]},
        {"name": [*"ab"], "value (kg)": [1, 2], "se": [0.12, 0.15], "n": [10, 20]},
        {"name": [*"ab"], "value (kg)": [1, 2], "variance (kg²)": [0.0144, 0.0225]},
        {
            "name": [*"ab"],
            "value": [1, 2],
            "SE": [0.12, 0.15],
            "variance": [0.014, 0.023],
        },
        {"name": [*"ab"], "value": [1, 2], "se": [0.12, 0.15], "var": [0.01, None]},
        {"name": [*"ab"], "value": [1, 2], "se": [0.12, 0.15], "se (%)": [12, 7.5]},
        {"lab": [*"xx"], "name": [*"ab"], "value": [1, 2], "se": [0.12, 0.15]},
    ],
    ids=",".join,
)
def test_the_roles_of_columns(either, columns):
    result = either(pd.DataFrame(columns))
    assert result.weights["theta"] == pytest.approx({"a": 25 / 41, "b": 16 / 41})
    assert result.estimate["theta"] == pytest.approx(57 / 41)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"value": [1, 2], "se": [0.12, 0.15], "vi": [0.017, 0.023]}, "two sources"),
        ({"value (kg)": [1, 2], "se (g)": [120, 150]}, "differ in their units"),
        ({"value": ["1 kg", "2 kg"], "se": [1, 2], "n": [5, 6]}, "1 kg"),
    ],
)
def test_columns_that_do_not_go_together(either, columns, message):
    with pytest.raises(InputError, match=message):
        either(pd.DataFrame(columns))


def test_studies_of_one_author_are_numbered(either):
    result = either(pd.DataFrame({"author": "Lee", "yi": [1, 2], "vi": [1, 4]}, [1, 2]))
    assert result.weights["theta"] == pytest.approx({"1": 0.8, "2": 0.2})
    assert result.details["not_used"] == "author"


@pytest.mark.parametrize("actual", [[49, 61, 70], [49, None, None], None, "pending"])
def test_outcomes_beside_the_new_rows_are_left_out(either, actual):
    new = pd.DataFrame(NEW).assign(actual=actual)
    result = either(new, replicates=PAST, center="actual")
    assert result.estimate["theta"] == pytest.approx([50.2, 60, 69.6])
    assert result.details["not_used"] == "actual"


def test_other_weights_do_not_claim_hartung_and_knapps_error():
    result = combine([0, 4], se=[1, 1], random_effects=True).reweight("best")
    # τ² = 8 − 1, and one estimate alone errs by 1 + τ².
    assert result.mse["theta"] == pytest.approx(8)
    assert "Knapp" not in str(result)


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


def test_a_column_of_parameters_is_not_averaged_away(either):
    table = {"parameter": [*"aabb"], "estimator": [*"xyxy"], "estimate": 1.0, "se": 0.3}
    traits = {"trait": [*"aabb"], "method": [*"xyxy"], "estimate": 1.0, "se": 0.3}
    for each in (table, {"name": [*"wxyz"], **table}, traits):
        with pytest.raises(InputError, match="PARAMETER:ESTIMATOR"):
            either(pd.DataFrame(each))


def test_a_column_that_describes_the_studies_may_repeat(either):
    table = {"design": [*"rroo"], "study": [*"ABCD"], "value": [1, 2, 3, 4], "se": 1.5}
    weights = either(pd.DataFrame(table)).weights["theta"]
    assert weights == pytest.approx(dict.fromkeys("ABCD", 0.25))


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


def test_names_give_parameters_only_if_all_do(either):
    table = pd.DataFrame({"name": ["a:x", "a:y", "b:x"], "value": [1, 2, 6], "se": 3})
    assert either(table).estimate == pytest.approx({"a": 1.5, "b": 6})
    assert either(table.assign(parameter=[*"aab"]).iloc[:, ::-1]).estimate["b"] == 6
    for names, notices in [
        (["Smith 2001", "Jones 2004: arm A", "Lee 2010"], 0),
        (["9:30", "10:30", "11:30"], 0),
        (["a:x", "a:y", "z"], 1),
        (["a: x", "a: y", "b: x"], 1),
    ]:
        result = either(table.assign(name=names))
        assert result.estimate == pytest.approx({"theta": 3})
        assert (list(result.weights["theta"]), len(result.warnings)) == (names, notices)


def test_the_other_tables_take_those_names_too(either):
    past = pd.DataFrame({"a:x": [2, 0] * 8, "a:y": [4, 4, 0, 0] * 4, "b:x": [5, 7] * 8})
    new = pd.DataFrame({"a:x": [1], "a:y": [2], "b:x": [6]})
    assert either(new, replicates=past).estimate == pytest.approx({"a": 1.2, "b": 6})
    sigma = pd.DataFrame(np.diag([1, 4, 1]), new.columns, new.columns)
    assert combine(new, sigma).estimate == pytest.approx({"a": 1.2, "b": 6})


def test_a_plain_column_of_values_is_one_of_estimates(either):
    table = pd.DataFrame({"method": ["b", "a"], "x": [51, 50]})
    result = either(table, replicates=PAST, center="actual")
    assert result.estimate["theta"] == pytest.approx(50.2)


def test_the_last_estimator_may_be_called_median(either):
    names = [*(f"trim{k}" for k in range(10)), "median"]
    table = pd.DataFrame(
        {"name": names, "value": [*np.linspace(1, 1.2, 10), 2.2], "se": 1}
    )
    assert either(table).estimate["theta"] == pytest.approx(1.2)
    with pytest.raises(InputError, match="total"):
        either(table.replace("median", "Total"))


def test_the_advice_for_a_missing_error_works(cli, tmp_path):
    (path := tmp_path / "t.csv").write_text("study,yi,vi\nA,1,1\nB,5,NA\nC,2,4\n")
    assert "--drop-missing" in cli("combine", path)[2]
    result = estavg.Result.from_json(
        cli("combine", path, "--drop-missing", "--json")[1]
    )
    assert result.weights["theta"] == pytest.approx({"A": 0.8, "C": 0.2})
    assert "Dropped 1 of 3" in result.warnings[0]
