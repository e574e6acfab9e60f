"""Choose the weights, and form the averages."""

from __future__ import annotations

import math
from collections.abc import Iterator

import attrs
import numpy as np

from .._core.errors import EstavgWarning, WeightsWarning
from .._core.notices import distinct
from .._core.protocols import WeightSolver
from .._core.values import (
    as_value,
    labels_of,
    products_of_gaps,
)
from .._error.average import Average
from .._error.measure import measure_law
from .._indirect.estimator import NAME as INDIRECT
from .._runtime.provenance import named
from .._warnings.resampling import replicates_on_a_bound
from .._warnings.weights import (
    cancellation,
    check_enough_samples,
    domain_warnings,
    extrapolation,
    missing_logarithm,
    too_few_samples,
)
from .._weights.solvers import Best, Equal
from .records import AveragedFit, Unweighted
from .rule import Rule, rows_for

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
    solve = Rule(name, initial, unweighted.parameters, solver, foreign)
    labels, values = solve.labels, solve.values
    found: list[EstavgWarning] = []
    if not isinstance(solver, Best | Equal):
        check_enough_samples(name, len(own_rows), sigma.samples, values[0].size)
        found += too_few_samples(len(own_rows), sigma.samples)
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
