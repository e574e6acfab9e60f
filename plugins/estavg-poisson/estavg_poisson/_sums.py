"""Leave-one-out kernel sums, s_i = Σ_{j≠i} exp(−d_ij² / 2σ²), in linear time."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import CellGrid, PointPattern, lean_kernel, neighbours

from ._lattice import lattice_sums
from ._pixels import Array

# The lattice's error is absolute, so smaller sums are taken pair by pair.
_LEAST_LATTICE_SUM = 0.05
# In σ². Terms this much further than the nearest are below 1e-12 of it.
_FURTHER = 56.0


def nearest_distances(pattern: PointPattern) -> Array:
    """Return each point's distance to its nearest other, in the order of its grid."""
    return np.asarray(np.sqrt(pattern.cached(_nearest_squares)[0]))


def kernel_sums(pattern: PointPattern, sigma: float) -> Array:
    """Return s_i, in an order of their own. An isolated point's may underflow to 0."""
    grid, nearest = pattern.cached(_grid), pattern.cached(nearest_distances)
    sums = lattice_sums(grid, pattern.window.sides, sigma)
    _pair_sums(grid, sigma, nearest, sums, *grid.buffers())
    return sums


def log_sums_bound(
    pattern: PointPattern, sigma: float, wider: float, log_sums: Array
) -> float:
    """Bound Σ log s_i from above, given each log s_i at a `wider` bandwidth.

    The nearest term is known, and the rest fall at least as fast as the second does.
    """
    first, second = pattern.cached(_nearest_squares)
    rate, before = 0.5 / sigma**2, 0.5 / wider**2
    rest = np.maximum(np.expm1(log_sums + before * first), 0)
    rest *= np.exp((before - rate) * (second - first))
    return float(np.log1p(rest).sum() - rate * first.sum())


def _nearest_squares(pattern: PointPattern) -> Array:
    """Return the squared distances to the nearest point, and at most to the second."""
    grid, nearest = pattern.cached(_grid), np.empty((2, len(pattern)))
    _find_nearest(grid, nearest, *grid.buffers())
    return nearest


def _grid(pattern: PointPattern) -> CellGrid:
    return CellGrid.of(pattern.points, 0.0)


@lean_kernel
def _find_nearest(
    grid: CellGrid, nearest: Array, found: NDArray[np.uint32], squares: Array
) -> None:
    for i in range(len(grid.x)):
        reach, first, second = 0.5 / grid.cells_per_unit, math.inf, math.inf
        while first == math.inf:
            reach *= 2
            for k in range(
                neighbours(grid, grid.x[i], grid.y[i], reach, found, squares)
            ):
                square = squares[k] if found[k] != i else math.inf
                first, second = min(first, square), min(second, max(first, square))
        nearest[0, i], nearest[1, i] = first, min(second, reach * reach)


@lean_kernel
def _pair_sums(
    grid: CellGrid,
    sigma: float,
    nearest: Array,
    sums: Array,
    found: NDArray[np.uint32],
    squares: Array,
) -> None:
    for i in range(len(sums)):
        if sums[i] < _LEAST_LATTICE_SUM:
            reach, total = math.sqrt(nearest[i] ** 2 + _FURTHER * sigma**2), 0.0
            for k in range(
                neighbours(grid, grid.x[i], grid.y[i], reach, found, squares)
            ):
                if found[k] != i:
                    total += math.exp(squares[k] * (-0.5 / sigma**2))
            sums[i] = total
