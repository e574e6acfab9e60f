"""Sum the pairs of points by distance, each weighted by its edge correction."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, strict_kernel
from .._geometry.cells import CellGrid, earlier_candidates, neighbours
from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .edge import Outline, circle_shares, rectangle_share

_LEAST_SHARE = 1 / 100
# A vectorised loop is padded to a multiple of this, since its last few turns are slow.
_LANES = 8


class Limits(NamedTuple):
    """The range of K, the greatest distance, the bins' width, and the coordinates' blur."""

    rmax: float
    reach: float
    spacing: float
    blur: float


def tally_pairs(
    pattern: PointPattern, limits: Limits, intensities: Array | None
) -> tuple[Array, Array]:
    """Return each bin's mass and shortfall. Bin b ends at b spacings.

    The shortfall sums each pair's mass times the part of a spacing by which its distance
    falls short of that end. `intensities` are those at the points, unless all are one.
    """
    n, window = len(pattern), pattern.window
    grid = CellGrid.of(pattern.points, limits.reach)
    table = np.zeros((int(limits.reach / limits.spacing) + 3, 2))
    normaliser = window.area / (n * (n - 1))
    if (
        intensities is None
        and window.is_rectangle
        and 2 * limits.reach <= min(window.sides)
    ):
        space = np.zeros((4, n + _LANES))
        _tally_in_rectangle(grid, window.bounds, limits, table, space)
    else:
        inverse = np.ones(n)
        if intensities is not None:
            inverse = 1 / intensities[grid.order]
            normaliser = 1 / float(inverse.sum())
        scratch = (*grid.buffers(), np.empty(n))
        _tally(grid, inverse, Outline.of(window, n), limits, table, scratch)
    return table[:, 0] * normaliser, table[:, 1] * normaliser


@kernel
def _tally(
    grid: CellGrid,
    inverse: Array,
    outline: Outline,
    limits: Limits,
    table: Array,
    scratch: tuple[NDArray[np.uint32], Array, Array],
) -> None:
    found, radii, masses = scratch
    for i in range(len(grid.x)):
        count = neighbours(grid, grid.x[i], grid.y[i], limits.reach, found, radii)
        for k in range(count):
            radii[k] = math.sqrt(radii[k])
        circle_shares(
            grid.x[i], grid.y[i], outline, limits.reach, radii[:count], masses
        )
        for k in range(count):
            share = _bounded(masses[k], radii[k], limits)
            masses[k] = inverse[i] / share if found[k] != i else 0.0
            radii[k] = _place(radii[k], limits)
        for k in range(count):
            _add(table, radii[k], masses[k] * inverse[found[k]])


@kernel
def _tally_in_rectangle(
    grid: CellGrid,
    bounds: tuple[float, float, float, float],
    limits: Limits,
    table: Array,
    scratch: Array,
) -> None:
    """Visit each pair once, since here the shares of both its circles have a formula."""
    xs, ys, places, masses = scratch[0], scratch[1], scratch[2], scratch[3]
    for i in range(len(grid.x)):
        x, y = grid.x[i], grid.y[i]
        count = earlier_candidates(grid, i, limits.reach, xs, ys)
        for k in range(count + -count % _LANES):
            radius = _length(xs[k] - x, ys[k] - y)
            curvature = 1 / max(radius, limits.blur)
            own = _bounded(rectangle_share(x, y, bounds, curvature), radius, limits)
            other = rectangle_share(xs[k], ys[k], bounds, curvature)
            other = _bounded(other, radius, limits)
            masses[k] = (own + other) / (own * other) if radius <= limits.reach else 0.0
            places[k] = _place(min(radius, limits.reach), limits)
        for k in range(count):
            _add(table, places[k], masses[k])


# Rounding decides whether a pair at rmax counts, so it must be the same on any machine.
@strict_kernel
def _length(dx: float, dy: float) -> float:
    return math.sqrt(dx * dx + dy * dy)


@kernel
def _bounded(share: float, radius: float, limits: Limits) -> float:
    return min(max(share, _LEAST_SHARE), 1.0) if radius > limits.blur else 1.0


@kernel
def _place(radius: float, limits: Limits) -> float:
    # Rounded coordinates put pairs exactly on a radius. They count within it, however
    # arithmetic has blurred them. At rmax, as in spatstat, they do not.
    nudge = limits.blur if radius >= limits.rmax else -limits.blur
    return max(radius + nudge, 0.0) * (1 / limits.spacing)


@kernel
def _add(table: Array, place: float, mass: float) -> None:
    end = np.ceil(place)
    table[np.uint32(end), 0] += mass
    table[np.uint32(end), 1] += mass * (end - place)
