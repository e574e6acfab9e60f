"""The maximum likelihood fit of a Thomas process."""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import (
    GAUSSIAN,
    CellGrid,
    PointPattern,
    Trend,
    fit_clusters,
    pair_range,
)

from ._chain import (
    REACH,
    Chain,
    Limits,
    Nearby,
    Parameters,
    Parents,
    run_chain,
    seed_parents,
)
from ._region import Array, ParentRegion

# Sweeps. After each stage, the region that holds the parents is fitted to σ anew.
# The last stage is averaged.
_STAGES = (20, 30, 100)
_MARGIN = 3.0
# Clusters that are smaller, or that overlap more (κσ²), are all but a Poisson
# process. There the chain learns nothing, and its cost has no bound.
_LEAST_SIZE = 0.25
_MOST_OVERLAP = 0.4
_MOST_CELLS = 256


def fit_likelihood(pattern: PointPattern, trend: Trend) -> tuple[float, float, float]:
    """Return (κ, σ, μ) by stochastic EM.

    The chain has a fixed random stream, so this is a function of the data alone.
    """
    unit, size = _start(pattern, trend)
    intensity = pattern.mean_intensity * unit**2
    width, height = (side / unit for side in pattern.window.sides)
    grid = CellGrid.of((pattern.points - pattern.window.origin) / unit, 4 * REACH)
    near = Nearby(*grid.buffers(), np.empty(len(pattern)))
    f, rng = np.zeros(len(pattern)), np.random.default_rng(0)
    parents = Parents(*np.empty((3, 20 * len(pattern) + 100)))
    count = seed_parents(grid, grid.order.argsort(), parents, f, near)
    theta = Parameters(intensity / size, 1.0, size)
    widest = pair_range(pattern) / unit
    for sweeps in _STAGES:
        kappa, sigma, _ = theta
        weights = _weights(pattern, trend, width / sigma, height / sigma)
        region = ParentRegion(
            width, height, _MARGIN * sigma, weights, np.empty(weights.shape[1] + 1)
        )
        count = _keep_within(region, parents, count)
        limits = Limits(
            most_kappa=min(intensity / _LEAST_SIZE, 2 * _MOST_OVERLAP / sigma**2),
            least_sigma=widest / 256,
            most_sigma=min(2 * sigma, widest, math.sqrt(2 * _MOST_OVERLAP / kappa)),
        )
        chain, trace = Chain(grid, region, parents, f, near), np.empty((sweeps, 3))
        count = run_chain(chain, count, theta, limits, trace, rng)
        theta = Parameters(*trace[-1].tolist())
    kappa, sigma, mu = trace.mean(axis=0).tolist()
    return kappa / unit**2, sigma * unit, mu


def _start(pattern: PointPattern, trend: Trend) -> tuple[float, float]:
    """Return σ and μ to start from, within the range where the chain is of use."""
    # The chain merges clusters more readily than it splits them: start from the finer.
    fits = [
        fit_clusters(pattern, GAUSSIAN, "palm", trend),
        fit_clusters(pattern, GAUSSIAN, "pcf", trend),
    ]
    fit = min(fits, key=lambda fit: (fit.on_bound, fit.scale))
    rmax, intensity = pair_range(pattern), pattern.mean_intensity
    size = _rounded(min(max(intensity * fit.strength, 4 * _LEAST_SIZE), len(pattern)))
    sigma = min(fit.scale, rmax / 2, math.sqrt(_MOST_OVERLAP * size / intensity / 2))
    return _rounded(sigma / rmax) * rmax, size


def _rounded(value: float) -> float:
    # The chain magnifies any change in its start, such as rounding in other units.
    return math.exp(round(math.log(value), 2))


def _weights(pattern: PointPattern, trend: Trend, columns: float, rows: float) -> Array:
    """Tabulate the window and the trend, on at least so many cells if possible."""
    if pattern.window.is_rectangle and not trend.slopes:
        return np.ones((1, 1))
    # Powers of two let bootstrap samples share the work of cutting up the window.
    shape = (
        min(2 ** math.ceil(math.log2(max(n, 32))), _MOST_CELLS) for n in (rows, columns)
    )
    values, shares = trend.fit(pattern).pixels(*shape)
    return values * shares / pattern.mean_intensity


def _keep_within(region: ParentRegion, parents: Parents, count: int) -> int:
    inside = np.ones(count, bool)
    for place, side in ((parents.x, region.width), (parents.y, region.height)):
        inside &= np.abs(place[:count] - side / 2) <= side / 2 + region.margin
    for column in parents:
        column[: inside.sum()] = column[:count][inside]
    # The chain needs a parent to start from, even a useless one.
    return max(int(inside.sum()), 1)
