"""Simulate a fitted model, and test the data's summary curves against it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._core.errors import EstimationError, InputError, cause_of
from .._core.protocols import Model
from .._core.summary import Summary
from .._core.values import Array, Value
from .._runtime.parallel import Series, Workers, run_tasks, stream
from .._sigma.estimates import private_copy
from ..capabilities import Summarises
from .envelope import LEVEL, Check, Envelope, global_envelope, p_values

Summariser: TypeAlias = Callable[[Any, Any], Mapping[str, Summary]]

# With the data, each count makes a multiple of 20, at which a 5% test is exact.
COUNTS = (99, 199, 399, 799, 1599)
# More are drawn while a true p of 0.05 would give the count seen this often or more.
_DOUBT = 0.01


def _sorted_values(sample: Any, like: Any) -> dict[str, Summary]:
    return {"sorted values": Summary.of_sample(sample)}


def summariser(model: object, data: Any) -> Summariser:
    """Return what gives a model's summaries, or say why it cannot be checked."""
    if not isinstance(model, Model):
        raise InputError(
            f"A check simulates the fitted model, but {model!r} cannot simulate. "
            "Leave out the check, or give a model that can."
        )
    if isinstance(model, Summarises):
        return model.summary_curves
    if getattr(data, "ndim", None) == 1 or isinstance(data, list):
        return _sorted_values
    raise InputError(
        f"The model {model!r} gives no summary curves, so it cannot be checked. "
        "Leave out the check, or give the model a `summary_curves` method."
    )


@attrs.frozen
class Simulation:
    """Draws data set number i from a fitted model, and joins its summaries."""

    model: Model[Any]
    parameters: Mapping[str, Value]
    data: Any
    summarise: Summariser
    seed: int

    def observed(self) -> Mapping[str, Summary]:
        summaries = self.summarise(private_copy(self.data), self.data)
        if not np.isfinite(joined(summaries)).all():
            raise EstimationError("A summary of the data is not finite.")
        return summaries

    def __call__(self, index: int) -> Array | str:
        """Return the curves, or why there are none."""
        rng = stream(self.seed, Series.CHECK, index)
        try:
            sample = self.model.simulate(self.parameters, private_copy(self.data), rng)
            curves = joined(self.summarise(sample, self.data))
        except Exception as error:
            return cause_of(error)
        return curves if np.isfinite(curves).all() else "A summary was not finite."


def joined(summaries: Mapping[str, Summary]) -> Array:
    if not summaries or not all(isinstance(s, Summary) for s in summaries.values()):
        raise InputError(
            "summary_curves must map one or more names to an estavg.Summary."
        )
    return np.concatenate([summary.values for summary in summaries.values()])


@attrs.define
class SimulatedCurves:
    """The curves of a model's simulations so far. A failed one is replaced."""

    simulation: Simulation
    workers: Workers
    _rows: list[Array] = attrs.Factory(list)
    _failures: list[str] = attrs.Factory(list)

    def first(self, count: int) -> Array:
        """Return a row for each of the first `count` simulations."""
        while (missing := count - len(self._rows)) > 0:
            drawn = len(self._rows) + len(self._failures)
            if len(self._failures) > len(self._rows):
                raise EstimationError(
                    f"{len(self._failures)} of {drawn} simulations at the estimates "
                    f"failed. The first: {self._failures[0]}"
                )
            batch = range(drawn, drawn + missing)
            run_tasks(self.simulation, batch, self._add, self.workers, "Checking")
        return np.array(self._rows[:count])

    def _add(self, outcome: Array | str) -> None:
        if isinstance(outcome, str):
            self._failures.append(outcome)
        else:
            self._rows.append(outcome)


def run_check(observed: Mapping[str, Summary], simulated: SimulatedCurves) -> Check:
    """Test with as few simulations as leave no doubt about the verdict."""
    data = joined(observed)
    for count in COUNTS:
        curves = np.vstack([data, simulated.first(count)])
        if not in_doubt(round(p_values(curves)[0] * len(curves)) - 1, count):
            break
    p_value, low, high = global_envelope(curves)
    ends = np.cumsum([len(summary.x) for summary in observed.values()])[:-1]
    bands = np.hsplit(np.array([low, high, np.median(curves[1:], axis=0)]), ends)
    envelopes = {
        name: Envelope(
            s.x, s.values, band[0], band[1], band[2], s.axis, s.label or name
        )
        for (name, s), band in zip(observed.items(), bands, strict=True)
    }
    return Check(p_value, count, envelopes)


def is_plainly_rejected(simulated: SimulatedCurves) -> bool:
    """Tell whether the data are more extreme than all of the first simulations."""
    curves = np.vstack(
        [joined(simulated.simulation.observed()), simulated.first(COUNTS[0])]
    )
    return bool(p_values(curves)[0] * len(curves) < 1.5)


def in_doubt(extreme: int, count: int) -> bool:
    """Tell whether `extreme` of `count` simulations is compatible with a p of 0.05."""
    k = np.arange(count)
    ratios = np.log((count - k) / (k + 1) * LEVEL / (1 - LEVEL))
    chances = np.exp(count * math.log1p(-LEVEL) + np.append(0, ratios.cumsum()))
    return bool(min(chances[: extreme + 1].sum(), chances[extreme:].sum()) >= _DOUBT)
