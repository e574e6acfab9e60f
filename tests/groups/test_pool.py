"""Pooled values against Student's, Welch's and the paired t, and against known biases."""

import json
import math
import warnings
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import estavg
from estavg import EstavgWarning, Groups, InputError, Parameter, Pooled
from estavg._error.tails import chi_square_tail, student_tail

A, B = np.array([2.1, 3.4, 1.8, 2.9, 2.4]), np.array([4.0, 6.5, 3.1, 5.2, 9.0, 4.4])
NAMES = [f"g{k}" for k in range(11)]
BETWEEN = dict(zip(NAMES, ["a"] * 5 + ["b"] * 6, strict=True))


def groups_of(values, mse=0.01, **options):
    return estavg.average_groups(
        {f"g{k}": np.array([value]) for k, value in enumerate(values)},
        estimators={"only": np.mean},
        sigma=estavg.PlugIn(lambda parameters, data: [[mse]]),
        **options,
    )


@attrs.frozen
class Variance:
    """The mean square of n normals. Its logarithm is ψ(n/2) − log(n/2) too low."""

    default_sigma = estavg.ParametricBootstrap(nested=False)

    @property
    def estimators(self):
        return {"squares": lambda x: {"variance": float(x @ x / len(x))}}

    def simulate(self, parameters, like, rng):
        return rng.normal(0, parameters["variance"] ** 0.5, len(like))

    def describe_parameters(self, data):
        return {"variance": Parameter(domain=(0, math.inf), interval="log", root="sd")}


def variances(count, size, **options):
    data = np.random.default_rng(0).normal(size=(count, size))
    return estavg.average_groups(dict(enumerate(data)), Variance(), rng=1, **options)


@pytest.mark.parametrize("degrees", [1, 2, 7, 60, 2001])
@pytest.mark.parametrize("t", [0, 0.3, 2, 9])
def test_tails(t, degrees):
    assert student_tail(t, degrees) == pytest.approx(
        2 * stats.t.sf(t, degrees), rel=1e-3, abs=0
    )
    value = degrees + t * degrees**0.5
    assert chi_square_tail(value, degrees) == pytest.approx(
        stats.chi2.sf(value, degrees)
    )


@pytest.mark.parametrize(
    ("interval", "to", "back"), [(None, 1, 1), ("log", np.log, np.exp)]
)
def test_levels_and_contrasts_are_students_and_welchs(interval, to, back):
    to, back = (to, back) if interval else (np.asarray, np.asarray)
    pooled = groups_of([*A, *B], interval=interval).pool(BETWEEN)
    one, two = (
        stats.ttest_1samp(to(A), 0),
        stats.ttest_ind(to(B), to(A), equal_var=False),
    )
    level, contrast = pooled.levels["a"], pooled.contrasts["b"]
    assert level.estimate["theta"] == pytest.approx(back(to(A).mean()))
    assert level.interval(0.9)["theta"] == pytest.approx(
        back(one.confidence_interval(0.9))
    )
    assert contrast.estimate["theta"] == pytest.approx(
        back(to(B).mean() - to(A).mean())
    )
    assert contrast.interval()["theta"] == pytest.approx(
        back(two.confidence_interval()), 1e-5
    )
    assert contrast.p_value["theta"] == pytest.approx(two.pvalue, 1e-5)
    assert ([*pooled.contrasts], pooled.warnings) == (["b"], ())


@pytest.mark.parametrize("mse", [0.1, 5])
def test_the_spread_is_the_scatter_less_the_own_errors(mse):
    level = groups_of(A, mse).pool().levels["all"]
    assert level.spread["theta"] ** 2 == pytest.approx(max(A.var(ddof=1) - mse, 0))
    assert level.mse["theta"] == pytest.approx(A.var(ddof=1) / 5)


def test_a_subject_counts_once():
    subjects = dict(zip(NAMES, "aaabbccddde", strict=True))
    level = groups_of([*A, *B]).pool(subjects=subjects).levels["all"]
    means = pd.Series([*A, *B]).groupby([*subjects.values()]).mean()
    expected = stats.ttest_1samp(means, 0).confidence_interval()
    assert level.interval()["theta"] == pytest.approx(expected, 1e-5)
    assert (level.groups["theta"], level.subjects["theta"]) == (11, 5)


def test_subjects_on_both_sides_are_paired():
    subjects = dict(zip(NAMES, "abcdeabcde", strict=False))
    pooled = groups_of([*A, *B[:5]]).pool(BETWEEN, subjects)
    expected = stats.ttest_rel(B[:5], A).pvalue
    assert pooled.contrasts["b"].p_value["theta"] == pytest.approx(expected, 1e-5)
    assert "paired for the 5 subjects" in " ".join(str(pooled).split())


