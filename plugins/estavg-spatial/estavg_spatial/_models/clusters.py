"""Neyman-Scott cluster processes, for any kernel."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

import attrs
import numpy as np

from estavg import (
    EstavgWarning,
    Estimator,
    Linear,
    Parameter,
    Shared,
    Value,
    WeightSolver,
)

from .._fitting.fit import METHODS, Method, PairFit, cluster_bounds, fit_clusters
from .._fitting.profile import PairProfile
from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .identified import NotIdentifiedWarning, bound_warnings, is_clustered
from .process import positive
from .scatter import Clusters, children_from_afar, children_within
from .trended import LogLinearProcess

# Under the model, the averages of κ and μ have a product within this factor of the
# observed intensity.
_INTENSITY_FACTOR = 1.5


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
        A distance that almost no child exceeds. For a heavy tail give `math.inf`:
        the simulation is then exact, and a little slower.
    """

    parameter: str
    power: int = 1
    profile: PairProfile
    offsets: Callable[[np.random.Generator, int], Array]
    reach: float


@attrs.frozen(kw_only=True)
class ClusterProcess(LogLinearProcess):
    """A complete model of κ, the scale and μ, once a subclass sets `cluster_kernel`.

    It fits K, pcf and Palm, adds the indirect estimator, and bootstraps from the pcf
    fit. Its weights are `Shared`. With a trend, the size of a cluster varies in
    proportion to the intensity, and μ is its mean over the window.
    """

    cluster_kernel: ClassVar[ClusterKernel]

    @property
    def default_indirect(self) -> bool:
        return getattr(self, "recipe", None) != "paper"

    @property
    def default_weights(self) -> WeightSolver:
        # Beside a better estimator, a negative weight on a pair fit is mostly noise. With
        # one set of weights, κμ stays near the observed intensity.
        return Linear() if getattr(self, "recipe", None) == "paper" else Shared()

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        estimators: dict[str, Estimator[PointPattern]] = {
            method: functools.partial(self.estimate, method) for method in METHODS
        }
        if self.log_linear.slopes:
            estimators["poisson"] = self.fit_intensity
        return estimators

    def estimate(
        self, method: Method, pattern: PointPattern, rmax: float = math.inf
    ) -> dict[str, float]:
        """Return the parameters as one method fits them, within `rmax` if that is shorter."""
        fit, cluster = self._fit(method, pattern, rmax), self.cluster_kernel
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
        clusters = Clusters(
            kappa,
            intensity.maximum / kappa,
            lambda rng, count: scale * cluster.offsets(rng, count),
        )
        if math.isinf(cluster.reach) or not like.window.is_compact:
            points = children_from_afar(clusters, like.window, rng)
        else:
            points = children_within(clusters, cluster.reach * scale, like.window, rng)
        return intensity.thin(points, rng)

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        names = ("kappa", self.cluster_kernel.parameter, "mu")
        identified = len(pattern) < 2 or self.suits_data(pattern)
        about = Parameter(domain=(0, math.inf), interval="log", identified=identified)
        described = dict.fromkeys(names, about)
        described |= super().describe_parameters(pattern)
        # κμ stands in its place.
        del described["rho"]
        return described

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        if not self.suits_data(pattern):
            yield NotIdentifiedWarning.no_clustering()
            return
        yield from bound_warnings(
            {
                m: cluster_bounds(self.in_range(pattern), self._fit(m, pattern))
                for m in METHODS
            }
        )

    def suits_data(self, pattern: PointPattern, /) -> bool:
        return is_clustered(self.in_range(pattern), self.log_linear)

    def review_fit(
        self, pattern: PointPattern, estimate: Mapping[str, float], /
    ) -> Iterator[str]:
        ratio = estimate.get("kappa", math.nan) * estimate.get("mu", math.nan)
        ratio /= pattern.mean_intensity
        if (parents := estimate.get("kappa", math.inf) * pattern.window.area) < 1:
            yield (
                "The fit implies under one parent in the window (kappa × area = "
                f"{parents:.2g}), so the data show at most a part of one cluster. A "
                "trend may explain them better."
            )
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

    def _fit(
        self, method: Method, pattern: PointPattern, rmax: float = math.inf
    ) -> PairFit:
        return fit_clusters(
            self.in_range(pattern, rmax),
            self.cluster_kernel.profile,
            method,
            self.log_linear,
        )
