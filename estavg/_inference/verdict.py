"""Check the reported estimates, and say in words whether the model fits."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import EstavgWarning, EstimationError, MisfitWarning
from .._core.protocols import Model, WeightSolver
from .._core.summary import Summary
from .._display.tables import listed, number
from .._runtime.registry import load_model, registry
from ..capabilities import Advises, ChoosesPilot, ReviewsFit, Scales, Suits
from .averaged import AveragedFit, InitialFit
from .check import SimulatedCurves, Simulation, run_check, summariser
from .envelope import Check
from .solve import solve

_MOST_DEPARTURES = 3


def conclude(
    basis: InitialFit, solver: WeightSolver, foreign: bool
) -> tuple[AveragedFit, list[EstavgWarning]]:
    """Weight the estimates and judge the averages; return the warnings of both steps."""
    fit, found = solve(basis, solver, foreign)
    fit, more = judge(fit, simulated_curves(fit) if basis.checked else None)
    return fit, [*found, *more]


def simulated_curves(
    fit: AveragedFit, at: Mapping[str, Any] | None = None
) -> SimulatedCurves:
    """Prepare to simulate at the averages, or `at` other values. The pilot fills gaps."""
    basis, parameters = fit.basis, dict(at or fit.estimate)
    summarise = summariser(basis.model, basis.data)
    assert isinstance(basis.model, Model)
    if isinstance(basis.model, ChoosesPilot):
        parameters = {**basis.model.choose_pilot(fit.initial, basis.data), **parameters}
    part = (
        basis.model.representative_part(basis.data)
        if isinstance(basis.model, Scales)
        else None
    )
    simulation = Simulation(
        basis.model,
        parameters,
        part[0] if part else basis.data,
        summarise,
        basis.record["seed"],
    )
    return SimulatedCurves(simulation, basis.workers)


def judge(
    fit: AveragedFit, simulated: SimulatedCurves | None
) -> tuple[AveragedFit, list[EstavgWarning]]:
    """Add the verdict, from a check if there is something to check against.

    A verdict that is bad news is returned as a warning too.
    """
    model, data = fit.basis.model, fit.basis.data
    check, sentences = None, []
    if simulated is not None:
        try:
            observed = simulated.simulation.observed()
            check = run_check(observed, simulated)
            sentences = [*_findings(check, observed)]
        except EstimationError as error:
            sentences = [f"The fit could not be checked. {error}"]
    doubts: list[str] = []
    if isinstance(model, ReviewsFit):
        doubts += _sentences(model.review_fit(data, fit.estimate))
    rejected = check is not None and check.rejected
    if rejected and isinstance(model, Advises):
        doubts += _sentences(model.advise_on_misfit(data))
    if check and rejected and (others := _alternatives(model, data)):
        check = attrs.evolve(check, alternatives=others)
        doubts.append(f"You can compare it with {listed(others)}.")
    verdict = " ".join([*sentences, *doubts])
    bad = bool(rejected or doubts or (sentences and check is None))
    judged = attrs.evolve(
        fit, check=check, verdict=verdict, warnings=fit.warnings + (verdict,) * bad
    )
    return judged, [MisfitWarning(verdict)] if bad else []


def _sentences(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())


def _alternatives(model: object, data: Any) -> tuple[str, ...]:
    """Name the other installed models that share the summaries and suit the data."""
    curves = getattr(type(model), "summary_curves", None)
    if curves is None or registry().offer_of(model) is None:
        return ()
    names = []
    for name in registry().names("model"):
        # A model that needs options, or whose name clashes, is no ready alternative.
        with contextlib.suppress(Exception):
            other = load_model(name)
            if (
                type(other) is not type(model)
                and getattr(type(other), "summary_curves", None) is curves
                and (not isinstance(other, Suits) or other.suits_data(data))
            ):
                names.append(name)
    return tuple(names)


def _findings(check: Check, summaries: Mapping[str, Summary]) -> Iterator[str]:
    evidence = f"p = {check.p_value:.2g}, from {check.simulations:,} simulations"
    if not check.rejected:
        yield (
            f"The model is not rejected ({evidence}). That does not prove it right: "
            "the check is lenient, and other models may pass it too."
        )
        return
    yield f"The model does not fit ({evidence}), so do not rely on the errors below."
    departures = sorted(_departures(check, summaries), reverse=True)
    yield from (sentence for _, sentence in departures[:_MOST_DEPARTURES])


def _departures(
    check: Check, summaries: Mapping[str, Summary]
) -> Iterator[tuple[int, str]]:
    """Describe the longest stretch on which each curve is above, or below, its band."""
    for name, envelope in check.envelopes.items():
        summary = summaries[name]
        for side, words in ((1, summary.above), (-1, summary.below)):
            outside = np.concatenate([[False], envelope.departures == side, [False]])
            stretches = np.flatnonzero(np.diff(outside)).reshape(-1, 2)
            if len(stretches):
                start, stop = stretches[np.diff(stretches).argmax()]
                ends = dict.fromkeys(
                    number(x, 2) for x in envelope.x[[start, stop - 1]]
                )
                where = f"At {summary.axis} {' to '.join(ends)}"
                yield stop - start, f"{where}, {words} ({name})."
