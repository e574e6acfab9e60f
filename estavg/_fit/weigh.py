"""Choose the weights, and form the averages."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import cast

import attrs
import numpy as np

from .._core.errors import EstavgWarning, InputError, WeightsWarning
from .._core.notices import distinct
from .._core.protocols import JointSolver, WeightSolver
from .._core.values import (
    Array,
    Estimates,
    Label,
    as_value,
    labels_of,
    products_of_gaps,
    scalar_parameters,
)
from .._error.average import Average
from .._error.measure import measure_law
from .._indirect.estimator import NAME as INDIRECT
from .._runtime.provenance import named
from .._warnings.resampling import replicates_on_a_bound
from .._warnings.weights import (
    cancellation,
    domain_warnings,
    extrapolation,
    missing_logarithm,
    too_few_samples,
)
from .._weights.solvers import Best, Equal
from .records import AveragedFit, Unweighted

# A smaller factor is within the Monte Carlo noise of an MSE.
_NOTABLE = 1.05


def weigh(unweighted: Unweighted, solver: WeightSolver, foreign: bool) -> AveragedFit:
    averages, found = {}, []
    for parameter in unweighted.parameters:
        averages[parameter], more = _average(unweighted, parameter, solver, foreign)
        found += more
    rule = {"weights": named(solver), "foreign": bool(foreign)}
    return AveragedFit(unweighted, averages, rule, tuple(distinct(found)))


def reweigh(fit: AveragedFit, solver: WeightSolver, foreign: bool) -> AveragedFit:
    """Weigh a fit anew. A saved one may lack the samples that measure the weights' cost."""
    new, kept = weigh(fit.unweighted, solver, foreign), fit.sigma.replicates
    averages, uncounted = dict(new.averages), []
    for name, average in new.averages.items():
        old = fit.averages[name]
        if not (kept and kept.corrected) or kept.measure_cost(next(iter(old.weights))):
            continue
        labels = fit.sigma.labels
        if np.allclose(average.weights_over(labels), old.weights_over(labels)):
            averages[name] = old
        elif old.law.factor > _NOTABLE and not isinstance(solver, Equal):
            uncounted.append(
                WeightsWarning(
                    f"The saved MSE of {name} was raised by {old.law.factor - 1:.0%} for the "
                    "cost of its weights, but the file lacks the samples that measure this "
                    "for others. The new MSE may be too small: run the average again."
                )
            )
    found = (*new.own_warnings, *uncounted)
    return attrs.evolve(new, averages=averages, own_warnings=found)


def _average(
    unweighted: Unweighted, name: str, solver: WeightSolver, foreign: bool
) -> tuple[Average, list[EstavgWarning]]:
    initial, sigma = unweighted.initial, unweighted.sigma
    about, own_rows = unweighted.parameters[name], rows_for(name, initial, foreign)
    scalar = name in scalar_parameters(initial)
    joint = isinstance(solver, JointSolver) and scalar and not foreign
    labels = rows_for(name, initial, foreign or joint)
    values = np.array([initial[p][estimator] for p, estimator in labels])
    found: list[EstavgWarning] = []
    if not isinstance(solver, Best | Equal):
        found += too_few_samples(name, len(own_rows), sigma.samples, values[0].size)
    solve = functools.partial(
        _checked_weights, solver, labels, name, values if joint else None
    )
    vector = solve(sigma.block(labels))
    weights = dict(zip(labels, vector.tolist(), strict=True))
    unprojected = as_value(np.tensordot(vector, values, axes=1))
    estimate = about.project(unprojected)
    gaps = products_of_gaps(initial, labels, about.measure)
    law = measure_law(sigma, name, weights, solve, gaps, about.degrees)
    if law.noise and unweighted.indirect_noise:
        shares = [
            weights.get((p, INDIRECT), 0) * noise
            for p, noise in unweighted.indirect_noise.items()
        ]
        total = math.hypot(law.noise.estimate, *shares)
        law = attrs.evolve(law, noise=law.noise._replace(estimate=total))
    average = Average(
        name,
        about,
        {label: w for label, w in weights.items() if w or label in own_rows},
        estimate,
        int(np.sum(np.abs(estimate - unprojected) > 0)),
        law,
        unweighted.inversions.get(name),
    )
    found += domain_warnings(name, unprojected, about)
    return average, [*found, *_doubts(average, unweighted)]


def _doubts(average: Average, unweighted: Unweighted) -> Iterator[EstavgWarning]:
    name, sigma = average.name, unweighted.sigma
    labels = labels_of({name: unweighted.initial[name]})
    weights, errors = average.weights_over(labels), sigma.block(labels).diagonal()
    yield from cancellation(name, average.law.mse, errors)
    if not isinstance(estimate := average.estimate, float):
        return
    values = np.array(list(unweighted.initial[name].values()))
    yield from extrapolation(name, estimate, values, weights, errors)
    if sigma.replicates and average.method() != "inversion":
        yield from replicates_on_a_bound(sigma.replicates, labels, weights)
    if average.method() != average.about.interval:
        yield missing_logarithm(name, estimate)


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
