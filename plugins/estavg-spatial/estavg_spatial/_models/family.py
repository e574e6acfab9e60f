"""Point processes that are fitted through any parametric pair correlation."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from typing import ClassVar

import attrs

from estavg import EstavgWarning, Estimator, Parameter, Value

from .._fitting.family import FamilyFit, PairFamily, fit_family
from .._fitting.fit import METHODS, Method
from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .identified import bound_warnings
from .process import positive
from .trended import LogLinearProcess


@attrs.frozen(kw_only=True)
class PairProcess(LogLinearProcess):
    """A complete model, once a subclass sets `pair_family` and adds `simulate`.

    It fits the family by K, pcf and Palm, and the intensity by Poisson likelihood.
    It bootstraps from the pcf fit, and its intervals are on the log scale.
    """

    pair_family: ClassVar[PairFamily]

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
        names = (*self.pair_family.parameters, "rho")
        scale = Parameter(domain=(0, math.inf), interval="log")
        return super().describe_parameters(pattern) | dict.fromkeys(names, scale)

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        yield from self.diagnose_fits(pattern)

    def diagnose_fits(self, pattern: PointPattern) -> Iterator[EstavgWarning]:
        """Warn of the fits that ended on a bound of their search."""
        return bound_warnings({m: self._fit(m, pattern).bounds for m in METHODS})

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
