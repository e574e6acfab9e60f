"""Ripley's K and the pair correlation, with the isotropic edge correction."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel
from .._geometry.cells import CellGrid, neighbours
from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .._trends.trend import Trend
from .edge import Outline, circle_shares

STEPS = 512
_MAX_WEIGHT = 100.0
# The pair correlation's kernel spans at least this many bins on each side.
_BINS_PER_BANDWIDTH = 32


class Curve(NamedTuple):
    """A function of distance."""

    r: Array
    values: Array


def pair_range(pattern: PointPattern, intensity: float | None = None) -> float:
    """Return a quarter of the shorter side, or less if that would hold 1,000 points."""
    if pattern.chosen_range:
        return pattern.chosen_range.rmax
    crowded = math.sqrt(1000 / (math.pi * (intensity or pattern.mean_intensity)))
    return min(min(pattern.window.sides) / 4, crowded)


def k_function(
    pattern: PointPattern, trend: Trend | None = None, *, steps: int = STEPS
) -> Curve:
    """Estimate Ripley's K at `steps` + 1 radii from 0; inhomogeneous with a trend.

    Examples
    --------
    Two points 0.1 apart, far from the edges of a unit square:

    >>> r, k = k_function(PointPattern([(0.4, 0.5), (0.5, 0.5)], (0, 1, 0, 1)))
    >>> float(k[r < 0.1].max()), float(k[r > 0.1].min())
    (0.0, 1.0)
    """
    pattern.require(2)
    return k_up_to(pattern, pair_range(pattern), steps, trend)


def k_up_to(
    pattern: PointPattern, rmax: float, steps: int, trend: Trend | None = None
) -> Curve:
    """Estimate K up to a given radius. Without two points, it is zero."""
    if len(pattern) < 2:
        return Curve(_radii(rmax, steps), np.zeros(steps + 1))
    # Only on the usual radii can g share the pairs, and need those beyond rmax.
    width = half_width(pattern) if steps == STEPS else 0.0
    bins = pattern.cached(_bin_pairs, varying(trend), rmax, steps, width)
    cumulative = bins.mass[: steps * bins.per_step + 1].cumsum()
    return Curve(_radii(rmax, steps), cumulative[:: bins.per_step])


def pair_correlation(pattern: PointPattern, trend: Trend | None = None) -> Curve:
    """Estimate g at 512 radii above 0, with an Epanechnikov kernel.

    Its half-width is 0.15 / √intensity, and there is no correction at the origin.
    """
    pattern.require(2)
    trend = varying(trend)
    densest = trend.fit(pattern)(pattern.points).max() if trend else None
    rmax = pair_range(pattern, densest)
    mass, shortfall, per_step = pattern.cached(
        _bin_pairs, trend, rmax, STEPS, half_width(pattern)
    )
    spacing, width = rmax / (STEPS * per_step), half_width(pattern)
    taps = int(width / spacing)
    # Sharing each mass between the two ends of its bin keeps its mean distance.
    nodes = np.concatenate([np.zeros(taps), mass - shortfall])
    nodes[taps:-1] += shortfall[1:]
    smoother = 1 - (np.arange(-taps, taps + 1) * (spacing / width)) ** 2
    smooth = np.convolve(nodes, smoother, "valid")[per_step::per_step][:STEPS]
    r = _radii(rmax, STEPS)[1:]
    return Curve(r, np.maximum(smooth, 0) * (0.75 / width / (2 * math.pi)) / r)


def _radii(rmax: float, steps: int) -> Array:
    # np.linspace takes as long as a small pattern's pairs do.
    r = np.arange(steps + 1.0) * (rmax / steps)
    r[-1] = rmax
    return r


def varying(trend: Trend | None) -> Trend | None:
    """Return None for a constant intensity, which has formulas of its own."""
    return trend if trend and trend.slopes else None


def half_width(pattern: PointPattern) -> float:
    if pattern.chosen_range:
        return pattern.chosen_range.half_width
    return 0.15 / math.sqrt(pattern.mean_intensity)


class _Bins(NamedTuple):
    """Pair masses by distance; bin b ends at b spacings.

    `shortfall` sums each mass times the part of a spacing by which its distance
    falls short of that end.
    """

    mass: Array
    shortfall: Array
    per_step: int


def _bin_pairs(
    pattern: PointPattern, trend: Trend | None, rmax: float, steps: int, width: float
) -> _Bins:
    n, window = len(pattern), pattern.window
    needed = _BINS_PER_BANDWIDTH * rmax / (steps * width) if width else 1
    per_step = 2 ** max(math.ceil(math.log2(needed)), 1)
    spacing, reach = rmax / (steps * per_step), rmax + (width or rmax / steps)
    grid = CellGrid.of(pattern.points, reach)
    if trend:
        inverse = 1 / trend.fit(pattern)(pattern.points)[grid.order]
        normaliser = 1 / float(inverse.sum())
    else:
        inverse, normaliser = np.ones(n), window.area / (n * (n - 1))
    table = np.zeros((int(reach / spacing) + 3, 2))
    limits = (rmax, reach, spacing, window.resolution)
    scratch = (*grid.buffers(), np.empty(n))
    _tally(grid, inverse, Outline.of(window, n), limits, table, scratch)
    mass, shortfall = table.T * normaliser
    return _Bins(mass, shortfall, per_step)


@kernel
def _tally(
    grid: CellGrid,
    inverse: Array,
    outline: Outline,
    limits: tuple[float, float, float, float],
    table: Array,
    scratch: tuple[NDArray[np.uint32], Array, Array],
) -> None:
    found, radii, masses = scratch
    rmax, reach, spacing, blur = limits
    for i in range(len(grid.x)):
        count = neighbours(grid, grid.x[i], grid.y[i], reach, found, radii)
        for k in range(count):
            radii[k] = math.sqrt(radii[k])
        circle_shares(grid.x[i], grid.y[i], outline, reach, radii[:count], masses)
        for k in range(count):
            share = (
                min(max(masses[k], 1 / _MAX_WEIGHT), 1.0) if radii[k] > blur else 1.0
            )
            masses[k] = inverse[i] / share if found[k] != i else 0.0
            # Rounded coordinates put pairs exactly on a radius. They count within it,
            # however arithmetic has blurred them. At rmax, as in spatstat, they do not.
            nudge = blur if radii[k] >= rmax else -blur
            radii[k] = max(radii[k] + nudge, 0.0) * (1 / spacing)
        for k in range(count):
            end, mass = np.ceil(radii[k]), masses[k] * inverse[found[k]]
            table[np.uint32(end), 0] += mass
            table[np.uint32(end), 1] += mass * (end - radii[k])
