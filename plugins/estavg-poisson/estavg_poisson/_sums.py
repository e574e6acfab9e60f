"""Leave-one-out kernel sums, s_i = Σ_{j≠i} exp(−d_ij² / 2σ²), in linear time."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import CellGrid, PointPattern, kernel, neighbours

from ._lattice import lattice_sums
from ._pixels import Array

# The lattice's error is absolute, so smaller sums are taken pair by pair.
_LEAST_LATTICE_SUM = 0.05
# In σ². Terms this much further than the nearest are below 1e-12 of it.
_FURTHER = 56.0


def nearest_distances(pattern: PointPattern) -> Array:
    """Return each point's distance to its nearest other, in the order of its grid."""
    grid, nearest = pattern.cached(_grid), np.empty(len(pattern))
    _find_nearest(grid, nearest, *grid.buffers())
    return nearest


def kernel_sums(pattern: PointPattern, sigma: float) -> Array:
    """Return s_i, in an order of their own. An isolated point's may underflow to 0."""
    grid, nearest = pattern.cached(_grid), pattern.cached(nearest_distances)
    sums = lattice_sums(grid, pattern.window.sides, sigma)
    _pair_sums(grid, sigma, nearest, sums, *grid.buffers())
    return sums


def _grid(pattern: PointPattern) -> CellGrid:
    return CellGrid.of(pattern.points, 0.0)


@kernel
def _find_nearest(
    grid: CellGrid, nearest: Array, found: NDArray[np.uint32], squares: Array
) -> None:
    for i in range(len(nearest)):
        reach, least = 0.75 / grid.cells_per_unit, math.inf
        while least == math.inf:
            for k in range(
                neighbours(grid, grid.x[i], grid.y[i], reach, found, squares)
            ):
                if found[k] != i:
                    least = min(least, squares[k])
            reach *= 2
        nearest[i] = math.sqrt(least)


@kernel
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
