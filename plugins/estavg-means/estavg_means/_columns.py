"""Take the named columns from a file's table or a data frame."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg import InputError
from estavg.io import Table

Array: TypeAlias = NDArray[np.float64]


class Rows(np.ndarray):
    """Records with a field for each column. No function changes them, so all can share them."""

    @classmethod
    def of(cls, columns: Mapping[str, NDArray[Any]]) -> Self:
        shape = next(iter(columns.values())).shape
        rows = np.empty(shape, [(name, c.dtype) for name, c in columns.items()])
        for name, column in columns.items():
            rows[name] = column
        rows.flags.writeable = False
        return rows.view(cls)

    @functools.cached_property
    def notes(self) -> dict[str, Any]:
        """What is known of these very rows. A sample of them starts with none."""
        return {}

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def matrix(self, names: Sequence[str], where: Any = ...) -> Array:
        """Return a row for each of these fields, with the records that `where` picks."""
        return np.array([np.asarray(self[name])[where] for name in names], dtype=float)


def as_names(names: str | Sequence[str] | None) -> tuple[str, ...]:
    words = names.split(",") if isinstance(names, str) else names or ()
    return tuple(dict.fromkeys(word.strip() for word in words))


class Source:
    """The rows of a table that have a value in every column that is `needed`."""

    def __init__(
        self, data: Any, needed: Sequence[str], optional: Sequence[str] = ()
    ) -> None:
        import narwhals

        if len({*needed, *optional}) < len([*needed, *optional]):
            raise InputError(
                f"A column is named twice among {', '.join([*optional, *needed])}. Give each "
                "one role."
            )
        table = data if isinstance(data, Table) else Table.from_frame(data)
        if table is None:
            raise InputError(
                f"The data must be a data frame or a dict of columns; got {data!r:.60}."
            )
        # A large frame's own columns are far quicker to read than a table's cells.
        self._frame = narwhals.from_native(data, eager_only=True, pass_through=True)
        if not isinstance(self._frame, narwhals.DataFrame) or not all(
            map(self._is_whole, needed)
        ):
            self._frame, table = None, table.complete(*needed)
        self._table = table

    def _is_whole(self, name: str) -> bool:
        if (
            name not in self._frame.columns
            or (column := self._frame[name]).null_count()
        ):
            return False
        return not column.dtype.is_float() or bool(np.isfinite(column.to_numpy()).all())

    def numbers(self, name: str, blank: float | None = None) -> Array:
        if self._frame is not None and self._is_whole(name):
            dtype = self._frame[name].dtype
            if dtype.is_numeric() or dtype.is_boolean():
                return np.asarray(self._frame[name].to_numpy(), dtype=float)
        return self._table.numbers(name, blank=blank)[:, 0]

    def codes(self, name: str) -> tuple[list[str], NDArray[np.intp]]:
        """Return a column's labels in sorted order, and each row's place among them."""
        if self._frame is not None and len(labels := self._frame[name].unique()) == 2:
            first, second = sorted(labels.to_list(), key=_order)
            is_second = (self._frame[name] == second).to_numpy()
            return [str(first), str(second)], is_second.view(np.uint8)
        groups = self._table.groups(name)
        codes = np.empty(int(self._table.rows.max(initial=0)) + 1, np.intp)
        for code, label in enumerate(names := sorted(groups, key=_order)):
            codes[groups[label].rows] = code
        return names, codes[self._table.rows]


def _order(label: object) -> tuple[float, str]:
    """Put a dose of 5 before one of 10."""
    try:
        return float(str(label)), ""
    except ValueError:
        return np.inf, str(label)
