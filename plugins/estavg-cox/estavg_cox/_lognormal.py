"""The likelihood of pairs of Poisson counts whose means are jointly log-normal."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import lean_kernel

from ._counts import Pairs, Quadrats
from ._kernels import Array

_Z = np.linspace(-5.5, 5.5, 67)
# Half the squares of the sums of two nodes, which are also those of their differences.
_SQUARES = np.linspace(-11, 11, 2 * len(_Z) - 1) ** 2 / 2
# Three smaller factors would multiply to slow subnormal numbers.
_LOG_FLOOR = -200.0
_FLOOR = math.exp(_LOG_FLOOR)
# Beyond this, the nodes are too far apart for the law of a pair.
MOST_CORRELATION = 0.995


class Kinds(NamedTuple):
    """Each kind's greatest log-likelihood at the nodes, and its likelihoods.

    These are relative to the greatest, and come with their derivatives by the variance.
    """

    peaks: Array
    chances: Array
    rises: Array


def poisson_chances(quadrats: Quadrats, variance: float) -> Kinds:
    s, count = math.sqrt(variance), len(quadrats.seen)
    peaks, (logs, slopes) = np.empty(count), np.empty((2, count, len(_Z)))
    shifts = s * _Z - variance / 2
    _log_chances(
        quadrats.seen,
        quadrats.log_expected,
        shifts,
        np.exp(shifts),
        peaks,
        logs,
        slopes,
    )
    chances = np.exp(logs)
    return Kinds(peaks, chances, chances * slopes * ((_Z / s - 1) / 2))


@lean_kernel
def _log_chances(
    seen: Array,
    log_expected: Array,
    shifts: Array,
    factors: Array,
    peaks: Array,
    logs: Array,
    slopes: Array,
) -> None:
    """Fill in the log-likelihoods below their peak, and their slopes against the shift."""
    for i in range(len(seen)):
        expected, peak = math.exp(log_expected[i]), -math.inf
        for z in range(len(shifts)):
            logs[i, z] = seen[i] * (log_expected[i] + shifts[z]) - expected * factors[z]
            slopes[i, z] = seen[i] - expected * factors[z]
            peak = max(peak, logs[i, z])
        peaks[i] = peak
        for z in range(len(shifts)):
            logs[i, z] = max(logs[i, z] - peak, _LOG_FLOOR)


def pair_terms(
    pairs: Pairs, kinds: Kinds, correlation: float
) -> tuple[float, float, float]:
    """Return the log-likelihood, and its derivatives by variance and correlation."""
    law, both = np.empty((4, len(_SQUARES))), np.empty((2, len(_Z), len(_Z)))
    total, rise = _binormal(correlation, law, both)
    logs, on_variance, on_correlation, count = _sum_over_pairs(
        pairs.first, pairs.second, pairs.frequency, kinds.chances @ both, *kinds
    )
    # The chances at the nodes are yet to be scaled to a sum of one.
    on_correlation -= count * rise / total
    return logs - count * math.log(total), on_variance, on_correlation


@lean_kernel
def _sum_and_difference(correlation: float, law: Array) -> None:
    """Fill in the densities of the sum and the difference of two normal values, and slopes.

    The two are independent and symmetric, which spares most exponentials.
    """
    for row in range(2):
        variance = 1 + correlation * (1 - 2 * row)
        for k in range(len(_Z)):
            exponent, mirror = _SQUARES[k] / (-2 * variance), len(_SQUARES) - 1 - k
            law[row, k] = law[row, mirror] = math.exp(max(exponent, _LOG_FLOOR))
            law[2 + row, k] = law[2 + row, mirror] = exponent / variance


@lean_kernel
def _binormal(correlation: float, law: Array, both: Array) -> tuple[float, float]:
    """Fill in the chances of two values at the nodes, and their derivatives. Sum each."""
    _sum_and_difference(correlation, law)
    size, total, rise = both.shape[1], 0.0, 0.0
    for i in range(size):
        for j in range(size):
            plus, minus = np.uint64(i + j), np.uint64(size - 1 - i + j)
            chance = law[0, plus] * law[1, minus] + _FLOOR
            change = chance * (law[3, minus] - law[2, plus])
            both[0, i, j], both[1, i, j] = chance, change
            total, rise = total + chance, rise + change
    return total, rise


@lean_kernel
def _sum_over_pairs(
    first: NDArray[np.intp],
    second: NDArray[np.intp],
    frequency: Array,
    given: Array,
    peaks: Array,
    chances: Array,
    rises: Array,
) -> tuple[float, float, float, float]:
    """Return the sums of the log-likelihoods, of their two derivatives, and of the pairs."""
    logs, on_variance, on_correlation, count = 0.0, 0.0, 0.0, 0.0
    for k in range(len(first)):
        a, b, times = first[k], second[k], frequency[k]
        likelihood, by_variance, by_correlation = 0.0, 0.0, 0.0
        for z in range(chances.shape[1]):
            likelihood += given[0, a, z] * chances[b, z]
            by_variance += given[0, a, z] * rises[b, z] + given[0, b, z] * rises[a, z]
            by_correlation += given[1, a, z] * chances[b, z]
        logs += times * (math.log(likelihood) + peaks[a] + peaks[b])
        on_variance += times * by_variance / likelihood
        on_correlation += times * by_correlation / likelihood
        count += times
    return logs, on_variance, on_correlation, count
