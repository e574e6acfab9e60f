"""Seeds, workers and warnings of many groups."""

import os
import sys
import time

import numpy as np
import pytest

import estavg
from estavg._runtime import parallel

DATA = {f"g{k}": x for k, x in enumerate(np.random.default_rng(0).normal(size=(7, 30)))}
PLAIN = {"estimators": {"mean": np.mean}, "correction": False}


def test_by_default_each_result_is_that_of_the_same_seed():
    groups = estavg.average_groups(DATA, **PLAIN, samples=20, rng=5)
    assert groups.results["g3"] == estavg.average(
        DATA["g3"], **PLAIN, samples=20, rng=5
    )


def test_for_a_pool_each_group_has_few_samples_and_a_seed_of_its_own():
    results = estavg.average_groups(DATA, **PLAIN, pooling=True, rng=5).results
    assert len({result.seed for result in results.values()}) == len(DATA)
    own = results["g3"]
    assert own == estavg.average(DATA["g3"], **PLAIN, samples=100, rng=own.seed)
    alone = estavg.average_groups({"g3": DATA["g3"]}, **PLAIN, pooling=True, rng=5)
    assert alone.results["g3"] == own
    given = estavg.average_groups({"a": DATA["g3"]}, **PLAIN, pooling=True, samples=130)
    assert given.results["a"].sigma.samples == 130


def test_groups_go_whole_to_other_processes_with_their_notices(monkeypatch):
    def process(x):
        time.sleep(0.06)
        estavg.io.notify(estavg.DataWarning("Seen in the fit."))
        return {"mean": x.mean(), "process": os.getpid()}

    monkeypatch.setattr(parallel, "_WORTH_PROCESSES", 0)
    exact = estavg.PlugIn(
        lambda p, x: estavg.Sigma([("mean", "f"), ("process", "f")], np.eye(2))
    )
    with estavg._core.notices.held() as given:  # noqa: SLF001
        estavg.io.notify(estavg.DataWarning("Seen before."))
        groups = estavg.average_groups(
            DATA, estimators={"f": process}, sigma=exact, workers=2
        )
    assert groups.results["g6"].estimate["process"] != os.getpid()
    for name, result in groups.results.items():
        assert result.estimate["mean"] == DATA[name].mean()
        assert result.warnings == ("Seen before.", "Seen in the fit.")
    assert sum("Seen in the fit." in str(warning) for warning in given) == 1


@pytest.mark.parametrize("count", [2, 7])
def test_there_is_one_progress_bar(count, monkeypatch):
    from rich.progress import Progress

    titles, add_task = [], Progress.add_task

    def noting(self, title, total):
        titles.append((title, total))
        return add_task(self, title, total=total)

    monkeypatch.setattr(Progress, "add_task", noting)
    monkeypatch.setattr(parallel, "_BEFORE_PROGRESS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    estavg.average_groups(dict([*DATA.items()][:count]), **PLAIN, samples=20)
    assert titles == [("Groups", count)]


def test_a_warning_that_differs_only_in_its_figures_is_given_once():
    def mean(x):
        text = f"The first value, {x[0]:.3g}, was read in a stated way. Check it."
        estavg.io.notify(estavg.DataWarning(text))
        if x[0] == DATA["g2"][0]:
            estavg.io.notify(estavg.DataWarning("Something else altogether."))
        return x.mean()

    with pytest.warns(estavg.DataWarning) as given:
        estavg.average_groups(
            DATA, estimators={"mean": mean}, sigma=estavg.PlugIn(lambda p, x: [[1]])
        )
    first, second = (str(warning.message) for warning in given)
    assert first.startswith(
        "7 groups (g0, g1 and others), each with its own details. For g0"
    )
    assert second == "g2: Something else altogether."
