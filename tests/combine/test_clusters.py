"""Several effects from each study."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg
from estavg import InputError, combine

RNG = np.random.default_rng(5)
EFFECTS = RNG.normal(0.3, 0.3, 6).repeat(5) + RNG.normal(0, 0.05, 30)
TABLE = pd.DataFrame({"study": np.repeat([*"ABCDEF"], 5), "yi": EFFECTS, "vi": 0.0025})


@pytest.mark.parametrize("random_effects", [False, True])
@pytest.mark.parametrize("labels", ["study", TABLE.study, np.arange(30) // 5])
def test_equal_studies_get_students_interval_of_their_means(labels, random_effects):
    means = EFFECTS.reshape(6, 5).mean(axis=1)
    with warnings.catch_warnings(action="error"):
        result = combine(TABLE, clusters=labels, random_effects=random_effects)
    loaded = estavg.Result.from_json(result.to_json())
    for same in (result, loaded, loaded.reweight("equal")):
        assert same.interval()["theta"] == pytest.approx(
            stats.t.interval(0.95, 5, means.mean(), stats.sem(means)), abs=1e-4
        )


def test_few_unequal_studies_cover():
    rng, studies, covered = (
        np.random.default_rng(0),
        np.repeat(range(5), [1, 1, 2, 4, 12]),
        0,
    )
    for _ in range(300):
        se = rng.uniform(0.05, 0.3, 20)
        effects = rng.normal(0, 0.3, 5)[studies] + rng.normal(0, se)
        result = combine(effects, se=se, clusters=studies, random_effects=True)
        low, high = result.interval()["theta"]
        covered += low < 0 < high
    assert covered / 300 == pytest.approx(0.95, abs=3 * (0.95 * 0.05 / 300) ** 0.5)


@pytest.mark.parametrize("labels", [TABLE.study, np.arange(30) // 5])
def test_a_column_of_studies_with_repeats_is_pointed_out(labels):
    with pytest.warns(estavg.DataWarning, match="clusters='study'"):
        combine(TABLE.assign(study=labels), random_effects=True)


def test_the_command_takes_the_column(cli, tmp_path):
    TABLE.to_csv(path := tmp_path / "t.csv", index=False)
    assert "--cluster study" in cli("combine", path)[2]
    _, output, errors = cli("combine", path, "--cluster", "study")
    assert ("cluster-robust, on 5 degrees" in output, errors) == (True, "")


@pytest.mark.parametrize(
    ("clusters", "message"),
    [
        ("lab", "Choose from: study"),
        (["a"] * 30, "all in one cluster"),
        ([1, 2], "a label for each of 30"),
        ([None, *range(29)], "missing in row 1"),
    ],
)
def test_what_is_refused(clusters, message):
    with pytest.raises(InputError, match=message):
        combine(TABLE, clusters=clusters)
