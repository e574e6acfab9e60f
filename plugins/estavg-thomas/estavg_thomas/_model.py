"""The Thomas model and its recipes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated

import attrs
import numpy as np
from numpy.typing import NDArray

from estavg import (
    EstavgWarning,
    Estimator,
    Parameter,
    Scenario,
)
from estavg_spatial import (
    GAUSSIAN,
    ClusterKernel,
    ClusterProcess,
    PointPattern,
    Recipe,
    as_recipe,
)

from ._likelihood import fit_likelihood

# μ / 4πκσ² is a cluster's squared size over the variance of the count around it. Below
# this, the short chains of the samples wander, and the likelihood gets too little weight.
_FAINT = 7.0
# That costs accuracy when the pair fits overrate κ. Further apart, they are a disagreement.
_APART, _FAR_APART = 1.3, 2.5


def _normal_offsets(rng: np.random.Generator, count: int) -> NDArray[np.float64]:
    return rng.standard_normal((count, 2))


@attrs.frozen(kw_only=True)
class Thomas(ClusterProcess):
    """Thomas process: Gaussian clusters of points.

    Hidden parents have intensity kappa. Each has a Poisson number of children, with
    mean mu, scattered about it with variance sigma2 in x and in y.

    Example:
      estavg fit thomas redwood.csv --window 0,1,-1,0
    """

    cluster_kernel = ClusterKernel(
        parameter="sigma2", power=2, profile=GAUSSIAN, offsets=_normal_offsets, reach=5
    )

    # The likelihood leaves it nothing to add.
    default_indirect = False

    recipe: Annotated[
        Recipe, "paper averages the K, pcf and Palm fits; extended adds the likelihood."
    ] = attrs.field(default="extended", converter=as_recipe)

    @property
    def survives_forks(self) -> bool:
        return not self.log_linear.has_functions

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        estimators = super().estimators
        if self.recipe == "extended":
            estimators["likelihood"] = self._likelihood
        return estimators

    @property
    def scenarios(self) -> dict[str, Scenario]:
        truth = {"kappa": 10.0, "sigma2": 0.05**2, "mu": 10.0}
        truth |= dict.fromkeys(self.log_linear.slopes, 0.0)
        return {
            f"L{side}": Scenario(truth, PointPattern([], (0, side, 0, side)))
            for side in (1, 2, 3)
        }

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        pilot = super().choose_pilot(initial, pattern)
        if self.recipe == "paper":
            return pilot
        pilot |= self._likelihood(pattern)
        if self.log_linear.slopes:
            # κμ sets the level of the simulations, from which the intercept's errors count.
            pilot["mu"] = pattern.mean_intensity / pilot["kappa"]
        return pilot

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        described = super().describe_parameters(pattern)
        return described | {"sigma2": attrs.evolve(described["sigma2"], root="sigma")}

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        if self.recipe == "paper" or not self.suits_data(pattern):
            return
        fit, palm = self._likelihood(pattern), self.estimate("palm", pattern)
        overlap = 4 * math.pi * fit["kappa"] * fit["sigma2"]
        faint = fit["mu"] < _FAINT * overlap
        if faint and _APART < palm["kappa"] / fit["kappa"] < _FAR_APART:
            yield EstavgWarning(
                "The clusters overlap so much that they are faint, and the Palm fit finds "
                f"more of them than the likelihood does: kappa is {palm['kappa']:.3g} against "
                f"{fit['kappa']:.3g}. In such simulations the likelihood is more accurate than "
                "the average. Quote its row too."
            )

    def _likelihood(self, pattern: PointPattern) -> dict[str, float]:
        kappa, sigma, mu = self.in_range(pattern).cached(
            fit_likelihood, self.log_linear
        )
        return {"kappa": kappa, "sigma2": sigma**2, "mu": mu}