def test_the_reference_is_the_first_in_order_or_the_one_given():
    groups, doses = groups_of([*A, *B]), pd.Series([10] * 5 + [5] * 6, NAMES)
    gap = A.mean() - B.mean()
    assert groups.pool(doses).contrasts["10"].estimate["theta"] == pytest.approx(gap)
    other = groups.pool(doses, reference=10)
    assert other.contrasts["5"].estimate["theta"] == pytest.approx(-gap)


def test_the_bias_of_a_logarithm_is_taken_away():
    from scipy.special import digamma, polygamma

    groups = variances(40, 12, pooling=True)
    plain = np.mean([math.log(r.estimate["variance"]) for r in groups.results.values()])
    removed = plain - math.log(groups.pool().levels["all"].estimate["variance"])
    noise = math.sqrt(polygamma(1, 6) / (40 * 100))
    assert removed == pytest.approx(digamma(6) - math.log(6), abs=3 * noise)


def test_the_noise_of_a_shared_seed_is_counted_and_cancels_in_a_contrast():
    groups = variances(10, 30, samples=20)
    logs = np.log([r.estimate["variance"] for r in groups.results.values()])
    # With one seed, every group has these very errors.
    noise = np.log(groups.results["0"].replicates["variance"]).var() / 20
    level = groups.pool().levels["all"]
    relative = level.mse["variance"] / level.estimate["variance"] ** 2
    assert relative == pytest.approx(logs.var(ddof=1) / 10 + noise)
    contrast = groups.pool({k: k // 5 for k in range(10)}).contrasts["1"]
    welch = stats.ttest_ind(logs[5:], logs[:5], equal_var=False)
    assert contrast.p_value["variance"] == pytest.approx(welch.pvalue, 1e-5)


def test_groups_so_small_that_their_bias_matters():
    with pytest.warns(EstavgWarning, match="so small that the bias"):
        variances(40, 2, pooling=True, samples=30).pool()
    with warnings.catch_warnings(action="error"):
        variances(40, 30, pooling=True, samples=30).pool()


@pytest.mark.parametrize(
    ("values", "between", "message"),
    [
        (A[:3], None, "only 3 groups"),
        ([*A, 4.0], BETWEEN, "only one group in b"),
        (A, BETWEEN, "nothing to compare"),
        ([1.5] * 5, None, "whether they are copies"),
    ],
)
def test_doubts_are_given_and_saved(values, between, message):
    with pytest.warns(EstavgWarning, match=message):
        pooled = groups_of(values).pool(between)
    loaded = Groups.from_json(pooled.to_json())
    assert message in " ".join(str(loaded).split())
    assert loaded.plot().axes


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_one_group_gives_no_interval_and_no_test():
    pooled = groups_of([*A, 4.0]).pool(BETWEEN)
    assert pooled.levels["b"].interval()["theta"] == (-math.inf, math.inf)
    assert math.isnan(pooled.contrasts["b"].p_value["theta"])


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_failed_groups_and_those_without_a_logarithm_are_counted():
    pooled = groups_of([*A, np.nan, -1.0, *B[:4]], interval="log").pool(BETWEEN)
    text = " ".join(str(pooled).split())
    assert "failed in 1 of 11 groups (0 of 5 in a, 1 of 6 in b)" in text
    assert "4 of 6" in text
    assert "no positive estimate of theta in g6" in text
    assert pooled.levels["b"].estimate["theta"] == pytest.approx(stats.gmean(B[:4]))


def test_of_a_function_the_mean_is_pooled():
    curves = {k: np.array([value - 1, np.nan, value + 1]) for k, value in enumerate(A)}
    exact = estavg.PlugIn(lambda parameters, data: [[1.0]])
    pooled = estavg.average_groups(
        curves, estimators={"f": np.copy}, sigma=exact
    ).pool()
    assert pooled.levels["all"].estimate == {"mean theta": pytest.approx(A.mean())}
    assert "only the mean of theta" in str(pooled)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"between": {"g0": "a"}}, "no label for 4 of 5 groups; the first is 'g1'"),
        ({"subjects": BETWEEN | {"g2": np.nan}}, "no label for 1 of 5"),
        ({"between": "virus"}, "must map each group's name"),
        ({"between": pd.Series([*"ab"], ["g0", "g0"])}, "two labels"),
        ({"between": BETWEEN, "reference": "c"}, "Choose from: a"),
        ({"reference": "a"}, "what to compare between"),
    ],
)
def test_bad_labels(arguments, message):
    with pytest.raises(InputError, match=message):
        groups_of(A).pool(**arguments)


