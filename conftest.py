"""What the tests of all the packages share."""

import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from estavg._cli import run

# The tests themselves share out the cores, so a command's default must be one worker.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def root():
    return Path(__file__).parent


@pytest.fixture(scope="session")
def data(root):
    return root / "docs" / "data"


@pytest.fixture
def load(data, monkeypatch):
    """Read the pattern of a case in a spatstat.json, whose file names are relative."""
    from estavg_spatial import read_pattern

    monkeypatch.chdir(data)
    return lambda case: read_pattern(case["file"], case["window"])


@pytest.fixture
def redwood(load):
    return load({"file": "redwood.csv", "window": (0, 1, -1, 0)})


@pytest.fixture
def cli(capsys):
    """Run the command line; return its status, standard output and standard error."""

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return invoke
