"""Estimates that scatter, and random effects."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import estavg
from estavg import DisagreementWarning, combine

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


def test_other_weights_do_not_claim_hartung_and_knapps_error():
    result = combine([0, 4], se=[1, 1], random_effects=True).reweight("best")
    # τ² = 8 − 1, and one estimate alone errs by 1 + τ².
    assert result.mse["theta"] == pytest.approx(8)
    assert "Knapp" not in str(result)
