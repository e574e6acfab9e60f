"""Choose the weights, and form the averages."""

from __future__ import annotations

import functools
from typing import cast

import attrs
import numpy as np

from .._core.errors import EstavgWarning, InputError
from .._core.protocols import JointSolver, WeightSolver
from .._core.replicates import Replicates
from .._core.values import (
    Array,
    Estimates,
    Label,
    as_value,
    labels_of,
    scalar_parameters,
)
from .._runtime.provenance import named
from .._weights.solvers import Best, Equal
from .averaged import AveragedFit, InitialFit, Solution
from .blindness import piled
from .calibration import Calibration, calibrate
from .diagnostics import domain_warnings, extrapolation
from .noise import Weigh, monte_carlo_noise, products_of_gaps

# Fitting J weights on N samples understates the MSE by about 2(J − 1)/N.
_SAMPLES_PER_WEIGHT = 5
# More noise than this comes from estimates that disagree, which no MSE can express.
_MOST_EXCESS = 1.0


def solve(
    basis: InitialFit, solver: WeightSolver, foreign: bool
) -> tuple[AveragedFit, list[EstavgWarning]]:
    """Average every parameter. Also return the warnings that are due to the weights."""
    solutions, found = {}, []
    for parameter in basis.parameters:
        solutions[parameter], more = _average(basis, parameter, solver, foreign)
        found += more
    found = list({str(warning): warning for warning in found}.values())
    rule = {"weights": named(solver), "foreign": bool(foreign)}
    warnings = (*basis.warnings, *map(str, found))
    return AveragedFit(basis, solutions, rule, warnings), found


def _average(
    basis: InitialFit, parameter: str, solver: WeightSolver, foreign: bool
) -> tuple[Solution, list[EstavgWarning]]:
    about = basis.parameters[parameter]
    own_rows = rows_for(parameter, basis.initial, foreign)
    scalar = parameter in scalar_parameters(basis.initial)
    joint = isinstance(solver, JointSolver) and scalar and not foreign
    labels = rows_for(parameter, basis.initial, foreign or joint)
    values = np.array([basis.initial[p][name] for p, name in labels])
    found = []
    if not isinstance(solver, Best | Equal):
        found += _check_samples(
            parameter, own_rows, basis.sigma.samples, values[0].size
        )
    weigh = functools.partial(
        _checked_weights, solver, labels, parameter, values if joint else None
    )
    block = basis.sigma.block(labels)
    weights = weigh(block)
    average = as_value(np.tensordot(weights, values, axes=1))
    found += domain_warnings(parameter, average, about)
    estimate = about.project(average)
    solution = Solution(
        dict(zip(labels, weights.tolist(), strict=True)),
        estimate,
        mse=max(float(weights @ block @ weights), 0.0),
        projected=int(np.sum(np.abs(estimate - average) > 0)),
    )
    replicates = basis.sigma.replicates
    if isinstance(estimate, float):
        own = np.array([p == parameter for p, _ in labels])
        found += extrapolation(
            parameter, estimate, values[own], weights[own], block.diagonal()[own]
        )
        if replicates and about.interval != "inversion":
            found += piled(replicates, labels, weights, parameter)
    if replicates is not None:
        gaps = products_of_gaps(basis.initial, labels, about.measure)
        solution = _refined(solution, replicates, weigh, gaps)
    used = {k: w for k, w in solution.weights.items() if w or k in own_rows}
    return attrs.evolve(solution, weights=used), found


def _refined(
    solution: Solution, replicates: Replicates, weigh: Weigh, gaps: Array
) -> Solution:
    """Add what the replicates show beyond Σ."""
    labels, weights = list(solution.weights), np.array(list(solution.weights.values()))
    noise = monte_carlo_noise(replicates, labels, weigh, weights, gaps)
    calibration, curve = Calibration(), replicates.curves.get(labels[0][0])
    if isinstance(solution.estimate, float):
        calibration = calibrate(replicates, labels, weigh, weights)
    if replicates.corrected and noise and replicates.nested is None and solution.mse:
        # The weights' noise adds to the true MSE, and takes as much from λᵀΣλ.
        excess = min(2 * noise.estimate**2 / solution.mse, _MOST_EXCESS)
        calibration = calibration._replace(factor=1 + excess)
    return attrs.evolve(
        solution,
        mse=solution.mse * calibration.factor,
        noise=noise,
        calibration=calibration,
        pointwise_mse=curve and curve.pointwise_mse(weights) * calibration.factor,
    )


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


def _checked_weights(
    solver: WeightSolver,
    labels: tuple[Label, ...],
    target: str,
    estimates: Array | None,
    block: Array,
) -> Array:
    """Run a solver, and hold it to the constraints on which the MSE relies.

    With `estimates`, it solves jointly.
    """
    parameters = [parameter for parameter, _ in labels]
    if estimates is None:
        weights = np.asarray(
            solver.solve(block.copy(), parameters, target), dtype=float
        )
    else:
        every = cast(JointSolver, solver).solve_jointly(
            block.copy(), labels, estimates.copy()
        )
        weights = np.array(every, dtype=float)
        if weights.shape == (len(labels),):
            weights[np.array(parameters) != target] = 0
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
    parameter: str, labels: tuple[Label, ...], samples: int | None, cells: int
) -> list[EstavgWarning]:
    enough = _SAMPLES_PER_WEIGHT * len(labels)
    if samples is None or samples >= enough or len(labels) == 1:
        return []
    fact = f"{samples} samples are too few to weight {len(labels)} estimators"
    # Each cell of each sample adds at most one to the rank of Σ.
    if samples * cells < len(labels):
        raise InputError(
            f"{fact} of {parameter}: some average would seem to have no error. "
            f"Use at least {enough} samples."
        )
    return [
        EstavgWarning(f"{fact} well: the MSE is understated. Use {enough} or more.")
    ]
