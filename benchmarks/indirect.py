"""What does the indirect estimator gain? Prints the table of docs/indirect.md.

Name settings to run only those.
"""

import argparse
import importlib
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from settings import SQUARE
from studies import NEW_SEED, ROOT, print_table

import estavg

# The check is costly, so only the first runs have one.
CHECKED = 60
SETTINGS = [
    "matern",
    "vargamma-large",
    "cauchy-large",
    "vargamma-small",
    "cauchy-small",
]


def setting(name: str) -> tuple[Any, estavg.Scenario]:
    if name == "matern":
        sys.path.append(str(ROOT / "docs" / "examples" / "estavg-matern"))
        scenario = estavg.Scenario({"kappa": 50, "radius": 0.04, "mu": 8}, SQUARE)
        return importlib.import_module("estavg_matern").Matern(), scenario
    model: Any = estavg.load_model(name.partition("-")[0])
    return model, model.scenarios[name.partition("-")[2]]


def without_indirect(result: estavg.Result) -> dict[str, float]:
    """Return the averages of `--no-indirect`, from the same samples."""
    labels = [label for label in result.sigma.labels if label[1] != "indirect"]
    kept = result.sigma.replicates
    assert kept is not None
    errors = np.log1p(kept.errors / kept.center)[:, kept.columns(labels)]
    values = np.log([result.initial[p][name] for p, name in labels])
    weights = estavg.Shared().solve_jointly(errors.T @ errors, labels, values)
    owners = np.array([p for p, _ in labels])
    return {
        p: float(np.exp((weights * values)[owners == p].sum())) for p in result.estimate
    }


def run(name: str, index: int) -> tuple[estavg.Result, dict[str, float]]:
    model, scenario = setting(name)
    rng = np.random.default_rng([NEW_SEED, index])
    data = model.simulate(scenario.parameters, scenario.like, rng)
    with warnings.catch_warnings(action="ignore"):
        result = estavg.average(data, model, check=index < CHECKED, rng=index)
    return result, without_indirect(result)


def rows(name: str, outcomes: list[Any]) -> Iterator[list[object]]:
    results, truth = [r for r, _ in outcomes], setting(name)[1].parameters
    checks = [r.check.rejected for r in results if r.check]
    for p, value in truth.items():
        own = np.array([r.estimate[p] - value for r in results]) ** 2
        plain = np.array([other[p] - value for _, other in outcomes]) ** 2
        best = min(
            np.mean([(r.initial[p][e] - value) ** 2 for r in results])
            for e in results[0].initial[p]
            if e != "indirect"
        )
        low, high = np.transpose([r.interval()[p] for r in results])
        yield [
            f"{name.replace('-', ' ')} {p}",
            f"{own.mean() / plain.mean():.2f}",
            f"{own.mean() / best:.2f}",
            f"{(plain - own).mean() / (plain - own).std() * len(own) ** 0.5:+.1f}",
            f"{100 * np.mean((low <= value) & (value <= high)):.1f}",
            sum("stands aside" in r.details["indirect"] for r in results),
            f"{sum(checks)} of {len(checks)}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", default=SETTINGS)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    header = ["", "over plain", "over best", "gain", "covers", "aside", "rejected"]
    with Parallel(options.workers) as pool:
        lines = (
            line
            for name in options.settings
            for line in rows(
                name, pool(delayed(run)(name, i) for i in range(options.runs))
            )
        )
        print_table(header, lines)


if __name__ == "__main__":
    main()
