import os
import subprocess
import sys

import numpy as np

from estavg_spatial import kernel, lean_kernel

MODULE = """
from estavg_spatial import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def quadruple(x):
    return double(double(x))
"""
LEAN = """
import numpy as np
from estavg_spatial import kernel, lean_kernel

@kernel
def double(x):
    return np.full(2, x).sum()

@lean_kernel
def quadruple(x):
    return double(double(x))
"""


def call(folder, **environment):
    if not (path := folder / "estavg_trial.py").exists():
        path.write_text(MODULE)
    command = [
        sys.executable,
        "-B",
        "-c",
        "import estavg_trial; print(estavg_trial.quadruple(2))",
    ]
    done = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        text=True,
    )
    assert done.stdout == "8\n", done.stderr
    return done.stderr


def test_only_the_first_run_compiles_and_it_says_so(tmp_path):
    assert call(tmp_path).count("Compiling") == 1
    assert call(tmp_path) == ""


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    # A file in a folder's place stops even root from writing there.
    (blocked := tmp_path / "__pycache__").touch()
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked))
    assert "Compiling" in call(tmp_path, **places)
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_cached_lean_kernel_can_call_one_that_makes_arrays(tmp_path):
    (tmp_path / "estavg_trial.py").write_text(LEAN)
    assert "Compiling" in call(tmp_path)
    assert call(tmp_path) == ""


@lean_kernel
def uniform(rng):
    return rng.random()


def test_a_lean_kernel_lets_go_of_its_generator():
    rng = np.random.default_rng(0)
    assert uniform(rng) == np.random.default_rng(0).random()
    references = sys.getrefcount(rng)
    uniform(rng)
    assert sys.getrefcount(rng) == references


@kernel
def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


def test_a_kernel_may_call_itself():
    assert factorial(5) == 120


@lean_kernel
def total(n, rng):
    return 0.0 if n == 0 else rng.random() + total(n - 1, rng)


def test_a_lean_kernel_may_call_itself_with_a_generator():
    expected = np.random.default_rng(0).random(3).sum()
    assert np.isclose(total(3, np.random.default_rng(0)), expected)


def test_a_users_own_numba_code_is_left_alone():
    from numba import float64
    from numba.experimental import jitclass

    assert factorial(3) == 6

    @jitclass([("size", float64)])
    class Box:
        def __init__(self, size):
            self.size = size

    assert Box(2.0).size == 2