def test_a_pool_is_saved_as_groups_and_opens_whole(tmp_path):
    groups = groups_of([*A, *B], interval="log")
    pooled = groups.pool(BETWEEN)
    pooled.save(path := tmp_path / "p.json")
    saved = json.loads(path.read_text())
    assert {"estimate", "mse", "interval", "spread"} <= set(
        saved["pooled"]["a"]["theta"]
    )
    assert {"estimate", "interval", "p_value"} <= set(saved["contrasts"]["b"]["theta"])
    assert Groups.load(path) == Pooled.load(path) == pooled
    assert Groups.from_json(groups.to_json()).pool(BETWEEN) == pooled
    with pytest.raises(InputError, match="not pooled"):
        Pooled.from_json(groups.to_json())
    pooled.save(tmp_path / "p.csv")
    assert [*pd.read_csv(tmp_path / "p.csv")["kind"]] == ["pooled", "pooled", "ratio"]


def test_the_groups_of_a_release_can_be_pooled():
    groups = Groups.load(
        path := Path(__file__).parent.parent / "format1" / "groups.json"
    )
    with pytest.warns(EstavgWarning, match="only 2 groups"):
        level = groups.pool().levels["all"]
    # The release saved each average's mean error, in root MSEs.
    saved = [
        g["parameters"]["shape"]
        for g in json.loads(path.read_text("utf-8"))["groups"].values()
    ]
    unbiased = [
        p["estimate"] - p["calibration"]["bias"] * p["mse"] ** 0.5 for p in saved
    ]
    assert level.estimate["shape"] == pytest.approx(np.mean(unbiased))


def test_the_figure_has_each_group_and_each_interval():
    hostile = {name: f"<b>${label}^$" for name, label in BETWEEN.items()}
    pooled = groups_of([*A, *B], interval="log").pool(
        hostile, dict(zip(NAMES, NAMES, strict=True))
    )
    (axes,) = pooled.plot().axes
    for dots, values in zip(axes.collections, (A, B), strict=True):
        assert dots.get_offsets()[:, 1].tolist() == pytest.approx(values)
    lines = [tuple(line.get_ydata()) for line in axes.lines]
    assert all(level.interval()["theta"] in lines for level in pooled.levels.values())
    assert axes.get_yscale() == "log"
    assert "<b>" not in pooled._repr_html_()


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(("name", "key"), [(int, float), (float, int)])
@pytest.mark.parametrize("reference", [2, 2.0, "2.0"])
def test_whole_floats_and_integers_are_the_same_labels(name, key, reference):
    groups = estavg.average_groups(
        {name(k): np.array([value]) for k, value in enumerate([1.0, 3, 7, 9])},
        estimators={"only": np.mean},
        sigma=estavg.PlugIn(lambda parameters, data: [[0.01]]),
    )
    between = {key(k): label for k, label in enumerate([1.0, 1, 2.0, 2.0])}
    pooled = groups.pool(between, reference=reference)
    assert pooled.contrasts["1"].estimate["theta"] == pytest.approx(2 - 8)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_what_is_not_identified_gets_no_correction_and_no_test():
    from estavg_spatial import PointPattern

    rng, grid = np.random.default_rng(1), np.indices((7, 7)).reshape(2, -1).T
    plots = {
        name: PointPattern((grid + rng.random((49, 2))) / 7, (0, 1, 0, 1))
        for name in "abcd"
    }
    options = {"pooling": True, "samples": 20, "check": False, "rng": 1}
    saved = estavg.average_groups(plots, "thomas", **options).to_json()
    groups = estavg.Groups.from_json(saved)
    pooled = groups.pool({"a": "x", "b": "x", "c": "y", "d": "y"})
    own = [groups.results[name].estimate["sigma2"] for name in "ab"]
    assert pooled.levels["x"].estimate["sigma2"] == pytest.approx(np.prod(own) ** 0.5)
    assert np.isnan(pooled.contrasts["y"].p_value["sigma2"])
    assert any("not identified" in warning for warning in pooled.warnings)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_no_bias_is_taken_from_a_few_wild_samples():
    rng = np.random.default_rng(0)
    groups = estavg.average_groups(
        {k: rng.normal(0.15, 1, 30) for k in range(10)},
        estimators={"e": lambda x: 1 / x.mean() ** 2},
        simulate=lambda p, like, rng: rng.normal(p["theta"] ** -0.5, 1, len(like)),
        sigma=estavg.ParametricBootstrap(100, nested=False),
        pooling=True,
        rng=1,
    )
    pooled = groups.pool()
    own = [result.estimate["theta"] for result in groups.results.values()]
    assert min(own) < pooled.levels["all"].estimate["theta"] < max(own)
    assert "not identified" in " ".join(pooled.warnings)
