"""Apply estimators to data."""

import copy
from collections.abc import Mapping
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
