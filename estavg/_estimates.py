"""Apply estimators to data, and measure their errors."""

import copy
import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from ._errors import EstavgError, EstimationError, InputError, cause_of
from ._parameter import Parameter
from ._protocols import Estimator
from ._values import (
    DEFAULT_PARAMETER,
    Array,
    Estimates,
    Label,
    Value,
    as_value,
    labels_of,
    scalar_parameters,
)


def private_copy(data: Any) -> Any:
    """Copy the data, so that code which modifies its input harms no other.

    Immutable data avoid the cost, and keep their caches, by returning themselves
    from `__deepcopy__`.
    """
    if type(data) is np.ndarray and not data.dtype.hasobject:
        return data.copy()
    return copy.deepcopy(data)


def apply(estimator: Estimator[Any], data: Any) -> dict[str, Value]:
    """Return an estimator's value for each parameter that it covers."""
    raw: Any = estimator(private_copy(data))
    if isinstance(raw, float) or not _is_named(raw):
        return {DEFAULT_PARAMETER: as_value(raw)}
    return {str(parameter): as_value(value) for parameter, value in raw.items()}


def _is_named(raw: Any) -> bool:
    """Tell a mapping, or a pandas Series with names for its index, from a bare value."""
    series = hasattr(raw, "items") and getattr(raw, "ndim", None) == 1
    return isinstance(raw, Mapping) or (
        series and all(isinstance(key, str) for key in raw.index)
    )


def initial_estimates(estimators: Mapping[str, Estimator[Any]], data: Any) -> Estimates:
    """Apply every estimator to the observed data, and group the values by parameter."""
    if not isinstance(estimators, Mapping) or not estimators:
        raise InputError(
            "estimators must map one or more names to functions, such as "
            f'{{"mean": np.mean, "median": np.median}}; got {estimators!r:.60}.'
        )
    initial: dict[str, dict[str, Value]] = {}
    for name, estimator in estimators.items():
        if not isinstance(name, str):
            raise InputError(f"An estimator's name must be text; got {name!r}.")
        try:
            values = apply(estimator, data)
        except Exception as error:
            kind = type(error) if isinstance(error, EstavgError) else EstimationError
            raise kind(
                f"The estimator {name!r} failed on the data. {cause_of(error)}"
            ) from error
        for parameter, value in values.items():
            initial.setdefault(parameter, {})[name] = value
    if not initial:
        raise EstimationError("No estimator returned any parameter for these data.")
    check_estimates(initial)
    return initial


def check_estimates(estimates: Estimates) -> None:
    """Require one shape for each parameter, and NaN only where all are masked."""
    for parameter, values in estimates.items():
        shapes = {name: np.shape(value) for name, value in values.items()}
        if len(set(shapes.values())) > 1:
            raise InputError(
                f"The estimates of {parameter!r} differ in shape: {shapes}. "
                "Evaluate them all on one grid."
            )
        masked = np.isnan(np.array(list(values.values()))).all(axis=0)
        for name, value in values.items():
            if np.all(masked) or not np.all(np.isfinite(value) | masked):
                raise InputError(
                    f"The estimate of {parameter!r} by {name!r} is not finite. "
                    "Look for missing values in the data, or leave that estimator out."
                )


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
        """Integrate the product of each pair of `errors`, which are overwritten."""
        rows = errors.reshape(len(errors), -1)[:, self.cells]
        rows *= self.root_measure
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(rows @ rows.T)


@attrs.frozen
class Errors:
    """The errors on one sample: numbers, and integrated products for functions."""

    numbers: list[float]
    products: list[Array]


@attrs.frozen
class Ruler:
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
    ) -> "Ruler":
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
        products = []
        for labels, integral in self.functions:
            errors = np.empty((len(labels), *values[labels[0]].shape))
            for row, label in zip(errors, labels, strict=True):
                np.subtract(values[label], self.center[label], out=row)
            products.append(integral.products(errors))
        return Errors(numbers, products)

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
