"""Kernel sums by way of a lattice, without visiting the pairs.

A Gaussian is the convolution of two narrower ones, and the trapezoid rule on a lattice
gives that integral to 1e-5. So each point is spread over the nodes, which are then read
back at each point.
"""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import CellGrid, lean_kernel

from ._pixels import Array

# In σ. Each point reaches so many nodes along an axis.
_SPACING, _NODES = 0.6, 16
# The area of a cell, over that under the product of two weights.
_FACTOR = 2 * _SPACING**2 / math.pi
_NODES_PER_POINT = 32
# The lattice is stored in strips of this many columns, each of which shares its second
# half with the next. Only with rows of a known length can `_spread` be vectorised.
_STRIP = 2 * _NODES

# A node's weight is exp(−offset²). Here is a column for each node, with that weight to
# 1e-8 as a polynomial in the point's place within its cell, from the highest power.
_TERMS = 8
_PLACES = (np.cos(np.pi * (np.arange(_TERMS) + 0.5) / _TERMS) + 1) / 2
_OFFSETS = (_PLACES[:, None] + _NODES // 2 - 1 - np.arange(_NODES)) * _SPACING
_POLYNOMIALS = np.linalg.solve(np.vander(_PLACES), np.exp(-(_OFFSETS**2)))


def lattice_sums(grid: CellGrid, sides: tuple[float, float], sigma: float) -> Array:
    """Return s_i in the order of the grid, or zeros if σ is too small for a lattice."""
    step, count = _SPACING * sigma, len(grid.x)
    columns, rows = int(sides[0] / step) + 2, int(sides[1] / step) + 2 + _NODES
    sums = np.zeros(count)
    if rows * (columns + _NODES) <= _NODES_PER_POINT * count:
        strips = np.zeros((columns // _NODES + 1, rows, _STRIP))
        weights = np.empty((2, _NODES))
        _smooth(grid, 1 / step, strips, strips.ravel(), weights, sums)
    return sums


@lean_kernel
def _smooth(
    grid: CellGrid,
    per_unit: float,
    strips: Array,
    nodes: Array,
    weights: Array,
    sums: Array,
) -> None:
    """Set the sums. `nodes` is a flat view of `strips`."""
    for i in range(len(sums)):
        _spread(_weigh(grid, i, per_unit, strips.shape[1], weights), weights, nodes)
    _join(strips)
    for i in range(len(sums)):
        first = _weigh(grid, i, per_unit, strips.shape[1], weights)
        sums[i] = _FACTOR * _read_back(first, weights, nodes) - 1


@lean_kernel
def _weigh(grid: CellGrid, i: int, per_unit: float, rows: int, weights: Array) -> int:
    """Set the weights of point i, across and up, and return its first node."""
    x, y = (grid.x[i] - grid.xmin) * per_unit, (grid.y[i] - grid.ymin) * per_unit
    column, row = int(x), int(y)
    dx, dy = x - column, y - row
    for k in range(_NODES):
        across = up = 0.0
        for term in range(_TERMS):
            across = across * dx + _POLYNOMIALS[term, k]
            up = up * dy + _POLYNOMIALS[term, k]
        weights[0, k], weights[1, k] = across, up
    return (column // _NODES * rows + row) * _STRIP + column % _NODES


@lean_kernel
def _spread(first: int, weights: Array, nodes: Array) -> None:
    # A length that is known only at run time makes the compiler vectorise, not unroll.
    for k in range(weights.shape[1]):
        across = weights[0, k]
        for up in range(_NODES):
            nodes[np.uint64(first + up * _STRIP + k)] += across * weights[1, up]


@lean_kernel
def _join(strips: Array) -> None:
    """Give each node that is in two strips the sum of its two parts."""
    for strip in range(1, len(strips)):
        for row in range(strips.shape[1]):
            for k in range(_NODES):
                strips[strip, row, k] += strips[strip - 1, row, _NODES + k]
                strips[strip - 1, row, _NODES + k] = strips[strip, row, k]


@lean_kernel
def _read_back(first: int, weights: Array, nodes: Array) -> float:
    total = 0.0
    for k in range(_NODES):
        column = 0.0
        for up in range(_NODES):
            column += nodes[np.uint64(first + up * _STRIP + k)] * weights[1, up]
        total += column * weights[0, k]
    return total
