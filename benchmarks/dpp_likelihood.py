"""Would the approximate likelihood of Lavancier, Møller & Rubak (2015) help the DPP?

Its density treats the window as a torus. Real patterns are not periodic, so these are
cut from a larger window. The oracle bounds what any bootstrap weights could gain.
"""

import math
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from studies import SEED, Figure, table

import estavg
from estavg_spatial import METHODS, PointPattern, Window

RUNS = 600
BOUND = 1 / math.sqrt(100 * math.pi)
FREQUENCIES = np.arange(70)
MULTIPLICITY = np.where(FREQUENCIES, 2, 1)
# The kernel is read from a table of lags up to half the side.
LAGS = 512
COSINES = MULTIPLICITY * np.cos(
    math.pi * np.outer(np.arange(LAGS + 1) / LAGS, FREQUENCIES)
)


def likelihood_fit(pattern: PointPattern) -> float:
    """Return α for a pattern on the unit square, with ρ fixed at its count."""
    bound = 1 / math.sqrt(math.pi * len(pattern))
    gaps = np.abs(pattern.points[:, None] - pattern.points)
    across, up = np.rint(np.minimum(gaps, 1 - gaps) * 2 * LAGS).astype(int).T

    def loss(share: float) -> float:
        decay = np.exp(-((math.pi * share * bound * FREQUENCIES) ** 2))
        eigenvalues = share**2 * np.outer(decay, decay)
        kernel = COSINES @ (eigenvalues / (1 - eigenvalues)) @ COSINES.T
        normaliser = -MULTIPLICITY @ np.log1p(-eigenvalues) @ MULTIPLICITY
        return float(normaliser - np.linalg.slogdet(kernel[across, up])[1])

    return float(
        minimize_scalar(loss, bounds=(0.15, 0.999), options={"xatol": 3e-3}).x * bound
    )


def oracle_losses(errors: np.ndarray) -> np.ndarray:
    weights = estavg.Linear().solve(
        errors.T @ errors, ["alpha"] * errors.shape[1], "alpha"
    )
    return np.asarray((errors @ weights) ** 2)


def figure(losses: np.ndarray) -> Figure:
    return Figure(
        1e5 * losses.mean(), 1e5 * losses.std(ddof=1) / math.sqrt(len(losses))
    )


def main() -> None:
    model: Any = estavg.load_model("dpp")
    larger, square = PointPattern([], (0, 1.2, 0, 1.2)), Window((0, 1, 0, 1))
    rng, rows = np.random.default_rng(SEED), []
    for name, alpha in (("dpp1", BOUND), ("dpp2", BOUND / 2)):
        estimates = []
        for _ in range(RUNS):
            points = model.simulate({"rho": 100, "alpha": alpha}, larger, rng).points
            pattern = PointPattern.clipped(points, square)
            pairs = [model.estimators[method](pattern)["alpha"] for method in METHODS]
            estimates.append([*pairs, likelihood_fit(pattern)])
        errors = np.array(estimates) - alpha
        without, including = oracle_losses(errors[:, :3]), oracle_losses(errors)
        best = min(figure(column**2) for column in errors[:, :3].T)
        rows.append([name, best, *map(figure, (errors[:, 3] ** 2, without, including))])
    print(
        table(
            [
                "MSE × 10⁵",
                "best of the three",
                "likelihood",
                "oracle of three",
                "oracle of four",
            ],
            rows,
        )
    )


if __name__ == "__main__":
    main()
