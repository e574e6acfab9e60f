"""Find the columns of a table, and read their numbers."""

import re

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.values import Array
from ._files import StrPath, read_bytes
from ._layout import Layout, lay_out
from ._numbers import is_number, parse
from ._rows import split

# What R and pandas call a column of row names.
_ROW_NAMES = {"", "unnamed: 0", "...1", "row.names", "rownames"}


@attrs.frozen
class Table:
    """A table's cells, still as text. `name` is the file that it came from."""

    name: str
    _layout: Layout

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the columns, which are "1", "2", … in a file without any."""
        return self._layout.header

    @property
    def has_header(self) -> bool:
        """Whether the file named its columns."""
        return self._layout.has_header

    @property
    def numeric_columns(self) -> list[int]:
        """The places of the columns that hold numbers, other than row names."""
        sample = self._layout.rows[:200]
        return [
            place
            for place, name in enumerate(self.header)
            if any(is_number(row.cell(place)) for row in sample)
            and (place > 0 or name.lower() not in _ROW_NAMES)
        ]

    def find(self, *names: str) -> int | None:
        """Return the place of the first of `names` that the table has.

        Letter case and a unit in brackets count only to tell columns apart. A
        number from 1 stands for the column in that place.
        """
        for name in names:
            for simplify in (str, str.lower, _without_unit):
                places = [
                    i
                    for i, h in enumerate(self.header)
                    if simplify(h) == simplify(name)
                ]
                if len(places) > 1:
                    raise InputError(
                        f"{self.name} has {len(places)} columns named {name!r}. Rename "
                        "one, or give the column's number."
                    )
                if places:
                    return places[0]
            if name.isdecimal() and 1 <= int(name) <= len(self.header):
                return int(name) - 1
        return None

    def text(self, column: int) -> list[str]:
        """Return the cells of a column."""
        return [row.cell(column) for row in self._layout.rows]

    def numbers(self, *columns: int | str) -> Array:
        """Return columns, given by place or name, as an array with a row per row.

        A cell that is missing or not a number is an error that gives its row.
        """
        places = [self._place(column) for column in columns]

        def where(index: int) -> str:
            row, column = divmod(index, len(places))
            return (
                f"{self.name}, row {row + 1} (line {self._layout.rows[row].line}), "
                f"column {self.header[places[column]]!r}"
            )

        cells = [row.cell(place) for row in self._layout.rows for place in places]
        values = parse(cells, where, self._layout.separator)
        return np.array(values).reshape(len(self._layout.rows), len(places))

    def column(self, name: str | None = None) -> Array:
        """Return the named column, or else the only one that holds numbers."""
        table = Table(self.name, self._layout.as_one_column())
        if name is not None:
            return table.numbers(name)[:, 0]
        places = table.numeric_columns or range(len(table.header))
        if len(places) != 1:
            hint = (
                "" if self.has_header else " If its commas are decimal, add a header."
            )
            raise InputError(
                f"{self.name} has {len(places)} columns of numbers "
                f"({', '.join(table.header[p] for p in places)}). Choose one with "
                f"--column.{hint}"
            )
        return table.numbers(places[0])[:, 0]

    def _place(self, column: int | str) -> int:
        place = self.find(column) if isinstance(column, str) else column
        if place is None:
            raise InputError(
                f"{self.name} has no column {column!r}. Its columns are: "
                f"{', '.join(self.header)}."
            )
        return place


def read_table(source: StrPath | bytes, *, name: str | None = None) -> Table:
    """Read a delimited text file or an .xlsx workbook, from a path or its bytes.

    The encoding, separator and decimal mark are detected. Titles above the header,
    comment lines and empty rows are skipped. docs/formats.md has the rules.
    """
    content = source if isinstance(source, bytes) else read_bytes(source)
    name = name or ("the table" if isinstance(source, bytes) else str(source))
    name = "standard input" if name == "-" else name
    rows, separator = split(content, name)
    return Table(name, lay_out(rows, separator, name))


def _without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*[)\]]$", "", name).lower()
