"""What is known before weights are chosen, and the choice of weights."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ._diagnostics import domain_warnings
from ._errors import EstavgWarning, InputError
from ._intervals import Inversion
from ._matrix import Sigma
from ._parameter import Parameter
from ._protocols import AnyModel, WeightSolver
from ._values import (
    Estimates,
    Label,
    Value,
    as_value,
    freeze,
    labels_of,
    scalar_parameters,
)
from ._weights import Best, Equal

# Fitting J weights on N samples understates the MSE by about 2(J − 1)/N.
_SAMPLES_PER_WEIGHT = 5


@attrs.frozen(eq=False)
class Solution:
    """One parameter's average."""

    weights: Mapping[Label, float] = attrs.field(converter=freeze)
    estimate: Value = attrs.field(converter=freeze)
    mse: float
    projected: int


@attrs.frozen(eq=False, kw_only=True)
class Evidence:
    """The part of a result that other weights would leave as it is."""

    initial: Estimates = attrs.field(converter=freeze)
    sigma: Sigma
    parameters: Mapping[str, Parameter]
    inversions: Mapping[str, Inversion] = attrs.Factory(dict)
    details: Mapping[str, Any] = attrs.field(factory=dict, converter=freeze)
    warnings: tuple[str, ...] = ()
    record: Mapping[str, Any] = attrs.field(factory=dict, converter=freeze)
    # For the model's own panels of a plot. They are not saved.
    model: AnyModel | None = None
    data: Any = None

    def solve(
        self, solver: WeightSolver, foreign: bool
    ) -> tuple[dict[str, Solution], list[EstavgWarning]]:
        """Average every parameter, and say what went wrong on the way."""
        solutions, warnings = {}, []
        for parameter in self.initial:
            labels = rows_for(parameter, self.initial, foreign)
            if not isinstance(solver, Best | Equal):
                warnings += _check_samples(parameter, labels, self.sigma.samples)
            block = self.sigma.block(labels)
            weights = checked_weights(solver, block, labels, parameter)
            values = np.array([self.initial[p][name] for p, name in labels])
            average = as_value(np.tensordot(weights, values, axes=1))
            warnings += domain_warnings(parameter, average, self.parameters[parameter])
            estimate = self.parameters[parameter].project(average)
            solutions[parameter] = Solution(
                dict(zip(labels, weights.tolist(), strict=True)),
                estimate,
                mse=max(float(weights @ block @ weights), 0.0),
                projected=int(np.sum(np.abs(estimate - average) > 0)),
            )
        return solutions, warnings


def rows_for(parameter: str, initial: Estimates, foreign: bool) -> tuple[Label, ...]:
    """Return the estimators that may enter a parameter's average.

    Only numbers can correct numbers, and a lone foreign estimator has weight zero.
    """
    scalars = scalar_parameters(initial)
    helpers = scalars if foreign and parameter in scalars else []
    return labels_of(
        {
            p: values
            for p, values in initial.items()
            if p == parameter or (p in helpers and len(values) > 1)
        }
    )


def checked_weights(
    solver: WeightSolver, block: np.ndarray, labels: tuple[Label, ...], target: str
) -> np.ndarray:
    """Run a solver, and hold it to the constraints on which the MSE relies."""
    parameters = [parameter for parameter, _ in labels]
    weights = np.asarray(solver.solve(block.copy(), parameters, target), dtype=float)
    valid = weights.shape == (len(labels),) and np.isfinite(weights).all()
    for parameter in set(parameters) if valid else ():
        group = weights[np.array(parameters) == parameter]
        gap = abs(group.sum() - (parameter == target))
        valid = valid and gap <= 1e-6 * np.abs(group).sum()
    if not valid:
        raise InputError(
            f"The solver {solver!r} gave the weights {weights} for {target!r}. It must "
            f"give {len(labels)}, with sum 1 over that parameter and 0 over each other."
        )
    return weights


def _check_samples(
    parameter: str, labels: tuple[Label, ...], samples: int | None
) -> list[EstavgWarning]:
    enough = _SAMPLES_PER_WEIGHT * len(labels)
    if samples is None or samples >= enough or len(labels) == 1:
        return []
    fact = f"{samples} samples are too few to weight {len(labels)} estimators"
    if samples < len(labels):
        raise InputError(
            f"{fact} of {parameter}: some average would seem to have no error. "
            f"Use at least {enough} samples."
        )
    return [
        EstavgWarning(f"{fact} well: the MSE is understated. Use {enough} or more.")
    ]
