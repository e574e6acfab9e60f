"""The resampling loop behind every bootstrap, and its rule for failures."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import EstavgError, EstimationError, cause_of
from .._core.matrix import Replicates, Sigma
from .._core.protocols import Estimator
from .._core.values import Array, Label, Value
from .._runtime.parallel import Workers, run_tasks, stream
from .estimates import apply
from .metric import ErrorMetric, Errors

MAX_SAMPLES = 1_000_000


@attrs.frozen
class Replication:
    """Draws sample number i and measures the estimators on it."""

    draw: Callable[[np.random.Generator], Any]
    estimators: Mapping[str, Estimator[Any]]
    shapes: Mapping[str, Mapping[str, tuple[int, ...]]]
    metric: ErrorMetric
    seed: int
    series: int

    def __call__(self, index: int) -> Errors | dict[str, str]:
        """Return the errors, or why each estimator that failed did so."""
        sample = self._sample(index)
        values: dict[Label, Value] = {}
        causes = {}
        for name, estimator in self.estimators.items():
            try:
                self._record(name, apply(estimator, sample), values)
            except Exception as error:
                causes[name] = cause_of(error)
        if causes:
            # Fill the gaps, so that a NaN from another estimator is counted too.
            values = {**self._blanks(), **values}
        errors = self.metric.measure(values)
        for parameter, name in self.metric.not_finite(errors):
            causes.setdefault(name, f"Its estimate of {parameter!r} was not finite.")
        return causes or errors

    def _sample(self, index: int) -> Any:
        try:
            return self.draw(stream(self.seed, self.series, index))
        except EstavgError:
            raise
        except Exception as error:
            raise EstimationError(
                f"Drawing bootstrap sample {index + 1} failed. {cause_of(error)}"
            ) from error

    def _record(
        self, name: str, found: Mapping[str, Value], values: dict[Label, Value]
    ) -> None:
        for parameter, shape in self.shapes[name].items():
            value = found.get(parameter)
            if value is None or getattr(value, "shape", ()) != shape:
                raise EstimationError(
                    f"It gave no estimate of {parameter!r} of shape {shape}, "
                    "as it did on the data."
                )
            values[parameter, name] = value

    def _blanks(self) -> dict[Label, Value]:
        return {
            (parameter, name): np.zeros(shape) if shape else 0.0
            for name, shapes in self.shapes.items()
            for parameter, shape in shapes.items()
        }


@attrs.define
class _Tally:
    """Sums function-valued errors as they arrive, so they take no more memory."""

    numbers: Array
    products: list[Array] = attrs.Factory(list)
    usable: int = 0
    failures: Counter[str] = attrs.Factory(Counter)
    first_failure: str | None = None

    def add(self, outcome: Errors | dict[str, str]) -> None:
        if isinstance(outcome, dict):
            self.failures.update(outcome.keys())
            name, cause = next(iter(outcome.items()))
            self.first_failure = self.first_failure or f"{name!r}: {cause}"
            return
        self.numbers[self.usable] = outcome.numbers
        self.usable += 1
        if not self.products:
            self.products = outcome.products
            return
        for total, product in zip(self.products, outcome.products, strict=True):
            total += product


def bootstrap(replication: Replication, samples: int, workers: Workers) -> Sigma:
    """Estimate Σ from `samples` usable samples.

    A sample on which any estimator fails is replaced, for all estimators, by a
    new one. It is an error if twice `samples` draws do not give enough.
    """
    metric = replication.metric
    tally = _Tally(np.empty((samples, len(metric.scalars))))
    drawn = 0
    while tally.usable < samples and drawn < 2 * samples:
        batch = range(drawn, min(drawn + samples - tally.usable, 2 * samples))
        run_tasks(replication, batch, tally.add, workers, "Sampling")
        drawn = batch.stop
    if tally.usable < samples:
        raise EstimationError(
            f"Only {tally.usable} of {drawn} bootstrap samples were usable, and "
            f"{samples} are needed. Failures by estimator: {dict(tally.failures)}. "
            f"The first was {tally.first_failure} Mend or leave out that estimator, "
            "or use more data."
        )
    replicates = Replicates(
        metric.scalars,
        np.array([metric.center[label] for label in metric.scalars]),
        tally.numbers,
        samples,
        tally.failures,
        tally.first_failure,
    )
    matrix = metric.matrix(tally.numbers, tally.products) / samples
    return Sigma(metric.labels, matrix, replicates=replicates)
