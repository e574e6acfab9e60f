"""Say in words whether the model fits."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._core.errors import EstimationError
from .._core.summary import Summary
from .._display.tables import listed, number
from .._model import Abilities
from .._runtime.registry import load_model, registry
from .envelope import Check
from .simulations import SimulatedCurves, run_check

_MOST_DEPARTURES = 3


class Verdict(NamedTuple):
    check: Check | None
    text: str
    is_bad: bool


def verdict_on(
    model: Abilities,
    data: Any,
    estimate: Mapping[str, Any],
    simulated: SimulatedCurves | None,
) -> Verdict:
    """Give the model's own review of the estimates, and a check if there are simulations."""
    check, sentences = None, []
    if simulated is not None:
        try:
            check = run_check(simulated.simulation.observed, simulated)
            sentences = [*_findings(check, simulated.simulation.observed)]
            if failed := simulated.sampler.failures.total():
                sentences.append(
                    f"{failed} more simulations failed, and were replaced."
                )
        except EstimationError as error:
            sentences = [f"The fit could not be checked. {error}"]
    doubts = model.review_fit(data, estimate)
    if check is not None and check.rejected:
        doubts += model.advise_on_misfit(data)
        if others := _alternatives(model, data):
            check = attrs.evolve(check, alternatives=others)
            doubts.append(f"You can compare it with {listed(others)}.")
    failed_check = check.rejected if check else simulated is not None
    return Verdict(check, " ".join([*sentences, *doubts]), failed_check or bool(doubts))


def _alternatives(model: Abilities, data: Any) -> tuple[str, ...]:
    """Name the other installed models that share the summaries and suit the data."""
    if registry().offer_of(model.model) is None:
        return ()
    names = []
    for name in registry().names("model"):
        # A model that needs options, or whose name clashes, is no ready alternative.
        with contextlib.suppress(Exception):
            other = load_model(name)
            if model.shares_summaries_with(other) and Abilities(other).suits_data(data):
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
