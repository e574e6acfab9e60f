"""Measure time and peak memory as the data grow, each size in a fresh process.

A run has 10 bootstrap samples, no check and no test inversion. The time of a full run
is in proportion to its samples, and its memory is the same.
"""

import math
import multiprocessing
import resource
import warnings
from typing import Any

import numpy as np
from studies import table
from timing import seconds

import estavg
from estavg_boolean import BinaryImage
from estavg_spatial import PointPattern

SIZES = {
    ("thomas", "paper"): (1000, 10_000, 100_000),
    ("thomas", "extended"): (1000, 10_000, 100_000),
    ("poisson", "extended"): (1000, 10_000, 100_000),
    ("boolean", "extended"): (410**2, 1295**2, 4096**2),
    ("dpp", "extended"): (1000, 10_000, 100_000),
}
TRUTH = {
    "thomas": {"kappa": 10, "sigma2": 0.0025, "mu": 10},
    "poisson": {"intensity": 100},
    "boolean": {"rho": 100, "alpha": 1},
    "dpp": {"rho": 100, "alpha": 0.05},
}


def measure(name: str, recipe: str, size: int) -> tuple[float, float]:
    """Return seconds and MB. The window grows, and the process stays the same."""
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    model: Any = estavg.load_model(name, recipe=recipe)
    like: BinaryImage | PointPattern
    if name == "boolean":
        pixels = math.isqrt(size)
        like = BinaryImage(np.zeros((pixels, pixels), bool), (0, pixels / 410) * 2)
    else:
        like = PointPattern([], (0, math.sqrt(size / 100)) * 2)

    def job(samples: int) -> float:
        data = model.simulate(TRUTH[name], like, np.random.default_rng(0))
        sigma = estavg.ParametricBootstrap(samples)
        return seconds(
            lambda: estavg.average(
                data, model, sigma=sigma, interval="normal", check=False, rng=1
            )
        )

    # The first run loads, and perhaps compiles, the kernels that this size needs.
    job(4)
    return job(10), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    rows = []
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for (name, recipe), sizes in SIZES.items():
            figures = [pool.apply(measure, (name, recipe, size)) for size in sizes]
            cells = [f"{time:.2g} s, {memory:.0f} MB" for time, memory in figures]
            unit = "pixels" if name == "boolean" else "points"
            rows.append([f"{name}, {recipe}", f"{sizes[-1]:,} {unit}", *cells])
    print(table(["", "largest size", "1/100 of it", "1/10 of it", "largest"], rows))


if __name__ == "__main__":
    main()
