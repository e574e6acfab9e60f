"""Recognise a code for no data that a raster does not declare."""

from __future__ import annotations

import math
import re

import numpy as np

# All nines, as in -9999 or 999.9, or one negative digit repeated, as in -8888.
_REPEATED = re.compile(r"-?99+(\.9+)?|-(\d)\2{2,}")
# Single precision ends at 3.4e38, and NetCDF and CMIP fill with 1e37 and 1e20.
_HUGE = 1e19
_SAMPLE = 10_000
# With fewer values a raster holds classes, whose codes may lie anywhere.
_LEAST_LEVELS = 20


def undeclared_codes(values: np.ndarray) -> list[float]:
    """Return the values that stand apart from all the others, as a code does.

    A usual code, such as -9999 or 255, must lie three times as far from the rest as any
    two neighbours among them. Any other whole number, such as a 0 among elevations,
    must be repeated and lie below a quantity by more than its whole range.
    """
    rest = values[np.isfinite(values)]
    ends: list[float] = []
    while rest.size and (
        found := [v for v in (rest.min(), rest.max()) if _is_usual(v)]
    ):
        ends += found
        rest = rest[(rest != found[0]) & (rest != found[-1])]
    if not rest.size:
        return []
    low, high = float(rest.min()), float(rest.max())
    codes = [low] if low.is_integer() and _is_floor(low, rest, high) else []
    if ends:
        levels = np.unique([low, high, *sample(rest)])
        # A long tail has gaps too, but they grow with the range.
        least = max(3 * np.diff(levels).max(initial=0), (high - low) / 5)
        # Of two values, 255 is just white.
        codes += [
            float(v)
            for v in set(ends)
            if max(low - v, v - high) > least and (low < high or not 0 < v < _HUGE)
        ]
    return sorted(codes)


def _is_usual(value: float) -> bool:
    size = abs(float(value))
    # The ends of the integer types, and their neighbours such as -32767.
    limit = size >= 127 and any(abs(size - 2**bits) <= 1 for bits in (7, 8, 15, 16))
    limit |= any(math.isclose(size, 2**bits, rel_tol=1e-6) for bits in (31, 32, 63))
    return limit or size > _HUGE or bool(_REPEATED.fullmatch(f"{value:.7g}"))


def _is_floor(low: float, values: np.ndarray, high: float) -> bool:
    above = values > low
    second = float(values.min(where=above, initial=high))
    return bool(
        second - low > high - second
        and np.count_nonzero(above) < values.size - 1
        and len(np.unique(sample(values[above]))) >= _LEAST_LEVELS
    )


def sample(values: np.ndarray) -> np.ndarray:
    """Return values from all over an array, few enough to sort at no cost."""
    return np.asarray(values.flat[:: 1 + values.size // _SAMPLE])
