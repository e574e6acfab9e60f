"""Fit a log-Gaussian Cox process to the counts in pairs of nearby quadrats.

The mean intensities over two quadrats are taken as jointly log-normal. The likelihoods of
all the pairs are multiplied, as if they were independent (Varin, Høst & Skare, 2005).
Unlike a count of pairs of points, this is not ruled by the few densest spots.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from estavg_spatial import PairFamily, PointPattern, Trend, lean_kernel, pair_range

from ._counts import Quadrats, count_quadrats
from ._kernels import Array
from ._lognormal import MOST_CORRELATION, pair_terms, poisson_chances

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
    (variance, *covariances), gradients = _covariances(place, distances)
    kinds = poisson_chances(quadrats, variance)
    total, weights = 0.0, np.zeros(len(gradients))
    for k, (pairs, covariance) in enumerate(
        zip(quadrats.pairs, covariances, strict=True), 1
    ):
        correlation = min(covariance / variance, MOST_CORRELATION)
        logs, on_variance, on_correlation = pair_terms(pairs, kinds, correlation)
        on_covariance = (
            on_correlation / variance if correlation < MOST_CORRELATION else 0
        )
        total += logs
        weights[0] += on_variance - correlation * on_covariance
        weights[k] = on_covariance
    return np.array([total, *(weights @ gradients).tolist()])


def _covariances(place: Array, distances: Array) -> tuple[list[float], Array]:
    """Return those of the quadrats' log intensities, and a row of gradient for each.

    Each is log(mean exp(t × the field's covariance)) / t. At t = 0 that is right for
    quadrats that are small beside the scale, and at t = 1 for large ones. So t is one
    minus the mean correlation within a quadrat.
    """
    variance, scale = np.exp(place).tolist()
    lags = distances / scale
    correlations, rows = np.exp(-lags), np.empty((len(lags), 3))
    t = max(-float(np.expm1(-lags[0]) @ _GAP_WEIGHTS), 1e-9)
    _tilted_means(
        lags, correlations, np.expm1(t * variance * correlations), variance, t, rows
    )
    return rows[:, 0].tolist(), rows[:, 1:]


@lean_kernel
def _tilted_means(
    lags: Array,
    correlations: Array,
    excess: Array,
    variance: float,
    t: float,
    rows: Array,
) -> None:
    """Fill in each covariance and its two derivatives. `excess` is exp(t × field) − 1."""
    t_by_scale = 0.0
    for k in range(len(_GAP_WEIGHTS)):
        t_by_scale -= _GAP_WEIGHTS[k] * correlations[0, k] * lags[0, k]
    for i in range(len(rows)):
        mean, by_variance, by_scale = 0.0, 0.0, 0.0
        for k in range(len(_GAP_WEIGHTS)):
            tilted = (
                _GAP_WEIGHTS[k] * (1 + excess[i, k]) * variance * correlations[i, k]
            )
            mean += _GAP_WEIGHTS[k] * excess[i, k]
            by_variance += tilted
            by_scale += tilted * lags[i, k]
        rows[i, 0], rows[i, 1] = math.log1p(mean) / t, by_variance / (1 + mean)
        rows[i, 2] = by_scale / (1 + mean) + (rows[i, 1] - rows[i, 0]) / t * t_by_scale
