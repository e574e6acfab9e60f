"""The range of a function over an interval, which may hold a pole or have no end."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .._core.values import Array

#: It gives NaN where it fails.
Curve: TypeAlias = Callable[[float], float]

_POINTS, _ZOOMS = 17, 8
_ROUNDING = 1e-12
# In root MSEs from the estimate.
_FAR = 10.0 ** np.arange(1, 13)


def range_over(
    function: Curve, ends: tuple[float, float], start: float, unit: float
) -> tuple[float, float] | None:
    """Return the least and the greatest value, or None if the function fails on the way."""
    sides = np.array([-unit, unit])
    low, high = np.where(np.isinf(ends), start + _FAR[0] * sides, ends)
    places = np.unique(np.append(np.linspace(low, high, _POINTS), start))
    values = _values(function, places)
    if np.isnan(values).any():
        return None
    found = [_limit(_values(function, start + s * _FAR)) for s in sides[np.isinf(ends)]]
    found += values.tolist()
    if np.ptp(values):
        found += [_extreme(function, places, values, sign) for sign in (-1, 1)]
    return min(found), max(found)


def _values(function: Curve, places: Array) -> Array:
    return np.array([function(place) for place in places.tolist()])


def _extreme(function: Curve, places: Array, values: Array, sign: int) -> float:
    """Close in on the greatest value, or with the sign −1 on the least."""
    whole = np.ptp(values) + _ROUNDING * np.abs(values).max()
    for _ in range(_ZOOMS):
        best = int(np.nanargmax(sign * values))
        low, high = places[np.clip([best - 1, best + 1], 0, len(places) - 1)]
        places = np.linspace(low, high, _POINTS)
        values = _values(function, places)
    # Only at a pole does so short a piece vary more than the whole interval seemed to.
    if np.nanmax(values) - np.nanmin(values) > 2 * whole:
        return sign * math.inf
    return sign * float(np.nanmax(sign * values))


def _limit(values: Array) -> float:
    """Return where values at ever greater distances go. A failure counts as an overflow."""
    finite = values[np.isfinite(values).cumprod().astype(bool)]
    steps = np.diff(finite)
    if len(steps) < 2:
        return math.copysign(math.inf, steps[0]) if steps.any() else float(finite[-1])
    levels_off = abs(steps[-1]) <= abs(steps[-2]) / 2
    return float(finite[-1]) if levels_off else math.copysign(math.inf, steps[-1])
