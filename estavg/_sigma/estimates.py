"""Apply estimators to data."""

import copy
import dataclasses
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
    if isinstance(raw, float) or (named := _by_name(raw)) is None:
        return {DEFAULT_PARAMETER: as_value(raw)}
    return {str(parameter): as_value(value) for parameter, value in named.items()}


def _by_name(raw: Any) -> Any:
    """Return the items of a mapping, a record or a labelled series; None for a bare value."""
    if isinstance(raw, Mapping):
        return raw
    if isinstance(raw, tuple) and hasattr(raw, "_fields"):
        return dict(zip(raw._fields, raw, strict=True))
    if hasattr(raw, "items") and getattr(raw, "ndim", None) == 1:
        return raw if all(isinstance(key, str) for key in raw.index) else None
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
    return {n: v for n, v in values.items() if isinstance(v, Real | np.ndarray)} or None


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
