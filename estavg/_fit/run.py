"""The one path from a plan to a fit."""

from __future__ import annotations

import itertools
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import attrs

from .._check.adjustment import Adjustment
from .._check.simulations import (
    SimulatedCurves,
    Simulation,
    is_plainly_rejected,
    summariser,
)
from .._check.verdict import verdict_on
from .._core.errors import (
    EstavgError,
    EstavgWarning,
    EstimationError,
    InputError,
    MisfitWarning,
)
from .._core.matrix import Sigma, as_sigma
from .._core.notices import distinct, emit, held, notices_of
from .._core.values import CONTROL, scalar_parameters
from .._error.stopping import is_steady
from .._indirect.estimator import only_indirect, start_of, with_indirect
from .._model import Abilities
from .._runtime.blas import single_threaded
from .._runtime.parallel import keeping_forks
from .._sigma.bootstraps import NonparametricBootstrap, announce_long_run, changed
from .._sigma.controls import control_values
from .._sigma.designs import Resampler
from .._sigma.estimates import first_estimates
from .._sigma.parts import Parts
from .._sigma.problem import Problem
from .._sigma.targets import Targets
from .._warnings.controls import off_centre, rare_outcomes
from .._warnings.disagreement import CAUSE_WITH_MODEL, CAUSE_WITHOUT_MODEL, disagreement
from .._warnings.resampling import curve_bias, dependent_rows
from .._warnings.weights import sigma_warnings
from .bounds import bounds_of, with_targets
from .functions import Functions
from .intervals import settle_intervals
from .plan import Plan
from .records import AveragedFit, Unweighted
from .weigh import weigh


def run_plan(
    plan: Plan, data: Any, seed: int, workers: int
) -> tuple[AveragedFit, SimulatedCurves | None]:
    """Return the fit with its verdict, and the simulations of its check."""
    with single_threaded(), keeping_forks():
        try:
            with held() as given:
                fit, simulated = _fit(plan, data, seed, workers)
        except EstavgError:
            # A notice may explain the failure.
            emit(distinct(given))
            raise
        found = distinct([*notices_of(data), *given, *fit.unweighted.warnings])
        unweighted = attrs.evolve(fit.unweighted, warnings=tuple(found))
        return with_verdict(attrs.evolve(fit, unweighted=unweighted), simulated)


def with_verdict(
    fit: AveragedFit, simulated: SimulatedCurves | None = None
) -> tuple[AveragedFit, SimulatedCurves | None]:
    """Check a fit. `simulated` has any simulations that were already made at its averages."""
    unweighted = fit.unweighted
    if unweighted.summarise and simulated is None:
        simulated = simulated_curves(fit)
    model, adjustment = Abilities(unweighted.model), partial(_adjustment, fit)
    check, text, is_bad = verdict_on(
        model, unweighted.data, fit.fitted, simulated, adjustment
    )
    found = fit.own_warnings + (MisfitWarning(text),) * is_bad
    return attrs.evolve(fit, check=check, verdict=text, own_warnings=found), simulated


def _adjustment(fit: AveragedFit, simulation: Simulation) -> Adjustment:
    unweighted = fit.unweighted
    varied = {
        a.name: a.about for a in fit.scalars if a.law.mse > 0 and a.name in fit.fitted
    }
    if not varied:
        raise EstimationError("No parameter is a number with an error.")
    share = Abilities(unweighted.model).representative_part(unweighted.data)[1]
    mse = fit.joint_mse().block([(name, "average") for name in varied]) / share
    return Adjustment.about(simulation, varied, mse, unweighted.workers)


