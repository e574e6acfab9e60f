"""Strata, clusters, blocks and tuples of samples, in any kind of data frame."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.signal import lfilter

import estavg
from estavg import InputError, NonparametricBootstrap, average

RNG = np.random.default_rng(0)
X = RNG.normal(size=40)
FRAMES = [pd.DataFrame, pl.DataFrame, pa.table]


def error(data, estimator, samples=2000, **design):
    sigma = NonparametricBootstrap(samples, **design)
    result = average(data, estimators={"only": estimator}, sigma=sigma, rng=0)
    return result.mse["theta"] ** 0.5


def mean_of(name):
    return lambda frame: np.asarray(frame[name]).mean()


def typical(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize("frame", FRAMES)
def test_every_frame_gives_the_same_result(frame):
    columns = {
        "y": X,
        "firm": [f"f{k}" for k in np.arange(40) // 4],
        "arm": np.arange(40) // 20,
    }
    for design in ({}, {"clusters": "firm"}, {"strata": "arm"}, {"block": 3}):
        labels = {k: columns.get(v, v) for k, v in design.items()}
        expected = error(X, np.mean, 50, **labels)
        assert error(frame(columns), mean_of("y"), 50, **design) == pytest.approx(
            expected
        )


@pytest.mark.parametrize(
    "series", [pd.Series, pl.Series, pa.array, lambda x: pa.chunked_array([x])]
)
def test_every_series_gives_the_same_result(series):
    assert error(series(X), lambda s: np.asarray(s).mean(), 50) == error(X, np.mean, 50)


def test_a_row_keeps_its_index_label():
    years = np.arange(1980, 2020)
    values = 2 * years + X
    by_index = error(
        pd.Series(values, years), lambda s: np.polyfit(s.index, s, 1)[0], 200
    )
    by_column = error(np.c_[years, values], lambda rows: np.polyfit(*rows.T, 1)[0], 200)
    assert by_index == pytest.approx(by_column)


@pytest.mark.parametrize("size", [2, 3, 20])
def test_strata_give_the_stratified_variance(size):
    strata = np.arange(60) // size
    y = 10 * strata + RNG.normal(size=60)
    exact = np.sqrt(y.reshape(-1, size).var(axis=1, ddof=1).mean() / 60)
    assert error(y, np.mean, strata=strata) == pytest.approx(exact, rel=0.07)


@pytest.mark.parametrize("strata", [None, np.arange(200) // 10])
def test_clusters_find_the_true_error(strata):
    clusters, errors = np.arange(200) // 5, []
    for rng in np.random.default_rng(1).spawn(20):
        y = (
            rng.normal(size=40)[clusters]
            + rng.normal(size=200)
            + 5 * (0 if strata is None else strata)
        )
        errors.append(error(y, np.mean, 200, clusters=clusters, strata=strata))
    assert typical(errors) == pytest.approx(np.sqrt(1 / 40 + 1 / 200), rel=0.15)


@pytest.mark.parametrize(
    "frame", [*FRAMES, lambda c: pd.DataFrame(c).set_index("firm")]
)
def test_a_cluster_drawn_twice_counts_as_two(frame):
    def firms(data):
        data = data.reset_index() if isinstance(data, pd.DataFrame) else data
        return len(set(np.asarray(data["firm"])))

    data = frame({"firm": list("aabbccddeeffgghh"), "y": X[:16]})
    with pytest.warns(estavg.EstavgWarning, match="never vary"):
        assert error(data, firms, 20, clusters="firm") == 0


@pytest.mark.parametrize("phi", [0.0, 0.5, 0.7])
def test_blocks_find_the_true_error_of_a_mean(phi):
    series = lfilter([1], [1, -phi], np.random.default_rng(2).normal(size=(30, 600)))[
        :, 100:
    ]
    errors = [error(x, np.mean, 200, block="auto") for x in series]
    assert typical(errors) == pytest.approx(1 / ((1 - phi) * 500**0.5), rel=0.15)


def test_blocks_find_the_true_error_of_an_autocorrelation():
    series = lfilter([1], [1, -0.6], np.random.default_rng(3).normal(size=(20, 500)))
    errors = [
        error(x, lambda x: x[1:] @ x[:-1] / (x @ x), 200, block="auto") for x in series
    ]
    assert typical(errors) == pytest.approx(np.sqrt((1 - 0.6**2) / 500), rel=0.15)


def test_samples_are_paired_or_not():
    a, b = X, X + 0.1 * RNG.normal(size=40)
    gap = lambda pair: pair[0].mean() - pair[1].mean()  # noqa: E731
    assert error((a, b), gap, paired=True) == pytest.approx(
        (a - b).std() / 40**0.5, rel=0.06
    )
    apart = np.sqrt(a.var() / 40 + b[:25].var() / 25)
    assert error((a, b[:25]), gap, paired=False) == pytest.approx(apart, rel=0.06)


def test_labels_pair_the_rows():
    a, firms = pd.Series(X), pd.Series(np.arange(40) // 4)
    gap = lambda pair: np.mean(np.abs(pair[0].to_numpy() - pair[1].to_numpy()))  # noqa: E731
    with pytest.warns(estavg.EstavgWarning, match="never vary"):
        assert error((a, a[::-1]), gap, 20, paired=True) == 0
    shuffled = firms.sample(frac=1, random_state=0)
    assert error(a, np.mean, 50, clusters=shuffled) == error(
        a, np.mean, 50, clusters=firms
    )


@pytest.mark.parametrize(
    ("data", "design", "message"),
    [
        ((X, X), {}, "paired="),
        (np.stack((X, X)), {}, "paired="),
        ((X, X[:9]), {"paired": True}, "one length"),
        ((pd.Series(X), pd.Series(X, range(1, 41))), {"paired": True}, "do not match"),
        (X, {"paired": True}, "tuple of samples"),
        (X, {"clusters": np.zeros(40)}, "at least 2 clusters"),
        (X, {"strata": np.arange(40)}, "each stratum has only one"),
        (X, {"clusters": [1, 2]}, "each of 40 rows"),
        (X, {"clusters": [None] + [1] * 39}, "missing in row 1"),
        (pd.DataFrame({"y": X}), {"strata": "arm"}, "no column 'arm'"),
        (X, {"block": 30}, "from 1 to 20"),
        (X, {"block": 3, "strata": X > 0}, "cannot be combined"),
        (pl.LazyFrame({"y": X}), {}, "Collect"),
    ],
)
def test_designs_that_cannot_work(data, design, message):
    with pytest.raises(InputError, match=message):
        error(data, len, **design)


@pytest.mark.parametrize(
    ("data", "design"),
    [(X[:4], {}), (X, {"clusters": np.arange(40) // 10}), (X, {"block": 15})],
)
def test_too_few_units_are_a_warning(data, design):
    with pytest.warns(estavg.EstavgWarning, match="too few"):
        error(data, np.mean, 50, **design)


def test_the_command_line_takes_a_design(cli, tmp_path):
    firms, path = np.arange(40) // 4, tmp_path / "panel.csv"
    pd.DataFrame({"firm": firms, "y": X}).to_csv(path, index=False)
    sigma = NonparametricBootstrap(clusters=firms)
    with warnings.catch_warnings(action="ignore"):
        expected = average(X, "location", sigma=sigma, samples=100, rng=1)
    arguments = ["fit", "location", path, "--samples", 100, "--seed", 1, "--json"]
    result = estavg.Result.from_json(cli(*arguments, "--clusters", "firm")[1])
    assert (result.mse, result.details["clusters"]) == (pytest.approx(expected.mse), 10)
    assert "block_length" in cli(*arguments, "--block", "auto", "--column", "y")[1]
    assert cli(*arguments, "--strata", "firm", "--sigma", "parametric")[0] == 2


def test_a_long_frame_is_resampled_as_pandas_would():
    from estavg._core.frames import take

    frame = pd.DataFrame(
        {
            "n": [1, 2],
            "c": pd.Categorical([*"ab"]),
            "t": pd.date_range("2020", periods=2),
        },
        index=["x", "y"],
    ).assign(gaps=pd.array([1, None], dtype="Int64"))
    rows = np.random.default_rng(0).integers(2, size=30_000)
    pd.testing.assert_frame_equal(take(frame, rows), frame.iloc[rows])
