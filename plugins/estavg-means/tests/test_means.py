import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import estavg
from estavg import InputError
from estavg_means import Effect, Mean

RNG = np.random.default_rng(0)
TRIAL = pd.DataFrame({"arm": ["new", "old"] * 100, "pre": RNG.normal(size=200)})
TRIAL["y"] = 2 * TRIAL.pre + (TRIAL.arm == "old") + RNG.normal(size=200)
TRIAL["school"] = np.arange(200) // 20 * 2 + np.arange(200) % 2
PARTLY = TRIAL.assign(y=TRIAL.y.where(TRIAL.index < 80))


def effect(data=TRIAL, **options):
    return estavg.average(data, Effect(**{"column": "y", "arm": "arm", **options}))


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (Mean(column="y", controls="pre"), PARTLY),
        (Effect(column="y", arm="arm", controls="pre"), TRIAL),
        (Effect(column="y", arm="arm", controls="pre", cluster="school"), TRIAL),
    ],
)
def test_the_contract_and_the_figure(model, data):
    estavg.testing.check_model(model, data)
    result = estavg.average(data, model)
    assert result.sigma.samples is None
    assert "controls predict" in result.plot().axes[1].get_title()


def test_without_controls_the_intervals_are_students():
    x = np.linspace(0, 1, 40)
    found = estavg.average({"y": x}, Mean(column="y")).interval()["mean"]
    assert found == pytest.approx(
        stats.ttest_1samp(x, 0).confidence_interval(), abs=1e-4
    )
    old, new = (TRIAL.y[TRIAL.arm == arm] for arm in ("old", "new"))
    assert effect().interval()["effect"] == pytest.approx(
        stats.ttest_ind(old, new).confidence_interval(), abs=2e-3
    )


def test_a_known_mean_gives_the_regression_estimator():
    line = stats.linregress(TRIAL.pre - 0.1, TRIAL.y)
    result = estavg.average(TRIAL, Mean(column="y", known={"pre": 0.1}))
    assert result.estimate["mean"] == pytest.approx(line.intercept)
    assert result.mse["mean"] == pytest.approx(line.intercept_stderr**2, rel=0.03)


def test_unlabelled_rows_are_weighed_by_their_number():
    own, others = PARTLY[:80], PARTLY.pre[80:]
    slope = own.y.cov(own.pre) / (own.pre.var() + others.var() * 80 / 120)
    result = estavg.average(PARTLY, Mean(column="y", controls=["pre"]))
    assert result.estimate["mean"] == pytest.approx(
        own.y.mean() - slope * (own.pre.mean() - others.mean())
    )


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_an_effect_in_equal_arms_is_that_of_the_analysis_of_covariance(frame):
    design = np.column_stack([np.ones(200), TRIAL.arm == "old", TRIAL.pre])
    result = effect(frame(TRIAL.to_dict("list")), controls="pre")
    assert result.estimate["effect"] == pytest.approx(
        np.linalg.lstsq(design, TRIAL.y, rcond=None)[0][1]
    )
    assert result.details["effect"] == "old less new"


def test_equal_clusters_count_as_their_means():
    means = TRIAL.groupby(["school", "arm"], as_index=False).mean()
    whole, theirs = (
        effect(controls="pre", cluster="school"),
        effect(means, controls="pre"),
    )
    assert whole.interval()["effect"] == pytest.approx(
        theirs.interval()["effect"], abs=1e-3
    )


