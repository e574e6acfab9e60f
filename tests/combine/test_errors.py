"""The forms in which `combine` takes the estimates' errors."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import estavg
from estavg import InputError, combine

X = np.random.default_rng(0).normal(5, 1, size=50)
MATRIX = np.array([[0.04, 0.02, 0.01], [0.02, 0.09, 0.03], [0.01, 0.03, 0.16]])
VALUES = {"a": 10.1, "b": 10.4, "c": 10.2}
BLUE = (
    np.linalg.solve(MATRIX, np.ones(3))
    @ [10.1, 10.4, 10.2]
    / np.linalg.inv(MATRIX).sum()
)


@pytest.mark.parametrize(
    "matrix",
    [
        np.tril(MATRIX),
        np.where(np.triu(MATRIX), MATRIX, np.nan),
        [row[: k + 1] for k, row in enumerate(MATRIX.tolist())],
        pd.DataFrame(MATRIX, list("abc"), list("abc")).loc[list("cab"), list("bca")],
        pl.DataFrame(
            {"name": list("cba")} | dict(zip("abc", MATRIX[:, ::-1], strict=True))
        ),
        estavg.Sigma(
            list("abc"), pd.DataFrame(MATRIX, list("abc"), list("abc")).iloc[::-1, ::-1]
        ),
    ],
)
def test_forms_of_a_matrix(matrix):
    assert combine(VALUES, matrix).estimate["theta"] == pytest.approx(BLUE)


def test_standard_errors():
    se = np.sqrt(MATRIX.diagonal())
    result = combine(
        VALUES,
        se=pd.Series(se, list("abc"))[::-1],
        correlation=MATRIX / np.outer(se, se),
    )
    assert result.estimate["theta"] == pytest.approx(BLUE)
    for frame in (pd.DataFrame, pl.DataFrame, pa.table):
        result = combine(
            frame({"name": ["a", "b"], "value": [10.1, 10.4], "se": [0.2, 0.3]})
        )
        assert result.weights["theta"] == pytest.approx({"a": 9 / 13, "b": 4 / 13})
        assert "independence is assumed" in str(result)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_past_forecasts_are_matched_by_name(frame):
    actual = np.array([10.0, 20, 30, 40])
    past = frame(
        {
            "b": actual + np.array([2, -2, 2, -2]),
            "y": actual,
            "a": actual + np.array([1, 1, -1, -1]),
        }
    )
    result = combine({"a": 51, "b": 52}, replicates=past, center="y")
    assert result.estimate["theta"] == pytest.approx(51.2)
    # Without one row, a's weight is 14/19 or 10/11. That row's error then grows from 6/5
    # to 24/19, or from 2/5 to 8/11.
    assert result.mse["theta"] == pytest.approx(0.8 * (20 / 19) * (20 / 11))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": {"a": X, "b": -X, "c": X}}, "nowhere near"),
        ({"se": {"a": 1, "b": 1, "d": 1}}, "do not match"),
        ({"se": [1, 0, 1]}, "positive standard error"),
        ({"se": [1, 1, 1], "correlation": MATRIX}, "ones on its diagonal"),
        ({"sigma": MATRIX, "correlation": 0.5}, "se only"),
        ({"sigma": pd.DataFrame(MATRIX, list("abd"), list("abc"))}, "do not match"),
    ],
)
def test_what_combine_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        combine(VALUES, **arguments)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_tables_for_combine(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {
        "three": "c,a,b\n10.2,10.1,10.4\n",
        "lower": ",a,b,c\na,0.04,,\nb,0.02,0.09,\nc,0.01,0.03,0.16\n",
        "se": "name,value,se\na,10.1,0.2\nb,10.4,0.3\n",
        "next": "a,b\n51,52\n",
        "past": "day,y,a,b\nMon,10,11,12\nTue,20,21,18\nWed,30,29,32\nThu,40,39,38\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    for arguments, expected in [
        ("three --sigma lower", BLUE),
        ("se", 10.1 + 0.3 * 4 / 13),
        ("se --correlation 0.5", 10.1 + 0.3 / 7),
        ("next --replicates past --center y", 51.2),
    ]:
        result = estavg.Result.from_json(
            cli("combine", *arguments.split(), "--json")[1]
        )
        assert result.estimate["theta"] == pytest.approx(expected)
