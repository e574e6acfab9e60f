import json

import numpy as np
import pytest

import estavg


def test_the_files_are_written_though_the_reader_has_left(
    cli, data, tmp_path, monkeypatch
):
    def closed(*_, **__):
        raise BrokenPipeError

    monkeypatch.setattr("estavg._cli.output.Output._print", closed)
    cli("fit", "location", data / "newcomb.csv", "--output", tmp_path / "fit.json")
    assert (
        json.loads((tmp_path / "fit.json").read_text())["details"]["observations"] == 66
    )


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_no_table_prints_control_characters():
    rng, name = np.random.default_rng(0), "p\x1b[2J\nq"
    samples = {str(k): rng.normal(size=15) for k in range(3)}
    groups = estavg.average_groups(
        samples, estimators={"m": lambda x: {name: x.mean()}}, samples=20
    )
    assert "\x1b" not in repr(groups) + repr(groups.pool())
