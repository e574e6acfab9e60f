"""Measure the errors of estimates, whether they are numbers or functions."""

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.parameter import Parameter
from .._core.values import Array, Estimates, Label, Value, labels_of, scalar_parameters


@attrs.frozen
class Integral:
    """The inner product of errors of a function-valued parameter."""

    cells: Any
    root_measure: Value

    @classmethod
    def over(cls, example: Value, measure: Value) -> "Integral":
        try:
            measures = np.broadcast_to(measure, np.shape(example))
        except ValueError:
            raise InputError(
                f"A measure of shape {np.shape(measure)} does not fit estimates of "
                f"shape {np.shape(example)}. Give one size, or one for each cell."
            ) from None
        kept = (np.isfinite(example) & (measures > 0)).ravel()
        cells = slice(None) if kept.all() else np.flatnonzero(kept)
        return cls(cells, np.sqrt(measures.ravel()[cells]))

    def products(self, errors: Array) -> Array:
        """Integrate the product of each pair of `errors`."""
        rows = errors.reshape(len(errors), -1)[:, self.cells] * self.root_measure
        with np.errstate(invalid="ignore", over="ignore"):
            # For a few long rows, BLAS's symmetric product is several times slower.
            return np.array([rows @ row for row in rows])


@attrs.frozen
class Errors:
    """The errors on one sample: numbers, and functions with their integrated products."""

    numbers: list[float]
    functions: list[Array]
    products: list[Array]


@attrs.frozen
class ErrorMetric:
    """Measures estimates against fixed centres."""

    center: Mapping[Label, Value]
    scalars: tuple[Label, ...]
    functions: tuple[tuple[tuple[Label, ...], Integral], ...]

    @classmethod
    def of(
        cls,
        initial: Estimates,
        parameters: Mapping[str, Parameter],
        center: Mapping[Label, Value],
    ) -> "ErrorMetric":
        scalar = scalar_parameters(initial)
        functions = tuple(
            (
                labels_of({p: values}),
                Integral.over(next(iter(values.values())), parameters[p].measure),
            )
            for p, values in initial.items()
            if p not in scalar
        )
        return cls(center, labels_of({p: initial[p] for p in scalar}), functions)

    @property
    def labels(self) -> tuple[Label, ...]:
        """The order of the rows of `matrix`."""
        return sum((labels for labels, _ in self.functions), self.scalars)

    def measure(self, values: Mapping[Label, Any]) -> Errors:
        numbers = [values[label] - self.center[label] for label in self.scalars]
        functions, products = [], []
        for labels, integral in self.functions:
            errors = np.empty((len(labels), *values[labels[0]].shape))
            for row, label in zip(errors, labels, strict=True):
                np.subtract(values[label], self.center[label], out=row)
            functions.append(errors)
            products.append(integral.products(errors))
        return Errors(numbers, functions, products)

    def not_finite(self, errors: Errors) -> list[Label]:
        if not errors.products and math.isfinite(sum(errors.numbers)):
            return []
        sizes = np.concatenate([errors.numbers, *map(np.diag, errors.products)])
        return [self.labels[row] for row in np.flatnonzero(~np.isfinite(sizes))]

    def matrix(self, numbers: Array, products: list[Array]) -> Array:
        """Sum over samples. A function's errors have no product with another's."""
        matrix = np.zeros((len(self.labels),) * 2)
        start = 0
        for block in [numbers.T @ numbers, *products]:
            matrix[start : start + len(block), start : start + len(block)] = block
            start += len(block)
        return matrix
