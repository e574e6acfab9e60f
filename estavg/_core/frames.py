"""Treat arrays, lists and the frames of pandas, polars and Arrow alike."""

from __future__ import annotations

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

    wrapped: Any = narwhals.from_native(data, allow_series=True, pass_through=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        raise InputError("A lazy frame has no rows yet. Collect it first.")
    return (
        wrapped if isinstance(wrapped, narwhals.DataFrame | narwhals.Series) else None
    )


def columns_of(data: Any) -> dict[Any, np.ndarray] | None:
    """Return a frame's columns by name, or None if `data` is no frame."""
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {name: data[name] for name in data.dtype.names}
    if not hasattr(frame := _wrapped(data), "columns"):
        return None
    return {name: frame.get_column(name).to_numpy() for name in frame.columns}


def index_of(data: Any) -> list[Any] | None:
    """Return the labels of the rows. Only pandas has any."""
    return list(data.index) if hasattr(data, "iloc") else None


def has_rows(data: Any) -> bool:
    plain = getattr(data, "ndim", 0) or isinstance(data, list | tuple)
    return bool(plain or _wrapped(data) is not None or hasattr(data, "is_valid"))


def take(data: Any, rows: Rows) -> Any:
    """Return these rows, each with its index label, in the type of `data`."""
    if isinstance(data, np.ndarray):
        return data[rows]
    if isinstance(data, list | tuple):
        return type(data)(data[row] for row in rows)
    if hasattr(data, "iloc"):
        return data.iloc[rows]
    if (wrapped := _wrapped(data)) is not None:
        return wrapped[rows].to_native()
    # A plain Arrow array can only `take`; other arrays take an index.
    return data[rows] if hasattr(data, "ndim") else data.take(rows)


def column(data: Any, name: str) -> np.ndarray:
    """Return a column by name. A named level of a pandas index counts as one."""
    columns = columns_of(data) or {}
    levels = (
        [n for n in data.index.names if n is not None] if hasattr(data, "iloc") else []
    )
    if name in columns:
        return columns[name]
    if name in levels:
        return np.asarray(data.index.get_level_values(name))
    error = unknown("column", name, [*columns, *levels])
    raise InputError(f"{error} Or give one label for each row.")


def renumbered(data: Any, name: str, numbers: Rows) -> Any:
    """Put `numbers` in a column, or in a level of the index: as text, if it was text."""
    values = numbers if column(data, name).dtype.kind in "iuf" else numbers.astype(str)
    if isinstance(data, np.ndarray):
        data[name] = values
        return data
    if hasattr(data, "iloc") and name not in getattr(data, "columns", ()):
        levels = data.index.to_frame(index=False).assign(**{name: values})
        return data.set_axis(
            levels.set_index(list(levels)).index.set_names(data.index.names)
        )
    if hasattr(data, "iloc"):
        return data.assign(**{name: values})
    import narwhals

    frame = _wrapped(data)
    series = narwhals.new_series(name, values.tolist(), backend=frame.implementation)
    return frame.with_columns(series).to_native()


def numeric_columns(data: Any) -> Array:
    """Return the columns that hold numbers, side by side."""
    columns = columns_of(data)
    try:
        parts = [np.asarray(data)] if columns is None else list(columns.values())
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
