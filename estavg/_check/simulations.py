"""Simulate a fitted model, and test the data's summary curves against it."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from .._core.errors import EstimationError, InputError, cause_of
from .._core.protocols import Model
from .._core.summary import Summary, checked_summaries
from .._core.values import Array, Value
from .._model import Abilities, Summariser
from .._runtime.parallel import Series, Workers, stream
from .._sigma.estimates import private_copy
from .._sigma.sampler import Failure, Sampler
from .envelope import LEVEL, Check, Envelope, global_envelope, p_values

# For each count of simulations, the p-values between which more are drawn. With the data,
# each count makes a multiple of 20, at which a 5% test is exact. The ranges are wide, since
# one rank can decide a p-value, and more simulations can show a narrow departure.
_IN_DOUBT = {
    99: (0.0, 0.2),
    199: (0.0, 0.14),
    399: (0.005, 0.105),
    799: (0.005, 0.1),
    1599: (0.01, 0.095),
    3199: (0.02, 0.08),
    6399: (LEVEL, LEVEL),
}
# In simulations times rows or points. Only small data can afford the last counts.
_MOST_WORK, _LEAST_CAP = 1_280_000, 1599
# In ranges of the simulations. So far beyond 99 normal values is 5 standard deviations.
_FAR = 0.5
_PLAIN = 0.01


def sorted_values(sample: Any, like: Any) -> dict[str, Summary]:
    """Read a sample at the quantile levels of the data, whose count may be another."""
    levels, values = Summary.of_sample(like), np.sort(np.ravel(sample))
    chosen = values[(levels.x * len(values)).astype(int)]
    return {"sorted values": attrs.evolve(levels, values=chosen)}


def _is_sample(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return all(isinstance(item, Real) for item in data)
    return getattr(data, "ndim", None) == 1 and np.asarray(data).dtype.kind in "iufb"


def summariser(
    model: object, data: Any, use: str, given: Summariser | None
) -> Summariser:
    """Return what gives the summaries, or say why there are none for this use."""
    if model is None:
        raise InputError(
            f"{use} simulates data, but there is no model. Give one, or simulate=."
        )
    if not Abilities(model).simulates:
        raise InputError(
            f"{use} simulates the model, but {model!r} cannot simulate. Do without it, or "
            "give a model that can."
        )
    if given is not None:
        checked_summaries(given(data, data))
    own = given or Abilities(model).summary_curves
    if own is not None or _is_sample(data):
        return own or sorted_values
    raise InputError(
        f"{use} needs curves, but {model!r} gives no summary curves, and the data are not "
        "one series of numbers. Give summaries=, or a model `summary_curves`."
    )


@attrs.frozen
class Simulation:
    """Draws data set number i from a fit. Its row has the curves, then any statistics."""

    model: Model[Any]
    parameters: Mapping[str, Value]
    data: Any
    summarise: Summariser
    seed: int

    @functools.cached_property
    def observed(self) -> Mapping[str, Summary]:
        summaries = self.summarise(private_copy(self.data), self.data)
        if not np.isfinite(joined(summaries)).all():
            raise EstimationError("A summary of the data is not finite.")
        return summaries

    @functools.cached_property
    def observed_row(self) -> Array:
        return np.append(joined(self.observed), self._observed_statistics)

    @functools.cached_property
    def _observed_statistics(self) -> list[float]:
        found = Abilities(self.model).check_statistics(private_copy(self.data))
        return found if np.isfinite(found).all() else []

    def _statistics(self, sample: Any) -> list[float]:
        if not (count := len(self._observed_statistics)):
            return []
        found = Abilities(self.model).check_statistics(private_copy(sample))
        if len(found) != count:
            raise EstimationError(
                f"It has {len(found)} statistics, and the data {count}."
            )
        return found

    def __call__(self, index: int) -> Array | Failure:
        return self.at({}, stream(self.seed, Series.CHECK, index))

    def at(
        self, changes: Mapping[str, Value], rng: np.random.Generator
    ) -> Array | Failure:
        parameters = {**self.parameters, **changes}
        try:
            sample = self.model.simulate(parameters, private_copy(self.data), rng)
            statistics = self._statistics(sample)
            summaries = self.summarise(sample, self.data)
            row = np.append(joined(summaries), statistics)
        except Exception as error:
            return Failure(simulation=cause_of(error))
        # Replacing it would keep only the simulations that are like the data.
        if _lengths(summaries) != _lengths(self.observed):
            raise EstimationError(
                f"The summaries have the lengths {dict(_lengths(self.observed))} on the data, "
                f"but {dict(_lengths(summaries))} on a simulation. Keep their lengths: "
                "summary_curves can take each curve's x from `like`."
            )
        return row if np.isfinite(row).all() else Failure(summary="It was not finite.")


def _lengths(summaries: Mapping[str, Summary]) -> list[tuple[str, int]]:
    return [(name, len(summary.x)) for name, summary in summaries.items()]


def joined(summaries: Mapping[str, Summary]) -> Array:
    return np.concatenate([s.values for s in checked_summaries(summaries).values()])


class SimulatedCurves:
    """The curves of a model's simulations so far."""

    def __init__(self, simulation: Simulation, workers: Workers) -> None:
        self.simulation = simulation
        self._rows: list[Array] = []
        self.sampler = Sampler(simulation, self._rows.append, workers, "Checking")

    @property
    def most(self) -> int:
        """The count that a check must not pass."""
        size = operator.length_hint(self.simulation.data)
        return max(_MOST_WORK // size if size else 0, _LEAST_CAP)

    def first(self, count: int) -> Array:
        """Return the curves of the data, and then of the first `count` simulations."""
        return self.rows(count)[:, : len(joined(self.simulation.observed))]

    def rows(self, count: int) -> Array:
        if not (sampler := self.sampler).reach(count):
            raise EstimationError(
                f"{sampler.drawn - sampler.usable} of {sampler.drawn} simulations at the "
                f"estimates failed. The first was {sampler.first_failure}"
            )
        return np.array([self.simulation.observed_row, *self._rows[:count]])


def run_check(
    observed: Mapping[str, Summary], curves_of: Callable[[int], Array], most: int
) -> Check:
    """Test with as few simulations as leave no doubt about the verdict.

    `curves_of(count)` has a row for the data, and one for each simulation.
    """
    for count, (least, greatest) in _IN_DOUBT.items():
        curves = curves_of(count)
        p_value = p_values(curves)[0]
        in_doubt = least < p_value < greatest
        # Ranks cannot see how far out one point is, until few simulations share its rank.
        if _is_far(curves):
            in_doubt = p_value > max(least, _PLAIN)
        if not in_doubt or 2 * count >= most:
            break
    p_value, low, high = global_envelope(curves)
    # What was taken out of the data's curves is put back, so they are drawn as they are.
    gaps = np.array([low, high, np.median(curves[1:], axis=0)]) - curves[0]
    ends = np.cumsum([len(summary.x) for summary in observed.values()])[:-1]
    bands = np.hsplit(joined(observed) + gaps, ends)
    envelopes = {
        name: Envelope(
            s.x, s.values, band[0], band[1], band[2], s.axis, s.label or name
        )
        for (name, s), band in zip(observed.items(), bands, strict=True)
    }
    return Check(p_value, count, envelopes)


def is_plainly_rejected(
    simulated: SimulatedCurves,
    adjustment: Callable[[Simulation], Callable[[Array], Array]],
) -> bool:
    """Tell whether few simulations already give a p-value of at most 0.01.

    A narrower rejection of a rough fit is often reversed once its weights are steady.
    """
    (first, (_, doubtful)), (second, _), *_ = _IN_DOUBT.items()
    if p_values(simulated.first(first))[0] >= doubtful:
        return False
    adjusted = adjustment(simulated.simulation)
    return bool(p_values(adjusted(simulated.rows(second)))[0] <= _PLAIN)


def _is_far(curves: Array) -> bool:
    """Tell whether row 0 lies somewhere far beyond the others."""
    low, high = curves[1:].min(axis=0), curves[1:].max(axis=0)
    beyond = np.maximum(low - curves[0], curves[0] - high)
    # Where most simulations share one value, their range says little.
    varied = np.quantile(curves[1:], 0.25, axis=0) < np.quantile(
        curves[1:], 0.75, axis=0
    )
    return bool((varied & (beyond > _FAR * (high - low))).any())
