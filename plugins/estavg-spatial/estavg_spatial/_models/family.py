"""Point processes that are fitted through any parametric pair correlation."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import attrs
import numpy as np

from estavg import EstavgWarning, Estimator, Parameter, Shared, Value, WeightSolver

from .._fitting.family import FamilyFit, PairFamily, fit_family
from .._fitting.fit import METHODS, Method
from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .identified import NotIdentifiedWarning, bound_warnings, is_clustered
from .process import positive
from .trended import LogLinearProcess


@attrs.frozen(kw_only=True)
class PairProcess(LogLinearProcess):
    """A complete model, once a subclass sets `pair_family` and adds `simulate`.

    It fits the family by K, pcf and Palm, and the intensity by Poisson likelihood.
    It adds the indirect estimator, and bootstraps from the pcf fit. Its weights are
    `Shared`, and its intervals are on the log scale.
    """

    pair_family: ClassVar[PairFamily]
    # The three fits are near twins, whose linear weights would be large and noisy.
    default_weights: ClassVar[WeightSolver] = Shared()

    @property
    def default_indirect(self) -> bool:
        return getattr(self, "recipe", None) != "paper"

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        estimators: dict[str, Estimator[PointPattern]] = {
            method: functools.partial(self.estimate, method) for method in METHODS
        }
        return estimators | {"poisson": self.fit_intensity}

    def estimate(self, method: Method, pattern: PointPattern) -> dict[str, float]:
        """Return the family's parameters as one method fits them."""
        return dict(self._fit(method, pattern).parameters)

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        return self.estimate("pcf", pattern) | self.fit_intensity(pattern)

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        scale = Parameter(domain=(0, math.inf), interval="log")
        own = attrs.evolve(
            scale, identified=len(pattern) < 2 or self._shows_pairs(pattern)
        )
        described = super().describe_parameters(pattern) | {"rho": scale}
        return described | dict.fromkeys(self.pair_family.parameters, own)

    def _shows_pairs(self, pattern: PointPattern) -> bool:
        """A family that attracts needs clusters."""
        attracts = _attracts(self.pair_family)
        return not attracts or is_clustered(self.in_range(pattern), self.log_linear)

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        yield from self.diagnose_fits(pattern)

    def diagnose_fits(self, pattern: PointPattern) -> Iterator[EstavgWarning]:
        """Warn of the fits that ended on a bound of their search."""
        bounds = {str(m): self._fit(m, pattern).bounds for m in METHODS}
        # Without clusters, the bound that a search ends on says nothing of their size.
        if any(bounds.values()) and not self._shows_pairs(pattern):
            yield NotIdentifiedWarning.no_clustering()
        else:
            yield from bound_warnings(bounds)

    def pair_curves(
        self, parameters: Mapping[str, Value], r: Array
    ) -> tuple[Array, Array]:
        names = self.pair_family.parameters
        values = dict(zip(names, positive(parameters, *names), strict=True))
        return self.pair_family.curves(values, r)

    def _fit(self, method: Method, pattern: PointPattern) -> FamilyFit:
        return fit_family(
            self.in_range(pattern), self.pair_family, method, self.log_linear
        )


def _attracts(family: PairFamily) -> bool:
    """Tell whether close pairs are in excess, where the family's search starts."""
    start = np.array([*(limits[1] for limits in family.shape.values()), 1.0])
    return bool(family.at(np.array([0.01]), start)[0] > 1)
