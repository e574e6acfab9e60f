"""Leave-one-out kernel sums, s_i = Σ_{j≠i} exp(−d_ij² / 2σ²), in linear time."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import CellGrid, PointPattern, kernel, neighbours

from ._pixels import Array

# A Gaussian is the convolution of two narrower ones, and the trapezoid rule on a
# lattice of this spacing, in σ, and so many nodes gives that integral to 1e-5.
_SPACING = 0.5
_NODES = 16
_ENVELOPE = np.exp(-((np.arange(_NODES) * _SPACING) ** 2))
# The lattice's error is absolute, so smaller sums are taken pair by pair.
_LEAST_LATTICE_SUM = 0.05
_NODES_PER_POINT = 32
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
    sums, step = np.zeros(len(pattern)), _SPACING * sigma
    columns, rows = (int(side / step) + _NODES + 1 for side in pattern.window.sides)
    if rows * columns < _NODES_PER_POINT * len(pattern):
        weights = np.empty((len(pattern), 2 * _NODES))
        _lattice_sums(grid, step, np.zeros(rows * columns), columns, weights, sums)
    _pair_sums(grid, sigma, nearest, sums, *grid.buffers())
    return sums


def log_edge_masses(pattern: PointPattern, sigmas: Array) -> Array:
    """Return Σ_i log(the kernel's mass in a rectangular window) for each σ."""
    totals = np.zeros(len(sigmas))
    _add_log_masses(
        pattern.points - pattern.window.origin, pattern.window.sides, sigmas, totals
    )
    return totals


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


@kernel
def _lattice_sums(
    grid: CellGrid,
    step: float,
    lattice: Array,
    columns: int,
    weights: Array,
    sums: Array,
) -> None:
    """Spread every point over its nearest nodes, then read the nodes back."""
    # A length that is known only at run time makes the compiler vectorise, not unroll.
    nodes = weights.shape[1] // 2
    for i in range(len(sums)):
        across, up = (grid.x[i] - grid.xmin) / step, (grid.y[i] - grid.ymin) / step
        _node_weights(across, weights, i, 0)
        _node_weights(up, weights, i, _NODES)
        for row in range(_NODES):
            first, height = (
                np.uint64((int(up) + row) * columns + int(across)),
                weights[i, _NODES + row],
            )
            for k in range(nodes):
                lattice[first + np.uint64(k)] += height * weights[i, k]
    for i in range(len(sums)):
        across, up = (grid.x[i] - grid.xmin) / step, (grid.y[i] - grid.ymin) / step
        total = 0.0
        for row in range(_NODES):
            first, strip = np.uint64((int(up) + row) * columns + int(across)), 0.0
            for k in range(nodes):
                strip += lattice[first + np.uint64(k)] * weights[i, k]
            total += strip * weights[i, _NODES + row]
        sums[i] = total * (2 * _SPACING**2 / math.pi) - 1


@kernel
def _node_weights(position: float, weights: Array, i: int, first: int) -> None:
    """Set exp(−(node − point)² / σ²) at the nodes around a point, with two exponentials."""
    offset = (position - int(position) + _NODES // 2 - 1) * _SPACING
    value, ratio = math.exp(-(offset**2)), math.exp(2 * offset * _SPACING)
    for k in range(_NODES):
        weights[i, first + k] = value * _ENVELOPE[k]
        value *= ratio


@kernel
def _add_log_masses(
    points: Array, sides: tuple[float, float], sigmas: Array, totals: Array
) -> None:
    for s in range(len(sigmas)):
        unit = 1 / (sigmas[s] * math.sqrt(2))
        for i in range(len(points)):
            mass = 1.0
            for axis in range(2):
                below, above = (
                    points[i, axis] * unit,
                    (sides[axis] - points[i, axis]) * unit,
                )
                if min(below, above) < 5:
                    mass *= (math.erf(below) + math.erf(above)) / 2
            totals[s] += math.log(mass) if mass < 1 else 0.0
