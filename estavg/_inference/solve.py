"""Choose the weights, and form the averages."""

from __future__ import annotations

import numpy as np

from .._core.errors import EstavgWarning, InputError
from .._core.protocols import WeightSolver
from .._core.values import (
    Estimates,
    Label,
    as_value,
    labels_of,
    scalar_parameters,
)
from .._runtime.provenance import named
from .._weights.solvers import Best, Equal
from .averaged import AveragedFit, InitialFit, Solution
from .diagnostics import domain_warnings

# Fitting J weights on N samples understates the MSE by about 2(J − 1)/N.
_SAMPLES_PER_WEIGHT = 5


def solve(
    basis: InitialFit, solver: WeightSolver, foreign: bool
) -> tuple[AveragedFit, list[EstavgWarning]]:
    """Average every parameter. Also return the warnings that are due to the weights."""
    solutions, found = {}, []
    for parameter, about in basis.parameters.items():
        labels = rows_for(parameter, basis.initial, foreign)
        if not isinstance(solver, Best | Equal):
            found += _check_samples(parameter, labels, basis.sigma.samples)
        block = basis.sigma.block(labels)
        weights = checked_weights(solver, block, labels, parameter)
        values = np.array([basis.initial[p][name] for p, name in labels])
        average = as_value(np.tensordot(weights, values, axes=1))
        found += domain_warnings(parameter, average, about)
        estimate = about.project(average)
        solutions[parameter] = Solution(
            dict(zip(labels, weights.tolist(), strict=True)),
            estimate,
            mse=max(float(weights @ block @ weights), 0.0),
            projected=int(np.sum(np.abs(estimate - average) > 0)),
        )
    found = list({str(warning): warning for warning in found}.values())
    rule = {"weights": named(solver), "foreign": bool(foreign)}
    warnings = (*basis.warnings, *map(str, found))
    return AveragedFit(basis, solutions, rule, warnings), found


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