def test_clusters_in_both_arms_are_pairs():
    pairs = TRIAL.assign(pair=np.arange(200) // 2)
    expected = stats.ttest_rel(TRIAL.y[1::2], TRIAL.y[::2]).confidence_interval()
    assert effect(pairs, cluster="pair").interval()["effect"] == pytest.approx(
        expected, abs=0.01
    )


@pytest.mark.parametrize("cluster", [None, "school"])
def test_constant_and_repeated_controls_do_no_harm(cluster):
    more = effect(
        TRIAL.assign(one=0.1, twice=2 * TRIAL.pre),
        controls="pre,one,twice",
        cluster=cluster,
    )
    plain = effect(controls="pre", cluster=cluster)
    assert more.interval()["effect"] == pytest.approx(
        plain.interval()["effect"], abs=1e-3
    )
    assert more.warnings == ()


def test_warnings():
    with pytest.warns(estavg.DisagreementWarning, match="control 'late'"):
        effect(TRIAL.assign(late=TRIAL.pre + (TRIAL.arm == "old")), controls="late")
    with pytest.warns(estavg.ResamplingWarning, match="rare outcomes"):
        effect(TRIAL.assign(y=np.arange(200) < 4))


def test_the_commands(cli, tmp_path):
    PARTLY.to_csv(path := tmp_path / "t.csv", index=False)
    flags = ["--column", "y", "--known", "pre=0", "--known", "school=9.5", "--json"]
    printed = estavg.Result.from_json(cli("fit", "mean", path, *flags)[1])
    assert list(printed.controls["mean"]) == ["pre", "school"]
    flags = [
        "fit",
        "effect",
        path,
        *["--column", "y", "--arm", "arm", "--controls", "pre"],
    ]
    assert "--drop-missing" in cli(*flags)[2]
    printed = estavg.Result.from_json(cli(*flags, "--drop-missing", "--json")[1])
    assert printed.estimate == pytest.approx(
        effect(TRIAL[:80], controls="pre").estimate
    )


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TRIAL.assign(arm="a"), {}, "has 1: a"),
        (TRIAL.assign(arm=np.arange(200) % 3), {}, "has 3: 0, 1, 2"),
        (TRIAL.assign(arm=[None, *TRIAL.arm[1:]]), {}, "Row 1 .* 'arm' is missing"),
        (TRIAL.assign(pre=PARTLY.y), {"controls": "pre"}, "Row 81 .* 'pre' is missing"),
        (TRIAL, {"controls": "age"}, "no column 'age'"),
        (TRIAL, {"controls": "y"}, "named twice"),
        (TRIAL[:6].assign(z=[1, 5, 2, 9, 0, 3]), {"controls": "pre,z"}, "can bear"),
        (TRIAL, {"cluster": "arm2"}, "no column"),
        (TRIAL.assign(school=TRIAL.arm), {"cluster": "school"}, "only one cluster"),
    ],
)
def test_what_an_effect_refuses(data, options, message):
    with pytest.raises(InputError, match=message):
        effect(data, **options)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (TRIAL, {"controls": "pre"}, "--known pre=VALUE"),
        (PARTLY, {}, "is missing"),
        (TRIAL, {"known": "pre"}, "one finite mean"),
        (TRIAL, {"known": "pre=1,pre=2"}, "one finite mean"),
        ([1, 2, 3], {}, "data frame"),
    ],
)
def test_what_a_mean_refuses(data, options, message):
    with pytest.raises(InputError, match=message):
        estavg.average(data, Mean(column="y", **options))


def test_a_target_has_the_degrees_of_what_it_reads():
    data = {"y": np.array([1.0, 4, 2, 8, 5])}
    result = estavg.average(
        data, Mean(column="y"), targets={"same": lambda p: p["mean"]}
    )
    assert result.interval()["same"] == pytest.approx(result.interval()["mean"])


def test_a_known_mean_that_was_found_from_the_rows():
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    with pytest.warns(estavg.DisagreementWarning, match="exactly that of these rows"):
        estavg.average(
            {"x": x, "y": x + noise}, Mean(column="y", known={"x": x.mean()})
        )
    half = np.arange(200) % 2
    model = Mean(column="y", known={"x": 0.5})
    assert not estavg.average({"x": half, "y": half + noise}, model).warnings


def test_the_shares_removed_add_up_to_the_change_of_the_mse():
    data = dict(
        zip("yabcdefgh", np.random.default_rng(0).normal(size=(9, 40)), strict=True)
    )
    result = estavg.average(data, Mean(column="y", known=dict.fromkeys("abcdefgh", 0)))
    shares = [float(share) for share in re.findall(r"(\S+)%\n", str(result))]
    change = 1 - result.mse["mean"] / (data["y"].var(ddof=1) / 40)
    assert sum(shares) / 100 == pytest.approx(change, abs=0.005)
