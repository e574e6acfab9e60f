"""How well does the check work? Prints the tables of docs/checks.md.

Name parts to run only those: level, real, seeds.
"""

import functools
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from settings import SQUARE
from studies import NEW_SEED, ROOT, print_table

import estavg
from estavg_boolean import Boolean, Discs
from estavg_spatial import PointPattern, read_pattern

CLUSTERED = ["thomas", "cauchy", "vargamma", "lgcp"]
TEN = [
    *("redwood", "urkiola", "copper", "finpines", "paracou"),
    *("gorillas", "chorley", "bramblecanes", "murchison", "gordon"),
]
# Patterns that pass the models with an indirect estimator.
PASSED = {
    "cauchy": ["redwood", "copper", "paracou"],
    "vargamma": ["finpines", "copper"],
}
# benchmarks/indirect.py has the level of the other two.
TRUE_RUNS = {"thomas": 40, "lgcp": 40, "dpp": 40, "boolean": 40, "weibull": 200}
TRUTHS = {
    "thomas": {"kappa": 50, "sigma2": 0.02**2, "mu": 10},
    "cauchy": {"kappa": 50, "scale": 0.012, "mu": 10},
    "vargamma": {"kappa": 50, "scale": 0.02, "mu": 10},
    "lgcp": {"variance": 1.5, "scale": 0.05, "rho": 500},
    "dpp": {"alpha": 0.04, "rho": 100},
    "boolean": {"rho": 50, "alpha": 1},
    "weibull": {"shape": 2, "scale": 1},
}
# The weights hardly matter to a check, so few samples keep these studies affordable.
FEW = estavg.ParametricBootstrap(30, nested=False)
Draw = Callable[[np.random.Generator], Any]


def real(name: str) -> PointPattern:
    folder = ROOT / "docs" / "data"
    windows: dict[str, Any] = {"redwood": (0, 1, -1, 0), "cells": (0, 1, 0, 1)}
    windows["gordon"] = folder / "gordon-window.wkt"
    return read_pattern(
        folder / f"{name}.csv", windows.get(name, folder / f"{name}.wkt")
    )


def drawn(name: str, rng: np.random.Generator) -> Any:
    model: Any = estavg.load_model(name)
    like = {"boolean": Boolean().design(), "weibull": np.zeros(100)}.get(name, SQUARE)
    return model.simulate(TRUTHS[name], like, rng)


def hard_core(rng: np.random.Generator) -> PointPattern:
    """Add points one by one, none within 0.06 of another, until there are 100."""
    points = rng.random((1, 2))
    while len(points) < 100:
        if np.hypot(*(points - (new := rng.random(2))).T).min() > 0.06:
            points = np.vstack([points, new])
    return PointPattern(points, SQUARE.window)


def clustered_discs(rng: np.random.Generator) -> Discs:
    """Draw the Boolean model's discs in groups of five, scattered with an s.d. of 0.1."""
    parents = rng.uniform(-0.5, 1.5, (rng.poisson(40), 2))
    centres = rng.normal(parents.repeat(rng.poisson(5, len(parents)), axis=0), 0.1)
    return Discs(np.c_[centres, 0.1 * rng.random(len(centres))], SQUARE.window)


WRONG: dict[str, tuple[str, Draw]] = {
    "thomas": ("the `lgcp` truth", functools.partial(drawn, "lgcp")),
    "cauchy": ("the `thomas` truth", functools.partial(drawn, "thomas")),
    "vargamma": ("the `lgcp` truth", functools.partial(drawn, "lgcp")),
    "lgcp": ("the `thomas` truth", functools.partial(drawn, "thomas")),
    "dpp": ("100 points with a hard core of 0.06", hard_core),
    "boolean": ("discs in groups of five", clustered_discs),
    "weibull": ("100 log-normal values", lambda rng: rng.lognormal(size=100)),
}


def rejections(name: str, draw: Draw, runs: int) -> str:
    count = 0
    for run in range(runs):
        data = draw(np.random.default_rng([NEW_SEED, run]))
        check = estavg.average(data, name, sigma=FEW, interval="normal", rng=run).check
        count += check is None or check.rejected
    return f"{count} of {runs}"


def level() -> Iterator[list[object]]:
    yield ["Model", "Rejected when true", "Wrong data", "Rejected"]
    for name, (text, draw) in WRONG.items():
        runs = TRUE_RUNS.get(name)
        true = rejections(name, functools.partial(drawn, name), runs) if runs else "-"
        yield [f"`{name}`", true, text, rejections(name, draw, 20)]


def seeds() -> Iterator[list[object]]:
    """Give the standard deviation of the estimates over six seeds, in root MSEs."""
    yield ["Pattern", "Model", "kappa", "scale", "mu"]
    for model, names in PASSED.items():
        for name in names:
            fits = [
                estavg.average(real(name), model, check=False, rng=s) for s in range(6)
            ]
            estimates, mses = (
                np.array([[*getattr(fit, key).values()] for fit in fits])
                for key in ("estimate", "mse")
            )
            moves = estimates.std(axis=0, ddof=1) / np.sqrt(mses).mean(axis=0)
            yield [name, f"`{model}`", *(f"{move:.2f}" for move in moves)]


def real_patterns() -> Iterator[list[object]]:
    yield ["Pattern", *(f"`{name}`" for name in CLUSTERED), "Best"]
    for name in TEN:
        comparison = estavg.compare(real(name), CLUSTERED, samples=100, rng=NEW_SEED)
        checks = {model: result.check for model, result in comparison.results.items()}
        p = [
            f"{c.p_value:.2g}" if (c := checks.get(m)) else "failed" for m in CLUSTERED
        ]
        yield [name, *p, comparison.best or "none"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    parts = {"level": level, "real": real_patterns, "seeds": seeds}
    for part in sys.argv[1:] or parts:
        rows = parts[part]()
        print_table(next(rows), rows)
