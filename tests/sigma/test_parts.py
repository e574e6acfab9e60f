"""Σ from disjoint parts of large data."""

import time

import numpy as np
import pandas as pd
import pytest

import estavg
from estavg import InputError, Parts, average

N = 40_000
X = np.random.default_rng(0).normal(size=N)
MEAN = {"mean": np.mean}


def test_one_more_pass_gives_the_normal_laws_matrix():
    seen = []

    def median(x):
        seen.append(len(x))
        return np.median(x)

    result = average(X, estimators=MEAN | {"median": median}, sigma="parts", rng=1)
    assert N * result.sigma.matrix == pytest.approx(
        np.array([[1, 1], [1, np.pi / 2]]), rel=0.25
    )
    assert (sum(seen), result.warnings) == (2 * N, ())
    assert "200 parts" in str(result)
    assert estavg.Result.from_json(result.to_json()) == result


def test_the_interval_has_the_skewness_of_the_whole():
    result = average(np.exp(X), estimators=MEAN, sigma="parts", rng=1)
    (low, high), middle = result.interval()["theta"], result.estimate["theta"]
    # Its skewness is 6.2 / √N, and that of a part 14 times as much.
    assert (high - middle) / (middle - low) == pytest.approx(1.02, abs=0.03)


@pytest.mark.parametrize(
    ("design", "variance"),
    [(Parts(strata="g"), 1), (Parts(), 26), (Parts(strata="g", clusters="c"), 4)],
)
def test_strata_and_clusters(design, variance):
    rows = np.arange(N)
    noise = X[rows // 4] if design.clusters else X
    frame = pd.DataFrame(
        {"y": noise + 10 * (rows // 4 % 2), "g": rows // 4 % 2, "c": rows // 4}
    )
    result = average(frame, estimators={"m": lambda d: d.y.mean()}, sigma=design, rng=1)
    assert N * result.mse["theta"] == pytest.approx(variance, rel=0.35)


def test_unpaired_samples():
    gap = {"gap": lambda d: d[0].mean() - d[1].mean()}
    result = average((X, X[:10_000]), estimators=gap, sigma=Parts(paired=False), rng=1)
    assert result.mse["theta"] == pytest.approx(1 / N + 1e-4, rel=0.3)


@pytest.mark.parametrize("statistic", [lambda x: np.sum(x + 1), np.max, len, np.ptp])
def test_what_does_not_settle_is_refused(statistic):
    with pytest.raises(InputError, match="not a total, a maximum"):
        average(X, estimators={"s": statistic}, sigma="parts", rng=1)


def test_a_far_quantile_gets_larger_parts_or_a_warning():
    far = {"q": lambda x: np.quantile(x, 0.995)}
    assert average(X, estimators=far, sigma="parts", rng=1).sigma.samples < 200
    with pytest.warns(estavg.ResamplingWarning, match="far quantile"):
        average(X, estimators=far, sigma=Parts(400), rng=1)


@pytest.mark.parametrize(
    ("data", "estimator", "message"),
    [(X[:50], np.mean, "need 64 rows"), (X, lambda x: x[:3], "no arrays")],
)
def test_what_cannot_be_split(data, estimator, message):
    with pytest.raises(InputError, match=message):
        average(data, estimators={"e": estimator}, sigma="parts")


def test_a_long_default_run_names_it_before_it_draws(caplog, monkeypatch):
    ticks, calls = iter(range(10**9)), []
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))

    def slow(x):
        calls.append('sigma="parts"' in caplog.text)
        if len(calls) > 1:
            raise KeyboardInterrupt
        return x.mean()

    with pytest.raises(KeyboardInterrupt):
        average(X, estimators={"slow": slow})
    assert calls == [False, True]


def test_the_command_takes_it_with_a_design(cli, tmp_path):
    pd.DataFrame({"y": X, "c": np.arange(N) // 4}).to_csv(path := tmp_path / "t.csv")
    words = ["--column", "y", "--sigma", "parts", "--clusters", "c", "--seed", "1"]
    assert "100 parts" in cli("fit", "location", path, *words)[1]


def test_a_total_near_zero_is_refused_and_such_a_mean_is_not():
    x = np.random.default_rng(0).normal(size=10_000)
    x += 1e-3 - x.mean()
    with pytest.raises(InputError, match="total"):
        average(x, estimators={"total": np.sum}, sigma="parts", rng=1)
    for values in (x, x - x.mean()):
        result = average(values, estimators={"mean": np.mean}, sigma="parts", rng=1)
        assert result.mse["theta"] == pytest.approx(1e-4, rel=0.4)
