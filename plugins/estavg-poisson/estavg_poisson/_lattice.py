"""Kernel sums by way of a lattice, without visiting the pairs.

A Gaussian is the convolution of two narrower ones, and the trapezoid rule on a lattice
gives that integral to 1e-5. So each point is spread over the nodes, which are then read
back at each point.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import CellGrid, kernel

from ._pixels import Array

# In σ. Each point reaches so many nodes along an axis.
_SPACING, _NODES = 0.5, 16
# The area of a cell, over that under the product of two weights.
_FACTOR = 2 * _SPACING**2 / math.pi
_NODES_PER_POINT = 32
# Up to so many nodes and points, it is faster to give every point every node.
_FEW_NODES, _FEW_POINTS = 40**2, 10_000
# The series of exp(t / 32), from its highest power.
_SERIES = tuple(1 / 32**n / math.factorial(n) for n in range(7, -1, -1))


def lattice_sums(grid: CellGrid, sides: tuple[float, float], sigma: float) -> Array:
    """Return s_i in the order of the grid, or zeros if σ is too small for a lattice."""
    step, count = _SPACING * sigma, len(grid.x)
    columns, rows = (int(side / step) + _NODES + 1 for side in sides)
    if rows * columns > _NODES_PER_POINT * count:
        return np.zeros(count)
    x, y = (grid.x - grid.xmin) / step, (grid.y - grid.ymin) / step
    if rows * columns <= _FEW_NODES and count <= _FEW_POINTS:
        across, up = (np.empty((n - 2, count), np.float32) for n in (columns, rows))
        _all_weights(x, across)
        _all_weights(y, up)
        sums = np.einsum("ki,ki->i", up, up @ across.T @ across).astype(float)
    else:
        sums, lattice = np.empty(count), np.zeros(rows * columns)
        weights = np.empty((count, 2 * _NODES))
        _spread(x, y, weights, lattice, columns)
        _read_back(x, y, weights, lattice, columns, sums)
    return np.asarray(_FACTOR * sums - 1)


@kernel
def _weight(offset: float) -> float:
    """Return exp(−offset²) for an offset in nodes, in a form that can be vectorised."""
    # A floor, since smaller weights would multiply to slow subnormal numbers.
    exponent, root = max(-((offset * _SPACING) ** 2), -20.0), 0.0
    for term in range(len(_SERIES)):
        root = root * exponent + _SERIES[term]
    for _ in range(5):
        root *= root
    return root


@kernel
def _all_weights(positions: Array, weights: NDArray[np.float32]) -> None:
    for node in range(len(weights)):
        for i in range(len(positions)):
            weights[node, i] = _weight(positions[i] + _NODES // 2 - 1.5 - node)


@kernel
def _spread(x: Array, y: Array, weights: Array, lattice: Array, columns: int) -> None:
    """Set each point's weights across and up, and add their products to its nodes."""
    # A length that is known only at run time makes the compiler vectorise, not unroll.
    nodes = weights.shape[1] // 2
    for i in range(len(x)):
        column, row = int(x[i]), int(y[i])
        for k in range(_NODES):
            weights[i, k] = _weight(x[i] - column + _NODES // 2 - 1 - k)
            weights[i, _NODES + k] = _weight(y[i] - row + _NODES // 2 - 1 - k)
        for up in range(_NODES):
            first, height = (
                np.uint64((row + up) * columns + column),
                weights[i, _NODES + up],
            )
            for k in range(nodes):
                lattice[first + np.uint64(k)] += height * weights[i, k]


@kernel
def _read_back(
    x: Array, y: Array, weights: Array, lattice: Array, columns: int, sums: Array
) -> None:
    for i in range(len(x)):
        first, total = int(y[i]) * columns + int(x[i]), 0.0
        for k in range(_NODES):
            strip = 0.0
            for up in range(_NODES):
                strip += (
                    lattice[np.uint64(first + up * columns + k)]
                    * weights[i, _NODES + up]
                )
            total += strip * weights[i, k]
        sums[i] = total
