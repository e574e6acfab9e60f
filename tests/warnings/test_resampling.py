"""What a bootstrap cannot see is said, and nothing is said of ordinary data."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import estavg
from estavg import average

X = np.random.default_rng(0).normal(size=40)
CENTRES = {"mean": np.mean, "median": np.median}


def density(width, x):
    grid = np.linspace(-4, 4, 40)[:, None]
    return np.exp(-(((grid - x) / width) ** 2) / 2).mean(axis=1) / width


@pytest.mark.parametrize(
    ("data", "estimators", "message"),
    [
        (
            np.r_[X / 3 - 2, X / 3 + 2][::-1].reshape(2, -1).T.ravel().copy(),
            {f"h{h}": functools.partial(density, h) for h in (0.2, 1.5)},
            "blind to bias.*center=",
        ),
        (np.random.default_rng(1).lognormal(size=400), CENTRES, "blind to.*center="),
        (
            X - X.mean() - 0.25,
            {"floored": lambda x: max(x.mean(), 0)},
            "piled on a bound.*inversion",
        ),
        (
            lfilter([1], [1, -0.8], np.r_[X, -X[::-1]]),
            CENTRES,
            "serially dependent.*block=",
        ),
    ],
)
@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_blind_spots_name_their_remedy(data, estimators, message):
    with pytest.warns(estavg.EstavgWarning, match=message):
        average(data, estimators=estimators, samples=300, rng=0)


def test_ordinary_data_get_no_warning():
    time = np.arange(40.0)
    slope = {"slope": lambda rows: np.polyfit(*rows.T, 1)[0]}
    curves = {
        "mean": lambda x: x.mean(axis=0),
        "median": lambda x: np.median(x, axis=0),
    }
    with warnings.catch_warnings(action="error", category=estavg.EstavgWarning):
        average(np.sort(X), estimators=CENTRES, samples=99, rng=0)
        average(np.c_[time, time + X], estimators=slope, samples=99, rng=0)
        average(
            np.random.default_rng(1).normal(size=(50, 20)), estimators=curves, rng=0
        )


@pytest.mark.parametrize(
    "index",
    [
        np.arange(1980, 2020),
        None,
        pd.date_range("2020", periods=40),
        pd.period_range("2020", periods=40),
    ],
)
def test_an_index_is_a_covariate_only_if_the_estimators_read_it(index):
    series = pd.Series(2 * np.arange(40) + X, index)

    def slope(s):
        return np.polyfit(series.index.get_indexer(s.index), s, 1)[0]

    assert not average(series, estimators={"slope": slope}, samples=30, rng=0).warnings
    with pytest.warns(estavg.ResamplingWarning, match="serially dependent"):
        average(series, estimators={"mean": np.mean}, samples=30, rng=0)


def test_a_column_of_dates_is_a_covariate():
    frame = pd.DataFrame(
        {"day": pd.date_range("2020", periods=40), "y": np.arange(40) + X}
    )
    slope = {"slope": lambda d: np.polyfit(d.day.dt.dayofyear, d.y, 1)[0]}
    assert not average(frame, estimators=slope, samples=30, rng=0).warnings
