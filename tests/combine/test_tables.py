"""The columns and the names of a table of estimates."""

import numpy as np
import pandas as pd
import pytest

import estavg
from estavg import InputError, combine

Y, SE = [0.1, 0.9, 0.35, -0.4, 0.6, 1.3], np.array([0.1, 0.3, 0.15, 0.25, 0.2, 0.5])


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
