"""What the releases wrote opens whole. Never regenerate the files in format1/."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import estavg

STORED = Path(__file__).parent / "format1"
KINDS = {
    "study": estavg.Study,
    "comparison": estavg.Comparison,
    "groups": estavg.Groups,
    "pooled": estavg.Pooled,
    **{path.stem: estavg.Result for path in sorted(STORED.glob("result-*.json"))},
}


def rounded(text):
    return json.loads(text, parse_float=lambda digits: f"{float(digits):.9g}")


def assert_holds(new, old):
    """Later releases may add keys, and must keep every old one as it was."""
    if not isinstance(old, dict):
        assert new == old
        return
    for key, value in old.items():
        assert_holds(new[key], value)


@pytest.mark.parametrize("name", KINDS)
def test_files_open_whole(name):
    path = STORED / f"{name}.json"
    loaded = KINDS[name].load(path)
    assert_holds(rounded(loaded.to_json()), rounded(path.read_text()))
    assert KINDS[name].from_json(loaded.to_json()).to_json() == loaded.to_json()
    assert "estimate" in str(loaded) or "average" in str(loaded)
    assert loaded.plot().axes


@pytest.mark.parametrize("name", ["result-checked", "result-nested"])
def test_other_levels_are_as_the_release_gave_them(name):
    released = json.loads((STORED / "intervals.json").read_text())[name]
    saved = json.loads((STORED / f"{name}.json").read_text())["parameters"]
    for p, limits in estavg.Result.load(STORED / f"{name}.json").interval(0.8).items():
        assert limits == pytest.approx(released[saved[p]["interval_method"]][p])


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize("name", ["result-checked", "result-nested", "result-boolean"])
def test_stored_results_take_other_weights(name):
    result = estavg.Result.load(STORED / f"{name}.json").reweight("equal")
    for p, values in result.initial.items():
        assert result.estimate[p] == pytest.approx(np.mean([*values.values()]))


def test_a_stored_result_keeps_its_error_under_its_own_weights():
    result = estavg.Result.load(STORED / "result-nested.json")
    assert result.reweight("convex").interval() == result.interval()


QUANTILE = {
    "model": estavg.load_model("quantile", probability=0.9),
    "scenario": estavg.Scenario(
        {"quantile": 2.3}, simulate=lambda rng: rng.exponential(size=60)
    ),
    "compare": [],
}
PLAIN = {
    "scenario": estavg.Scenario(
        {"theta": 1}, simulate=lambda rng: rng.exponential(size=30)
    ),
    "estimators": {"mean": np.mean, "median": np.median},
}


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("checkpoint", {"model": "boolean", "scenario": "rho50"}),
        ("checkpoint-thomas", {"model": "thomas", "scenario": "L1", "samples": 20}),
        ("checkpoint-cox", {"model": "vargamma", "scenario": "small", "samples": 20}),
        ("checkpoint-named", {**QUANTILE, "sigma": "nonparametric", "samples": 100}),
        ("checkpoint-plain", {**PLAIN, "samples": 100}),
        ("checkpoint-auto", PLAIN),
    ],
)
def test_checkpoints_resume(name, arguments, tmp_path):
    path = Path(shutil.copy(STORED / f"{name}.json", tmp_path))
    saved = json.loads(path.read_text())["runs"]
    for runs in (4, 5):
        assert estavg.study(**arguments, runs=runs, checkpoint=path).runs == runs
    assert json.loads(path.read_text())["runs"][:3] == saved


def test_a_checkpoint_of_another_indirect_estimator_opens_but_takes_no_more_runs(
    tmp_path,
):
    path = Path(shutil.copy(STORED / "checkpoint-indirect.json", tmp_path))
    options = {"samples": 20, "checkpoint": path}
    assert (
        "indirect"
        in estavg.study("cauchy", "small", runs=3, **options).parameters["mu"]
    )
    with pytest.raises(estavg.InputError, match="Ask for at most 3 runs"):
        estavg.study("cauchy", "small", runs=4, **options)
