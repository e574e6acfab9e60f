"""Gaussian smoothing along one axis of a pixel grid. Bandwidths are in pixels."""

from __future__ import annotations

import functools
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import lean_kernel, strict_kernel

Array: TypeAlias = NDArray[np.float64]

# Smaller weights are dropped, since their products would be slow subnormal numbers.
_LEAST_EXPONENT = -230.0


@functools.lru_cache(maxsize=8)
def smoother(sigma: float, size: int, step: float | None) -> Array:
    """Return a matrix whose row k spreads a point in pixel k.

    Given the `step` of the pixels, it is corrected for the two ends, and is per length.
    """
    taps, factors, matrix = np.empty(2 * size), np.empty(size), np.empty((size, size))
    _set_taps(sigma, taps, factors)
    if step is None:
        factors[:] = 1 / taps.sum()
    else:
        factors /= step
    _fill_rows(taps, factors, matrix)
    return matrix


def point_integrals(sigmas: Array, size: int) -> Array:
    """Return the integral that a point in each pixel has after the edge correction.

    There is a row for each pixel, and a column for each bandwidth.
    """
    integrals = np.empty((size, len(sigmas)))
    _integrate(sigmas, np.empty(2 * size), np.empty(size), integrals)
    return integrals


@strict_kernel
def _set_taps(sigma: float, taps: Array, corrections: Array) -> None:
    """Set the weights at lags −size … size − 1, and 1 over their sum within the box."""
    size = len(corrections)
    for lag in range(size + 1):
        exponent = -0.5 * (lag / sigma) ** 2
        taps[size - lag] = math.exp(exponent) if exponent > _LEAST_EXPONENT else 0.0
    one_side = 0.0
    for lag in range(size):
        taps[size + lag] = taps[size - lag]
        one_side += taps[size + lag]
        corrections[lag] = one_side
    for pixel in range((size + 1) // 2):
        within = corrections[pixel] + corrections[size - 1 - pixel] - 1
        corrections[pixel] = corrections[size - 1 - pixel] = 1 / within


@lean_kernel
def _fill_rows(taps: Array, factors: Array, matrix: Array) -> None:
    size = len(factors)
    for row in range(size):
        first = np.uint64(size - row)
        for pixel in range(size):
            matrix[row, pixel] = taps[first + np.uint64(pixel)] * factors[pixel]


@lean_kernel
def _integrate(
    sigmas: Array, taps: Array, corrections: Array, integrals: Array
) -> None:
    size = len(corrections)
    for s in range(len(sigmas)):
        _set_taps(sigmas[s], taps, corrections)
        for row in range((size + 1) // 2):
            first, total = np.uint64(size - row), 0.0
            for pixel in range(size):
                total += taps[first + np.uint64(pixel)] * corrections[pixel]
            integrals[row, s] = integrals[size - 1 - row, s] = total
