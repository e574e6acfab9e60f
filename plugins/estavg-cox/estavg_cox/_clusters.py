"""Cluster processes whose clusters have a dense core and a long tail."""

from __future__ import annotations

import functools
from typing import Annotated, ClassVar

import attrs
import numpy as np

from estavg import Estimator, InputError, Parameter, Scenario
from estavg_spatial import METHODS, ClusterKernel, ClusterProcess, PointPattern

from ._kernels import CAUCHY, gamma_distance_cdf, variance_gamma
from ._nearest import NearestContrast
from ._recipe import Shrunk, middle, resting_on

_MOST_NU = 10
_OVERSHOOT = 2


@attrs.frozen(kw_only=True)
class _LongTailed(ClusterProcess):
    """What the two models share: their scenarios, pilot and intervals."""

    _scenario_scale: ClassVar[float]

    @property
    def scenarios(self) -> dict[str, Scenario]:
        square, scale = PointPattern([], (0, 1, 0, 1)), self._scenario_scale
        level = dict.fromkeys(self.log_linear.slopes, 0.0)
        return {
            "small": Scenario(
                {"kappa": 25, "scale": 1.5 * scale, "mu": 6, **level}, square
            ),
            "large": Scenario({"kappa": 50, "scale": scale, "mu": 10, **level}, square),
        }

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        fits = [self.estimate(method, pattern) for method in METHODS]
        return super().choose_pilot(initial, pattern) | middle(fits)

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        described = super().describe_parameters(pattern)
        if len(pattern) < 2:
            return described
        parents = self.choose_pilot(None, pattern)["kappa"] * pattern.window.area
        return resting_on(described, parents)


@attrs.frozen(kw_only=True)
class Cauchy(_LongTailed):
    """Cauchy process: tight clusters with far-flung outliers.

    Hidden parents have intensity kappa. Each has a Poisson number of children, with
    mean mu, scattered by a Cauchy law. Half of them lie within 1.73 x scale.

    Example:
      estavg fit cauchy paracou.csv --window paracou.wkt
    """

    cluster_kernel = CAUCHY
    # The K fit errs as the others do, but more, so a negative weight on it pays.
    default_weights = Shrunk(0.03, convex=False, joint=True)
    _scenario_scale = 0.012

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        described = super().describe_parameters(pattern)
        fits = [
            self.estimate(method, pattern) for method in METHODS if len(pattern) > 1
        ]
        # Where the model is wrong, that weight could carry an average below zero.
        for name in fits[0] if fits else ():
            values = [fit[name] for fit in fits]
            limits = min(values) / _OVERSHOOT, max(values) * _OVERSHOOT
            described[name] = attrs.evolve(described[name], projection=limits)
        return described


@functools.lru_cache(maxsize=8)
def _contrast(nu: float) -> NearestContrast:
    return NearestContrast(functools.partial(gamma_distance_cdf, nu))


def _as_nu(nu: float) -> float:
    if not isinstance(nu, int | float | np.number) or not -0.5 < nu <= _MOST_NU:
        raise InputError(
            f"nu must be above -0.5 and at most {_MOST_NU}; got {nu!r}. For a larger one, "
            "use the Thomas model, which is its limit."
        )
    return float(nu)


@attrs.frozen(kw_only=True)
class VarianceGamma(_LongTailed):
    """Variance-gamma process: peaked clusters with exponential tails.

    Hidden parents have intensity kappa. Each has a Poisson number of children, with
    mean mu, scattered with variance 2 (nu + 1) scale² in x and in y.

    Example:
      estavg fit vargamma finpines.csv --window finpines.wkt
    """

    nu: Annotated[
        float, "The shape of a cluster: peaked near -0.5, and Gaussian when large."
    ] = attrs.field(default=-0.25, converter=_as_nu)

    default_weights = Shrunk(0.03, convex=True, joint=True)
    _scenario_scale = 0.02

    @property
    def cluster_kernel(self) -> ClusterKernel:  # type: ignore[override]
        return variance_gamma(self.nu)

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        # The formulas for G and F hold only for a constant intensity.
        nearest = {} if self.log_linear.slopes else {"nearest": self._nearest}
        return super().estimators | nearest

    def _nearest(self, pattern: PointPattern) -> dict[str, float]:
        return _contrast(self.nu).fit(
            self.in_range(pattern), self.estimate("palm", pattern)
        )
