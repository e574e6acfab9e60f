"""Cluster processes whose clusters have a dense core and a long tail."""

from __future__ import annotations

import functools
import math
from typing import Annotated, ClassVar

import attrs
import numpy as np

from estavg import Estimator, InputError, Parameter, Scenario
from estavg_spatial import METHODS, ClusterKernel, ClusterProcess, PointPattern

from ._kernels import CAUCHY, gamma_distance_cdf, variance_gamma
from ._nearest import NearestContrast
from ._recipe import middle, resting_on

_MOST_NU = 10
# A local fit that is this much wider than the others has seen no edge of a cluster.
_WIDER = 2.5


@attrs.frozen(kw_only=True)
class _LongTailed(ClusterProcess):
    """What the two models share: their scenarios and their recipe."""

    _scenario_scale: ClassVar[float]

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        return super().estimators | {"local": self._local}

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
        return {name: resting_on(about, parents) for name, about in described.items()}

    @property
    def _core(self) -> float:
        """The distance, in scales, beyond which pairs add more noise than they tell."""
        return 3.5

    def _local(self, pattern: PointPattern) -> dict[str, float]:
        scale = middle([self.estimate(method, pattern) for method in METHODS])["scale"]
        # The Palm likelihood takes the pairs within half of rmax.
        fit = self.estimate("palm", pattern, 2 * self._core * scale)
        astray = fit["scale"] > _WIDER * scale
        return self.estimate("palm", pattern) if astray else fit


@attrs.frozen(kw_only=True)
class Cauchy(_LongTailed):
    """Cauchy process: tight clusters with far-flung outliers.

    Hidden parents have intensity kappa. Each has a Poisson number of children, with
    mean mu, scattered by a Cauchy law. Half of them lie within 1.73 x scale.

    Example:
      estavg fit cauchy paracou.csv --window paracou.wkt
    """

    cluster_kernel = CAUCHY
    _scenario_scale = 0.012

    @property
    def survives_forks(self) -> bool:
        return not self.log_linear.has_functions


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

    _scenario_scale = 0.02

    @property
    def survives_forks(self) -> bool:
        return not self.log_linear.has_functions

    @property
    def cluster_kernel(self) -> ClusterKernel:  # type: ignore[override]
        return variance_gamma(self.nu)

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        # The formulas for G and F hold only for a constant intensity.
        nearest = {} if self.log_linear.slopes else {"nearest": self._nearest}
        return super().estimators | nearest

    @property
    def default_estimators(self) -> list[str]:
        # A subclass that lists its estimators has chosen them.
        if type(self).estimators is not VarianceGamma.estimators:
            return list(self.estimators)
        # The indirect estimator reads G and F too, and this fit would double the time.
        return [name for name in self.estimators if name != "nearest"]

    @property
    def _core(self) -> float:
        return 4 * math.sqrt(self.nu + 1)

    def _nearest(self, pattern: PointPattern) -> dict[str, float]:
        return _contrast(self.nu).fit(
            self.in_range(pattern), self.estimate("palm", pattern)
        )
