"""A user's function of the scalar parameters."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .errors import InputError, cause_of
from .values import Array

Function: TypeAlias = Callable[[Mapping[str, Any]], float]

# In root MSEs.
_STEP, _PLAUSIBLE = 1e-3, 2
_MOST_CORNERS, _HALVINGS = 256, 30


@attrs.frozen
class Statistic:
    """The function `name`, of an array that holds the values of `parameters`."""

    name: str
    function: Function
    parameters: tuple[str, ...]

    def at(self, values: Array, kind: Callable[..., Mapping[str, Any]] = dict) -> float:
        given = dict(zip(self.parameters, values.tolist(), strict=True))
        try:
            with np.errstate(all="ignore"):
                value = float(self.function(kind(given)))
            if not math.isfinite(value):
                raise ValueError(f"it gave {value}")
        except Exception as error:
            raise InputError(
                f"The function {self.name!r} failed at {given} ({cause_of(error)}). It "
                "must return one finite number, from these scalar parameters."
            ) from error
        return value

    def attempt(self, values: Array) -> float:
        """Return the value, or NaN where the function fails."""
        try:
            return self.at(values)
        except InputError:
            return math.nan

    def slopes(self, place: Array, sizes: Array) -> Array:
        """Return the gradient, from steps that are small beside errors of these sizes."""
        steps = np.diag(_STEP * sizes)
        rises = [self.attempt(place + s) - self.attempt(place - s) for s in steps]
        return np.asarray(rises / np.where(sizes > 0, 2 * _STEP * sizes, 1))

    def greatest_bias(self, place: Array, bounds: Array, sizes: Array) -> float:
        """Return how far biases within the bounds can move it, beside errors of these sizes.

        Its slope at the truth may be far from that at `place`, so each corner is tried.
        """
        if not bounds.any():
            return 0.0
        uphill = np.where(self.slopes(place, bounds) < 0, -1, 1)
        corners = itertools.product(*([-1, 1] if bound else [0] for bound in bounds))
        moves = []
        for way in np.array(
            [uphill, -uphill, *itertools.islice(corners, _MOST_CORNERS)]
        ):
            for noise in (0, _PLAUSIBLE * sizes * (bounds > 0)):
                near, far = (
                    self._towards(place, way * s) for s in (noise, noise + bounds)
                )
                moves.append(abs(far - near))
        return max(moves)

    def _towards(self, place: Array, step: Array) -> float:
        """Return the value after the step, or as far that way as the function is defined."""
        low, high = 0.0, 1.0
        if not math.isnan(value := self.attempt(place + step)):
            return value
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            fails = math.isnan(self.attempt(place + middle * step))
            low, high = (low, middle) if fails else (middle, high)
        return self.at(place + low * step)

    def narrowed(self, values: Array) -> Statistic:
        """Return the function of just those parameters that it reads."""
        read: set[str] = set()
        self.at(values, lambda given: _Watched(given, read))
        return attrs.evolve(
            self, parameters=tuple(p for p in self.parameters if p in read)
        )


class _Watched(Mapping[str, float]):
    def __init__(self, values: Mapping[str, float], read: set[str]) -> None:
        self._values, self._read = values, read

    def __getitem__(self, name: str) -> float:
        self._read.add(name)
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)
