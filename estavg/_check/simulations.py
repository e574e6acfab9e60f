"""Simulate a fitted model, and test the data's summary curves against it."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from numbers import Real
from typing import Any

import attrs
import numpy as np

from .._core.errors import EstimationError, InputError, cause_of
from .._core.grid import Grid
from .._core.protocols import Model
from .._core.summary import Summary, checked_summaries
from .._core.values import Array, Value
from .._model import Abilities, Summariser
from .._runtime.parallel import Series, Workers, stream
from .._sigma.estimates import private_copy
from .._sigma.sampler import Failure, Sampler
from .envelope import Check, Envelope
from .residuals import band_of

# With the data, they make a multiple of 20, at which a 5% test is exact.
SIMULATIONS = 399


def sorted_values(sample: Any, like: Any) -> dict[str, Summary]:
    return {"sorted values": Summary.of_sample(sample, like=like)}


def _is_sample(data: Any) -> bool:
    if isinstance(data, list | tuple):
        return all(isinstance(item, Real) for item in data)
    is_column = getattr(data, "ndim", None) == 1 and hasattr(data, "__array__")
    return is_column and np.asarray(data).dtype.kind in "iufb"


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

    @functools.cached_property
    def _grid(self) -> Grid | None:
        return Grid.of(self.data) if _is_sample(self.data) else None

    def _recorded(self, sample: Any) -> Any:
        """Round a sample as the data were, since their ties are no misfit."""
        if self._grid is None or not _is_sample(sample):
            return sample
        rounded = self._grid.rounded(sample)
        return 0 * sample + rounded if hasattr(sample, "iloc") else rounded

    def __call__(self, index: int) -> Array | Failure:
        return self.at({}, stream(self.seed, Series.CHECK, index))

    def at(
        self, changes: Mapping[str, Value], rng: np.random.Generator
    ) -> Array | Failure:
        parameters = {**self.parameters, **changes}
        try:
            sample = self.model.simulate(parameters, private_copy(self.data), rng)
            statistics = self._statistics(sample)
            sample = self._recorded(sample)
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
    observed: Mapping[str, Summary], curves: Array, estimates: Array
) -> Check:
    """`curves` and `estimates` have a row for the data, and one for each simulation."""
    p_value, *band = band_of(curves, estimates)
    ends = np.cumsum([len(summary.x) for summary in observed.values()])[:-1]
    envelopes = {
        name: Envelope(s.x, s.values, own[0], own[1], own[2], s.axis, s.label or name)
        for (name, s), own in zip(
            observed.items(), np.hsplit(np.array(band), ends), strict=True
        )
    }
    return Check(p_value, len(curves) - 1, envelopes)
