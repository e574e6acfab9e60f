"""Count the points in overlapping quadrats of three sizes, and pair the quadrats up."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import PointPattern, Trend, packed, unrounded

from ._kernels import Array

# For each size of quadrat, how many sides apart the two of a pair are.
_LAGS = ((1,), (1,), (1, 2))
# Quadrats overlap by half, so the finest of them hold four times as many points.
_POINTS_PER_PIXEL = 1 / 32
_LEAST_SIDE, _MOST_SIDE = 24, 512
_LEAST_COVER = 0.5
# Expected counts are rounded to this step in the logarithm, so that many coincide.
_STEP = 0.1
# A larger count fixes its intensity more closely than the likelihood's nodes can follow.
_MOST_COUNT, _MOST_OVER_MEAN = 30, 8


class Pairs(NamedTuple):
    """The distinct pairs of kinds of quadrat that lie `offset` apart, and how many."""

    offset: tuple[float, float]
    first: NDArray[np.intp]
    second: NDArray[np.intp]
    frequency: Array


class Quadrats(NamedTuple):
    """Those of one size. A kind is a count that was seen, with one that was expected."""

    sides: tuple[float, float]
    seen: Array
    log_expected: Array
    pairs: list[Pairs]


def count_quadrats(pattern: PointPattern, trend: Trend) -> list[Quadrats]:
    """Return the sizes from the finest on. Each has twice the side of the one before."""
    points, pattern = packed(unrounded(pattern)).points, packed(pattern)
    window, shape = pattern.window, _shape(pattern)
    (columns, rows), pixel = shape.tolist(), np.divide(window.sides, shape)
    places = (points - window.origin) / pixel
    x, y = np.clip(places + 1e-6, 0, shape - 1).astype(int).T
    seen = np.bincount(y * columns + x, minlength=rows * columns).reshape(rows, columns)
    values, shares = trend.fit(pattern).pixels(rows, columns)
    layers, sizes = np.array([seen, values * shares * pixel.prod(), shares]), []
    for level, lags in enumerate(_LAGS, 1):
        layers = layers[:, 1:] + layers[:, :-1]
        layers = layers[:, :, 1:] + layers[:, :, :-1]
        layers[2] /= 4
        width, height = (pixel * 2**level).tolist()
        kinds, counts, log_expected = _kinds(*layers)
        pairs = [_pair_up(kinds, 2 * lag, (0, lag * height)) for lag in lags]
        pairs += [_pair_up(kinds.T, 2 * lag, (lag * width, 0)) for lag in lags]
        sizes.append(Quadrats((width, height), counts, log_expected, pairs))
        layers = layers[:, ::2, ::2]
    return sizes


def _shape(pattern: PointPattern) -> NDArray[np.int_]:
    """Return the columns and rows of pixels, in whole quadrats of the largest size."""
    side = math.sqrt(_POINTS_PER_PIXEL / pattern.mean_intensity)
    wanted = np.clip(np.divide(pattern.window.sides, side), _LEAST_SIDE, _MOST_SIDE)
    # A ladder of sizes lets bootstrap samples share the work of cutting up the window.
    rung = 2 ** (np.rint(2 * np.log2(wanted)) / 2)
    step = 2 ** (len(_LAGS) - 1)
    return np.asarray(step * np.rint(rung / step).astype(int))


def _kinds(
    seen: Array, expected: Array, cover: Array
) -> tuple[NDArray[np.intp], Array, Array]:
    """Return each quadrat's kind, or −1 if it is mostly outside; then the kinds."""
    usable = (cover >= min(_LEAST_COVER, cover.max() / 2) - 1e-9) & (expected > 0)
    seen, expected = seen[usable], expected[usable]
    # Scaling both counts down keeps their ratio, which is what they say of the field.
    most = max(_MOST_COUNT, math.ceil(_MOST_OVER_MEAN * seen.mean()))
    logs = np.log(expected)
    top, logs = logs.max(), logs + np.log(most / np.maximum(seen, most))
    steps = np.rint((top - logs) / _STEP).astype(int)
    keys = steps * (most + 1) + np.minimum(seen, most).astype(int)
    present = np.bincount(keys) > 0
    kinds = np.full(usable.shape, -1)
    kinds[usable] = (present.cumsum() - 1)[keys]
    back, counts = np.divmod(np.flatnonzero(present), most + 1)
    return kinds, counts.astype(float), top - back * _STEP


def _pair_up(kinds: NDArray[np.intp], rows: int, offset: tuple[float, float]) -> Pairs:
    """Pair each quadrat with the one that is so many rows further on."""
    low, high = (f(kinds[rows:], kinds[:-rows]) for f in (np.minimum, np.maximum))
    count = kinds.max() + 1
    keys, frequency = np.unique((low * count + high)[low >= 0], return_counts=True)
    return Pairs(offset, *np.divmod(keys, count), frequency.astype(float))