def simulated_curves(fit: AveragedFit, *, whole: bool = False) -> SimulatedCurves:
    """Prepare to simulate at the averages. The pilot fills gaps.

    Unless `whole`, a model may let a part of the data stand for them.
    """
    model, data = Abilities(fit.unweighted.model), fit.unweighted.data
    assert fit.unweighted.summarise is not None
    simulation = Simulation(
        model.model,
        model.choose_pilot({p: fit.initial[p] for p in fit.fitted}, data) | fit.fitted,
        data if whole else model.representative_part(data)[0],
        fit.unweighted.summarise,
        fit.unweighted.record["seed"],
    )
    return SimulatedCurves(simulation, fit.unweighted.workers)


def problem_of(plan: Plan, data: Any, seed: int, workers: int) -> Problem:
    """Apply the estimators to data that the model has prepared."""
    estimators, initial = plan.estimators, dict[str, Any]()
    if plan.indirect and not estimators:
        names = [*start_of(getattr(plan.sigma, "pilot", None))]
    else:
        estimators, found = first_estimates(estimators, data)
        names = [*(initial := dict(found))]
    described, values = (
        plan.parameters_for(data, names),
        control_values(plan.controls, data),
    )
    if values and (
        CONTROL in described or (initial and not scalar_parameters(initial))
    ):
        raise InputError(
            f"Controls serve parameters that are numbers, none of them named {CONTROL!r}; got "
            f"{', '.join(described)}. Rename it, or leave the controls out."
        )
    return Problem(
        data=data,
        model=plan.model,
        estimators=estimators,
        initial=initial,
        seed=seed,
        parameters={name: described[name] for name in names},
        workers=workers,
        threads=plan.threads,
        forks=plan.forks,
        correction=plan.correction,
        controls=plan.controls if values else {},
        control_values=values,
    )


def _fit(
    plan: Plan, data: Any, seed: int, workers: int
) -> tuple[AveragedFit, SimulatedCurves | None]:
    model, resampler = Abilities(plan.model), None
    data = model.prepare(data)
    # These two refuse now, before the long part, what they cannot do.
    summarise = None
    if plan.check or plan.indirect:
        use = "The check" if plan.check else "The indirect estimator"
        summarise = summariser(plan.model, data, use, plan.summaries)
    if isinstance(plan.sigma, NonparametricBootstrap | Parts):
        resampler = plan.sigma.resampler(data)
        data = resampler.data
    start = time.perf_counter()
    problem, method = problem_of(plan, data, seed, workers), plan.sigma
    if resampler and isinstance(method, NonparametricBootstrap):
        announce_long_run(method, resampler, time.perf_counter() - start)
    pilot, added = getattr(method, "pilot", None), None
    if summarise and not problem.initial:
        added = only_indirect(problem, summarise, start_of(pilot))
        # The given pilot was a guess, and the errors are wanted where the data are.
        problem, method = added.problem, changed(method, pilot=None)
    described = plan.parameters_for(data, problem.initial)
    intervals = settle_intervals(plan, problem, described, resampler)
    if summarise and plan.indirect and not added:
        added = with_indirect(problem, summarise, pilot, resampled=bool(resampler))
        problem = added.problem
    details = {"indirect": added.note} if added else {}
    targets, center = (
        Targets.of(plan.targets, problem.initial),
        getattr(method, "center", None),
    )
    initial, bounds = targets.initial, bounds_of(plan.max_bias, problem.initial, center)

    def with_sigma(sigma: Sigma) -> Unweighted:
        whole = targets.added_to(sigma)
        kept = whole.replicates
        marked = kept and attrs.evolve(kept, corrected=plan.correction)
        return Unweighted(
            initial=initial,
            sigma=attrs.evolve(whole, replicates=marked),
            parameters=intervals.parameters_for(sigma),
            inversions=intervals.inversions,
            record=plan.record(seed),
            targets=targets.names,
            controls=problem.control_values,
            trusted=center if isinstance(center, str) else None,
            bounds=with_targets(bounds, targets, sigma),
            model=plan.model,
            data=data,
            workers=problem.team,
            summarise=summarise if plan.check else None,
        )

    rule = _StoppingRule(plan, with_sigma)
    estimated = method.estimate(attrs.evolve(problem, is_enough=rule))
    sigma = as_sigma(estimated, problem.labels)
    intervals.check(sigma)
    unweighted, noise = with_sigma(sigma), added.noise if added else {}
    widest_gap, found = _diagnosis(plan, problem, unweighted, resampler)
    unweighted = attrs.evolve(
        unweighted,
        details=model.describe_data(data)
        | details
        | (resampler.details if resampler else {}),
        warnings=found,
        disagreement=widest_gap,
        indirect_noise=noise,
    )
    if rule.fit is None or rule.seen is not estimated:
        return weigh(unweighted, plan.solver, plan.foreign), None
    # The rule's fit lacks the indirect estimator's noise, which no sample could reduce.
    if noise:
        return weigh(unweighted, plan.solver, plan.foreign), rule.simulated
    return attrs.evolve(rule.fit, unweighted=unweighted), rule.simulated


