"""Log-linear intensities, fitted by Poisson likelihood."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from estavg import EstavgWarning, EstimationError, InputError, Parameter, Value
from estavg.io import notify

from .._geometry.pattern import PointPattern
from .._geometry.raster import Raster
from .._geometry.window import Array, MovedWindow, Window
from .covariates import Basis, basis_of, moved_basis
from .rasters import class_codes
from .terms import Product, as_covariates

_MAX_STEPS = 60


def _is_function(source: object) -> bool:
    return callable(source) and not isinstance(source, Raster)


def _as_names(names: str | Sequence[str] | None) -> tuple[str, ...]:
    return tuple(
        n.strip() for n in (names.split(",") if isinstance(names, str) else names or ())
    )


@attrs.frozen(eq=False)
class Trend:
    """The form of an intensity: exp(intercept + Σ beta_name × covariate).

    Parameters
    ----------
    covariates
        None for a constant. Otherwise text such as "x,y,x^2,x*y" or "x,height=dem.asc", or
        a mapping from names to "x", "y", a power or product, a `Raster`, the
        path of a raster file, a function of arrays (x, y), or an array that
        covers the window's bounding box with row 0 at ymin.
    factors
        The names of the rasters or arrays that hold class codes. Each class in the
        window gets a coefficient `beta_NAME_CODE`, against the lowest code there.

    Examples
    --------
    Points that balance at the centre of the window show no trend.

    >>> pattern = PointPattern([(0.25, 0.5), (0.75, 0.5)], (0, 1, 0, 1))
    >>> round(Trend("x").fit(pattern).maximum, 6)
    2.0
    """

    covariates: Mapping[str, Any] = attrs.field(default=None, converter=as_covariates)
    factors: tuple[str, ...] = attrs.field(
        default=None, converter=_as_names, kw_only=True
    )

    def __attrs_post_init__(self) -> None:
        for name in self.factors:
            source = self.covariates.get(name, "")
            if isinstance(source, str | Product) or _is_function(source):
                raise InputError(
                    f"The factor {name!r} is not a raster of the trend, whose terms "
                    f"are: {', '.join(self.covariates) or '(none)'}. Add it, as in "
                    f"--trend {name}=FILE."
                )
            for term, other in self.covariates.items():
                if isinstance(other, Product) and name in dict(other.powers):
                    raise InputError(
                        f"The term {term!r} uses the factor {name!r}, whose codes are no "
                        "amounts. Leave the term out, or give it a raster of 0 and 1."
                    )

    @property
    def has_functions(self) -> bool:
        """Whether a term is the caller's own code, which may not survive a fork."""
        return any(map(_is_function, self.covariates.values()))

    @functools.cached_property
    def slopes(self) -> tuple[str, ...]:
        """The names of the coefficients, other than "intercept".

        A window that lacks some classes of a factor uses only some of them.
        """
        names = []
        for name, source in self.covariates.items():
            if name in self.factors:
                values = np.asarray(getattr(source, "values", source), dtype=float)
                names += [f"{name}_{code}" for code in class_codes(name, values)[1:]]
            else:
                names.append(name)
        return tuple(f"beta_{name}" for name in names)

    def diagnose(self, pattern: PointPattern) -> Iterator[EstavgWarning]:
        """Warn of faults in the rasters, and of classes in which there is no point."""
        basis = basis_on(self, pattern.window)
        yield from basis.notices
        for names, counts in zip(
            basis.classes, _class_counts(basis, pattern), strict=True
        ):
            labels = ["the lowest code", *names.values()]
            if empty := [
                label for label, count in zip(labels, counts, strict=True) if not count
            ]:
                yield EstavgWarning(
                    f"No point lies in the class of {', '.join(empty)}, so its coefficient has "
                    "no finite fit, and the one given means little. Merge it with "
                    "another class."
                )

    def fit(self, pattern: PointPattern) -> Intensity:
        """Maximise the Poisson likelihood. The fit is cached on the pattern."""
        return pattern.cached(_fit, self)

    def intensity(self, coefficients: Mapping[str, Value], window: Window) -> Intensity:
        """Return the intensity with given coefficients."""
        basis = basis_on(self, window)
        level, slopes = basis.standardised(coefficients)
        level += float(coefficients["intercept"])
        if not math.isfinite(level):
            raise InputError(
                f"The coefficients must be finite; got {dict(coefficients)}."
            )
        return Intensity(self, basis, level, slopes)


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
        basis = self._basis
        at_zero = (self._slopes / basis.scale) @ (basis.center - basis.offsets)
        return {"intercept": float(self._level - at_zero), **basis.stated(self._slopes)}

    @property
    def parameters(self) -> dict[str, float]:
        """What a model reports: the coefficients of a trend, or else "rho"."""
        return self.coefficients if self.trend.slopes else {"rho": self.mean}

    @property
    def covariate_means(self) -> dict[str, float]:
        """The mean of each slope's covariate over the points that it gives."""
        basis = self._basis
        density = basis.weights * self._exp(basis.nodes)
        means = basis.terms_at(basis.nodes @ density / density.sum())
        return dict(zip(basis.slopes, means.tolist(), strict=True))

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
        level = math.log(mean)
        if len(self._slopes):
            exponents = self._slopes @ self._basis.nodes
            # With its peak at 1, the shape's mean cannot overflow.
            peak = float(exponents.max())
            level -= peak + math.log(self._basis.weights @ np.exp(exponents - peak))
        return Intensity(self.trend, self._basis, level, self._slopes)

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


def described_slopes(trend: Trend, window: Window) -> dict[str, Parameter]:
    follows = basis_on(trend, window).follows
    return {name: Parameter(follows=follows.get(name, {})) for name in trend.slopes}


def basis_on(trend: Trend, window: Window) -> Basis:
    if isinstance(window, MovedWindow):
        return moved_basis(basis_on(trend, window.whole), window)
    return _whole_basis(trend, window)


@functools.lru_cache(maxsize=4)
def _whole_basis(trend: Trend, window: Window) -> Basis:
    return basis_of(trend.covariates, trend.factors, window)


def _fit(pattern: PointPattern, trend: Trend) -> Intensity:
    pattern.require(1)
    basis, slopes = basis_on(trend, pattern.window), np.zeros(0)
    for notice in () if pattern.simulated else basis.notices:
        notify(notice)
    if trend.slopes:
        slopes = _match_means(basis, _observed_means(basis, pattern))
    return Intensity(trend, basis, 0.0, slopes).with_mean(pattern.mean_intensity)


def _class_counts(basis: Basis, pattern: PointPattern) -> Iterator[Array]:
    """Count the points in each class of each factor, the lowest first."""
    for names in basis.classes:
        counts = [
            basis.functions[name](*pattern.points.T).sum() for name in names.values()
        ]
        yield np.array([len(pattern) - sum(counts), *counts])


def _observed_means(basis: Basis, pattern: PointPattern) -> Array:
    means = basis.at(*pattern.points.T).mean(axis=1)
    for names, counts in zip(basis.classes, _class_counts(basis, pattern), strict=True):
        # A small class is often empty in a bootstrap sample, which must not fail for it.
        rows, shares = (
            list(names),
            np.maximum(counts, 0.5) / np.maximum(counts, 0.5).sum(),
        )
        means[rows] = (shares[1:] - basis.center[rows]) / basis.scale[rows]
    return np.asarray(means)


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
