"""Apply the estimators to each sample of a bootstrap, and sum their errors to Σ."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._core.errors import EstavgError, EstimationError, InputError, cause_of
from .._core.matrix import Sigma
from .._core.protocols import Estimator
from .._core.replicates import CurveErrors, NestedSamples, Replicates
from .._core.values import CONTROL, Array, Estimates, Label, Value, labels_of
from .._runtime.parallel import Workers, stream
from .controls import Controls, control_values
from .estimates import apply
from .metric import ErrorMetric, Errors
from .sampler import Failure, Sampler

Draw: TypeAlias = Callable[["np.random.Generator"], Any]

MAX_SAMPLES = 1_000_000


class SecondStage:
    """An estimator that builds on those before it, whose work need not be repeated."""

    __slots__ = ()

    def after(self, estimates: Mapping[Label, Value], data: Any) -> Mapping[str, Value]:
        raise NotImplementedError


def centers_of(estimates: Estimates, center: Mapping[str, Value]) -> dict[Label, Value]:
    """Give each estimator its parameter's centre, or else its own estimate."""
    return {(p, e): center.get(p, estimates[p][e]) for p, e in labels_of(estimates)}


@attrs.frozen
class SampleErrors:
    """Draws sample number i and measures the estimators on it."""

    draw: Draw
    estimators: Mapping[str, Estimator[Any]]
    shapes: Mapping[str, Mapping[str, tuple[int, ...]]]
    metric: ErrorMetric
    seed: int
    series: int
    demean: bool
    controls: Controls

    def __call__(self, index: int) -> Errors | Failure:
        return self.measure(self._sample(index))

    def measure(self, sample: Any) -> Errors | Failure:
        """Return the errors, or why each estimator that failed did so."""
        values: dict[Label, Value] = {}
        causes = Failure()
        for name, estimator in self.estimators.items():
            try:
                if not isinstance(estimator, SecondStage):
                    self._record(name, apply(estimator, sample), values)
                elif not causes:
                    self._record(name, estimator.after(values, sample), values)
            except Exception as error:
                causes[name] = cause_of(error)
        try:
            values |= self.controls_on(sample)
        except InputError as error:
            return Failure({**causes, CONTROL: str(error)})
        if causes:
            # Fill the gaps, so that a NaN from another estimator is counted too.
            values = {**self._blanks(), **values}
        errors = self.metric.measure(values)
        for parameter, name in self.metric.not_finite(errors):
            causes.setdefault(name, f"Its estimate of {parameter!r} was not finite.")
        return causes or errors

    def table(self, numbers: list[list[float]]) -> Array:
        """Return the scalars' errors, with a row for each sample."""
        errors = np.array(numbers).reshape(len(numbers), len(self.metric.scalars))
        # A control's mean is zero by the user's word, so it must not pass for a bias.
        demeaned = [self.demean or label in self.zeros for label in self.metric.scalars]
        return np.asarray(errors - errors.mean(axis=0) * demeaned)

    @property
    def zeros(self) -> set[Label]:
        """The labels of the controls."""
        return {k for k in self.metric.scalars if self.controls and k[0] == CONTROL}

    def controls_on(self, sample: Any) -> dict[Label, Value]:
        if not self.controls:
            return {}
        found = {
            (CONTROL, k): v for k, v in control_values(self.controls, sample).items()
        }
        if found.keys() != self.zeros:
            raise InputError("The controls gave other values than on the data.")
        return dict(found)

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


class Bootstrap:
    """The samples so far. Function-valued errors are summed as they arrive."""

    def __init__(self, task: SampleErrors, workers: Workers) -> None:
        self._task = task
        self._sampler = Sampler(task, self._add, workers)
        self._numbers: list[list[float]] = []
        self._products: list[list[Array]] = []
        self._cells: list[Array] = []

    def extend(self, samples: int) -> None:
        """Draw until there are `samples` on which every estimator works."""
        if not (sampler := self._sampler).reach(samples):
            raise EstimationError(
                f"Only {sampler.usable} of {sampler.drawn} bootstrap samples were usable, "
                f"and {samples} are needed. Failures by estimator: {dict(sampler.failures)}. "
                f"The first was {sampler.first_failure} {self._advice()}"
            )

    def sigma(self, nested: NestedSamples | None, degrees: float) -> Sigma:
        metric, count = self._task.metric, len(self._numbers)
        numbers = self._task.table(self._numbers)
        curves = {
            labels[0][0]: CurveErrors(labels, np.array(products), cells / count)
            for (labels, _), products, cells in zip(
                metric.functions,
                zip(*self._products, strict=True),
                self._cells,
                strict=True,
            )
        }
        replicates = Replicates(
            metric.scalars,
            np.array([metric.center[label] for label in metric.scalars]),
            numbers,
            count,
            self._sampler.failures,
            self._sampler.first_failure,
            nested=nested,
            curves=curves,
            degrees=degrees,
        )
        sums = [curve.products.sum(axis=0) for curve in curves.values()]
        matrix = metric.matrix(numbers, sums) / count
        return Sigma(metric.labels, matrix, replicates=replicates)

    def _advice(self) -> str:
        sampler = self._sampler
        if all(sampler.failures[n] == sampler.drawn for n in self._task.estimators):
            return (
                "No estimator worked on any sample. Check that the samples have the type "
                "and the form of the data, if your own code draws them."
            )
        return "Mend or leave out that estimator, or use more data."

    def _add(self, outcome: Errors) -> None:
        self._numbers.append(outcome.numbers)
        if outcome.functions:
            self._products.append(outcome.products)
            self._add_cells(outcome.functions)

    def _add_cells(self, functions: list[Array]) -> None:
        self._cells = self._cells or [
            np.zeros((len(f) * (len(f) + 1) // 2, *f.shape[1:])) for f in functions
        ]
        for errors, cells in zip(functions, self._cells, strict=True):
            pairs = itertools.combinations_with_replacement(errors, 2)
            for total, (first, second) in zip(cells, pairs, strict=True):
                total += first * second
