"""Fit a pair correlation of any parametric form, by the same three methods."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import attrs
import numpy as np

from estavg import InputError

from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .._summaries.pairs import pair_range, varying
from .._trends.trend import Trend
from .descent import Loss, descend
from .fit import CLUSTER_SCAN, Method, observations, start_of_scan

# The two-point Gauss rule on [0, 1].
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
# g may vary faster than the radii do, above all near zero, so K takes these steps too.
_STEPS = np.append(np.geomspace(1e-6, 0.03, 40), np.arange(1, 64) / 64)
_FLOOR = 1e-300


def _as_ranges(ranges: Mapping[str, tuple[float, float, float]]) -> dict[str, Array]:
    for name in ranges:
        if name in ("scale", "rho", "intercept") or name.startswith("beta_"):
            raise InputError(
                f"The name {name!r} is taken: every family is given a scale, and its "
                "model an intensity. Write g in units of the scale, and list only its "
                "other parameters."
            )
    return as_limits(ranges)


def as_limits(ranges: Mapping[str, tuple[float, float, float]]) -> dict[str, Array]:
    for name, limits in ranges.items():
        if len(limits) != 3 or not 0 < limits[0] <= limits[1] <= limits[2] < math.inf:
            raise InputError(
                f"The range of {name} must be three rising positive numbers: its least "
                f"value, where the search starts, and its greatest; got {limits!r}."
            )
    return {name: np.array(limits, dtype=float) for name, limits in ranges.items()}


@attrs.frozen(eq=False)
class PairFamily:
    """A pair correlation with a `scale` and any number of other positive parameters.

    Attributes
    ----------
    g
        A function `(u, **shape)` of an array of distances in units of the scale.
    shape
        For each other parameter: its least value, where its search starts, and its
        greatest value.

    Examples
    --------
    Without interaction, K(r) = πr².

    >>> family = PairFamily(lambda u, peak: 1 + peak * np.exp(-u), {"peak": (0.1, 1, 9)})
    >>> family.curves({"peak": 0, "scale": 1}, np.array([1.0]))[0].round(4)
    array([3.1416])
    """

    g: Callable[..., Array]
    shape: Mapping[str, Array] = attrs.field(converter=_as_ranges)

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.shape, "scale")

    def curves(self, parameters: Mapping[str, float], r: Array) -> tuple[Array, Array]:
        """Return K and g at the rising, positive distances `r`."""
        values = np.array([parameters[name] for name in self.parameters])
        return _KRule.of(r).k(self, values), self.at(r, values)

    def at(self, r: Array, values: Array) -> Array:
        """Return g for `values` in the order of `parameters`."""
        *shape, scale = values.tolist()
        return self.g(r / scale, **dict(zip(self.shape, shape, strict=True)))


class _KRule(NamedTuple):
    """Nodes and weights whose running sum is ∫ 2πt g(t) dt, at the places `ends`."""

    nodes: Array
    weights: Array
    ends: np.ndarray

    @classmethod
    def of(cls, r: Array) -> _KRule:
        breaks = np.unique(np.concatenate([[0], r, r[-1] * _STEPS]))
        widths = np.diff(breaks)[:, None]
        nodes = breaks[:-1, None] + widths * _GAUSS
        weights = math.pi * nodes * widths
        return cls(nodes.ravel(), weights.ravel(), 2 * breaks.searchsorted(r) - 1)

    def k(self, family: PairFamily, values: Array) -> Array:
        return np.asarray(
            (self.weights * family.at(self.nodes, values)).cumsum()[self.ends]
        )


class FamilyFit(NamedTuple):
    """The fitted parameters, and the bounds of the search on which any of them ended."""

    parameters: dict[str, float]
    bounds: tuple[str, ...]


def fit_family(
    pattern: PointPattern,
    family: PairFamily,
    method: Method,
    trend: Trend | None = None,
) -> FamilyFit:
    """Fit by minimum contrast, with the power 1/4, or by Palm likelihood.

    The fit is cached on the pattern.
    """
    return pattern.cached(_fit, family, method, varying(trend))


def _fit(
    pattern: PointPattern, family: PairFamily, method: Method, trend: Trend | None
) -> FamilyFit:
    pattern.require(2)
    loss = _loss(family, method, *observations(pattern, method, trend))
    near = CLUSTER_SCAN[pattern.cached(start_of_scan, trend)]
    scales = CLUSTER_SCAN[0], near, CLUSTER_SCAN[-1]
    low, start, high = np.array([*map(np.log, family.shape.values()), scales]).T
    fits = [descend(loss, start, low, high)]
    # As for cluster fits, the search looks afar only if it finds no minimum nearby.
    if ((fits[0].place == low) | (fits[0].place == high)).any():
        starts = (np.append(start[:-1], scale) for scale in CLUSTER_SCAN[2::4])
        fits += [descend(loss, other, low, high) for other in starts]
    least = min(fit.loss for fit in fits)
    # On a plateau the differences are rounding, which must not choose the estimate.
    place = next(fit.place for fit in fits if fit.loss <= least + 1e-9 * abs(least))
    parameters = dict(zip(family.parameters, np.exp(place).tolist(), strict=True))
    parameters["scale"] *= pair_range(pattern)
    bounds = tuple(
        f"the {side} {name}"
        for side, limits in (("least", low), ("greatest", high))
        for name, reached in zip(family.parameters, place == limits, strict=True)
        if reached
    )
    return FamilyFit(parameters, bounds)


def _loss(
    family: PairFamily, method: Method, r: Array, observed: Array, expected: Array
) -> Loss:
    if method == "palm":
        return Loss(
            lambda place: np.maximum(family.at(r, np.exp(place)), _FLOOR),
            lambda g: float(expected @ g - observed @ np.log(g)),
            lambda g: (expected - observed / g, expected / g),
        )
    curve = functools.partial(family.at, r)
    if method == "K":
        curve = functools.partial(_KRule.of(r).k, family)
    target, ones = observed**0.25, np.ones(len(r))
    return Loss(
        lambda place: np.sqrt(np.sqrt(np.maximum(curve(np.exp(place)), 0))),
        lambda roots: float((roots - target) @ (roots - target) / 2),
        lambda roots: (roots - target, ones),
    )
