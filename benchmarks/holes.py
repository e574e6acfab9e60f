"""How often does --window hull or bbox point out an empty region, rightly or wrongly?

Prints the table under "Holes" in docs/sources.md.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from studies import table

import estavg
from estavg_spatial import PointPattern, read_window

# No rule was chosen on this seed.
SEED, RUNS = 30_911, 200
Draw = Callable[[np.random.Generator], Any]


def uniform(count: int) -> Draw:
    return lambda rng: rng.random((count, 2))


def simulated(name: str, **parameters: float) -> Draw:
    model: Any = estavg.load_model(name)
    return lambda rng: (
        model.simulate(parameters, PointPattern([], (0, 1, 0, 1)), rng).points
    )


def thomas(kappa: float, mu: float, sigma: float) -> Draw:
    return simulated("thomas", kappa=kappa, mu=mu, sigma2=sigma**2)


def without(draw: Draw, hole: Any) -> Draw:
    return lambda rng: (points := draw(rng))[~shapely.contains_xy(hole, *points.T)]


def disc(share: float) -> Any:
    return shapely.Point(0.5, 0.5).buffer(np.sqrt(share / np.pi))


def share_noticed(draw: Draw, runs: int) -> str:
    streams = enumerate(np.random.default_rng(SEED).spawn(runs))
    windows = (read_window(("hull", "bbox")[k % 2], draw(rng)) for k, rng in streams)
    return f"{sum(bool(window.notices) for window in windows)} of {runs}"


if __name__ == "__main__":
    ordinary = {
        "100 uniform points": uniform(100),
        "100 clusters of 6, σ = 0.02": thomas(100, 6, 0.02),
        "25 clusters of 4, σ = 0.03": thomas(25, 4, 0.03),
        "25 clusters of 20, σ = 0.03": thomas(25, 20, 0.03),
        "10 clusters of 30, σ = 0.03": thomas(10, 30, 0.03),
    }
    holed = {
        "400 uniform points, less a disc of 10%": without(uniform(400), disc(0.1)),
        "800 uniform points, less a band of 20%": without(
            uniform(800), shapely.box(0.4, 0, 0.6, 1)
        ),
        "100 clusters of 6, less a disc of 25%": without(
            thomas(100, 6, 0.02), disc(0.25)
        ),
    }
    with warnings.catch_warnings(action="ignore"):
        rows = [(name, share_noticed(draw, RUNS)) for name, draw in ordinary.items()]
        rows += [(name, share_noticed(draw, RUNS // 4)) for name, draw in holed.items()]
    print(table(["Pattern on the unit square", "Notices"], rows))
