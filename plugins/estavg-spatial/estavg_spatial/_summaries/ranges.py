"""Choose the range of distances on which a pattern is fitted."""

from __future__ import annotations

import math
from collections.abc import Iterator

from estavg import EstavgWarning, InputError

from .._geometry.packing import separate_parts
from .._geometry.pattern import PairRange, PointPattern
from .._geometry.window import Window
from .._trends.trend import Trend
from .pairs import STEPS, half_width, k_function, pair_range, varying

# Clusters that are tight within rmax / 64 have a scale under about rmax / 100, where
# the usual search ends. The range then shrinks until they are well inside the search.
_TINY, _SMALL = STEPS // 64, STEPS // 32
# That many distinct close pairs, and that many times a Poisson pattern's, are no accident.
_LEAST_PAIRS, _LEAST_EXCESS = 10, 5
_ZOOM = 4
_BANDWIDTHS = 32


def with_range(pattern: PointPattern, rmax: float | None) -> PointPattern:
    """Return the pattern, to be fitted up to the distance `rmax` if one is given."""
    return pattern if rmax is None else pattern.cached(_with_range, rmax)


def _with_range(pattern: PointPattern, rmax: float) -> PointPattern:
    window = pattern.window
    if not 1e3 * window.resolution < rmax <= math.hypot(*window.sides) / 2:
        raise InputError(
            f"rmax must be above 0 and at most half the diagonal of the window {window}; "
            f"got {rmax:g}. Give it in the unit of the coordinates."
        )
    width = half_width(pattern)
    return pattern.over(
        PairRange(rmax, width if width < rmax / 4 else rmax / _BANDWIDTHS)
    )


def remarks_on_range(window: Window, rmax: float) -> Iterator[EstavgWarning]:
    """Warn of distances at which a point in the middle of a plot sees no other."""
    seen = max(math.hypot(*part.sides) for part in separate_parts(window)) / 2
    if rmax > seen:
        yield EstavgWarning(
            f"rmax is {rmax:g}, but half the diagonal of the window's largest part is "
            f"{seen:.3g}. Pairs that are further apart are missed, which biases the fits. "
            "Lower --rmax, or leave it out."
        )


def focused(
    pattern: PointPattern, trend: Trend | None = None, *, sparingly: bool = False
) -> PointPattern:
    """Return the pattern, with its range shortened until its clusters can be resolved.

    With `sparingly`, the range stays if there is much more clustering at long distances.
    """
    if len(pattern) < 2:
        return pattern
    return pattern.cached(_focused, varying(trend), sparingly) or pattern


def _focused(
    pattern: PointPattern, trend: Trend | None, sparingly: bool
) -> PointPattern | None:
    if not _is_tight(pattern, trend, _TINY) or (
        sparingly
        and 3 * _excess(pattern, trend, _TINY) < _excess(pattern, trend, STEPS // 2)
    ):
        return None
    while True:
        rmax = pair_range(pattern) / _ZOOM
        pattern = pattern.over(
            PairRange(rmax, min(half_width(pattern), rmax / _BANDWIDTHS))
        )
        if not _is_tight(pattern, trend, _SMALL):
            return pattern


def _is_tight(pattern: PointPattern, trend: Trend | None, step: int) -> bool:
    """Tell whether radius `step` of K holds half of the excess pairs of 8 times that."""
    radius, near = step / STEPS * pair_range(pattern), _excess(pattern, trend, step)
    return (
        near
        >= max(
            _excess(pattern, trend, 8 * step) / 2, _LEAST_EXCESS * math.pi * radius**2
        )
        and near * len(pattern) * pattern.mean_intensity / 2 >= _LEAST_PAIRS
        and radius > 1e3 * pattern.window.resolution
    )


def _excess(pattern: PointPattern, trend: Trend | None, step: int) -> float:
    r, k = k_function(pattern, trend)
    # Exact duplicates, which are all in K(0), have no scale to follow.
    return float(k[step] - k[0] - math.pi * r[step] ** 2)
