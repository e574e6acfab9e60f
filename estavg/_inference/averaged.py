"""The records of a fit, before and after its weights are chosen."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.parameter import Parameter, check_interval_method
from .._core.protocols import AnyModel
from .._core.values import Array, Estimates, Label, Value, freeze, scalar_parameters
from .._runtime.parallel import Workers
from .calibration import Calibration
from .envelope import Check
from .intervals import (
    Inversion,
    check_level,
    critical_value,
    log_interval,
    log_spread,
    normal_interval,
)
from .noise import Noise


@attrs.frozen(eq=False)
class Solution:
    """One parameter's average."""

    weights: Mapping[Label, float] = attrs.field(converter=freeze)
    estimate: Value = attrs.field(converter=freeze)
    mse: float
    projected: int
    noise: Noise | None = None
    calibration: Calibration = attrs.Factory(Calibration)
    pointwise_mse: Array | None = attrs.field(default=None, converter=freeze)


@attrs.frozen(eq=False, kw_only=True)
class InitialFit:
    """The part of a result that other weights would leave as it is."""

    initial: Estimates = attrs.field(converter=freeze)
    sigma: Sigma
    parameters: Mapping[str, Parameter]
    inversions: Mapping[str, Inversion] = attrs.Factory(dict)
    details: Mapping[str, Any] = attrs.field(factory=dict, converter=freeze)
    warnings: tuple[str, ...] = ()
    record: Mapping[str, Any] = attrs.field(factory=dict, converter=freeze)
    disagreement: float | None = None
    # For a check and for the model's own panels of a plot. They are not saved.
    model: AnyModel | None = None
    data: Any = None
    workers: Workers = attrs.Factory(Workers)
    checked: bool = False


@attrs.frozen(eq=False)
class AveragedFit:
    """All that a result holds. Its JSON, report and plot are made from this."""

    basis: InitialFit
    solutions: Mapping[str, Solution]
    rule: Mapping[str, Any] = attrs.field(converter=freeze)
    warnings: tuple[str, ...]
    check: Check | None = None
    verdict: str = ""

    @property
    def initial(self) -> Mapping[str, Mapping[str, Any]]:
        return self.basis.initial

    @property
    def estimate(self) -> Mapping[str, Any]:
        return freeze({p: s.estimate for p, s in self.solutions.items()})

    @property
    def mse(self) -> Mapping[str, float]:
        return freeze({p: s.mse for p, s in self.solutions.items()})

    @property
    def weights(self) -> Mapping[str, Mapping[str, float]]:
        return freeze({p: self._weights_on(p, p) for p in self.solutions})

    @property
    def foreign_weights(self) -> Mapping[str, Mapping[str, Mapping[str, float]]]:
        return freeze(
            {
                p: {q: self._weights_on(p, q) for q, _ in solution.weights if q != p}
                for p, solution in self.solutions.items()
            }
        )

    @property
    def monte_carlo_error(self) -> Mapping[str, float]:
        unknown = math.nan if self.basis.sigma.samples else 0.0
        return freeze(
            {
                p: s.noise.estimate if s.noise else unknown
                for p, s in self.solutions.items()
            }
        )

    @property
    def replicates(self) -> Mapping[str, Array]:
        if (kept := self.basis.sigma.replicates) is None:
            return freeze({})
        values = kept.center + kept.errors
        return freeze(
            {
                p: values @ self.weights_over(p, kept.labels)
                for p in scalar_parameters(self.initial)
            }
        )

    def weights_over(self, parameter: str, labels: Sequence[Label]) -> Array:
        """Return the weight that each of `labels` has in a parameter's average."""
        weights = self.solutions[parameter].weights
        return np.array([weights.get(label, 0.0) for label in labels])

    def joint_mse(self) -> Sigma:
        sigma = self.basis.sigma
        weights = np.array(
            [
                self.weights_over(p, sigma.labels) * math.sqrt(s.calibration.factor)
                for p, s in self.solutions.items()
            ]
        )
        # By way of a square root, so that rounding cannot make it indefinite.
        scale = np.sqrt(sigma.matrix.diagonal())
        unit = np.where(scale > 0, scale, 1)
        values, vectors = np.linalg.eigh(sigma.matrix / np.outer(unit, unit))
        root = (weights * scale) @ vectors * np.sqrt(np.maximum(values, 0))
        return Sigma([(p, "average") for p in self.solutions], root @ root.T)

    def initial_mse(self, parameter: str, estimator: str) -> float:
        return self.basis.sigma[(parameter, estimator), (parameter, estimator)]

    def interval(
        self, level: float = 0.95, method: str | None = None
    ) -> Mapping[str, tuple[float, float]]:
        check_level(level)
        intervals = {}
        for parameter in scalar_parameters(self.initial):
            about = self.basis.parameters[parameter]
            low, high = self._limits(parameter, level, method or about.interval)
            if method != "normal":
                low, high = np.clip([low, high], *about.domain).tolist()
            intervals[parameter] = (low, high)
        return freeze(intervals)

    def _weights_on(self, target: str, parameter: str) -> dict[str, float]:
        weights = self.solutions[target].weights
        return {name: weight for (p, name), weight in weights.items() if p == parameter}

    def _limits(self, parameter: str, level: float, method: str) -> tuple[float, float]:
        solution = self.solutions[parameter]
        estimate = float(solution.estimate)
        if check_interval_method(method) == "inversion":
            if parameter not in self.basis.inversions:
                raise InputError(
                    f"No tests were simulated for {parameter!r}, so there is nothing to "
                    'invert. Run the average again with interval="inversion".'
                )
            low, high = self.basis.inversions[parameter].interval(level)
            return min(low, estimate), max(high, estimate)
        if method == "log" and estimate > 0:
            factor, degrees = solution.calibration[:2]
            degrees = min(degrees, self.basis.parameters[parameter].degrees)
            replicates, weights = self.basis.sigma.replicates, dict(solution.weights)
            spread = log_spread(replicates, weights, parameter) if replicates else None
            delta = math.sqrt(solution.mse) / estimate
            spread = delta if spread is None else spread * math.sqrt(factor)
            return log_interval(estimate, spread, critical_value(level, degrees))
        if method == "bootstrap":
            if self.basis.sigma.replicates is None:
                raise InputError(
                    "A bootstrap interval needs replicates, and this Σ has none. Use the "
                    "normal or the log interval."
                )
            return solution.calibration.interval(estimate, solution.mse, level)
        return normal_interval(estimate, solution.mse, critical_value(level))
