"""Faults of the machine give one plain message, and lose nothing."""

import contextlib
import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest
import threadpoolctl
from distributed import Client, LocalCluster

import estavg
from estavg._runtime import backends, parallel
from estavg._runtime.backends import postponed_signals

X = np.random.default_rng(0).normal(size=30)
QUICK = {"sigma": estavg.NonparametricBootstrap(60), "rng": 1}
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals")


@pytest.fixture
def eager(monkeypatch):
    monkeypatch.setattr(parallel, "_WORTH_PROCESSES", 0)
    monkeypatch.setattr(parallel, "_CHUNK", 1e-6)


@contextlib.contextmanager
def on_cluster(workers):
    with (
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
        ) as cluster,
        Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        yield client


def test_a_study_keeps_its_runs_when_a_worker_is_killed(eager, tmp_path):
    parent, path = os.getpid(), tmp_path / "runs.json"

    def simulate(rng):
        if os.getpid() != parent:
            os._exit(1)
        return rng.normal(size=20)

    scenario = estavg.Scenario({"center": 0}, simulate=simulate)
    with pytest.raises(estavg.EstavgError, match="A worker process died"):
        estavg.study("location", scenario, runs=30, rng=1, workers=2, checkpoint=path)
    assert len(json.loads(path.read_text())["runs"]) >= 2
    resumed = estavg.study("location", scenario, runs=30, checkpoint=path)
    assert resumed == estavg.study("location", scenario, runs=30, rng=1)


def test_a_cluster_without_workers_is_waited_for(monkeypatch, caplog):
    monkeypatch.setattr(backends, "_PATIENCE", 0.1)
    with on_cluster(0) as client:
        threading.Timer(2, client.cluster.scale, [1]).start()
        result = estavg.average(X, estimators={"mean": np.mean}, **QUICK)
    assert result.estimate["theta"] == pytest.approx(X.mean())
    assert "no workers yet" in caplog.text


def test_a_lost_scheduler():
    with on_cluster(0) as client:
        threading.Timer(0.5, client.cluster.close).start()
        with pytest.raises(estavg.EstavgError, match="scheduler was lost"):
            estavg.average(X, estimators={"mean": np.mean}, **QUICK)


def test_a_cluster_of_one_thread_does_the_work(tmp_path):
    def mean(x):
        (tmp_path / str(threading.get_ident())).touch()
        return x.mean()

    with on_cluster(1):
        estavg.average(X, estimators={"mean": mean}, **QUICK)
    assert len(list(tmp_path.iterdir())) == 2


def test_an_estimator_that_cannot_be_pickled_runs_on_one_core(eager):
    lock = threading.Lock()

    def mean(x):
        with lock:
            return x.mean()

    serial = estavg.average(X, estimators={"mean": mean}, **QUICK)
    with pytest.warns(estavg.EstavgWarning, match="one core does all the work"):
        asked = estavg.average(X, estimators={"mean": mean}, workers=2, **QUICK)
    assert asked.to_json() == serial.to_json()


def test_a_back_end_that_cannot_stream_is_replaced(eager):
    options = {"estimators": {"mean": np.mean}, **QUICK}
    with joblib.parallel_config(backend="multiprocessing"):
        pooled = estavg.average(X, workers=2, **options)
    assert pooled == estavg.average(X, **options)


def test_a_full_disk_leaves_the_old_file(cli, data, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    (path := tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, _, errors = cli("fit", "location", data / "newcomb.csv", "--output", path)
    assert status == 2
    assert "No space left" in errors
    assert [p.read_text() for p in tmp_path.iterdir()] == ["old"]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a full device")
def test_output_to_a_full_device(data):
    command = [sys.executable, "-m", "estavg", "fit", "location", data / "newcomb.csv"]
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: No space left")
    assert "Traceback" not in done.stderr


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_stops_a_study_quietly_and_leaves_no_child(name, tmp_path):
    number, path = getattr(signal, name), tmp_path / "runs.json"
    command = "study weibull shape=2 scale=1 --samples 20 --runs 99999 --workers 2"
    with subprocess.Popen(
        [sys.executable, "-m", "estavg", *command.split(), "--checkpoint", path],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        family = psutil.Process(process.pid)
        # Two of the children are the workers, and two track their resources.
        while len(children := family.children()) < 4 and process.poll() is None:
            time.sleep(0.05)
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, number)
        errors = process.communicate(timeout=120)[1]
    assert process.returncode == 128 + number
    assert "Traceback" not in errors
    assert json.loads(path.read_text())["runs"]
    for child in psutil.wait_procs(children, timeout=1)[1]:
        assert child.status() == psutil.STATUS_ZOMBIE


def test_a_signal_waits_until_the_workers_have_started():
    events = []

    def handler(number, frame):
        events.append("signal")

    before = signal.signal(signal.SIGTERM, handler)
    try:
        with postponed_signals():
            signal.raise_signal(signal.SIGTERM)
            events.append("started")
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, before)
    assert events == ["started", "signal"]


LATE_IMPORT = """
import numpy as np, threadpoolctl, estavg

def threads(x):
    import scipy.linalg
    print(max(pool["num_threads"] for pool in threadpoolctl.threadpool_info()))
    return x.mean()

estavg.average(np.arange(30.0), estimators={"threads": threads}, samples=5)
"""


def test_blas_that_an_estimator_imports_has_one_thread():
    printed = subprocess.check_output(
        [sys.executable, "-c", LATE_IMPORT],
        env=os.environ | {"OPENBLAS_NUM_THREADS": "2"},
        text=True,
    )
    assert set(printed.split()) == {"1"}


def test_overlapping_calls_give_blas_its_threads_back():
    started, second_started, ended = (threading.Event() for _ in range(3))

    def fit(announce, await_):
        def mean(x):
            announce.set()
            await_.wait(60)
            return x.mean()

        estavg.average(X, estimators={"mean": mean}, **QUICK)
        ended.set()

    with threadpoolctl.threadpool_limits(2, "blas"):
        before = threadpoolctl.threadpool_info()
        first = threading.Thread(target=fit, args=(started, second_started))
        first.start()
        started.wait(60)
        fit(second_started, ended)
        first.join()
        assert threadpoolctl.threadpool_info() == before