def _diagnosis(
    plan: Plan, problem: Problem, unweighted: Unweighted, resampler: Resampler | None
) -> tuple[float | None, tuple[EstavgWarning, ...]]:
    """Return the estimates' widest gap, and the warnings that hold whatever the weights."""
    plain = plan.model is None or isinstance(plan.model, Functions)
    cause = CAUSE_WITHOUT_MODEL if plain else CAUSE_WITH_MODEL
    sigma, kept = unweighted.sigma, unweighted.sigma.replicates
    degrees = (
        kept.degrees if kept else min(p.degrees for p in problem.parameters.values())
    )
    gap = disagreement(
        problem.initial, sigma, problem.parameters, cause, unweighted.bounds
    )
    return gap.z, (
        *Abilities(plan.model).diagnose(problem.data),
        *sigma_warnings(problem.initial, sigma, chosen=plan.chosen),
        *(_resampling_warnings(plan, resampler, problem, sigma) if resampler else ()),
        *gap.warnings,
        *off_centre(unweighted.controls, sigma, degrees),
    )


def _resampling_warnings(
    plan: Plan, resampler: Resampler, problem: Problem, sigma: Sigma
) -> Iterator[EstavgWarning]:
    yield from resampler.warnings()
    own_centres = getattr(plan.sigma, "center", None) is None
    replicates = sigma.replicates if own_centres else None
    if replicates:
        yield from curve_bias(problem.initial, replicates, problem.parameters)
    tables = resampler.independent_columns(problem)
    found = (w for table in tables for w in dependent_rows(table, replicates))
    yield from itertools.islice(found, 1)
    if problem.controls:
        yield from itertools.islice((w for t in tables for w in rare_outcomes(t)), 1)


@attrs.define
class _StoppingRule:
    """Stop when every average is steady, or when the model is plainly rejected."""

    plan: Plan
    with_sigma: Callable[[Sigma], Unweighted]
    # The last Σ, its fit and any simulations of that, which need not be made again.
    seen: Sigma | None = None
    fit: AveragedFit | None = None
    simulated: SimulatedCurves | None = None
    _checked: bool = False

    def __call__(self, sigma: Sigma) -> bool:
        try:
            fit = weigh(self.with_sigma(sigma), self.plan.solver, self.plan.foreign)
            self.seen, self.fit, self.simulated = sigma, fit, None
            # How steady an intercept is would depend on the origin.
            own = (a for a in fit.averages.values() if not a.about.follows)
            steady = all(is_steady(average.law) for average in own)
            return steady or self._is_rejected(fit)
        except EstavgError:
            # There may be too few samples yet. If not, the final fit reports the fault.
            return False

    def _is_rejected(self, fit: AveragedFit) -> bool:
        if self._checked or not self.plan.check:
            return False
        self._checked, self.simulated = True, simulated_curves(fit)
        return is_plainly_rejected(self.simulated, partial(_adjustment, fit))
