"""Does the default Poisson average predict real patterns? Prints a table of docs/poisson.md.

Each pattern is thinned in half. One half is fitted, and scored on the other by
∫ f² − 2 Σ f(x), which is the integrated squared error less a constant.
"""

import warnings

import numpy as np
from checks import real
from studies import SEED, table

import estavg
from estavg_poisson import Poisson, intensity_surface
from estavg_spatial import PointPattern

KERNELS = "default,diggle,ppl,constant"
NAMES = ("chorley", "gorillas", "paracou", "urkiola", "murchison", "bramblecanes")
SPLITS = 5
# Kernels and the constant, chosen on all the points and bootstrapped from `ppl`.
MODELS = Poisson(), Poisson(recipe="paper", bandwidths=KERNELS)


def score(model: Poisson, fitted: PointPattern, held_out: np.ndarray) -> float:
    surface = intensity_surface(estavg.average(fitted, model, samples=30, rng=SEED))
    cell = np.prod(fitted.window.sides) / surface.values.size
    value = np.nansum(surface.values**2) * cell - 2 * np.nansum(surface(*held_out.T))
    # In units of the constant intensity's ∫ f².
    return float(value / (len(fitted) * fitted.mean_intensity))


def row(name: str) -> list[str]:
    pattern, scores = real(name), []
    for rng in np.random.default_rng(SEED).spawn(SPLITS):
        kept = rng.random(len(pattern)) < 0.5
        half = PointPattern(pattern.points[kept], pattern.window)
        scores.append([score(model, half, pattern.points[~kept]) for model in MODELS])
    gaps = np.subtract(*np.transpose(scores))
    error = gaps.std(ddof=1) / np.sqrt(SPLITS)
    return [
        name,
        *(f"{s:.3f}" for s in np.mean(scores, axis=0)),
        f"{gaps.mean():+.3f} ({error:.3f})",
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    print(
        table(
            ["Pattern", "default", "kernels and constant", "difference"],
            map(row, NAMES),
        )
    )
