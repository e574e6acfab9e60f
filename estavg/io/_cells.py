"""Where a table's cells are kept: as parsed rows, as unparsed text, or as columns."""

from __future__ import annotations

import functools
import io
import re
from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.values import Array
from ._layout import Layout, lay_out
from ._rows import find_separator, text_rows

# Below this many lines, the careful reader is quick enough.
_LARGE = 5000
_HEAD = 300


class Cells(Protocol):
    @property
    def head(self) -> Layout:
        """The header and at least the first rows."""

    def __len__(self) -> int: ...

    def text(self, place: int) -> Sequence[str]: ...

    def plain_numbers(self, places: Sequence[int]) -> Array | None:
        """Return the columns if they can be had at once, and None if they need care."""

    def line(self, row: int) -> int | None: ...


@attrs.frozen
class Parsed:
    head: Layout

    def __len__(self) -> int:
        return len(self.head.rows)

    def text(self, place: int) -> list[str]:
        return [row.cell(place) for row in self.head.rows]

    def plain_numbers(self, places: Sequence[int]) -> None:
        return None

    def line(self, row: int) -> int:
        return self.head.rows[row].line


@attrs.frozen
class Regular:
    """A long text with one row on each line, all of one width. NumPy reads that fast."""

    head: Layout
    _body: str
    _count: int
    _numbers: dict[tuple[int, ...], Array | None] = attrs.Factory(dict)

    @classmethod
    def of(cls, text: str, name: str) -> Regular | None:
        """Return None unless the text is long and certainly regular."""
        if text.count("\n") < _LARGE or text[:5].lower().lstrip('"').startswith("sep="):
            return None
        text = (
            text.replace("\r\n", "\n").rstrip("\n")
            if "\r" in text
            else text.rstrip("\n")
        )
        separator = find_separator(text)
        first = re.match(rf"(?:.*\n){{{_HEAD}}}", text)
        if separator is None or first is None:
            return None
        try:
            # With the last line, since that is where a row of totals would be.
            head = lay_out(
                text_rows(first[0] + text[text.rfind("\n") + 1 :], separator, name),
                separator,
                name,
            )
        except InputError:
            return None
        skipped = head.rows[0].line - 1
        body = text[sum(len(line) + 1 for line in first[0].split("\n")[:skipped]) :]
        count, gaps = body.count("\n") + 1, len(head.header) - 1
        regular = (
            len(head.rows) == _HEAD + 1 - skipped
            and body.count(separator) == gaps * count
            and not any(
                odd in body for odd in ("\r", "#", "\n\n", f"\n{separator * gaps}\n")
            )
            and body.count('"') == first[0].split("\n")[skipped].count('"') * count
        )
        cells = cls(head, body, count)
        # Reading the last column proves that no row is short, and so that none is long.
        return (
            cells
            if regular and gaps and cells._load([gaps], "U1") is not None
            else None
        )

    def __len__(self) -> int:
        return self._count

    def text(self, place: int) -> list[str]:
        cells = self._load([place], object)
        assert cells is not None
        return [cell.strip() for cell in cells[:, 0]]

    def plain_numbers(self, places: Sequence[int]) -> Array | None:
        # Beside semicolons, 1.200 may be twelve hundred.
        if (key := tuple(places)) not in self._numbers:
            values = None if self.head.separator == ";" else self._load(places, float)
            self._numbers[key] = (
                values if values is not None and np.isfinite(values).all() else None
            )
        return None if (found := self._numbers[key]) is None else found.copy()

    def line(self, row: int) -> int:
        return self.head.rows[0].line + row

    @functools.cached_property
    def _bytes(self) -> bytes:
        # A text stream would take four bytes for each character.
        return self._body.encode(errors="replace")

    def _load(self, places: Sequence[int], kind: object) -> np.ndarray | None:
        try:
            values: np.ndarray = np.loadtxt(  # type: ignore[call-overload]
                io.TextIOWrapper(io.BytesIO(self._bytes), "utf-8"),
                dtype=kind,
                comments=None,
                delimiter=self.head.separator,
                usecols=places,
                ndmin=2,
                quotechar='"',
            )
        except ValueError:
            return None
        return values if len(values) == self._count else None


@attrs.frozen
class Columns:
    """Columns that a library has already read."""

    head: Layout
    _columns: Sequence[np.ndarray]

    def __len__(self) -> int:
        return len(self._columns[0]) if self._columns else 0

    def text(self, place: int) -> list[str]:
        return as_text(self._columns[place])

    def plain_numbers(self, places: Sequence[int]) -> Array | None:
        chosen = [self._columns[place] for place in places]
        if not all(c.dtype.kind in "iuf" and np.isfinite(c).all() for c in chosen):
            return None
        return np.column_stack(chosen).astype(float)

    def line(self, row: int) -> None:
        return None


class Remembered:
    """Cells that many groups share, so that each column is read only once."""

    def __init__(self, cells: Cells) -> None:
        self.head, self._cells = cells.head, cells
        self._text = functools.cache(cells.text)
        self._numbers = functools.cache(cells.plain_numbers)

    def __len__(self) -> int:
        return len(self._cells)

    def text(self, place: int) -> Sequence[str]:
        return self._text(place)

    def plain_numbers(self, places: Sequence[int]) -> Array | None:
        return self._numbers(tuple(places))

    def line(self, row: int) -> int | None:
        return self._cells.line(row)


def as_text(column: np.ndarray) -> list[str]:
    """Write each value in full, and a missing one as an empty cell."""
    cells = ("" if value is None else str(value) for value in column.tolist())
    if column.dtype.kind != "f":
        return list(cells)
    return ["" if cell == "nan" else cell.removesuffix(".0") for cell in cells]
