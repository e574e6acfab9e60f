"""Workers and clusters give the result of a serial run."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import estavg
from estavg._runtime import parallel

X = np.random.default_rng(0).normal(size=30)
SIGMA = estavg.NonparametricBootstrap(60)


@pytest.fixture
def eager(monkeypatch):
    """Use workers however short the job."""
    for name in ("_WORTH_PROCESSES", "_WORTH_THREADS", "_THREADED_TASK"):
        monkeypatch.setattr(parallel, name, 0)
    monkeypatch.setattr(parallel, "_CHUNK", 1e-6)


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(
        n_workers=2, scheduler_kwargs={"dashboard": False}, **options
    ) as local:
        yield local


def traced(folder):
    """Return estimators, as a notebook would define them, that note who ran them."""

    def mean(x):
        (folder / str(os.getpid())).touch()
        return x.mean()

    return {"mean": mean, "median": lambda x: np.median(x)}


def test_lambdas_and_closures_run_on_workers(eager, tmp_path):
    def run(workers):
        return estavg.average(
            X, estimators=traced(tmp_path), sigma=SIGMA, rng=1, workers=workers
        )

    assert run(2).to_json() == run(1).to_json()
    assert len(list(tmp_path.iterdir())) > 1


def test_a_short_job_starts_no_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_PROCESSES", 1e6)
    estavg.average(X, estimators=traced(tmp_path), sigma=SIGMA, rng=1, workers=2)
    assert [path.name for path in tmp_path.iterdir()] == [str(os.getpid())]


@pytest.mark.parametrize("model", ["thomas", "poisson"])
def test_threads_give_the_serial_result(eager, redwood, model):
    sigma = estavg.ParametricBootstrap(20)
    serial, threaded = (
        estavg.average(redwood, model, sigma=sigma, rng=1, workers=n) for n in (1, 3)
    )
    assert threaded.to_json() == serial.to_json()


def test_a_study_on_workers(eager):
    serial, parallel = (
        estavg.study("boolean", "rho50", runs=6, samples=50, rng=1, workers=n)
        for n in (1, 2)
    )
    assert parallel == serial


def test_a_bootstrap_on_a_cluster(cluster, tmp_path):
    serial = estavg.average(X, estimators=traced(tmp_path), sigma=SIGMA, rng=1)
    with Client(cluster), joblib.parallel_config(backend="dask"):
        remote = estavg.average(X, estimators=traced(tmp_path), sigma=SIGMA, rng=1)
    assert remote.to_json() == serial.to_json()
    assert len(list(tmp_path.iterdir())) > 1


def test_the_scheduler_flag(cluster, cli, data):
    for command in (
        ["study", "boolean", "--scenario", "rho25", "--runs", 4, "--recipe", "paper"],
        ["fit", "weibull", data / "aircondit7.csv", "--samples", 40, "--no-check"],
    ):
        serial = cli(*command, "--seed", 1, "--json")
        remote = cli(
            *command, "--seed", 1, "--json", "--scheduler", cluster.scheduler_address
        )
        assert serial[0] == 0
        assert remote[:2] == serial[:2]


def test_a_study_survives_the_death_of_a_worker(cluster, tmp_path):
    parent, died = os.getpid(), tmp_path / "died"

    def simulate(rng):
        if rng.random() < 0.2 and os.getpid() != parent and not died.exists():
            died.touch()
            os._exit(1)
        return rng.normal(size=20)

    def run():
        scenario = estavg.Scenario({"center": 0}, simulate=simulate)
        return estavg.study("location", scenario, runs=40, rng=1).parameters

    with Client(cluster), joblib.parallel_config(backend="dask"):
        remote = run()
    assert died.exists()
    assert remote == run()


SLOW = """
import os, pathlib, sys, time
import numpy as np, estavg

def slow(x):
    pathlib.Path(sys.argv[1], str(os.getpid())).touch()
    time.sleep(0.05 if os.getpid() == main else 600)
    return x.mean()

main = os.getpid()
estavg.average(np.arange(9.0), estimators={"slow": slow}, workers=2)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_workers_in_the_middle_of_a_sample(tmp_path):
    with subprocess.Popen(
        [sys.executable, "-c", SLOW, tmp_path],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(list(tmp_path.iterdir())) < 3 and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=120)[1]
    for path in tmp_path.iterdir():
        with contextlib.suppress(psutil.NoSuchProcess):
            assert psutil.Process(int(path.name)).status() == psutil.STATUS_ZOMBIE


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(terminal, monkeypatch, capsys):
    monkeypatch.setattr(parallel, "_BEFORE_PROGRESS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setenv("TERM", "xterm")
    estavg.average(X, estimators={"mean": np.mean}, sigma=SIGMA, rng=1)
    output, errors = capsys.readouterr()
    assert not output
    assert ("Sampling" in errors) if terminal else not errors
