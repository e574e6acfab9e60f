"""The one loop that draws samples, and replaces those that fail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import Generic, TypeVar

import attrs

from .._runtime.parallel import Workers, run_tasks

T = TypeVar("T")


class Failure(dict[str, str]):
    """Why a sample cannot be used: the cause, for each step or estimator that failed."""


@attrs.define
class Sampler(Generic[T]):
    """Runs `task` on the numbers 0, 1, 2 …, and passes each usable outcome to `keep`."""

    task: Callable[[int], T | Failure]
    keep: Callable[[T], None]
    workers: Workers = attrs.Factory(Workers)
    title: str = "Sampling"
    drawn: int = 0
    usable: int = 0
    failures: Counter[str] = attrs.Factory(Counter)
    first_failure: str | None = None

    def reach(self, count: int) -> bool:
        """Draw until `count` are usable. Give up, with False, at twice as many draws."""
        while self.usable < count and self.drawn < 2 * count:
            stop = min(self.drawn + count - self.usable, 2 * count)
            batch = range(self.drawn, stop)
            run_tasks(self.task, batch, self._add, self.workers, self.title)
            self.drawn = stop
        return self.usable >= count

    def _add(self, outcome: T | Failure) -> None:
        if isinstance(outcome, Failure):
            self.failures.update(outcome.keys())
            name, cause = next(iter(outcome.items()))
            self.first_failure = self.first_failure or f"{name!r}: {cause}"
        else:
            self.usable += 1
            self.keep(outcome)
