"""Choose the weights, and form the averages."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from .._core.errors import EstavgWarning, WeightsWarning
from .._core.matrix import diagonal_of
from .._core.notices import distinct
from .._core.protocols import WeightSolver
from .._core.values import (
    CONTROL,
    Estimates,
    Label,
    as_value,
    labels_of,
    products_of_gaps,
)
from .._error.average import Average
from .._error.clustered import clustered
from .._error.law import ErrorLaw, Noise
from .._error.measure import measure_law, with_controls
from .._indirect.added import NAME as INDIRECT
from .._runtime.provenance import named
from .._sigma.logarithms import log_estimates, log_sigma, units_of
from .._sigma.rows import codes_of
from .._warnings.resampling import replicates_on_a_bound
from .._warnings.weights import (
    cancellation,
    check_enough_samples,
    domain_warnings,
    extrapolation,
    missing_logarithm,
    too_few_samples,
)
from .._weights.solvers import Best, Equal, Linear
from .records import AveragedFit, Unweighted
from .rule import Rule

# A smaller factor is within the Monte Carlo noise of an MSE.
_NOTABLE = 1.05


def weigh(unweighted: Unweighted, solver: WeightSolver, foreign: bool) -> AveragedFit:
    averages, found = {}, []
    # Equal weights promise the plain mean.
    names = () if isinstance(solver, Equal) else unweighted.logarithms
    units = units_of(names, unweighted.initial, unweighted.sigma)
    working = attrs.evolve(unweighted, sigma=log_sigma(unweighted.sigma, units))
    for parameter in unweighted.parameters:
        averages[parameter], more = _average(working, parameter, solver, foreign, units)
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
    unweighted: Unweighted,
    name: str,
    solver: WeightSolver,
    foreign: bool,
    units: Mapping[str, float],
) -> tuple[Average, list[EstavgWarning]]:
    rule, about = Rule(name, unweighted, solver, foreign), unweighted.parameters[name]
    listed, samples = set(rule.listed), unweighted.sigma.samples
    found: list[EstavgWarning] = []
    if not isinstance(solver, Best | Equal):
        check_enough_samples(name, len(listed), samples, rule.values[0].size)
        found += too_few_samples(len(listed), samples)
    vector = rule.weights()
    weights = dict(zip(rule.labels, vector.tolist(), strict=True))
    initial, unit = log_estimates(unweighted.initial, units), units.get(name)
    values = [
        initial[p][e] if p in initial else unweighted.controls[e] for p, e in weights
    ]
    unprojected = as_value(np.tensordot(vector, np.array(values), axes=1))
    law = _law(rule, weights, initial)
    if unit:
        unprojected = unit * math.exp(unprojected / unit)
    estimate = about.project(unprojected)
    average = Average(
        name,
        about,
        {label: w for label, w in weights.items() if w or label in listed},
        estimate,
        int(np.sum(np.abs(estimate - unprojected) > 0)),
        _relative(law, float(estimate), unit) if unit else law,
        unweighted.inversions.get(name),
        _trusted(unweighted, name, units),
        unit,
    )
    found += domain_warnings(name, unprojected, about)
    return average, [*found, *_doubts(average, unweighted)]


def _relative(law: ErrorLaw, estimate: float, unit: float) -> ErrorLaw:
    gain = estimate / unit
    return attrs.evolve(
        law,
        mse=law.mse * gain**2,
        # As a saved file has it, to the last digit.
        log_error=math.sqrt(law.mse * gain**2) / estimate,
        noise=law.noise and Noise(*(gain * size for size in law.noise)),
    )


def _law(rule: Rule, weights: dict[Label, float], initial: Estimates) -> ErrorLaw:
    unweighted, vector = rule.unweighted, np.array([*weights.values()])
    about, sigma = unweighted.parameters[rule.name], unweighted.sigma
    zeros = {CONTROL: {"": 0.0, **unweighted.controls}} if unweighted.controls else {}
    gaps = np.zeros((0, 0))
    if sigma.replicates:
        gaps = products_of_gaps({**initial, **zeros}, rule.labels, about.measure)
    law = measure_law(sigma, rule.name, weights, rule, gaps, about.degrees)
    if unweighted.controls and rule.control_count:
        law = with_controls(law, rule.control_count, sigma.replicates)
    if law.noise and unweighted.indirect_noise:
        shares = [
            weights.get((p, INDIRECT), 0) * noise
            for p, noise in unweighted.indirect_noise.items()
        ]
        total = math.hypot(law.noise.estimate, *shares)
        law = attrs.evolve(law, noise=law.noise._replace(estimate=total))
    if unweighted.clusters:
        codes = codes_of([unweighted.clusters[k] for k in rule.labels], "clusters")
        law = clustered(law, rule.values, vector, sigma.block(rule.labels), codes)
    bound = float(np.abs(vector) @ rule.bounds)
    return attrs.evolve(law, mse=law.mse + bound**2, bound=bound)


def _trusted(
    unweighted: Unweighted, name: str, units: Mapping[str, float]
) -> Average | None:
    """Return the average of the trusted estimator alone, if it gives this number."""
    own, trusted = unweighted.initial[name], unweighted.trusted
    if trusted is None or not isinstance(own.get(trusted), float):
        return None
    alone = attrs.evolve(
        unweighted, initial={name: {trusted: own[trusted]}}, trusted=None
    )
    return _average(alone, name, Linear(), False, units)[0]


def _doubts(average: Average, unweighted: Unweighted) -> Iterator[EstavgWarning]:
    name, sigma = average.name, unweighted.sigma
    labels = labels_of({name: unweighted.initial[name]})
    weights, errors = average.weights_over(labels), diagonal_of(sigma, labels)
    yield from cancellation(name, average.law.mse / average.gain**2, errors)
    if not isinstance(estimate := average.estimate, float):
        return
    values = np.array(list(unweighted.initial[name].values()))
    yield from extrapolation(name, estimate, values, weights, errors)
    if sigma.replicates and average.method() != "inversion":
        yield from replicates_on_a_bound(
            sigma.replicates, labels, weights, average.restored
        )
    if average.method() != average.about.interval:
        yield missing_logarithm(name, estimate)
