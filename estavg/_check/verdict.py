"""Say in words whether the model fits."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._core.errors import EstimationError
from .._core.summary import Summary
from .._core.values import Array
from .._display.tables import listed, number
from .._model import Abilities
from .._runtime.registry import load_model, registry
from .envelope import Check, Envelope
from .simulations import (
    SIMULATIONS,
    SimulatedCurves,
    Simulation,
    run_check,
    sorted_values,
)

_MOST_DEPARTURES = 3
_REJECTED = "so do not rely on the errors below."
# Over seeds, the logarithm of a p-value has a standard deviation of up to 0.8.
_BORDERLINE = (0.02, 0.11)


class Verdict(NamedTuple):
    check: Check | None
    text: str
    is_bad: bool


def verdict_on(
    model: Abilities,
    data: Any,
    estimate: Mapping[str, Any],
    simulated: SimulatedCurves | None,
    adjustment: Callable[[Array, Simulation], Array],
) -> Verdict:
    """Give the model's own review of the estimates, and a check if there are simulations."""
    check = None
    sentences: list[str] = []
    if simulated is not None:
        try:
            check, sentences = _checked(simulated, adjustment)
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


def _checked(
    simulated: SimulatedCurves, adjustment: Callable[[Array, Simulation], Array]
) -> tuple[Check, list[str]]:
    rows, remarks = simulated.rows(SIMULATIONS), []
    try:
        estimates = adjustment(rows, simulated.simulation)
    except (EstimationError, np.linalg.LinAlgError) as error:
        estimates = rows[:, :0]
        remarks = [f"This check is lenient, since it cannot allow for the fit. {error}"]
    check = run_check(
        simulated.simulation.observed, simulated.first(SIMULATIONS), estimates
    )
    return check, [
        *_findings(check, simulated.simulation),
        *([] if check.rejected else remarks),
    ]


def _alternatives(model: Abilities, data: Any) -> tuple[str, ...]:
    """Name the other installed models that share the summaries and suit the data."""
    if registry().offer_of(model.model) is None:
        return ()
    names = []
    for name in registry().names("model"):
        # A model that needs options, or whose name clashes, is no ready alternative.
        with contextlib.suppress(Exception):
            other = _with_options_of(model.model, load_model(name))
            if model.shares_summaries_with(other) and Abilities(other).suits_data(data):
                names.append(name)
    return tuple(names)


def _with_options_of(model: Any, other: Any) -> Any:
    """Give the other model the options that the two share, as a comparison would."""
    if not (attrs.has(type(model)) and attrs.has(type(other))):
        return other
    own, theirs = (attrs.fields_dict(type(m)) for m in (model, other))
    shared = (name for name, field in theirs.items() if field.init and name in own)
    return attrs.evolve(other, **{name: getattr(model, name) for name in shared})


def _findings(check: Check, simulation: Simulation) -> Iterator[str]:
    evidence = f"p = {check.p_value:.2g}, from {check.simulations:,} simulations"
    if _BORDERLINE[0] <= check.p_value <= _BORDERLINE[1]:
        evidence += "; borderline, so another seed may reverse it"
    if not check.rejected:
        yield (
            f"The model is not rejected ({evidence}) by a check of "
            f"{listed([*check.envelopes]):.200}. That does not prove it right: other models "
            "may pass too."
        )
        if simulation.summarise is sorted_values:
            yield "The order of the values was ignored: for a series, give summaries=."
        return
    yield f"The model does not fit ({evidence}), {_REJECTED}"
    departures = sorted(_departures(check, simulation.observed), reverse=True)
    yield from (sentence for _, sentence in departures[:_MOST_DEPARTURES])


def main_departure(verdict: str) -> str:
    """Return the sentence in which a rejection says where the data depart furthest."""
    return re.split(r"(?<=\.) (?=[A-Z])", verdict.partition(_REJECTED)[2].strip())[0]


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
                ends = dict.fromkeys(_place(x) for x in envelope.x[[start, stop - 1]])
                size, x = _widest_gap(envelope, slice(start, stop))
                where = f"At {envelope.axis} {' to '.join(ends)}"
                text = f"{where}, {words} ({name}): {size} at {x}."
                is_number = len(envelope.x) == 1
                yield (
                    stop - start,
                    f"For {name}, {words}: {size}." if is_number else text,
                )


def _widest_gap(envelope: Envelope, stretch: slice) -> tuple[str, str]:
    """Give the size of a departure, since large data make a small one significant."""
    place = (
        stretch.start + np.abs(envelope.observed - envelope.median)[stretch].argmax()
    )
    data, model = envelope.observed[place], envelope.median[place]
    # The last digit shows a tenth of the gap.
    digits = 2 + max(int(np.log10(max(abs(data), abs(model)) / abs(data - model))), 0)
    size = f"{number(data, digits)} against {number(model, digits)}"
    return size, _place(envelope.x[place])


def _place(x: float) -> str:
    return f"{x:.0f}" if x.is_integer() else number(x, 2)
