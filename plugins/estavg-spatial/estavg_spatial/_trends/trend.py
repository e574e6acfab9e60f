"""Log-linear intensities, fitted by Poisson likelihood."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from estavg import EstimationError, InputError, Value

from .._geometry.pattern import PointPattern
from .._geometry.window import Array, Window
from .covariates import Basis, as_covariates, basis_of

_MAX_STEPS = 60


@attrs.frozen(eq=False)
class Trend:
    """The form of an intensity: exp(intercept + Σ beta_name × covariate).

    Parameters
    ----------
    covariates
        None for a constant. Otherwise text such as "x,y" or "x,height=dem.asc", or
        a mapping from names to "x", "y", a `Raster`, the path of an ESRI ASCII grid,
        a function of arrays (x, y), or an array that covers the window's bounding
        box with row 0 at ymin.

    Examples
    --------
    Points that balance at the centre of the window show no trend.

    >>> pattern = PointPattern([(0.25, 0.5), (0.75, 0.5)], (0, 1, 0, 1))
    >>> round(Trend("x").fit(pattern).maximum, 6)
    2.0
    """

    covariates: Mapping[str, Any] = attrs.field(default=None, converter=as_covariates)

    @property
    def slopes(self) -> tuple[str, ...]:
        """The names of the coefficients, other than "intercept"."""
        return tuple(f"beta_{name}" for name in self.covariates)

    def fit(self, pattern: PointPattern) -> Intensity:
        """Maximise the Poisson likelihood. The fit is cached on the pattern."""
        return pattern.cached(_fit, self)

    def intensity(self, coefficients: Mapping[str, Value], window: Window) -> Intensity:
        """Return the intensity with given coefficients."""
        basis = _basis(self, window)
        slopes = np.array([coefficients[name] for name in self.slopes], dtype=float)
        level = float(coefficients["intercept"] + slopes @ basis.center)
        if not math.isfinite(level):
            raise InputError(
                f"The coefficients must be finite; got {dict(coefficients)}."
            )
        return Intensity(self, basis, level, slopes * basis.scale)


@attrs.frozen(eq=False)
class Intensity:
    """A log-linear intensity on a window, from `Trend.fit` or `Trend.intensity`."""

    trend: Trend
    _basis: Basis
    _level: float
    _slopes: Array

    def __call__(self, points: Array) -> Array:
        """Return the intensity at rows (x, y) in the window."""
        return self._exp(self._basis.at(points[:, 0], points[:, 1]))

    @property
    def coefficients(self) -> dict[str, float]:
        """The intercept, at zero of every covariate, and the slopes."""
        slopes = self._slopes / self._basis.scale
        named = zip(self.trend.slopes, slopes.tolist(), strict=True)
        return {
            "intercept": float(self._level - slopes @ self._basis.center),
            **dict(named),
        }

    @property
    def parameters(self) -> dict[str, float]:
        """What a model reports: the coefficients of a trend, or else "rho"."""
        return self.coefficients if self.trend.slopes else {"rho": self.mean}

    @functools.cached_property
    def maximum(self) -> float:
        """The greatest value in the window."""
        return float(self._exp(self._basis.extremes).max())

    @property
    def mean(self) -> float:
        """The mean value over the window."""
        return float(self._basis.weights @ self._exp(self._basis.nodes))

    def with_mean(self, mean: float) -> Intensity:
        """Return the intensity of the same shape that has this mean."""
        # With its peak at 1, the shape's mean cannot overflow.
        level = -float(np.max(self._slopes @ self._basis.nodes))
        peaked = attrs.evolve(self, level=level)
        return attrs.evolve(self, level=level + math.log(mean / peaked.mean))

    def pixels(self, rows: int, columns: int) -> tuple[Array, Array]:
        """Return the value on each cell of the bounding box, and its share in the window."""
        covariates, shares = self._basis.on_pixels(rows, columns)
        return self._exp(covariates).reshape(rows, columns), shares

    def thin(self, points: Array, rng: np.random.Generator) -> PointPattern:
        """Turn points of intensity `maximum` into a pattern of this intensity."""
        pattern = PointPattern.clipped(points, self._basis.window)
        if not self.trend.slopes:
            return pattern
        kept = rng.random(len(pattern)) * self.maximum < self(pattern.points)
        return PointPattern(pattern.points[kept], pattern.window, simulated=True)

    def _exp(self, covariates: Array) -> Array:
        # An absurd intensity is refused by whatever would simulate from it.
        return np.exp(np.minimum(self._level + self._slopes @ covariates, 700))


@functools.lru_cache(maxsize=4)
def _basis(trend: Trend, window: Window) -> Basis:
    return basis_of(trend.covariates, window)


def _fit(pattern: PointPattern, trend: Trend) -> Intensity:
    pattern.require(1)
    basis, slopes = _basis(trend, pattern.window), np.zeros(0)
    if trend.slopes:
        slopes = _match_means(basis, basis.at(*pattern.points.T).mean(axis=1))
    return Intensity(trend, basis, 0.0, slopes).with_mean(pattern.mean_intensity)


def _match_means(basis: Basis, observed: Array) -> Array:
    """Find the slopes under which the covariates have their `observed` means.

    These maximise the likelihood once the intercept is profiled out. It is concave.
    """
    nodes, slopes = basis.nodes - observed[:, None], np.zeros(len(observed))
    for _ in range(_MAX_STEPS):
        exponent = slopes @ nodes
        density = basis.weights * np.exp(exponent - exponent.max())
        weighted = nodes * (density / density.sum())
        excess = weighted.sum(axis=1)
        try:
            step = np.linalg.solve(
                weighted @ nodes.T - np.outer(excess, excess), excess
            )
        except np.linalg.LinAlgError:
            break
        # Newton's method can overshoot far from the optimum, so long steps are cut.
        size = float(np.abs(step).max())
        slopes -= step / max(1.0, math.sqrt(abs(step @ excess)), size / 20)
        if size < 1e-7:
            return slopes
    raise EstimationError(
        "The trend has no finite fit: the points all lie where a covariate is at its "
        "extreme. Use fewer covariates or more points."
    )
