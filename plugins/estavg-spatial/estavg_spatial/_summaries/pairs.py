"""Ripley's K and the pair correlation, with the isotropic edge correction."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from .._geometry.packing import gathered, packing_for
from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .._trends.trend import Trend
from .tally import Limits, tally_pairs

STEPS = 512
# The pair correlation's kernel spans at least this many bins on each side.
_BINS_PER_BANDWIDTH = 32


class Curve(NamedTuple):
    """A function of distance."""

    r: Array
    values: Array


def pair_range(pattern: PointPattern, intensity: float | None = None) -> float:
    """Return a quarter of the window's breadth, or less if that holds 1,000 points."""
    if pattern.chosen_range:
        return pattern.chosen_range.rmax
    crowded = math.sqrt(1000 / (math.pi * (intensity or pattern.mean_intensity)))
    return min(pattern.window.breadth / 4, crowded)


def packed(pattern: PointPattern) -> PointPattern:
    """Return the pattern without its empty space, for an estimator that works on a grid.

    It is a `Packing` with gaps of four times the `pair_range`, or the pattern itself.
    """
    if pattern.window.is_compact:
        return pattern
    packing = packing_for(pattern.window, 4 * pair_range(pattern), cut=True)
    return packing.pattern(pattern) if packing else pattern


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
    r, k = pattern.cached(_k, varying(trend), rmax, steps)
    return Curve(r.copy(), k.copy())


def _k(pattern: PointPattern, trend: Trend | None, rmax: float, steps: int) -> Curve:
    # Only on the usual radii can g share the pairs, and need those beyond rmax.
    width = half_width(pattern) if steps == STEPS else 0.0
    bins = pattern.cached(_bin_pairs, trend, rmax, steps, width)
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
    smooth, taps = np.empty(STEPS), int(width / spacing)
    nodes, weights = np.zeros(taps + len(mass)), np.empty(2 * taps + 1)
    # Sharing each mass between the two ends of its bin keeps its mean distance.
    nodes[taps:] = mass - shortfall
    nodes[taps:-1] += shortfall[1:]
    _smooth(nodes, per_step, spacing / width, weights, smooth)
    r = _radii(rmax, STEPS)[1:]
    return Curve(r, smooth * (0.75 / width / (2 * math.pi)) / r)


@kernel
def _smooth(
    nodes: Array, stride: int, spacing: float, weights: Array, smooth: Array
) -> None:
    """Convolve with the kernel, at every `stride` nodes. `spacing` is in half-widths."""
    for tap in range(len(weights)):
        weights[tap] = 1 - ((tap - len(weights) // 2) * spacing) ** 2
    for step in range(len(smooth)):
        first, total = np.uint64((step + 1) * stride), 0.0
        for tap in range(len(weights)):
            total += weights[tap] * nodes[first + np.uint64(tap)]
        smooth[step] = max(total, 0.0)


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
    """What `tally_pairs` returns, and how many of its bins make one step of K."""

    mass: Array
    shortfall: Array
    per_step: int


def _bin_pairs(
    pattern: PointPattern, trend: Trend | None, rmax: float, steps: int, width: float
) -> _Bins:
    needed = _BINS_PER_BANDWIDTH * rmax / (steps * width) if width else 1
    per_step = 2 ** max(math.ceil(math.log2(needed)), 1)
    spacing, reach = rmax / (steps * per_step), rmax + (width or rmax / steps)
    limits = Limits(rmax, reach, spacing, pattern.window.resolution)
    intensities = trend.fit(pattern)(pattern.points) if trend else None
    return _Bins(*tally_pairs(gathered(pattern, reach), limits, intensities), per_step)
