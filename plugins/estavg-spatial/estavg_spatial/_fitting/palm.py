"""What the Palm likelihood needs of a pattern: pairs seen, and pairs expected."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel
from .._geometry.cells import CellGrid, earlier_neighbours
from .._geometry.packing import gathered
from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .._summaries.edge import Outline, circle_shares, rectangle_share
from .._summaries.pairs import packed, pair_range
from .._trends.terms import Product
from .._trends.trend import Intensity, Trend

# Distances are binned by their logarithm, in which log g is smooth even for a
# repulsive model. The nodes fall from the pair range by a factor e^12, then to 0.
_PER_FOLD = 24
_LAST = 12 * _PER_FOLD
NODES = np.append(np.exp(-np.arange(_LAST + 1) / _PER_FOLD), 0.0)
_SIMPSON = np.array([1, *[4, 2] * (_LAST // 2 - 1), 4, 1, 0]) / (3 * _PER_FOLD)

_CIRCLES = np.linspace(1e-3, 1, 33)
# 16 directions, which turn from one point to the next so that their errors cancel.
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_TURNS = np.arange(64)[:, None] * _GOLDEN_ANGLE + np.arange(16) * (math.pi / 8)
_DIRECTIONS = np.stack([np.cos(_TURNS), np.sin(_TURNS)], axis=-1)
# Pairs are gathered so many at a time, since NumPy vectorises their logarithms.
_BATCH = 2**13


def palm_range(pattern: PointPattern) -> float:
    return pair_range(pattern) / 2


def palm_counts(pattern: PointPattern, trend: Trend | None) -> tuple[Array, Array]:
    """Return the ordered pairs seen at each node, and those expected if g were 1."""
    pattern.require(2)
    reach = palm_range(pattern)
    near = gathered(pattern, reach)
    seen, radii = _count_pairs(near, reach), _CIRCLES * reach
    shares = _shares(near, radii)
    if trend:
        tight = packed(pattern)
        _weigh_by_intensity(tight, trend.fit(tight), radii, shares)
    around = shares.sum(axis=0) * (1 if trend else pattern.mean_intensity)
    rings = 2 * math.pi * (NODES * reach) ** 2 * _SIMPSON
    return seen, rings * np.interp(NODES, _CIRCLES, around)


def _shares(pattern: PointPattern, radii: Array) -> Array:
    """Return the share in the window of each circle about each point."""
    window, shares = pattern.window, np.empty((len(pattern), len(radii)))
    x, y = np.ascontiguousarray(pattern.points.T)
    if window.is_rectangle and 2 * radii[-1] <= min(window.sides):
        _shares_in_rectangle(x, y, window.bounds, 1 / radii, shares)
    else:
        _shares_in_outline(x, y, Outline.of(window, len(radii)), radii, shares)
    return shares


def _count_pairs(pattern: PointPattern, reach: float) -> Array:
    grid, blur = CellGrid.of(pattern.points, reach), pattern.window.resolution
    seen, found = np.zeros(len(NODES)), np.empty(len(pattern), np.uint32)
    squares, done = np.empty(_BATCH + len(pattern)), 0
    while done < len(pattern):
        done, count = _gather(grid, done, reach + blur, found, squares)
        logs = np.log(np.maximum(squares[:count], blur**2) / reach**2)
        _share_out(squares, logs, blur, seen)
    return seen


@kernel
def _gather(
    grid: CellGrid, i: int, reach: float, found: NDArray[np.uint32], squares: Array
) -> tuple[int, int]:
    """List a batch of pairs, from those of point i on. Return the next point, and the count."""
    count = 0
    while i < len(grid.x) and count < _BATCH:
        count += earlier_neighbours(grid, i, reach, found, squares[count:])
        i += 1
    return i, count


@kernel
def _share_out(squares: Array, logs: Array, blur: float, seen: Array) -> None:
    """Share each pair, in both its orders, between the two nodes about its distance."""
    for k in range(len(logs)):
        if squares[k] <= blur * blur:
            seen[-1] += 2
            continue
        place = min(max(logs[k] * (-_PER_FOLD / 2), 0.0), _LAST - 1e-9)
        node = np.uint32(place)
        seen[node] += 2 * (node + 1 - place)
        seen[node + 1] += 2 * (place - node)


@kernel
def _shares_in_rectangle(
    x: Array,
    y: Array,
    bounds: tuple[float, float, float, float],
    curvatures: Array,
    shares: Array,
) -> None:
    for i in range(len(x)):
        for k in range(len(curvatures)):
            shares[i, k] = rectangle_share(x[i], y[i], bounds, curvatures[k])


@kernel
def _shares_in_outline(
    x: Array, y: Array, outline: Outline, radii: Array, shares: Array
) -> None:
    for i in range(len(x)):
        circle_shares(x[i], y[i], outline, radii[-1], radii, shares[i])


def _weigh_by_intensity(
    pattern: PointPattern, intensity: Intensity, radii: Array, shares: Array
) -> None:
    """Multiply each circle's share by the mean intensity on its arcs in the window."""
    window = pattern.window
    smooth = all(
        isinstance(c, str | Product) for c in intensity.trend.covariates.values()
    )
    cells = 128 if smooth else 384
    values, inside = intensity.pixels(cells, cells)
    per_unit = cells / np.array(window.sides)
    places = (pattern.points - window.origin) * per_unit
    steps = _DIRECTIONS * per_unit
    _arc_means(places, intensity(pattern.points), steps, radii, values, inside, shares)


@kernel
def _arc_means(
    places: Array,
    at_points: Array,
    steps: Array,
    radii: Array,
    values: Array,
    inside: Array,
    shares: Array,
) -> None:
    for i in range(len(places)):
        for k in range(len(radii)):
            # Should no direction fall in the window, the centre's value stands in.
            total, weight = 1e-9 * at_points[i], 1e-9
            turn = (i + 7 * k) % len(steps)
            for a in range(steps.shape[1]):
                across = places[i, 0] + radii[k] * steps[turn, a, 0]
                up = places[i, 1] + radii[k] * steps[turn, a, 1]
                if 0 <= across < len(values) and 0 <= up < len(values):
                    cell = (np.uint32(up), np.uint32(across))
                    total += values[cell] * inside[cell]
                    weight += inside[cell]
            shares[i, k] *= total / weight
