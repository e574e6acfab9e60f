"""The records of a fit, before and after its weights are chosen."""

from __future__ import annotations

import functools
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._check.envelope import Check
from .._core.errors import EstavgWarning, InputError
from .._core.matrix import Sigma
from .._core.parameter import Parameter
from .._core.protocols import AnyModel
from .._core.values import CONTROL, Array, Estimates, FrozenDict, Label, freeze
from .._error.average import Average, joint_root
from .._error.inversion import Inversion
from .._error.law import check_level
from .._model import Summariser
from .._runtime.parallel import Workers
from .._sigma.logarithms import log_sigma


@attrs.frozen(eq=False, kw_only=True)
class Unweighted:
    """The part of a result that other weights would leave as it is."""

    initial: Estimates = attrs.field(converter=freeze)
    sigma: Sigma
    parameters: Mapping[str, Parameter]
    inversions: Mapping[str, Inversion] = attrs.Factory(dict)
    details: Mapping[str, Any] = attrs.field(factory=dict, converter=freeze)
    warnings: tuple[EstavgWarning, ...] = ()
    record: Mapping[str, Any] = attrs.field(factory=dict, converter=freeze)
    disagreement: float | None = None
    # For each parameter, how far another seed would move its indirect estimate.
    indirect_noise: Mapping[str, float] = attrs.Factory(dict)
    # The names of the cells, where each array holds forecasts for several rows.
    rows: tuple[str, ...] = ()
    # The parameters that are functions of the others, and are never simulated from.
    targets: tuple[str, ...] = ()
    # The parameters whose logarithms are to be averaged, if they all exist.
    logarithms: tuple[str, ...] = ()
    # The controls' values on the data.
    controls: Mapping[str, float] = attrs.field(factory=dict, converter=freeze)
    # The estimator from which errors were measured, or else the greatest biases.
    trusted: str | None = None
    bounds: Mapping[Label, float] = attrs.field(factory=dict, converter=freeze)
    # For given estimates, the cluster of each.
    clusters: Mapping[Label, str] = attrs.field(factory=dict, converter=freeze)
    # For a check and for the model's own panels of a plot. They are not saved.
    model: AnyModel | None = None
    data: Any = None
    workers: Workers = attrs.Factory(Workers)
    # What gives the curves, if the fit is to be checked.
    summarise: Summariser | None = None


@attrs.frozen(eq=False)
class AveragedFit:
    """All that a result holds. Its JSON, report and plot are made from this."""

    unweighted: Unweighted
    averages: Mapping[str, Average]
    rule: Mapping[str, Any] = attrs.field(converter=freeze)
    # Those of the weights and of the verdict.
    own_warnings: tuple[EstavgWarning, ...]
    check: Check | None = None
    verdict: str = ""

    @property
    def warnings(self) -> tuple[EstavgWarning, ...]:
        return (*self.unweighted.warnings, *self.own_warnings)

    @property
    def initial(self) -> Mapping[str, Mapping[str, Any]]:
        return self.unweighted.initial

    @property
    def sigma(self) -> Sigma:
        return self.unweighted.sigma

    @functools.cached_property
    def working(self) -> Sigma:
        """Σ on the scales on which the parameters were averaged."""
        return log_sigma(
            self.sigma, {p: a.unit for p, a in self.averages.items() if a.unit}
        )

    @property
    def scalars(self) -> list[Average]:
        return [average for average in self.averages.values() if average.is_scalar]

    @property
    def estimate(self) -> Mapping[str, Any]:
        return freeze({p: a.estimate for p, a in self.averages.items()})

    @property
    def fitted(self) -> dict[str, Any]:
        """The averages that a model knows of: all but the targets."""
        return {
            p: v for p, v in self.estimate.items() if p not in self.unweighted.targets
        }

    @property
    def mse(self) -> Mapping[str, float]:
        return freeze({p: a.law.mse for p, a in self.averages.items()})

    @functools.cached_property
    def weights(self) -> Mapping[str, Mapping[str, float]]:
        return freeze({p: a.by_parameter[p] for p, a in self.averages.items()})

    @property
    def foreign_weights(self) -> Mapping[str, Mapping[str, Mapping[str, float]]]:
        return freeze(
            {
                p: {
                    q: own
                    for q, own in average.by_parameter.items()
                    if q != p and q in self.initial
                }
                for p, average in self.averages.items()
            }
        )

    @property
    def controls(self) -> Mapping[str, Mapping[str, float]]:
        names = self.unweighted.controls
        return freeze(
            {
                p: {n: 0.0 - a.weights[CONTROL, n] for n in names if a.is_scalar}
                for p, a in self.averages.items()
            }
        )

    @property
    def monte_carlo_error(self) -> Mapping[str, float]:
        unknown = math.nan if self.sigma.samples else 0.0
        noises = {p: average.law.noise for p, average in self.averages.items()}
        return freeze({p: n.estimate if n else unknown for p, n in noises.items()})

    @property
    def replicates(self) -> Mapping[str, Array]:
        if (kept := self.working.replicates) is None:
            return freeze({})
        values = kept.center + kept.errors
        return freeze(
            {
                a.name: a.restored(values @ a.weights_over(kept.labels))
                for a in self.scalars
            }
        )

    def joint_mse(self) -> Sigma:
        # By way of a square root, so that rounding cannot make it indefinite.
        root = joint_root(list(self.averages.values()), self.working)
        bounds = np.diag([average.law.bound**2 for average in self.averages.values()])
        return Sigma([(p, "average") for p in self.averages], root @ root.T + bounds)

    def initial_mse(self, parameter: str, estimator: str) -> float:
        label = parameter, estimator
        mse = self.working[label, label] * self.averages[parameter].gain ** 2
        return mse + self.unweighted.bounds.get(label, 0.0) ** 2

    def interval(
        self, level: float = 0.95, method: str | None = None
    ) -> Mapping[str, tuple[Any, Any]]:
        check_level(level)
        if method == "bootstrap" and self.sigma.replicates is None:
            raise InputError(
                "A bootstrap interval needs replicates, and this Σ has none. Use the "
                "normal or the log interval."
            )
        if self.unweighted.rows and method is None:
            return self.band(level)
        return freeze({a.name: a.interval(level, method) for a in self.scalars})

    def band(self, level: float) -> Mapping[str, tuple[Array, Array]]:
        check_level(level)
        return FrozenDict(
            {p: a.band(level) for p, a in self.averages.items() if not a.is_scalar}
        )
