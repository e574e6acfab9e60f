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

# A longer series with numbers for labels is a curve, not as many parameters.
_MOST_NAMED = 50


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
    if isinstance(raw, float):
        return {DEFAULT_PARAMETER: float(raw)}
    # The usual form needs none of the care below, which would cost on every sample.
    if type(raw) is dict and all(isinstance(v, float) for v in raw.values()):
        return {str(parameter): float(value) for parameter, value in raw.items()}
    if (named := _by_name(raw)) is None:
        return {DEFAULT_PARAMETER: _value(raw)}
    # Beside numbers, True or False says how the fit went. Alone, it is the estimate.
    numbers = {k: v for k, v in named.items() if not isinstance(v, bool | np.bool_)}
    values = {}
    for parameter, value in (numbers or named).items():
        try:
            values[str(parameter)] = _value(value)
        except InputError as error:
            raise InputError(
                f"{error} That is its field {parameter!r}. Return only the parameters."
            ) from None
    return values


def _value(raw: Any) -> Value:
    """Put a series in the order of its labels, unless its author chose their order."""
    if _is_series(raw) and (
        raw.index.dtype.kind in "iu" or str(raw.name) in ("count", "proportion")
    ):
        raw = _once_each(raw).sort_index()
    return as_value(raw)


def _by_name(raw: Any) -> Any:
    """Return the items of a mapping, a record or a labelled series; None for a bare value."""
    if isinstance(raw, Mapping):
        return raw
    if isinstance(raw, tuple) and hasattr(raw, "_fields"):
        return dict(zip(raw._fields, raw, strict=True))
    if _is_series(raw):
        return None if _is_array(raw.index) else _once_each(raw)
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


def _is_series(raw: Any) -> bool:
    return hasattr(raw, "sort_index") and getattr(raw, "ndim", None) == 1


def _is_array(labels: Any) -> bool:
    """Tell whether labels are the places of an array or the grid of a curve, not names."""
    if labels.dtype.kind in "iu" and set(labels) == set(range(len(labels))):
        return True
    if labels.dtype.kind in "iu":
        return len(labels) > _MOST_NAMED
    is_grid = labels.dtype.kind in "fmM" and labels.is_monotonic_increasing
    # Whole numbers become floats in a column with a missing value, and are still names.
    is_whole = labels.dtype.kind == "f" and all(label % 1 == 0 for label in labels)
    return is_grid and (len(labels) > _MOST_NAMED or not is_whole)


def _once_each(series: Any) -> Any:
    if series.index.has_duplicates:
        label = series.index[series.index.duplicated()].tolist()[0]
        raise InputError(
            f"A series is matched by its labels, but this one repeats {label!r}. To match "
            "by position, return its .to_numpy()."
        )
    return series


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
