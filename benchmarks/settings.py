"""Settings other than the paper's, on which the recipes are also compared."""

import math

import numpy as np

from estavg import Scenario
from estavg_boolean import BinaryImage, Discs
from estavg_spatial import PointPattern, Window

SQUARE = PointPattern([], (0, 1, 0, 1))


def matern_clusters(rng: np.random.Generator) -> PointPattern:
    """Draw κ = 10, μ = 10 and radius 0.1, which has the variance of σ = 0.05."""
    parents = rng.uniform(-0.1, 1.1, (rng.poisson(10 * 1.2**2), 2))
    centres = parents.repeat(rng.poisson(10, len(parents)), axis=0)
    offsets = (
        0.1
        * np.sqrt(rng.random(len(centres)))
        * np.exp(2j * math.pi * rng.random(len(centres)))
    )
    return PointPattern.clipped(
        centres + np.c_[offsets.real, offsets.imag], Window((0, 1, 0, 1))
    )


def _thomas(kappa: float, sigma: float, mu: float) -> dict[str, float]:
    return {"kappa": kappa, "sigma2": sigma**2, "mu": mu}


def _dpp(rho: float, share_of_bound: float) -> dict[str, float]:
    return {"rho": rho, "alpha": share_of_bound / math.sqrt(math.pi * rho)}


def _image(pixels: int) -> BinaryImage:
    return BinaryImage(np.zeros((pixels, pixels), bool), (0, 1, 0, 1))


_x, _y = np.meshgrid(*[(np.arange(128) + 0.5) / 128] * 2)

# For each: what it is, and the scenario.
OTHERS = {
    "thomas": {
        "overlapping": (
            "κ = 50, σ = 0.03, μ = 3",
            Scenario(_thomas(50, 0.03, 3), SQUARE),
        ),
        "tight": ("κ = 5, σ = 0.015, μ = 25", Scenario(_thomas(5, 0.015, 25), SQUARE)),
        "matern": (
            "Matérn cluster data with κ = 10, μ = 10 and radius 0.1, scored against σ = 0.05",
            Scenario(_thomas(10, 0.05, 10), simulate=matern_clusters),
        ),
    },
    "poisson": {
        "ridge": (
            "50 + 600 exp(−(x − y)² / 0.02)",
            Scenario(
                {"intensity": 50 + 600 * np.exp(-((_x - _y) ** 2) / 0.02)}, SQUARE
            ),
        ),
        "waves": (
            "200 + 120 sin(3πx) cos(2πy)",
            Scenario(
                {
                    "intensity": 200
                    + 120 * np.sin(3 * np.pi * _x) * np.cos(2 * np.pi * _y)
                },
                SQUARE,
            ),
        ),
    },
    "dpp": {
        "dense": ("ρ = 150, α at 0.75 of its bound", Scenario(_dpp(150, 0.75), SQUARE)),
        "weak": (
            "ρ = 40 on [0, 2] × [0, 1], α at 0.25 of its bound",
            Scenario(_dpp(40, 0.25), PointPattern([], (0, 2, 0, 1))),
        ),
    },
    "boolean": {
        "small": (
            "ρ = 200, α = 3",
            Scenario({"rho": 200, "alpha": 3}, Discs([], (0, 1, 0, 1))),
        ),
        "large": (
            "ρ = 60, α = 0.4",
            Scenario({"rho": 60, "alpha": 0.4}, Discs([], (0, 1, 0, 1))),
        ),
        "image128": (
            "ρ = 50, α = 1, on 128² pixels",
            Scenario({"rho": 50, "alpha": 1}, _image(128)),
        ),
        "image256": (
            "ρ = 100, α = 1, on 256² pixels",
            Scenario({"rho": 100, "alpha": 1}, _image(256)),
        ),
    },
}
