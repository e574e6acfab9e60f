"""Forked workers, each case in a process of its own, which has no other thread."""

import subprocess
import sys
import textwrap

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks")

START = """
import multiprocessing, os, signal, threading, time
import numpy as np, estavg
from estavg._runtime.forks import can_fork, on_forks
"""


def printed(script):
    command = [sys.executable, "-c", START + textwrap.dedent(script)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.split("\n")[:-1]


def test_a_fit_on_forks_is_the_serial_one(tmp_path):
    assert printed(f"""
        class Slow:
            survives_forks = True
            lock = threading.Lock()
            estimators = {{"mean": np.mean, "median": np.median}}

            def simulate(self, parameters, like, rng):
                open(f"{tmp_path}/{{os.getpid()}}", "w").close()
                time.sleep(0.005)
                return rng.normal(parameters["theta"], 1, len(like))

        sigma = estavg.ParametricBootstrap(50, nested=False)
        one, two = (
            estavg.average(np.linspace(-1, 1, 9), Slow(), sigma=sigma, rng=1, workers=n)
            for n in (1, 2)
        )
        print(one.to_json() == two.to_json(), multiprocessing.active_children())
    """) == ["True []"]
    assert len(list(tmp_path.iterdir())) == 3


def test_a_subclass_must_vouch_for_forks_itself():
    assert printed("""
        class Safe:
            releases_gil = survives_forks = True
            estimators = {"process": lambda x: os.getpid() + x.mean() / 9}

            def simulate(self, parameters, like, rng):
                time.sleep(0.005)
                return rng.random(len(like))

        class Unknown(Safe):
            pass

        sigma = estavg.ParametricBootstrap(50, nested=False)
        for model in (Safe(), Unknown()):
            result = estavg.average(np.zeros(9), model, sigma=sigma, rng=1, workers=2)
            print(np.abs(result.sigma.replicates.errors).max() < 0.5)
    """) == ["False", "True"]


def test_later_batches_share_the_forks_unless_one_has_failed():
    assert printed("""
        from estavg._runtime.parallel import Workers, keeping_forks, run_tasks

        def task(n):
            time.sleep(0.01)
            return 1 // (n - 70), n, os.getpid()

        def workers_of(batch):
            found = []
            run_tasks(task, batch, found.append, Workers(2, forks=True), "")
            assert [n for _, n, _ in found] == list(batch)
            return {pid for _, _, pid in found} - {os.getpid()}

        with keeping_forks():
            first = workers_of(range(30))
            print(len(first), workers_of(range(30, 60)) == first)
            try:
                workers_of(range(60, 90))
            except estavg.EstavgError:
                print(multiprocessing.active_children(), first & workers_of(range(90, 120)))
        print(multiprocessing.active_children())
    """) == ["2 True", "[] set()", "[]"]


def test_faults_stop_every_fork_and_reach_the_caller():
    lines = printed("""
        def refuse(n):
            raise estavg.InputError("No.")

        def interrupt(n):
            n or os.kill(os.getppid(), signal.SIGINT)
            time.sleep(600)

        signal.signal(signal.SIGINT, signal.default_int_handler)
        for job in (refuse, lambda n: os._exit(1), interrupt):
            try:
                list(on_forks(job, range(4), 2))
            except BaseException as error:
                print(type(error).__name__, str(error)[:21], multiprocessing.active_children())
    """)
    assert lines == [
        "InputError No. []",
        "EstavgError A worker process died []",
        "KeyboardInterrupt  []",
    ]


def test_outcomes_that_plain_pickle_refuses_reach_the_caller():
    assert printed("""
        parent, lock = os.getpid(), threading.Lock()
        for held in (lambda: 0, lock):
            found = list(on_forks(lambda n: (n, os.getpid() != parent, held), range(3), 2))
            print([n for n, _, _ in found], {forked for _, forked, _ in found})
    """) == ["[0, 1, 2] {True}", "[0, 1, 2] {False}"]


def test_ctrl_c_is_not_lost_while_a_pipe_is_freed():
    assert printed("""
        from multiprocessing.connection import Connection

        parent, sent = os.getpid(), []

        def free(pipe):
            if os.getpid() == parent and not sent:
                sent.append(True)
                signal.raise_signal(signal.SIGINT)

        Connection.__del__ = free
        signal.signal(signal.SIGINT, signal.default_int_handler)
        try:
            print(list(on_forks(abs, range(4), 2)))
        except KeyboardInterrupt:
            print("stopped", multiprocessing.active_children())
    """) == ["stopped []"]


def test_another_thread_rules_out_forks():
    assert printed("""
        print(can_fork())
        threading.Thread(target=time.sleep, args=[60], daemon=True).start()
        print(can_fork())
    """) == ["True", "False"]


def test_a_warning_in_a_fork_reaches_the_parent():
    assert printed("""
        import warnings
        with warnings.catch_warnings(record=True) as seen:
            list(on_forks(lambda k: warnings.warn(f"odd {k}"), range(3), 2))
        print(*(w.message for w in seen))
    """) == ["odd 0 odd 1 odd 2"]
