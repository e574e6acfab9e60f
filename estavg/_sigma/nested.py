"""Bootstrap some of the bootstrap's own samples, to see how Σ varies with the data."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._core.replicates import Nested
from .._core.values import Array, Estimates, Value
from .._runtime.parallel import Series, Workers, run_tasks, stream
from .estimates import initial_estimates
from .metric import Errors
from .replicate import Draw, Replication, centers_of

#: Given a sample's estimates: how to draw from that sample, and the errors' centre.
Redraw: TypeAlias = Callable[[Estimates], tuple[Draw, Mapping[str, Value]]]
#: Draws a sample, together with the means to treat it as the data.
Nest: TypeAlias = Callable[[np.random.Generator], tuple[Any, Redraw]]

_LEAST_SAMPLES = 100
_MOST_OUTER, _MOST_INNER = 50, 39


def nested_bootstrap(
    nest: Nest, replication: Replication, samples: int, workers: Workers
) -> Nested | None:
    """Spend at most twice `samples` more calls of each estimator."""
    if samples < _LEAST_SAMPLES or not replication.metric.scalars:
        return None
    inner = min(max(samples // 25, min(samples // 10, 20)) - 1, _MOST_INNER)
    outer = min(2 * samples // (inner + 1), _MOST_OUTER)
    outcomes: list[tuple[list[float], Array] | None] = []
    task = _InnerBootstrap(nest, replication, inner)
    run_tasks(task, range(outer), outcomes.append, workers, "Refitting")
    usable = [outcome for outcome in outcomes if outcome is not None]
    if len(usable) < outer / 2:
        return None
    return Nested([e for e, _ in usable], [matrix for _, matrix in usable], inner)


@attrs.frozen
class _InnerBootstrap:
    """Draws sample number i, and returns its errors and its own estimate of Σ."""

    nest: Nest
    outer: Replication
    samples: int

    def __call__(self, index: int) -> tuple[list[float], Array] | None:
        outer, rng = self.outer, stream(self.outer.seed, Series.NESTED, index)
        try:
            sample, redraw = self.nest(rng)
            estimates = initial_estimates(outer.estimators, sample)
            values = {(p, name): estimates[p][name] for p, name in outer.metric.labels}
            draw, center = redraw(estimates)
            metric = attrs.evolve(outer.metric, center=centers_of(estimates, center))
            inner = attrs.evolve(outer, metric=metric)
            outcomes = [inner.measure(draw(rng)) for _ in range(self.samples)]
        except Exception:
            # The main bootstrap has already reported how often the estimators fail.
            return None
        usable = [o.numbers for o in outcomes if isinstance(o, Errors)]
        if len(usable) < self.samples / 2:
            return None
        errors = inner.table(usable)
        return outer.metric.measure(values).numbers, errors.T @ errors / len(errors)
