"""Fit a log-Gaussian Cox process to the counts in quadrats of four sizes.

The mean intensity over a quadrat is taken as log-normal, with its exact second moment.
The likelihoods of all the counts are multiplied, as if they were independent. Unlike
a count of pairs, this is not ruled by the few densest spots.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from estavg_spatial import PairFamily, PointPattern, Trend, pair_range

from ._kernels import Array

_LEVELS = 4
# Quadrats overlap by half, so the finest of them hold four times as many points.
_POINTS_PER_PIXEL = 1 / 16
_LEAST_SIDE, _MOST_SIDE = 2**_LEVELS, 512
_LEAST_COVER = 0.7
# Expected counts are rounded to this step in the logarithm, so that many coincide.
_STEP = 0.1
_Z = np.linspace(-5.5, 5.5, 89)
# The law of the distance between two places in a unit square, along one side.
_LAGS = (np.arange(12) + 0.5) / 12
_LAG_WEIGHTS = np.outer(1 - _LAGS, 1 - _LAGS).ravel() / (1 - _LAGS).sum() ** 2


class _Counts(NamedTuple):
    """The distinct quadrats, and for each size the distances within one."""

    level: np.ndarray
    seen: Array
    log_expected: Array
    frequency: Array
    distances: Array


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
    counts = _tabulate(pattern, trend, unit)
    low = np.log([variances[0], counts.distances[0].max() / 16])
    high = np.log([variances[-1], 4])
    first = np.clip(np.log([variance, scale / unit]), low, high)
    best: Any = minimize(
        _loss,
        first,
        (counts,),
        "L-BFGS-B",
        jac=True,
        bounds=list(zip(low, high, strict=True)),
        options={"ftol": 1e-10, "gtol": 1e-3},
    )
    variance, scale = np.exp(best.x).tolist()
    return {"variance": variance, "scale": scale * unit}


def _tabulate(pattern: PointPattern, trend: Trend, unit: float) -> _Counts:
    window = pattern.window
    side = math.sqrt(_POINTS_PER_PIXEL / pattern.mean_intensity)
    # Powers of two let bootstrap samples share the work of cutting up the window.
    shape = np.clip(
        2 ** np.rint(np.log2(np.divide(window.sides, side))), _LEAST_SIDE, _MOST_SIDE
    )
    columns, rows = shape.astype(int).tolist()
    pixel = np.divide(window.sides, shape)
    x, y = (
        np.clip((pattern.points - window.origin) / pixel + 1e-6, 0, shape - 1)
        .astype(int)
        .T
    )
    seen = np.bincount(y * columns + x, minlength=rows * columns).reshape(rows, columns)
    values, shares = trend.fit(pattern).pixels(rows, columns)
    layers = np.array([seen, values * shares * pixel.prod(), shares])
    tables, distances = [], []
    for level in range(_LEVELS):
        layers = layers[:, 1:] + layers[:, :-1]
        layers = layers[:, :, 1:] + layers[:, :, :-1]
        tables.append(_distinct(level, *layers.reshape(3, -1)))
        width, height = pixel * 2 ** (level + 1) / unit
        distances.append(np.hypot(_LAGS * width, _LAGS[:, None] * height).ravel())
        layers = layers[:, ::2, ::2]
    level, count, log_expected, frequency = np.concatenate(tables, axis=1)
    return _Counts(
        level.astype(int), count, log_expected, frequency, np.array(distances)
    )


def _distinct(level: int, seen: Array, expected: Array, cover: Array) -> Array:
    usable = (cover >= min(_LEAST_COVER * 4 ** (level + 1), cover.max())) & (
        expected > 0
    )
    logs = np.log(expected[usable])
    steps = np.rint((logs - logs.max()) / _STEP).astype(int)
    width = 1 - steps.min()
    keys, frequency = np.unique(
        seen[usable].astype(int) * width - steps, return_counts=True
    )
    count, back = np.divmod(keys, width)
    return np.array(
        [np.full(len(keys), level), count, logs.max() - back * _STEP, frequency]
    )


def _loss(place: Array, counts: _Counts) -> tuple[float, Array]:
    """Return minus the log-likelihood, and its gradient by log variance and log scale."""
    variance, scale = np.exp(place)
    covariance = variance * np.exp(-counts.distances / scale)
    g = np.exp(covariance) * _LAG_WEIGHTS
    log_variance = np.maximum(np.log(g.sum(axis=1)), 1e-12)
    rises = np.array([covariance, covariance * counts.distances / scale])
    by_place = (rises * g).sum(axis=2) / g.sum(axis=1)
    s = np.sqrt(log_variance)[counts.level, None]
    log_mean = counts.log_expected[:, None] + s * _Z - s**2 / 2
    mean, count = np.exp(log_mean), counts.seen[:, None]
    terms = count * log_mean - mean - _Z**2 / 2
    top = terms.max(axis=1)
    chances = np.exp(terms - top[:, None])
    total = chances.sum(axis=1)
    by_variance = (chances * (count - mean) * (_Z / s - 1)).sum(axis=1) / (2 * total)
    gradient = by_place[:, counts.level] @ (counts.frequency * by_variance)
    return -float(counts.frequency @ (top + np.log(total))), -gradient
