"""Neyman-Scott cluster processes, for any kernel."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import attrs
import numpy as np

from estavg import EstavgWarning, Estimator, Parameter, Value

from .._fitting.fit import METHODS, Method, PairFit, fit_clusters
from .._fitting.profile import PairProfile
from .._geometry.pattern import PointPattern, check_simulated
from .._geometry.window import Array, Window
from .._summaries.pairs import k_function
from .._trends.trend import Intensity, Trend
from .process import LogLinearProcess, positive

# Higher than for one test, since the largest excess over all radii is taken.
_SIGNIFICANT = 3.5
# κ and μ are averaged apart. Under the model, their product stays within this factor
# of the observed intensity.
_INTENSITY_FACTOR = 1.5


class NotIdentifiedWarning(EstavgWarning):
    """The pattern does not show the interaction that the model describes."""


@attrs.frozen(kw_only=True)
class ClusterKernel:
    """How children scatter about their parent, at unit scale.

    Attributes
    ----------
    parameter, power
        The model's parameter is named `parameter`, and is the scale to this power.
    profile
        The law of the distance between two siblings.
    offsets
        A function `(rng, count)` that returns that many rows (dx, dy).
    reach
        A distance that almost no child exceeds.
    """

    parameter: str
    power: int = 1
    profile: PairProfile
    offsets: Callable[[np.random.Generator, int], Array]
    reach: float


@attrs.frozen(kw_only=True)
class ClusterProcess(LogLinearProcess):
    """A complete model of κ, the scale and μ, once a subclass sets `cluster_kernel`.

    It fits K, pcf and Palm, and bootstraps from the pcf fit. With a trend, the size
    of a cluster varies in proportion to the intensity, and μ is its mean over the
    window.
    """

    cluster_kernel: ClassVar[ClusterKernel]

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        estimators: dict[str, Estimator[PointPattern]] = {
            method: functools.partial(self.estimate, method) for method in METHODS
        }
        if self.log_linear.slopes:
            estimators["poisson"] = self.fit_intensity
        return estimators

    def estimate(self, method: Method, pattern: PointPattern) -> dict[str, float]:
        """Return the parameters as one method fits them."""
        fit, cluster = self._fit(method, pattern), self.cluster_kernel
        return {
            "kappa": 1 / fit.strength,
            cluster.parameter: fit.scale**cluster.power,
            "mu": pattern.mean_intensity * fit.strength,
        }

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        coefficients = self.fit_intensity(pattern) if self.log_linear.slopes else {}
        return self.estimate("pcf", pattern) | coefficients

    def simulate(
        self,
        parameters: Mapping[str, Value],
        like: PointPattern,
        rng: np.random.Generator,
    ) -> PointPattern:
        cluster = self.cluster_kernel
        kappa, powered, mu = positive(parameters, "kappa", cluster.parameter, "mu")
        # κμ fixes the level of the intensity, so the trend gives only its shape.
        shape = self.log_linear.intensity({**parameters, "intercept": 0.0}, like.window)
        intensity = shape.with_mean(kappa * mu)
        scale = powered ** (1 / cluster.power)
        return intensity.thin(
            self._children(kappa, scale, intensity, like.window, rng), rng
        )

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        names = ("kappa", self.cluster_kernel.parameter, "mu")
        described = dict.fromkeys(
            names, Parameter(domain=(0, math.inf), interval="log")
        )
        described |= super().describe_parameters(pattern)
        # κμ stands in its place.
        del described["rho"]
        return described

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        stuck = [method for method in METHODS if self._fit(method, pattern).on_bound]
        if _pair_excess(pattern, self.log_linear) < _SIGNIFICANT:
            yield NotIdentifiedWarning(
                "Clustering is not identified: the pattern has no more close pairs than a "
                "Poisson pattern could. Do not interpret these estimates."
            )
        elif stuck:
            yield NotIdentifiedWarning(
                f"Clustering is not identified by {', '.join(stuck)}: the fit ended on the "
                "edge of its search range. The clusters may be too large for the window, "
                "or be a trend."
            )

    def review_fit(
        self, pattern: PointPattern, estimate: Mapping[str, float], /
    ) -> Iterator[str]:
        ratio = estimate.get("kappa", math.nan) * estimate.get("mu", math.nan)
        ratio /= pattern.mean_intensity
        if 0 < ratio < 1 / _INTENSITY_FACTOR or ratio > _INTENSITY_FACTOR:
            yield (
                f"The averages do not belong together: kappa × mu is {ratio:.2g} times "
                "the observed intensity. Quote one estimator's values, not a mixture."
            )

    def pair_curves(
        self, parameters: Mapping[str, Value], r: Array
    ) -> tuple[Array, Array]:
        cluster = self.cluster_kernel
        kappa, powered = positive(parameters, "kappa", cluster.parameter)
        return cluster.profile.curves(1 / kappa, powered ** (1 / cluster.power), r)

    def _fit(self, method: Method, pattern: PointPattern) -> PairFit:
        return fit_clusters(
            pattern, self.cluster_kernel.profile, method, self.log_linear
        )

    def _children(
        self,
        kappa: float,
        scale: float,
        intensity: Intensity,
        window: Window,
        rng: np.random.Generator,
    ) -> Array:
        """Draw the stationary process at the trend's greatest intensity."""
        margin, size = self.cluster_kernel.reach * scale, intensity.maximum / kappa
        width, height = (side + 2 * margin for side in window.sides)
        check_simulated(intensity.maximum * width * height)
        # Only parents with children are drawn, since with a small μ few have any.
        fertile = -math.expm1(-size)
        count = rng.poisson(kappa * fertile * width * height)
        parents = rng.random((count, 2)) * (width, height) + (window.origin - margin)
        # Children are arrivals in [0, μ]. After the first, the rest are Poisson.
        sizes = 1 + rng.poisson(
            np.maximum(size + np.log1p(-fertile * rng.random(count)), 0)
        )
        check_simulated(total := int(sizes.sum()))
        return parents.repeat(sizes, axis=0) + scale * self.cluster_kernel.offsets(
            rng, total
        )


def _pair_excess(pattern: PointPattern, trend: Trend) -> float:
    """Return the most by which K exceeds πr², in a Poisson pattern's standard errors."""
    r, k = (values[4:] for values in k_function(pattern, trend))
    intensity = trend.fit(pattern)(pattern.points)
    # The weight of an ordinary pair. Square roots make counts of pairs nearly normal.
    weight = (
        2 * (np.sum(intensity**-2.0) / np.sum(1 / intensity)) ** 2 / pattern.window.area
    )
    seen, expected = k / weight, math.pi * r**2 / weight
    return float(2 * (np.sqrt(seen + 3 / 8) - np.sqrt(expected + 3 / 8)).max())
