"""Ways to give one table to `combine` and to the command."""

import warnings

import pytest

import estavg
from estavg import InputError, combine


@pytest.fixture
def from_files(cli, tmp_path, monkeypatch):
    """Combine frames as the command does, and raise what it refuses."""
    monkeypatch.chdir(tmp_path)

    def run(estimates, replicates=None, **flags):
        estimates.to_csv("e.csv", index=False)
        if replicates is not None:
            replicates.to_csv("r.csv", index=False)
            flags["replicates"] = "r.csv"
        words = [word for flag, value in flags.items() for word in (f"--{flag}", value)]
        status, output, errors = cli("combine", "e.csv", *words, "--json")
        if status:
            raise InputError(" ".join(errors.split()))
        return estavg.Result.from_json(output)

    return run


@pytest.fixture(params=["frame", "file"])
def either(request, from_files):
    with warnings.catch_warnings(action="ignore", category=estavg.EstavgWarning):
        yield combine if request.param == "frame" else from_files
