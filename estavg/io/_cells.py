"""Where a table's cells are kept: as parsed rows, as unparsed text, or as columns."""

from __future__ import annotations

import csv
import functools
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TypeVar

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.frames import Rows, take, values_of
from .._core.values import Array
from ._layout import Layout, lay_out
from ._rows import find_separator, text_rows

T = TypeVar("T")

# Below this many lines, the careful reader is quick enough.
_LARGE = 5000
_HEAD = 300
# Up to this many rows are split by themselves, without a pass over the whole text.
_FEW = 1000


class Cells(Protocol):
    @property
    def head(self) -> Layout:
        """The header and at least the first rows."""

    def __len__(self) -> int: ...

    def text(self, place: int, rows: Rows | None) -> list[str]:
        """Return the cells of a column in these rows, or in all."""

    def plain_numbers(self, places: Sequence[int]) -> Array | None:
        """Return the columns if they can be had at once, and None if they need care.

        The array is shared, and must not be changed.
        """

    def line(self, row: int) -> int | None: ...


@attrs.frozen
class Parsed:
    head: Layout

    def __len__(self) -> int:
        return len(self.head.rows)

    def text(self, place: int, rows: Rows | None) -> list[str]:
        return [row.cell(place) for row in _chosen(self.head.rows, rows)]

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
    _texts: dict[int, list[str]] = attrs.Factory(dict)
    _few: dict[bytes, list[list[str]]] = attrs.Factory(dict)

    @classmethod
    def of(cls, text: str, name: str) -> Regular | None:
        """Return None unless the text is long and certainly regular."""
        if text.count("\n") < _LARGE or text[:5].lower().lstrip('"').startswith("sep="):
            return None
        text = text.replace("\r\n", "\n").rstrip("\n")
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
        if head.as_one_column() is not head:
            # Its commas may be decimal, which only all the rows can tell.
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
        return cells if regular and gaps and cells._is_of_one_width(gaps) else None

    def _is_of_one_width(self, gaps: int) -> bool:
        separator = self.head.separator
        if '"' in self._body:
            # NumPy takes a quote after a space for text. Reading the last column proves
            # that no row is short, and so that none is long.
            is_padded = f'{separator} "' in self._body or '\n "' in self._body
            return not is_padded and self._load([gaps], "U1") is not None
        line = f"{separator * gaps}\n".encode()
        others = bytes(set(range(256)) - set(line))
        return self._bytes.translate(None, others) + b"\n" == line * self._count

    def __len__(self) -> int:
        return self._count

    def text(self, place: int, rows: Rows | None) -> list[str]:
        if rows is not None and len(rows) <= _FEW:
            return [cells[place].strip() for cells in self._split(rows)]
        if place not in self._texts:
            cells = self._load([place], object)
            assert cells is not None
            self._texts[place] = [*map(str.strip, cells[:, 0].tolist())]
        return _chosen(self._texts[place], rows)

    def _split(self, rows: Rows) -> list[list[str]]:
        """Split a few rows, and remember the last such, whose other columns come next."""
        if (found := self._few.get(rows.tobytes())) is None:
            ends = self._line_ends
            lines = [self._bytes[ends[r] + 1 : ends[r + 1]].decode() for r in rows]
            found = list(csv.reader(lines, delimiter=self.head.separator))
            self._few.clear()
            self._few[rows.tobytes()] = found
        return found

    @functools.cached_property
    def _line_ends(self) -> Rows:
        breaks = np.flatnonzero(np.frombuffer(self._bytes, np.uint8) == ord("\n"))
        return np.concatenate([[-1], breaks, [len(self._bytes)]])

    def plain_numbers(self, places: Sequence[int]) -> Array | None:
        # Beside semicolons, 1.200 may be twelve hundred.
        if (key := tuple(places)) not in self._numbers:
            values = None if self.head.separator == ";" else self._load(places, float)
            self._numbers[key] = (
                values if values is not None and np.isfinite(values).all() else None
            )
        return self._numbers[key]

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
    _columns: Sequence[Any]
    _numbers: dict[tuple[int, ...], Array | None] = attrs.Factory(dict)

    @classmethod
    def of(cls, named: Iterable[tuple[Any, Any]]) -> Columns:
        """Take the columns of NumPy, pandas, polars or Arrow. Each is converted on demand."""
        pairs = [(str(name).strip(), column) for name, column in named]
        # pandas stores its row names last in Parquet, and first, with no name, in CSV.
        index = [("", c) for name, c in pairs if name.startswith("__index_level_")]
        pairs = index + [p for p in pairs if not p[0].startswith("__index_level_")]
        names, columns = tuple(name for name, _ in pairs), [c for _, c in pairs]
        return cls(Layout(names, True, [], ","), columns)

    def __len__(self) -> int:
        return len(self._columns[0]) if self._columns else 0

    def text(self, place: int, rows: Rows | None) -> list[str]:
        column = self._columns[place]
        return as_text(values_of(column if rows is None else take(column, rows)))

    def plain_numbers(self, places: Sequence[int]) -> Array | None:
        if (key := tuple(places)) not in self._numbers:
            chosen = [values_of(self._columns[place]) for place in places]
            plain = all(c.dtype.kind in "iuf" and np.isfinite(c).all() for c in chosen)
            self._numbers[key] = (
                np.asarray(np.column_stack(chosen), float) if plain and chosen else None
            )
        return self._numbers[key]

    def line(self, row: int) -> None:
        return None


def _chosen(items: list[T], rows: Rows | None) -> list[T]:
    return list(items) if rows is None else [items[row] for row in rows.tolist()]


def as_text(column: np.ndarray) -> list[str]:
    """Write each value as a text file would have it, and a missing one as an empty cell."""
    kind = column.dtype.kind
    if kind == "f":
        # As a double, a single's 0.1 would be 0.10000000149.
        exact = column if column.itemsize == 8 else column.astype(str)
        cells = map(str, exact.tolist())
        return ["" if cell == "nan" else cell.removesuffix(".0") for cell in cells]
    if kind in "Mm":
        # Python has no nanoseconds, and would be given whole numbers in their place.
        column = column.astype(f"{kind}8[us]")
    return [
        value.strip() if isinstance(value, str) else _cell(value)
        for value in column.tolist()
    ]


def _cell(value: object) -> str:
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return "" if text in ("None", "nan", "<NA>", "NaT") else text
