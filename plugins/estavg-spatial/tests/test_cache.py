"""Compiled code on disk is never stale, and damage to it costs only time."""

import os
import subprocess
import sys

import pytest

CALLEE = "from estavg_spatial import kernel\n@kernel\ndef value():\n    return {}\n"
CALLER = """
from callee import value
from estavg_spatial import kernel

@kernel
def doubled():
    return 2 * value()
"""
FULL = """
import errno, numba.core.caching

def full(self, path):
    raise OSError(errno.ENOSPC, "No space left on device")

numba.core.caching.IndexDataCacheFile._open_for_write = full
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    (tmp_path / "caller.py").write_text(CALLER)
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}

    def doubled(before=""):
        command = [
            sys.executable,
            "-c",
            f"{before}import caller; print(caller.doubled())",
        ]
        return int(
            subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings)
        )

    return doubled


def test_a_kernel_follows_a_change_in_what_it_calls(run, tmp_path):
    assert run() == 2
    (tmp_path / "callee.py").write_text(CALLEE.format(21))
    assert run() == 42


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_past_and_mended(run, tmp_path, suffix):
    run()
    files = list(tmp_path.rglob(f"caller.*.{suffix}"))
    for path in files:
        path.write_bytes(b"")
    assert run() == 2
    assert min(path.stat().st_size for path in files) > 0


def test_a_full_cache_is_compiled_past(run, tmp_path):
    assert run(FULL) == 2
    assert not list(tmp_path.rglob("*.nbc"))
