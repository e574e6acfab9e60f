"""Fit the generalised extreme value law, whose shape ξ is positive for a heavy tail."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ._newton import Loss, minimise, profile
from ._sample import Array, check_varies

# The likelihood has no upper bound below a shape of −1, or as the shape grows without end.
SHAPES = (-0.95, 2.0)
_MIDDLE, _HALF = sum(SHAPES) / 2, (SHAPES[1] - SHAPES[0]) / 2


class Law(NamedTuple):
    location: float
    scale: float
    shape: float

    def level(self, variate: Any) -> Any:
        """Return the value at a Gumbel variate, which is −log(−log(probability))."""
        return self.location + self.scale * _growth(self.shape, variate)


def variate_of(period: Any) -> Any:
    return -np.log(-np.log1p(-1 / period))


def _growth(shape: Any, variate: Any) -> Any:
    # So near zero, the limit is exact.
    shape = shape + (shape == 0) * 1e-100
    return np.expm1(shape * variate) / shape


def l_moments(sample: Array) -> Law:
    """Match the first three L-moments (Hosking, Wallis & Wood, 1985)."""
    from scipy.optimize import brentq

    check_varies(sample)
    mean, ranks, count = sample.mean(), np.arange(len(sample)), len(sample)
    weighted = (np.sort(sample) - mean) * ranks / (count - 1) / count
    second, third = 2 * weighted.sum(), 3 * weighted @ (ranks - 1) / (count - 2)
    two, three = math.log(2), math.log(3)
    low, high = (float(_growth(s, three) / _growth(s, two)) for s in (-9.0, 0.99))
    ratio = min(max(third / second, low), high)
    shape = brentq(lambda s: _growth(s, three) / _growth(s, two) - ratio, -10, 0.999)
    scale = second / (math.gamma(1 - shape) * _growth(shape, two))
    excess = (
        math.expm1(math.lgamma(1 - shape)) / shape
        if abs(shape) > 1e-8
        else np.euler_gamma
    )
    return Law(float(mean - scale * excess), float(scale), float(shape))


def gumbel(sample: Array) -> Law:
    """Maximise the likelihood with a shape of 0."""
    from scipy.optimize import brentq

    check_varies(sample)
    unit = sample.mean() - sample.min()
    x = (sample - sample.min()) / unit
    scale = brentq(lambda s: 1 - s - np.average(x, weights=np.exp(-x / s)), 1e-9, 1)
    location = -scale * math.log(np.exp(-x / scale).mean())
    return Law(float(sample.min() + unit * location), float(unit * scale), 0.0)


class Maxima:
    """A sample in the units of its L-moments. A place is (location, log scale, free shape)."""

    def __init__(self, sample: Array) -> None:
        self._unit = l_moments(sample)
        self._x = (np.sort(sample) - self._unit.location) / self._unit.scale

    def likelihood(self) -> Law:
        return self._law(self._best)

    def spacing(self) -> Law:
        """Maximise the product of spacings (Cheng & Amin, 1983)."""
        return self._law(minimise(self._spacing_loss, self._start)[0])

    def profile(self, parameter: str) -> tuple[Array, Array]:
        """Return values of a parameter, and the signed root of the deviance at each."""
        k = Law._fields.index(parameter)
        loss: Loss = lambda places: self._loss(np.roll(places, k, axis=1))  # noqa: E731
        values, roots = profile(loss, np.roll(self._best, -k), self._first_step)
        return np.array([self._law(np.full(3, v))[k] for v in values]), roots

    def level_profile(self, variate: float) -> tuple[Array, Array]:
        location, log_scale, free = self._best
        level = location + math.exp(log_scale) * _growth(_shape(free), variate)
        # The data fix the location well, so a far level is best held by the scale.
        is_far = variate > 1

        def loss(places: Array) -> Array:
            levels, other, free = places.T
            growth = _growth(_shape(free), variate)
            if is_far:
                return self._loss(
                    np.column_stack([other, np.log((levels - other) / growth), free])
                )
            return self._loss(
                np.column_stack([levels - np.exp(other) * growth, other, free])
            )

        best = np.array([level, location if is_far else log_scale, free])
        values, roots = profile(loss, best, self._first_step * max(level - location, 1))
        return self._unit.location + self._unit.scale * values, roots

    @property
    def _first_step(self) -> float:
        return 0.2 / math.sqrt(len(self._x))

    @functools.cached_property
    def _best(self) -> Array:
        return minimise(self._loss, self._start)[0]

    @property
    def _start(self) -> Array:
        """The L-moments' law, with a shape near enough to 0 to hold all the values."""
        ends = -0.8 / max(self._x[-1], 1), 0.8 / max(-self._x[0], 1)
        return np.array(
            [0, 0, math.atanh((np.clip(self._unit.shape, *ends) - _MIDDLE) / _HALF)]
        )

    def _law(self, place: Array) -> Law:
        location, scale, _ = self._unit
        size = math.exp(min(place[1], 300))
        return Law(
            float(location + scale * place[0]), scale * size, float(_shape(place[2]))
        )

    def _logs(self, places: Array) -> tuple[Array, Array]:
        """Return the logarithms of the distribution function and of the density."""
        location, log_scale, shape = (
            places[:, :1],
            places[:, 1:2],
            _shape(places[:, 2:]),
        )
        shape += (shape == 0) * 1e-100
        variates = np.log1p(shape / np.exp(log_scale) * (self._x - location)) / shape
        below = -np.exp(-variates)
        return below, below - log_scale - (1 + shape) * variates

    def _loss(self, places: Array) -> Array:
        return np.asarray(-self._logs(places)[1].sum(axis=1))

    def _spacing_loss(self, places: Array) -> Array:
        below, density = self._logs(places)
        gaps = below[:, 1:] + np.log(-np.expm1(below[:, :-1] - below[:, 1:]))
        # Values that tie, or all but do, have their density for a spacing.
        gaps = np.where(np.diff(self._x) < 1e-3, density[:, 1:], gaps)
        return np.asarray(
            -gaps.sum(axis=1) - below[:, 0] - np.log(-np.expm1(below[:, -1]))
        )


def _shape(free: Any) -> Any:
    return _MIDDLE + _HALF * np.tanh(free)
