"""Apply estimators to data."""

import copy
import dataclasses
import functools
import sys
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from .._core.errors import EstavgError, EstimationError, InputError, cause_of
from .._core.protocols import Estimator
from .._core.values import (
    DEFAULT_PARAMETER,
    Estimates,
    Value,
    as_value,
)
from .labels import Orders, is_series, names_parameters


def private_copy(data: Any) -> Any:
    """Copy the data, so that code which modifies its input harms no other.

    Immutable data avoid the cost, and keep their caches, by returning themselves
    from `__deepcopy__`.
    """
    if type(data) is np.ndarray and not data.dtype.hasobject:
        return data.copy()
    if hasattr(data, "iloc") and _copies_on_write():
        return data.copy(deep=False)
    return copy.deepcopy(data)


@functools.cache
def _copies_on_write() -> bool:
    version = getattr(sys.modules.get("pandas"), "__version__", "0")
    return int(version.partition(".")[0]) >= 3


def apply(
    estimator: Estimator[Any], data: Any, orders: Orders | None = None
) -> dict[str, Value]:
    """Return an estimator's value for each parameter that it covers.

    A series is put in the order of its parameter's labels, or adds its own to `orders`.
    """
    raw: Any = estimator(private_copy(data))
    if isinstance(raw, float):
        return {DEFAULT_PARAMETER: float(raw)}
    # The usual form needs none of the care below, which would cost on every sample.
    if type(raw) is dict and all(isinstance(v, float) for v in raw.values()):
        return {str(parameter): float(value) for parameter, value in raw.items()}
    orders = orders or Orders()

    def value_of(name: str, value: Any) -> Value:
        return as_value(
            orders.applied(value, name, data) if is_series(value) else value
        )

    if (named := _by_name(raw)) is None:
        return {DEFAULT_PARAMETER: value_of(DEFAULT_PARAMETER, raw)}
    # Beside numbers, True or False says how the fit went. Alone, it is the estimate.
    numbers = {k: v for k, v in named.items() if not isinstance(v, bool | np.bool_)}
    values = {}
    for parameter, value in (numbers or named).items():
        try:
            values[str(parameter)] = value_of(str(parameter), value)
        except InputError as error:
            raise InputError(
                f"{error} That is its field {parameter!r}. Return only the parameters."
            ) from None
    return values


def _by_name(raw: Any) -> Any:
    """Return the items of a mapping, a record or a labelled series; None for a bare value."""
    if isinstance(raw, Mapping):
        return raw
    if isinstance(raw, tuple) and hasattr(raw, "_fields"):
        return dict(zip(raw._fields, raw, strict=True))
    if is_series(raw):
        return raw if names_parameters(raw) else None
    if (
        hasattr(raw, "__array__")
        or hasattr(raw, "__float__")
        or hasattr(raw, "__len__")
    ):
        return None
    # SciPy's newer results are plain objects, with text and methods beside the numbers.
    fields = dataclasses.fields(raw) if dataclasses.is_dataclass(raw) else ()
    names = [field.name for field in fields] or list(getattr(raw, "__dict__", ()))
    values = {name: getattr(raw, name) for name in names if not name.startswith("_")}
    numbers = {
        name: value
        for name, value in values.items()
        if isinstance(value, Real | np.ndarray) and not isinstance(value, bool)
    }
    return numbers or (_by_name(raw.params) if hasattr(raw, "params") else None)


def first_estimates(
    estimators: Mapping[str, Estimator[Any]], data: Any
) -> tuple[Mapping[str, Estimator[Any]], Estimates]:
    """Return the estimators, held to their labels on these data, and their values."""
    orders = Orders()
    initial = initial_estimates(estimators, data, orders)
    if orders.labels:
        estimators = {
            n: functools.partial(_held, f, orders) for n, f in estimators.items()
        }
    return estimators, initial


def _held(estimator: Estimator[Any], orders: Orders, data: Any) -> dict[str, Value]:
    return apply(estimator, data, orders.for_a_sample())


def initial_estimates(
    estimators: Mapping[str, Estimator[Any]], data: Any, orders: Orders | None = None
) -> Estimates:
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
            values = apply(estimator, data, orders)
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
