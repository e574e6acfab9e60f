"""A cluster stays whole, and its label keeps whatever meaning the estimators give it."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import estavg

RNG = np.random.default_rng(0)
YEAR = np.repeat(np.arange(30), 5)
SHOCKS = RNG.normal(size=30)
FRAMES = [
    pd.DataFrame,
    pl.DataFrame,
    lambda c: np.rec.fromarrays(list(c.values()), names=list(c)),
]


def fit(data, estimator, samples=400, **design):
    sigma = estavg.NonparametricBootstrap(samples, **design)
    return estavg.average(data, estimators={"e": estimator}, sigma=sigma, rng=0)


def slope(data):
    return np.polyfit(np.asarray(data["year"]), np.asarray(data["y"]), 1)[0]


def slope_of_means(data):
    years, places = np.unique(np.asarray(data["year"]), return_inverse=True)
    assert len(years) == 30
    return np.polyfit(years, np.bincount(places, np.asarray(data["y"])) / 5, 1)[0]


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize(("estimator", "start"), [(slope, 0), (slope_of_means, 1990)])
def test_the_column_of_clusters_may_be_a_covariate(frame, estimator, start):
    data = frame({"year": start + YEAR, "y": YEAR / 2 + SHOCKS[YEAR]})
    x = np.arange(30) - 14.5
    residuals = SHOCKS - np.polyval(np.polyfit(x, SHOCKS, 1), x)
    sandwich = np.linalg.norm(x * residuals) / (x @ x)
    result = fit(data, estimator, clusters="year", nested=frame is FRAMES[-1])
    assert result.mse["theta"] ** 0.5 == pytest.approx(sandwich, rel=0.15)
    assert not result.warnings


def test_labels_whose_text_matters_are_refused_with_a_way_out():
    data = pd.DataFrame(
        {"plot": [f"{'CT'[k % 2]}{k}" for k in YEAR], "y": SHOCKS[YEAR]}
    )

    def treated(d):
        return d.y[d["plot"].str.startswith("T")].mean()

    with pytest.raises(estavg.InputError, match=r"clusters=data\['plot'\]"):
        fit(data, treated, clusters="plot")
    result = fit(data, treated, 200, clusters=data["plot"], nested=False)
    assert result.mse["theta"] == pytest.approx(SHOCKS[1::2].var() / 15, rel=0.3)


@pytest.mark.filterwarnings("ignore:.*never vary")
@pytest.mark.parametrize(
    "labels", [list("ABCDEFGHIJKLMNOPQRST"), np.arange(-99, 101, dtype="i1")]
)
def test_new_labels_fit_a_narrow_field(labels):
    data = np.rec.fromarrays([labels], names="g")
    assert fit(data, lambda d: len(set(d["g"])), 20, clusters="g").mse["theta"] == 0


@pytest.mark.parametrize("missing", [0, 1, 3])
def test_clusters_that_cross_strata_stay_whole(missing):
    patient, period = np.repeat(np.arange(30), 2), np.tile([0, 1], 30)
    y = 10 * SHOCKS[patient] + np.random.default_rng(1).normal(size=60)
    data = pd.DataFrame({"patient": patient, "period": period, "y": y})
    data = data.drop(index=2 * np.arange(missing))

    def effect(d):
        table = np.full((60, 2), np.nan)
        table[d.patient, d.period] = d.y
        return np.nanmean(table @ [-1, 1])

    gaps = (y[1::2] - y[::2])[missing:]
    result = fit(data, effect, clusters="patient", strata="period", nested=False)
    assert result.mse["theta"] == pytest.approx(gaps.var(ddof=1) / len(gaps), rel=0.25)
    assert result.details["clusters"] == 30


def test_a_few_labels_that_recur_are_numbered_within_their_strata():
    strata, y = np.arange(30) // 2, SHOCKS
    with pytest.warns(estavg.ResamplingWarning, match="recur in several strata"):
        result = fit(y, np.mean, 2000, clusters=np.arange(30) % 2, strata=strata)
    exact = y.reshape(15, 2).var(axis=1, ddof=1).mean() / 30
    assert result.mse["theta"] == pytest.approx(exact, rel=0.1)


def test_a_cluster_that_is_alone_of_its_kind_is_drawn_with_the_rest():
    strata, clusters = np.repeat([0, 1], [8, 9]), np.r_[:8, :9]
    y = np.r_[np.zeros(16), 1]
    result = fit(y, np.sum, 2000, clusters=clusters, strata=strata, nested=False)
    # Nine units, of which one sums to 1, have a total of variance 1.
    assert result.mse["theta"] == pytest.approx(1, rel=0.15)
    assert result.details == {"clusters": 9, "clusters_cross_strata": True}


def test_an_estimator_may_draw_random_numbers():
    data = pd.DataFrame({"year": YEAR, "y": SHOCKS[YEAR]})
    rng = np.random.default_rng(0)
    result = fit(data, lambda d: d.y.mean() + rng.normal(0, 1e-3), clusters="year")
    assert result.mse["theta"] == pytest.approx(SHOCKS.var(ddof=1) / 30, rel=0.2)


def test_an_exact_interval_for_independent_rows_is_not_used_for_clusters():
    model = estavg.load_model("quantile", probability=0.5)
    sigma = estavg.NonparametricBootstrap(
        200, clusters=np.repeat(YEAR, 3), nested=False
    )
    given = {"estimators": {"empirical": model.estimators["empirical"]}, "sigma": sigma}
    x = np.exp(SHOCKS[np.repeat(YEAR, 3)] / 10)
    with pytest.warns(estavg.ResamplingWarning, match="only for independent rows"):
        low, high = estavg.average(x, model, **given, rng=1).interval()["quantile"]
    # Of 30 values, ranks 12 to 19 hold the median with a chance of only 80%.
    ordered = np.unique(x)
    assert high - low > ordered[18] - ordered[11]
    with pytest.raises(estavg.InputError, match="only for independent rows"):
        estavg.average(x, model, **given, interval="inversion")


def test_blocks_restore_the_variance_that_the_series_mean_takes():
    # Eight blocks of independent values show 7/8 of the variance, unless one is repeated.
    series = np.random.default_rng(2).normal(size=(150, 32))
    sigma = estavg.NonparametricBootstrap(100, block=4, nested=False)
    errors = [
        estavg.average(x, estimators={"sum": np.sum}, sigma=sigma, rng=k).mse["theta"]
        / (32 * x.var(ddof=1))
        for k, x in enumerate(series)
    ]
    assert np.mean(errors) == pytest.approx(1, abs=0.07)
