"""Treat arrays, lists and the frames of pandas, polars and Arrow alike."""

from __future__ import annotations

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, unknown
from .values import Array

Rows = NDArray[np.intp]


def _wrapped(data: Any) -> Any:
    """Return a narwhals frame or series, or None for anything else."""
    if isinstance(data, np.ndarray | list | tuple | dict | str):
        return None
    import narwhals

    try:
        wrapped: Any = narwhals.from_native(data, allow_series=True, pass_through=True)
    except narwhals.exceptions.DuplicateError:
        raise InputError("Columns of the frame share a name. Rename one.") from None
    if isinstance(wrapped, narwhals.LazyFrame):
        raise InputError("A lazy frame has no rows yet. Collect it first.")
    return (
        wrapped if isinstance(wrapped, narwhals.DataFrame | narwhals.Series) else None
    )


def named_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """Return a frame's names, which may repeat, and its columns as it holds them."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        return [(name, data[name]) for name in data.dtype.names]
    if hasattr(data, "iloc") and data.ndim == 2:
        return list(data.items())
    if hasattr(data, "column_names") and hasattr(data, "columns"):
        return list(zip(data.column_names, data.columns, strict=True))
    if not hasattr(frame := _wrapped(data), "columns"):
        return None
    return [(name, frame.get_column(name).to_native()) for name in frame.columns]


def labelled_columns(data: Any) -> list[tuple[Any, Any]] | None:
    """Return the columns that a file of a frame, a series or a dict would have."""
    if isinstance(data, dict):
        # Other things, of other lengths, may stand beside its columns.
        arrays = {name: _as_array(item) for name, item in data.items()}
        sizes = [len(array) for array in arrays.values() if array.ndim == 1]
        shape = (max(sizes, key=sizes.count, default=0),)
        return [(name, array) for name, array in arrays.items() if array.shape == shape]
    if not hasattr(data, "iloc"):
        return named_columns(data)
    columns = list((data.to_frame() if data.ndim == 1 else data).items())
    index, taken = data.index, [None, *(name for name, _ in columns)]
    if index.name is None and hasattr(index, "step"):
        return columns
    levels = [
        ("" if name in taken else name, index.get_level_values(level).to_series())
        for level, name in enumerate(index.names)
    ]
    return levels + columns


def _as_array(item: Any) -> np.ndarray:
    try:
        return values_of(item)
    except ValueError:
        # It is ragged, and so no column.
        return np.empty(())


def values_of(series: Any) -> np.ndarray:
    """Return a column as an array, in which a missing value is None, NaN or NaT."""
    if _is_arrow(series) and hasattr(series, "type"):
        return _from_arrow(series)
    if (wrapped := _wrapped(series)) is None:
        return np.asarray(series)
    # NumPy has no wider integers, and none that can be missing.
    if wrapped.dtype.is_integer() and (
        "128" in str(wrapped.dtype) or wrapped.null_count()
    ):
        return _from_integers(wrapped.to_list())
    if getattr(wrapped.dtype, "time_zone", None):
        return np.array(wrapped.to_list(), dtype=object)
    return np.asarray(wrapped.to_numpy())


def _from_arrow(array: Any) -> np.ndarray:
    # Arrow would give a missing category the value of another.
    if hasattr(array.type, "index_type"):
        kind = array.type.value_type
        if "view" in str(kind):
            return np.array(array.to_pylist(), dtype=object)
        array = array.cast(kind)
    if array.null_count and str(array.type) in ("int64", "uint64"):
        return _from_integers(array.to_pylist())
    if getattr(array.type, "tz", None):
        return np.array(array.to_pylist(), dtype=object)
    return np.asarray(array.to_numpy(zero_copy_only=False))


def _from_integers(values: list[Any]) -> np.ndarray:
    """Return floats, unless they would merge two long serial numbers."""
    known = [value if isinstance(value, Integral) else None for value in values]
    floats = np.array(known, dtype=float)
    return np.array(known, dtype=object) if (abs(floats) >= 2**53).any() else floats


def columns_of(data: Any) -> dict[Any, np.ndarray] | None:
    """Return a frame's columns by name, or None if `data` is no frame."""
    if (columns := named_columns(data)) is None:
        return None
    return {name: _only(columns, name) for name, _ in columns}


def _only(columns: list[tuple[Any, Any]], name: Any) -> np.ndarray:
    found = [series for own, series in columns if own is name or own == name]
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are named {name!r}. Rename one.")
    return values_of(found[0])


def index_of(data: Any) -> list[Any] | None:
    """Return the labels of the rows. Only pandas has any."""
    return list(data.index) if hasattr(data, "iloc") else None


def has_rows(data: Any) -> bool:
    plain = getattr(data, "ndim", 0) or isinstance(data, list | tuple)
    return bool(plain or _is_arrow(data) or _wrapped(data) is not None)


def _is_arrow(data: Any) -> bool:
    return hasattr(data, "to_pylist") and hasattr(data, "take")


def take(data: Any, rows: Rows) -> Any:
    """Return these rows, each with its index label, in the type of `data`."""
    if isinstance(data, np.ndarray):
        return data[rows]
    if isinstance(data, list | tuple):
        return type(data)(data[row] for row in rows)
    if hasattr(data, "iloc"):
        return data.iloc[rows]
    if _is_arrow(data):
        # Arrow cannot take rows from its views of text, which polars gives it.
        kind = str(getattr(data, "type", ""))
        is_view = kind in ("string_view", "binary_view")
        return (data.cast(f"large_{kind[:6]}") if is_view else data).take(rows)
    wrapped = _wrapped(data)
    return data[rows] if wrapped is None else wrapped[rows].to_native()


def column(data: Any, name: str) -> np.ndarray:
    """Return a column by name. A named level of a pandas index counts as one."""
    columns = named_columns(data) or []
    names = [own for own, _ in columns]
    levels = (
        [n for n in data.index.names if n is not None] if hasattr(data, "iloc") else []
    )
    if name in names:
        return _only(columns, name)
    if name in levels:
        return np.asarray(data.index.get_level_values(name))
    error = unknown("column", name, [*names, *levels])
    raise InputError(f"{error} Or give one label for each row.")


def numeric_columns(data: Any) -> Array:
    """Return the columns that hold numbers, side by side."""
    columns = named_columns(data)
    try:
        parts = [values_of(series) for _, series in columns or [(None, data)]]
    except (TypeError, ValueError):
        parts = []
    numeric = [
        part for part in parts if part.dtype.kind in "iufb" and part.ndim in (1, 2)
    ]
    return np.column_stack([np.empty((len(data), 0)), *numeric])


def order_by_label(labels: list[Any], wanted: list[Any], what: str) -> Rows:
    """Return where each of `wanted` stands among `labels`; both must hold the same."""
    if labels == wanted:
        return np.arange(len(labels))
    places = {label: place for place, label in enumerate(labels)}
    if not (len(places) == len(labels) == len(wanted) and places.keys() == set(wanted)):
        odd = [*(w for w in wanted if w not in places), *(places.keys() - set(wanted))]
        fault = f"{odd[0]!r} is on one side only" if odd else "some are repeated"
        raise InputError(
            f"The labels of {what} do not match: {fault}. Give both the same labels, or "
            "pass plain arrays to match by position."
        )
    return np.array([places[label] for label in wanted])
