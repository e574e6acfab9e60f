"""Fit a log-Gaussian Cox process to the counts in pairs of nearby quadrats.

The mean intensities over two quadrats are taken as jointly log-normal. The likelihoods of
all the pairs are multiplied, as if they were independent (Varin, Høst & Skare, 2005).
Unlike a count of pairs of points, this is not ruled by the few densest spots.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import PairFamily, PointPattern, Trend, kernel, pair_range

from ._counts import Pairs, Quadrats, count_quadrats
from ._kernels import Array

_Z = np.linspace(-5.5, 5.5, 67)
# Half the squares of the sums of two nodes, which are also those of their differences.
_SQUARES = np.linspace(-11, 11, 2 * len(_Z) - 1) ** 2 / 2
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
    (variance, *covariances), (by_variance, *by_covariances) = _covariances(
        place, distances
    )
    peaks, chances, rises = _poisson_chances(quadrats, variance)
    value, gradient = 0.0, np.zeros(2)
    for pairs, covariance, by_covariance in zip(
        quadrats.pairs, covariances, by_covariances, strict=True
    ):
        correlation = min(covariance / variance, _MOST_CORRELATION)
        logs, on_variance, on_correlation = _pair_terms(
            pairs, chances, rises, correlation
        )
        logs += peaks[pairs.first] + peaks[pairs.second]
        value += float(pairs.frequency @ logs)
        gradient += on_variance * by_variance
        if correlation < _MOST_CORRELATION:
            change = (by_covariance - correlation * by_variance) / variance
            gradient += on_correlation * change
    return np.array([value, *gradient])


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


def _poisson_chances(quadrats: Quadrats, variance: float) -> tuple[Array, Array, Array]:
    """Return each kind's greatest log-likelihood at the nodes, and its likelihoods.

    These are relative to the greatest, and come with their derivatives by `variance`.
    """
    s, count = math.sqrt(variance), quadrats.seen[:, None]
    log_mean = quadrats.log_expected[:, None] + s * _Z - variance / 2
    mean = np.exp(log_mean)
    terms = count * log_mean - mean
    peaks = terms.max(axis=1)
    chances = _exp(terms - peaks[:, None])
    return peaks, chances, chances * (count - mean) * ((_Z / s - 1) / 2)


def _pair_terms(
    pairs: Pairs, chances: Array, rises: Array, correlation: float
) -> tuple[Array, float, float]:
    """Return the log-likelihoods, and their sum's derivatives by variance and correlation."""
    both, sums = np.empty((2, len(_Z), len(_Z))), np.empty((3, len(pairs.first)))
    _binormal(correlation, both[0], both[1])
    given, by_correlation = chances @ both
    _sum_over_nodes(
        pairs.first, pairs.second, given, by_correlation, chances, rises, sums
    )
    on_variance, on_correlation = sums[1:] @ (pairs.frequency / sums[0])
    return np.log(sums[0]), on_variance, on_correlation


@kernel
def _sum_over_nodes(
    first: NDArray[np.intp],
    second: NDArray[np.intp],
    given: Array,
    by_correlation: Array,
    chances: Array,
    rises: Array,
    sums: Array,
) -> None:
    """Fill rows with each pair's likelihood, and its two derivatives."""
    for k in range(len(first)):
        a, b = first[k], second[k]
        likelihood, on_variance, on_correlation = 0.0, 0.0, 0.0
        for z in range(chances.shape[1]):
            likelihood += given[a, z] * chances[b, z]
            on_variance += given[a, z] * rises[b, z] + given[b, z] * rises[a, z]
            on_correlation += by_correlation[a, z] * chances[b, z]
        sums[0, k], sums[1, k], sums[2, k] = likelihood, on_variance, on_correlation


def _binormal(correlation: float, joint: Array, rise: Array) -> None:
    """Fill in the chances of two normal values at the nodes, and their derivatives.

    Their sum and their difference are independent, which spares most exponentials.
    """
    variances = np.array([[1 + correlation], [1 - correlation]])
    exponents = _SQUARES / (-2 * variances)
    _combine(_exp(exponents), exponents / variances, joint, rise)


@kernel
def _combine(densities: Array, slopes: Array, joint: Array, rise: Array) -> None:
    size, total, mean = len(joint), 0.0, 0.0
    for i in range(size):
        for j in range(size):
            plus, minus = np.uint64(i + j), np.uint64(size - 1 - i + j)
            joint[i, j] = densities[0, plus] * densities[1, minus] + _FLOOR
            rise[i, j] = slopes[1, minus] - slopes[0, plus]
            total, mean = total + joint[i, j], mean + joint[i, j] * rise[i, j]
    for i in range(size):
        for j in range(size):
            joint[i, j] *= 1 / total
            rise[i, j] = joint[i, j] * (rise[i, j] - mean / total)


def _exp(values: Array) -> Array:
    return np.exp(np.maximum(values, math.log(_FLOOR)))
