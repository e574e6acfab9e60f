"""A notice about the input is given once, and kept in the result."""

import json
import threading
import warnings

import numpy as np
import pytest

import estavg
from estavg.io import notify

X = np.random.default_rng(0).normal(size=40)
ESTIMATORS = {"mean": np.mean, "median": np.median}


class Remarking:
    estimators = ESTIMATORS
    default_sigma = estavg.NonparametricBootstrap(30)

    def prepare(self, data):
        notify(estavg.DataWarning("Look at this."))
        return data


class Read(list):
    notices = (estavg.DataWarning("Seen on reading."),)


def test_a_notice_during_a_fit_is_given_once_and_saved():
    with pytest.warns(estavg.DataWarning) as caught:
        result = estavg.average(X, Remarking(), rng=1)
    assert len(caught) == 1
    assert json.loads(result.to_json())["warnings"] == ["Look at this."]


def test_the_notices_of_the_data_are_kept_and_not_repeated():
    with warnings.catch_warnings(action="error"):
        result = estavg.average(Read(X), estimators=ESTIMATORS, samples=30, rng=1)
    assert result.warnings == ("Seen on reading.",)


def test_overlapping_fits_of_groups_silence_nothing():
    inside = [threading.Event(), threading.Event()]
    first_is_done = threading.Event()

    def fit(k):
        def mean(x):
            inside[k].set()
            (first_is_done if k else inside[1]).wait(10)
            return np.mean(x)

        estavg.average_groups({"a": X}, estimators={"mean": mean}, samples=20, rng=1)

    with pytest.warns(estavg.DataWarning):  # noqa: PT031
        threads = [threading.Thread(target=fit, args=[k]) for k in (0, 1)]
        threads[0].start()
        inside[0].wait(10)
        threads[1].start()
        threads[0].join()
        first_is_done.set()
        threads[1].join()
        notify(estavg.DataWarning("Still heard."))


def test_a_notice_is_given_even_if_the_fit_then_fails():
    with pytest.warns(estavg.DataWarning), pytest.raises(estavg.EstavgError):
        estavg.average(X * np.nan, Remarking())
