"""Tell the copies of a cluster apart, without changing what the estimators compute."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._core import frames
from .._core.frames import Rows

#: Given the labels of a sample's rows and the number of each row's copy, new labels.
Relabel: TypeAlias = Callable[[np.ndarray, Rows], np.ndarray]


def renumbered(labels: np.ndarray, copies: Rows) -> np.ndarray:
    """Number the copies: as text, if the labels are text."""
    return copies if labels.dtype.kind in "iuf" else copies.astype(str)


def nudged(labels: np.ndarray, copies: Rows) -> np.ndarray:
    """Raise numbers in their last digits, so that they still serve as a covariate."""
    _, firsts, copies = np.unique(copies, return_index=True, return_inverse=True)
    values = labels[firsts].astype(float)
    order = np.argsort(values)
    step = 4 * np.spacing(np.abs(values).max())
    ramp = step * np.arange(len(values))
    values[order] = np.maximum.accumulate(values[order] - ramp) + ramp + step
    return values[copies]


def relabelled(table: Any, name: str, copies: Rows, relabel: Relabel) -> Any:
    """Return the table with new labels in a column, or in a level of its index."""
    values = relabel(frames.column(table, name), copies)
    if isinstance(table, np.ndarray):
        # The field may be too narrow for the new labels.
        fields = [
            (field, values.dtype if field == name else table.dtype[field])
            for field in table.dtype.names or ()
        ]
        wider = np.empty(len(table), fields).view(type(table))
        for field, _ in fields:
            wider[field] = values if field == name else table[field]
        return wider
    if hasattr(table, "iloc") and name not in getattr(table, "columns", ()):
        levels = table.index.to_frame(index=False).assign(**{name: values})
        return table.set_axis(
            levels.set_index(list(levels)).index.set_names(table.index.names)
        )
    if hasattr(table, "iloc"):
        return table.assign(**{name: values})
    import narwhals

    frame = narwhals.from_native(table)
    series = narwhals.new_series(name, values.tolist(), backend=frame.implementation)
    return frame.with_columns(series).to_native()
