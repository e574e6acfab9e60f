import json
import subprocess
import sys
import time

import attrs
import numpy as np
import pandas as pd
import pytest

import estavg


@attrs.frozen
class TwoViews:
    """Two independent measurements, with variances 1 and 4."""

    assumed: tuple = (1, 4)
    fails_above: float = np.inf

    @property
    def estimators(self):
        return {
            "near": lambda x: x[0] if x[0] < self.fails_above else np.nan,
            "far": lambda x: x[1],
        }

    @property
    def default_sigma(self):
        return estavg.PlugIn(lambda parameters, data: np.diag(self.assumed))

    def simulate(self, parameters, like, rng):
        return rng.normal(parameters["theta"], [1, 2])


TRUTH = estavg.Scenario({"theta": 0.0})


def quick(model=None, scenario=TRUTH, **arguments):
    arguments = {"runs": 20, "rng": 1, "compare": [], **arguments}
    return estavg.study(model or TwoViews(), scenario, **arguments)


def test_the_figures_match_theory():
    study = quick(runs=2000, compare=["equal", "best"])
    rows = study.parameters["theta"]
    expected = {
        "near": 1,
        "far": 4,
        "oracle": 0.8,
        "average": 0.8,
        "equal": 1.25,
        "best": 1,
    }
    for name, mse in expected.items():
        assert rows[name]["mse"] == pytest.approx(mse, abs=4 * rows[name]["se"])
        assert rows[name]["se"] == pytest.approx(mse * (2 / 2000) ** 0.5, rel=0.2)
    # The paired difference X² − A² has variance 2 + 2 × 0.8² − 4 × 0.8².
    assert rows["average"]["gain_se"] == pytest.approx((0.72 / 2000) ** 0.5, rel=0.2)
    assert rows["average"]["gain"] == pytest.approx(
        rows["near"]["mse"] - rows["average"]["mse"]
    )
    assert rows["average"]["coverage"] == pytest.approx(0.95, abs=0.02)
    assert str(study).splitlines()[-1] == "Averaging helps for theta."


@pytest.mark.parametrize(
    ("assumed", "verdict"), [((4, 1), "does harm"), ((0, 1), "is level")]
)
def test_the_verdict_says_when_averaging_does_not_help(assumed, verdict):
    assert verdict in quick(TwoViews(assumed), runs=200).verdict


def test_failed_runs_are_counted():
    study = quick(TwoViews(fails_above=0), runs=200)
    assert study.failed == pytest.approx(100, abs=30)
    assert "not finite" in str(study)
    with pytest.raises(estavg.EstimationError, match="20 of 20 runs failed"):
        quick(TwoViews(fails_above=-99))


def test_a_study_is_saved_tabulated_and_drawn(tmp_path):
    study = quick()
    study.save(tmp_path / "study.json")
    assert estavg.Study.load(tmp_path / "study.json") == study
    assert pd.DataFrame(study.to_records())["estimator"].tolist() == [
        "near",
        "far",
        "oracle",
        "average",
    ]
    assert "<td>oracle</td>" in study._repr_html_()
    widths = [bar.get_width() for bar in study.plot().axes[0].patches]
    assert widths == pytest.approx(
        [row["mse"] for row in study.parameters["theta"].values()]
    )


def test_a_checkpoint_can_grow_or_be_read_in_part(tmp_path):
    path = tmp_path / "runs.json"
    quick(runs=7, checkpoint=path)
    assert quick(checkpoint=path, rng=None) == quick()
    assert quick(runs=5, checkpoint=path) == quick(runs=5)
    assert len(json.loads(path.read_text())["runs"]) == 20


@pytest.mark.parametrize(
    ("change", "key"),
    [
        ({"rng": 2}, "seed"),
        ({"model": TwoViews((1, 5))}, "options"),
        ({"scenario": estavg.Scenario({"theta": 1.0})}, "scenario"),
        ({"scenario": estavg.Scenario({"theta": 0.0}, np.zeros(3))}, "scenario"),
        ({"weights": "convex"}, "weights"),
        ({"sigma": "parametric"}, "sigma_estimator"),
        ({"compare": ["best"]}, "compare"),
    ],
)
def test_a_checkpoint_from_other_settings_is_refused_and_kept(change, key, tmp_path):
    quick(checkpoint=(path := tmp_path / "runs.json"))
    before = path.read_bytes()
    with pytest.raises(estavg.InputError, match=f"different settings: its {key}"):
        quick(checkpoint=path, **change)
    assert path.read_bytes() == before


def test_a_checkpoint_knows_private_options_and_simulators(tmp_path):
    class Plain:
        estimators, default_sigma = TwoViews().estimators, TwoViews().default_sigma

        def __init__(self, shift):
            self._shift = shift

    scaled = estavg.Scenario({"theta": 0}, simulate=lambda rng: rng.normal(size=2) * 3)
    divided = estavg.Scenario({"theta": 0}, simulate=lambda rng: rng.normal(size=2) / 3)
    quick(Plain(0), scaled, checkpoint=tmp_path / "runs.json")
    for model, scenario in ((Plain(1), scaled), (Plain(0), divided)):
        with pytest.raises(estavg.InputError, match="different settings"):
            quick(model, scenario, checkpoint=tmp_path / "runs.json")


def test_another_file_is_not_overwritten_by_a_checkpoint(tmp_path):
    (path := tmp_path / "data.csv").write_text("x\n1\n")
    with pytest.raises(estavg.InputError, match="not a checkpoint"):
        quick(checkpoint=path)
    assert path.read_text() == "x\n1\n"


def test_a_killed_study_resumes_to_the_same_result(cli, tmp_path):
    path = tmp_path / "runs.json"
    command = [
        "study",
        "weibull",
        "shape=2",
        "scale=1",
        "--samples",
        "20",
        "--seed",
        "1",
        "--json",
    ]
    endless = [
        sys.executable,
        "-m",
        "estavg",
        *command,
        "--runs",
        "100000",
        "--checkpoint",
        path,
    ]
    with subprocess.Popen(endless) as process:
        while not (path.exists() and json.loads(path.read_text())["runs"]):
            assert process.poll() is None
            time.sleep(0.05)
        process.kill()
    runs = len(json.loads(path.read_text())["runs"]) + 5
    assert cli(*command, "--runs", runs, "--checkpoint", path) == cli(
        *command, "--runs", runs
    )


@pytest.mark.parametrize(
    ("model", "scenario", "message"),
    [
        ("thomas", "L4", "L1, L2, L3"),
        ("location", estavg.Scenario({"center": 0}), "cannot simulate"),
        (TwoViews(), estavg.Scenario({"mean": 0}), "needs the parameter 'theta'"),
    ],
)
def test_bad_scenarios(model, scenario, message):
    with pytest.raises(estavg.InputError, match=message):
        quick(model, scenario)


def test_a_checkpoint_records_versions_and_refuses_a_changed_estimator(tmp_path):
    def run(estimator, runs):
        return estavg.study(
            scenario=estavg.Scenario(
                {"theta": 0}, simulate=lambda rng: rng.normal(size=20)
            ),
            estimators={"mean": np.mean, "other": lambda x: estimator(x)},
            samples=20,
            runs=runs,
            rng=1,
            checkpoint=tmp_path / "runs.json",
        )

    run(np.median, 3)
    saved = json.loads((tmp_path / "runs.json").read_text())
    assert saved["versions"]["numpy"] == np.__version__
    with pytest.raises(estavg.InputError, match="another recipe"):
        run(np.max, 5)
    assert run(np.median, 5).runs == 5
