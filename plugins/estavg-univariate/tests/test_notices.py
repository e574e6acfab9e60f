"""Flags and groups beside a sample are pointed out, alike for a file and a frame."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg

RNG = np.random.default_rng(0)
LIFE, LIMIT = 100 * RNG.weibull(2, 80), RNG.uniform(30, 200, 80)
HOURS, CUT = np.minimum(LIFE, LIMIT).round(1), LIMIT < LIFE

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")


@pytest.fixture
def told(cli, tmp_path):
    def fit(model, frame, *flags):
        frame.to_csv(path := tmp_path / "t.csv", index=False)
        samples = None if model == "location" else 20
        count = ["--samples", samples] if samples else []
        output = cli("fit", model, path, *flags, *count, "--json", "--seed", 1)[1]
        kept = [w for w in json.loads(output)["warnings"] if w.startswith("The column")]
        if not flags:
            result = estavg.average(frame, model, samples=samples, rng=1)
            assert [w for w in result.warnings if w.startswith("The column")] == kept
        return kept

    return fit


@pytest.mark.parametrize(
    "marks", [(1, 0), (True, False), (1, 2), ("läuft", "Ausfall"), ("+", None)]
)
def test_a_censoring_flag_is_named_with_the_fit_that_it_would_give(told, marks):
    flags = [marks[0] if cut else marks[1] for cut in CUT]
    (notice,) = told("weibull", pd.DataFrame({"Stunden": HOURS, "Ende": flags}))
    data = stats.CensoredData.right_censored(HOURS, CUT)
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    assert "'Ende' holds only" in notice
    assert "--failed Ende or --censored Ende" in notice
    assert (
        f"If {marks[0]} marks them, the likelihood gives shape {shape:.4g} and scale "
        f"{scale:.4g}."
    ) in notice


@pytest.mark.parametrize(
    ("labels", "shift", "count"),
    [
        (np.repeat(list("abcd"), 20), 0, 0),
        (np.repeat(list("abcd"), 20), 80, 1),
        (RNG.choice(list("abcd"), 80), 80, 1),
        (RNG.choice(list("abcd"), 80), 0, 0),
    ],
)
def test_groups_get_a_notice_only_if_they_differ(told, labels, shift, count):
    frame = pd.DataFrame({"партия": labels, "v": HOURS + shift * (labels == "a")})
    assert len(told("location", frame)) == count


def test_measurements_beside_the_sample_get_no_notice(told):
    frame = pd.DataFrame(
        {
            "id": range(80),
            "v": HOURS,
            "load": (HOURS / 5).round(),
            "site": LIMIT.round(1),
        }
    )
    assert not told("weibull", frame, "--column", "v")


def test_several_flags_share_one_notice(told):
    frame = pd.DataFrame({"sexe": ["f", "m"] * 40, "v": HOURS, "fin": CUT})
    (notice,) = told("weibull", frame)
    assert notice.startswith("The column 'fin'")
    assert notice.endswith("See also 'sexe'.")


def test_a_flag_that_is_used_gets_no_notice(told):
    frame = pd.DataFrame({"v": HOURS, "cut": CUT * 1})
    assert not told("weibull", frame, "--strata", "cut")
    assert not told("weibull", frame, "--where", "cut=0")


def test_a_series_keeps_its_index_apart_and_its_total_out():
    series = pd.Series(HOURS, pd.Index(range(1900, 1980), name="year"))
    assert estavg.average(series, "location").details == {"observations": 80}
    series["Somme"] = series.sum()
    with pytest.raises(estavg.InputError, match="row 81 holds the sum"):
        estavg.average(series, "location")
