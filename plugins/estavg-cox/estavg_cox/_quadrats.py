"""Fit a log-Gaussian Cox process to the counts in pairs of nearby quadrats.

The mean intensities over two quadrats are taken as jointly log-normal. The likelihoods of
all the pairs are multiplied, as if they were independent (Varin, Høst & Skare, 2005).
Unlike a count of pairs of points, this is not ruled by the few densest spots.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import PairFamily, PointPattern, Trend, kernel, pair_range

from ._counts import Pairs, Quadrats, count_quadrats
from ._kernels import Array

_Z = np.linspace(-5.5, 5.5, 67)
# Half the squares of the sums of two nodes, which are also those of their differences.
_SQUARES = np.linspace(-11, 11, 2 * len(_Z) - 1) ** 2 / 2
_SIGNS = np.array([[1], [-1]])
# Three smaller factors would multiply to slow subnormal numbers.
_FLOOR = math.exp(-200)
# Beyond this, the nodes are too far apart for the law of a pair.
_MOST_CORRELATION = 0.995
# The law of the difference of two places in a unit square, along one side.
_GAPS = (np.arange(-6, 6) + 0.5) / 6
_GAP_WEIGHTS = np.outer(1 - np.abs(_GAPS), 1 - np.abs(_GAPS)).ravel() / 6**2


def fit_quadrats(
    pattern: PointPattern,
    family: PairFamily,
    trend: Trend,
    variance: float,
    scale: float,
) -> dict[str, float]:
    """Search from `variance` and `scale`, within the family's range of the first."""
    from scipy.optimize import minimize

    unit, variances = pair_range(pattern), family.shape["variance"]
    sizes = count_quadrats(pattern, trend)
    distances = [_distances(quadrats) / unit for quadrats in sizes]

    def loss(place: Array) -> tuple[float, Array]:
        terms = zip(sizes, distances, strict=True)
        total = np.sum([_likelihood(place, *term) for term in terms], axis=0)
        return -total[0], -total[1:]

    low = np.log([variances[0], min(distances[0][0].max() / 16, 1)])
    high = np.log([variances[-1], 4])
    best: Any = minimize(
        loss,
        np.clip(np.log([variance, scale / unit]), low, high),
        method="L-BFGS-B",
        jac=True,
        bounds=list(zip(low, high, strict=True)),
        options={"ftol": 1e-10, "gtol": 1e-3},
    )
    variance, scale = np.exp(best.x).tolist()
    return {"variance": variance, "scale": scale * unit}


def _distances(quadrats: Quadrats) -> Array:
    """Return a row of the distances within a quadrat, then one for each offset."""
    width, height = quadrats.sides
    offsets = [(0, 0), *(pairs.offset for pairs in quadrats.pairs)]
    return np.array(
        [
            np.hypot(x + _GAPS * width, y + _GAPS[:, None] * height).ravel()
            for x, y in offsets
        ]
    )


def _likelihood(place: Array, quadrats: Quadrats, distances: Array) -> Array:
    """Return the log-likelihood, and its derivatives by log variance and log scale."""
    covariances, gradients = _covariances(place, distances)
    variance, by_variance = covariances[0], gradients[0]
    correlations = np.minimum(covariances[1:] / variance, _MOST_CORRELATION)
    by_correlations = gradients[1:] - correlations[:, None] * by_variance
    kinds = _poisson_chances(quadrats, variance)
    logs, on_variance, on_correlations = np.transpose(
        [
            _pair_terms(pairs, kinds, law)
            for pairs, law in zip(quadrats.pairs, _binormals(correlations), strict=True)
        ]
    )
    on_correlations *= (correlations < _MOST_CORRELATION) / variance
    gradient = on_variance.sum() * by_variance + on_correlations @ by_correlations
    return np.array([logs.sum(), *gradient])


def _covariances(place: Array, distances: Array) -> tuple[Array, Array]:
    """Return those of the quadrats' log intensities, and a row of gradient for each.

    Each is log(mean exp(t × the field's covariance)) / t. At t = 0 that is right for
    quadrats that are small beside the scale, and at t = 1 for large ones. So t is one
    minus the mean correlation within a quadrat.
    """
    variance, scale = np.exp(place)
    lags = distances / scale
    field = variance * np.exp(-lags)
    t = max(float(-np.expm1(-lags[0]) @ _GAP_WEIGHTS), 1e-9)
    excess = np.expm1(t * field) @ _GAP_WEIGHTS
    covariances, tilted = np.log1p(excess) / t, np.exp(t * field) * field
    by_variance, by_scale = (
        np.array([tilted, tilted * lags]) @ _GAP_WEIGHTS / (1 + excess)
    )
    t_by_scale = -(field[0] * lags[0]) @ _GAP_WEIGHTS / variance
    by_scale += (by_variance - covariances) / t * t_by_scale
    return covariances, np.column_stack([by_variance, by_scale])


class _Kinds(NamedTuple):
    """Each kind's greatest log-likelihood at the nodes, and its likelihoods.

    These are relative to the greatest, and come with their derivatives by the variance.
    """

    peaks: Array
    chances: Array
    rises: Array


def _poisson_chances(quadrats: Quadrats, variance: float) -> _Kinds:
    s, count = math.sqrt(variance), quadrats.seen[:, None]
    shifts = s * _Z - variance / 2
    mean = np.exp(quadrats.log_expected)[:, None] * np.exp(shifts)
    terms = count * (quadrats.log_expected[:, None] + shifts) - mean
    peaks = terms.max(axis=1)
    chances = _exp(terms - peaks[:, None])
    return _Kinds(peaks, chances, chances * (count - mean) * ((_Z / s - 1) / 2))


def _binormals(correlations: Array) -> Array:
    """Return the densities of the sum and the difference of two normal values, and slopes.

    The two are independent, which spares most exponentials.
    """
    variances = 1 + correlations[:, None, None] * _SIGNS
    exponents = _SQUARES / (-2 * variances)
    return np.concatenate([_exp(exponents), exponents / variances], axis=1)


def _pair_terms(pairs: Pairs, kinds: _Kinds, law: Array) -> tuple[float, float, float]:
    """Return the log-likelihood, and its derivatives by variance and correlation."""
    both = np.empty((2, len(_Z), len(_Z)))
    total, rise = _combine(law, both)
    logs, on_variance, on_correlation, count = _sum_over_pairs(
        pairs.first, pairs.second, pairs.frequency, kinds.chances @ both, *kinds
    )
    # The chances at the nodes are yet to be scaled to a sum of one.
    on_correlation -= count * rise / total
    return logs - count * math.log(total), on_variance, on_correlation


@kernel
def _combine(law: Array, both: Array) -> tuple[float, float]:
    """Fill in the chances of two values at the nodes, and their derivatives. Sum each."""
    size, total, rise = both.shape[1], 0.0, 0.0
    for i in range(size):
        for j in range(size):
            plus, minus = np.uint64(i + j), np.uint64(size - 1 - i + j)
            chance = law[0, plus] * law[1, minus] + _FLOOR
            change = chance * (law[3, minus] - law[2, plus])
            both[0, i, j], both[1, i, j] = chance, change
            total, rise = total + chance, rise + change
    return total, rise


@kernel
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


def _exp(values: Array) -> Array:
    return np.exp(np.maximum(values, math.log(_FLOOR)))
