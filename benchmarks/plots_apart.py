"""Fit the same points in five plots that lie 4, and then 150, of their widths apart."""

import sys
import time
import warnings
from typing import Any

import numpy as np
import shapely

import estavg
from estavg_spatial import PointPattern, Window

CORNERS = np.array([(0, 0), (2, 0), (1, 1), (0, 2), (2, 2)])
NEAR, FAR, SAMPLES, TURNS = 4, 150, 200, 2
TRUTHS = {
    "thomas": {"kappa": 12.0, "sigma2": 0.03**2, "mu": 6.0},
    "cauchy": {"kappa": 12.0, "scale": 0.02, "mu": 6.0},
    "lgcp": {"variance": 1.0, "scale": 0.06, "rho": 72.0},
    "dpp": {"alpha": 0.05, "rho": 72.0},
}


def plots(apart: int) -> Window:
    low = CORNERS * apart
    return Window(shapely.union_all(shapely.box(*low.T, *(low + 1).T)))


def timed_fit(model: Any, points: Any, apart: int, seed: int) -> tuple[Any, float]:
    pattern = PointPattern(points + points // NEAR * (apart - NEAR), plots(apart))
    start = time.process_time()
    result = estavg.average(pattern, model, samples=SAMPLES, workers=1, rng=seed)
    return result, time.process_time() - start


def compare(name: str) -> None:
    model: Any = estavg.load_model(name)
    like, rng = PointPattern([], plots(NEAR)), np.random.default_rng(2)
    points = model.simulate(TRUTHS[name], like, rng).points
    # The first fit also compiles and imports.
    estavg.average(PointPattern(points, like.window), model, samples=20, rng=0)
    runs = [
        [timed_fit(model, points, apart, seed) for apart in (NEAR, FAR)]
        for seed in range(TURNS)
    ]
    moves, ratios = np.transpose(
        [
            (
                abs(far.estimate[p] - near.estimate[p]) / near.mse[p] ** 0.5,
                (far.mse[p] / near.mse[p]) ** 0.5,
            )
            for (near, _), (far, _) in runs
            for p in TRUTHS[name]
        ]
    )
    first, second = np.mean([[seconds for _, seconds in run] for run in runs], axis=0)
    print(
        f"| `{name}` | {moves.max():.2f} | {ratios.min():.2f} to {ratios.max():.2f} | "
        f"{first:.1f} | {second:.1f} |"
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    print("| Model | Largest move | Root MSE, far / near | CPU s, near | CPU s, far |")
    print("| --- | --- | --- | --- | --- |")
    for chosen in sys.argv[1:] or TRUTHS:
        compare(chosen)
