"""Discovery through entry points, and the kit for plugin authors."""

import os
import subprocess
import sys

import attrs
import numpy as np
import pytest

import estavg
from estavg._runtime.registry import registry
from estavg.testing import check_model

OFFERS = """
import attrs, numpy as np, estavg
from typing import Annotated

@attrs.frozen
class Scaled:
    "A model with options."
    factor: Annotated[float, "Multiplies the mean."] = 1.0
    negate: bool = False
    default_sigma = estavg.NonparametricBootstrap(20)

    @property
    def estimators(self):
        return {"mean": lambda x: x.mean() * self.factor * (-1) ** self.negate}

class Last:
    def solve(self, sigma, parameters, target):
        return np.eye(len(sigma))[-1]

class Identity:
    def estimate(self, problem):
        return estavg.Sigma(problem.labels, np.eye(len(problem.labels)))

@estavg.hookimpl
def estavg_models():
    return {"scaled": Scaled}

@estavg.hookimpl
def estavg_weight_solvers():
    return {"last": Last}

@estavg.hookimpl
def estavg_sigma_estimators():
    return {"identity": Identity}
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    def lay_out(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        (info := tmp_path / f"{name}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[estavg]\n{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        monkeypatch.delitem(sys.modules, name, raising=False)
        registry.cache_clear()

    yield lay_out
    registry.cache_clear()


def test_solvers_and_sigma_estimators_register_like_models(install):
    install("offers", OFFERS)
    estimators = {"min": np.min, "max": np.max}
    result = estavg.average(
        np.arange(3.0), estimators=estimators, sigma="identity", weights="last"
    )
    assert (result.estimate["theta"], result.mse["theta"]) == (2, 1)


def test_options_become_flags(install, cli, tmp_path):
    install("offers", OFFERS)
    (tmp_path / "x.csv").write_text("1\n2\n3\n")
    assert "Multiplies the mean." in cli("fit", "scaled", "--help")[1]
    assert (
        "-5.000"
        in cli("fit", "scaled", tmp_path / "x.csv", "--factor", 2.5, "--negate")[1]
    )
    with pytest.raises(estavg.InputError, match="It takes: factor, negate"):
        estavg.load_model("scaled", facter=2)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("def estavg_models(): return {}", "marked @estavg.hookimpl"),
        ("import absent_library", "No module named 'absent_library'"),
        (
            "import estavg\n@estavg.hookimpl\ndef estavg_models(): 1 / 0",
            "ZeroDivisionError",
        ),
        ("import estavg\n@estavg.hookimpl\ndef estavg_model(): pass", "unknown hook"),
    ],
)
def test_a_broken_plugin_stops_no_other(install, cli, source, cause):
    install("broken", source)
    status, output, _ = cli("models")
    assert status == 0
    assert cause in " ".join(output.split())
    assert "thomas" in output
    with pytest.raises(estavg.InputError, match=r"thomas.*broken failed to load"):
        estavg.load_model("absent")


def test_a_clash_of_names_is_reported_and_can_be_settled(install, cli):
    install("first", OFFERS)
    install("second", OFFERS)
    assert "Names clash" in cli("models")[1]
    with pytest.raises(estavg.InputError, match="first/scaled"):
        estavg.load_model("scaled")
    assert type(estavg.load_model("second/scaled")).__module__ == "second"


@attrs.frozen
class Faulty:
    fault: str

    @property
    def estimators(self):
        return {"first": self.first}

    def first(self, x):
        if self.fault == "sorts":
            x.sort()
        return {
            "mean": x[0]
            + (np.random.default_rng().random() if self.fault == "random" else 0)
        }

    def simulate(self, parameters, like, rng):
        rng = {
            "unseeded": np.random.default_rng(),
            "fixed": np.random.default_rng(0),
        }.get(self.fault, rng)
        sample = like if self.fault == "overwrites" else np.empty(len(like))
        sample[:] = rng.normal(
            parameters["mu" if self.fault == "misnamed" else "mean"], 1, len(like)
        )
        return sample

    def __getstate__(self):
        return (lambda: None) if self.fault == "unpicklable" else self.fault

    def __setstate__(self, state):
        object.__setattr__(self, "fault", state)


@pytest.mark.parametrize(
    ("fault", "advice"),
    [
        ("sorts", "changed its data"),
        ("random", "fix its own random stream"),
        ("unseeded", "one seed gave two samples"),
        ("fixed", "two seeds gave one sample"),
        ("overwrites", "changed `like`"),
        ("misnamed", "asks for the parameter 'mu'"),
        ("unpicklable", "top of a module"),
    ],
)
def test_check_model_explains_each_breach(fault, advice):
    data = np.array([3.0, 1, 2])
    check_model(Faulty("none"), data)
    with pytest.raises(AssertionError, match=advice):
        check_model(Faulty(fault), data)
    assert data.tolist() == [3, 1, 2]


CHECK_EXAMPLES = """
import numpy as np, pytest, estavg
from estavg_spatial import read_pattern

estavg.testing.check_model("uniform", np.linspace(0.1, 1, 10))
redwood = read_pattern("docs/data/redwood.csv", (0, 1, -1, 0))
estavg.testing.check_model("matern", redwood)
# kppm(redwood ~ 1, "MatClust") in spatstat 3.0-3, with a strict stopping rule.
for method, kappa, radius, tolerance in [
    ("K", 24.5600028428059, 0.0865272848528531, 1e-5),
    ("pcf", 23.3589584165936, 0.0794006440060597, 0.04),
    ("palm", 26.0052873095511, 0.0654330918187544, 0.08),
]:
    fit = estavg.load_model("matern").estimators[method](redwood)
    assert [fit["kappa"], fit["radius"]] == pytest.approx([kappa, radius], rel=tolerance)
print("matched")
"""


def test_the_example_plugins_install_and_match_spatstat(root, tmp_path):
    examples = sorted((root / "docs" / "examples").glob("estavg-*"))
    options = [
        "--no-deps",
        "--no-build-isolation",
        "--offline",
        "--no-cache",
        "--python",
        sys.executable,
    ]
    install = [
        sys.executable,
        "-m",
        "uv",
        "pip",
        "install",
        *options,
        "--target",
        tmp_path,
        *examples,
    ]
    subprocess.run(install, check=True, cwd=tmp_path)
    environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
    check = [sys.executable, "-c", CHECK_EXAMPLES]
    assert (
        subprocess.check_output(check, env=environment, cwd=root, text=True)
        == "matched\n"
    )
    tutorial = root / "docs" / "examples" / "estavg-uniform" / "estavg_uniform.py"
    assert len(tutorial.read_text().splitlines()) < 40
