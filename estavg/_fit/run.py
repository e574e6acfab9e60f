"""The one path from a plan to a fit."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import attrs

from .._check.adjustment import own_estimates
from .._check.simulations import (
    SimulatedCurves,
    Simulation,
    summariser,
)
from .._check.verdict import verdict_on
from .._core.errors import (
    EstavgError,
    EstimationError,
    InputError,
    MisfitWarning,
)
from .._core.matrix import Sigma, as_sigma
from .._core.notices import distinct, emit, held, notices_of
from .._core.protocols import SigmaEstimator
from .._core.values import CONTROL, Array, scalar_parameters
from .._error.average import own_root
from .._indirect.added import Added
from .._indirect.estimator import only_indirect, start_of, with_indirect
from .._model import Abilities
from .._runtime.blas import single_threaded
from .._runtime.parallel import keeping_forks
from .._sigma.bootstraps import (
    NonparametricBootstrap,
    ParametricBootstrap,
    announce_long_run,
    changed,
)
from .._sigma.controls import control_values
from .._sigma.estimates import first_estimates
from .._sigma.parts import Parts
from .._sigma.problem import Problem
from .._sigma.targets import Targets
from .bounds import bounds_of
from .diagnosis import diagnosis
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
                fit = _fit(plan, data, seed, workers)
        except EstavgError:
            # A notice may explain the failure.
            emit(distinct(given))
            raise
        found = distinct([*notices_of(data), *given, *fit.unweighted.warnings])
        unweighted = attrs.evolve(fit.unweighted, warnings=tuple(found))
        return with_verdict(attrs.evolve(fit, unweighted=unweighted))


def with_verdict(fit: AveragedFit) -> tuple[AveragedFit, SimulatedCurves | None]:
    """Return the fit with its verdict, and the simulations of any check."""
    unweighted = fit.unweighted
    simulated = simulated_curves(fit) if unweighted.summarise else None
    model, adjustment = Abilities(unweighted.model), partial(_adjustment, fit)
    check, text, is_bad = verdict_on(
        model, unweighted.data, fit.fitted, simulated, adjustment
    )
    found = fit.own_warnings + (MisfitWarning(text),) * is_bad
    return attrs.evolve(fit, check=check, verdict=text, own_warnings=found), simulated


def _adjustment(fit: AveragedFit, rows: Array, simulation: Simulation) -> Array:
    unweighted = fit.unweighted
    varied = {
        a.name: a.about for a in fit.scalars if a.law.mse > 0 and a.name in fit.fitted
    }
    if not varied:
        raise EstimationError("No parameter is a number with an error.")
    share = Abilities(unweighted.model).representative_part(unweighted.data)[1]
    # A parameter that follows others is drawn about the place to which they take it.
    root = own_root([fit.averages[p] for p in varied], fit.working)
    return own_estimates(
        rows, simulation, varied, root @ root.T / share, unweighted.workers
    )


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


def _fit(plan: Plan, data: Any, seed: int, workers: int) -> AveragedFit:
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
    pilot, center = (getattr(method, name, None) for name in ("pilot", "center"))
    added = Added(problem, "")
    if summarise and not problem.initial:
        added = only_indirect(problem, summarise, start_of(pilot))
        # The given pilot was a guess, and the errors are wanted where the data are.
        problem, method = added.problem, changed(method, pilot=None)
    described = plan.parameters_for(data, problem.initial)
    intervals = settle_intervals(plan, problem, described, resampler)
    if summarise and plan.indirect and not added.estimator:
        added = with_indirect(problem, summarise, pilot, resampled=bool(resampler))
        problem = added.problem
    targets = Targets.of(plan.targets, problem.initial)
    initial, bounds = targets.initial, bounds_of(plan.max_bias, problem.initial, center)
    # Bounds and controls act on errors as they are, and not on their logarithms.
    is_linear = not plan.logarithms or bool(bounds or problem.controls)
    logarithms = [
        p for p in scalar_parameters(initial) if described[p].interval == "log"
    ]

    def with_sigma(sigma: Sigma) -> Unweighted:
        whole = targets.added_to(added.with_excess(sigma))
        kept = whole.replicates
        marked = kept and attrs.evolve(kept, corrected=plan.correction)
        return Unweighted(
            initial=initial,
            sigma=attrs.evolve(whole, replicates=marked),
            parameters=targets.described(intervals.parameters_for(sigma)),
            inversions=intervals.inversions,
            record=plan.record(seed),
            indirect_noise=added.noise,
            targets=targets.names,
            logarithms=() if is_linear else tuple(logarithms),
            controls=problem.control_values,
            trusted=center if isinstance(center, str) else None,
            bounds=targets.with_bounds(bounds, sigma),
            model=plan.model,
            data=data,
            workers=problem.team,
            summarise=summarise if plan.check else None,
        )

    sigma = added.sigma_from_draws() if _is_left_open(method) else None
    if sigma is None:
        is_enough = partial(_is_steady, plan, with_sigma)
        sigma = method.estimate(attrs.evolve(problem, is_enough=is_enough))
    sigma = as_sigma(sigma, problem.labels)
    intervals.check(sigma)
    unweighted = with_sigma(sigma)
    widest_gap, found = diagnosis(plan, problem, unweighted, resampler)
    details = model.describe_data(data) | (
        {"indirect": added.note} if added.note else {}
    )
    details |= resampler.details if resampler else {}
    unweighted = attrs.evolve(
        unweighted, details=details, warnings=found, disagreement=widest_gap
    )
    return weigh(unweighted, plan.solver, plan.foreign)


def _is_left_open(method: SigmaEstimator) -> bool:
    """Tell whether any simulations about the estimates will do for Σ."""
    is_plain = type(method) is ParametricBootstrap
    return is_plain and method in (
        ParametricBootstrap(),
        ParametricBootstrap(nested=False),
    )


def _is_steady(
    plan: Plan, with_sigma: Callable[[Sigma], Unweighted], sigma: Sigma
) -> bool:
    try:
        fit = weigh(with_sigma(sigma), plan.solver, plan.foreign)
    except EstavgError:
        # There may be too few samples yet. If not, the final fit reports the fault.
        return False
    # How steady an intercept is would depend on the origin.
    return all(a.law.is_steady for a in fit.averages.values() if not a.about.follows)
