"""A user's function of the scalar parameters."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .errors import InputError, cause_of
from .values import Array

Function: TypeAlias = Callable[[Mapping[str, Any]], float]

# In root MSEs.
_STEP = 1e-3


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
