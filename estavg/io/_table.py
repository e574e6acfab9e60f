"""Find the columns of a table, and read their numbers."""

from __future__ import annotations

import itertools
import re
import shlex
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._core.errors import DataWarning, InputError, printable
from .._core.frames import Rows
from .._core.notices import notify
from .._core.values import Array
from ._cells import Cells, Columns, Parsed, Remembered, as_text
from ._layout import MISSING, Layout
from ._numbers import is_number, parse
from ._rows import Row

# What R and pandas call a column of row names.
_ROW_NAMES = {"", "unnamed: 0", "...1", "row.names", "rownames"}
_GROUP_NAME = re.compile(
    r"(metadata)?(image|plot|species|sp|spp|spcode|taxon|site|slide|slice|well|roi|fov|sample|"
    r"group|marks|classification|celltype|census)(number|no|id|name|code)?"
)
_SAMPLED = 200


@attrs.frozen
class Table:
    """A table's cells, still as text.

    Attributes
    ----------
    name
        The file that it came from.
    about
        Whatever its reader knows beyond the cells, such as their CRS.
    """

    name: str
    _cells: Cells
    about: Mapping[str, Any] = attrs.Factory(dict)
    _chosen: Rows | None = None
    _drop_missing: bool = False
    _labels: frozenset[int] = frozenset()

    @classmethod
    def from_columns(
        cls, name: str, columns: Mapping[str, ArrayLike], **about: Any
    ) -> Table:
        """Make a table of columns that were read in some other way."""
        arrays = [np.asarray(column) for column in columns.values()]
        first = zip(*(as_text(column[:_SAMPLED]) for column in arrays), strict=True)
        head = Layout(
            tuple(columns), True, [Row(0, list(cells)) for cells in first], ","
        )
        return cls(name, Columns(head, arrays), about)

    @property
    def header(self) -> tuple[str, ...]:
        """The names of the columns, which are "1", "2", … in a file without any."""
        return self._cells.head.header

    @property
    def has_header(self) -> bool:
        """Whether the file named its columns."""
        return self._cells.head.has_header

    @property
    def numeric_columns(self) -> list[int]:
        """The places of the columns that hold numbers, other than row names and labels."""
        sample = self._cells.head.rows[:_SAMPLED]
        return [
            place
            for place, name in enumerate(self.header)
            if any(is_number(row.cell(place)) for row in sample)
            and (place > 0 or name.lower() not in _ROW_NAMES)
            and place not in self._labels
        ]

    @property
    def rows(self) -> Rows:
        """Which of the file's rows this table holds, counted from 0."""
        return np.arange(len(self._cells)) if self._chosen is None else self._chosen

    def find(self, *names: str) -> int | None:
        """Return the place of the first of `names` that the table has.

        Letter case and a unit in brackets count only to tell columns apart. A
        number from 1 stands for the column in that place.
        """
        for name in names:
            for header, simplify in itertools.product(
                (self.header, *self._cells.head.aliases),
                (str, str.lower, _without_unit),
            ):
                places = [
                    i for i, h in enumerate(header) if simplify(h) == simplify(name)
                ]
                if len(places) > 1 and header is self.header:
                    raise InputError(
                        f"{self.name} has {len(places)} columns named {name!r}. Rename "
                        "one, or give the column's number."
                    )
                if len(places) == 1:
                    return places[0]
            if name.isdecimal() and 1 <= int(name) <= len(self.header):
                return int(name) - 1
        return None

    def text(self, column: int) -> list[str]:
        """Return the cells of a column."""
        cells = self._cells.text(column)
        return (
            list(cells)
            if self._chosen is None
            else [cells[row] for row in self._chosen]
        )

    def numbers(self, *columns: int | str, blank: float | None = None) -> Array:
        """Return columns, given by place or name, as an array with a row per row.

        A cell that is missing or not a number is an error that gives its row, unless
        the table was selected to drop those rows. `blank` stands in for missing cells.
        """
        places = [self._place(column) for column in columns]
        if (values := self._cells.plain_numbers(places)) is not None:
            return values if self._chosen is None else values[self._chosen]
        table = self if blank is not None else self.complete(*places)
        cells = [
            cell for row in zip(*map(table.text, places), strict=True) for cell in row
        ]
        known = [
            k for k, cell in enumerate(cells) if blank is None or not _is_missing(cell)
        ]
        values = np.full(len(cells), blank, dtype=float)
        values[known] = parse(
            [cells[k] for k in known],
            lambda k: self._where(
                int(table.rows[known[k] // len(places)]), places[known[k] % len(places)]
            ),
            self._cells.head.separator,
        )
        return values.reshape(len(table.rows), len(places))

    def complete(self, *columns: int | str) -> Table:
        """Return the rows that have a value in all these columns.

        A row that lacks one is an error, unless the table was selected to drop it.
        """
        places = [self._place(column) for column in columns]
        if self._cells.plain_numbers(places) is not None:
            return self
        texts = [self.text(place) for place in places]
        missing = np.array([[*map(_is_missing, cells)] for cells in texts], bool).T
        if not (count := int(missing.any(axis=-1).sum())):
            return self
        row, column = np.argwhere(missing)[0].tolist()
        where, fact = (
            self._where(int(self.rows[row]), places[column]),
            f"{count:,} of {len(missing):,} rows",
        )
        if not self._drop_missing:
            cell = texts[column][row]
            fault = (
                f"holds {cell!r}, which is not a number"
                if cell.strip('"')
                else "is missing"
            )
            raise InputError(
                f"{where} {fault}. In all, {fact} lack a value. Fill them in, or drop them "
                "with --drop-missing."
            )
        _notice(f"Dropped {fact} for a missing value. The first is {where}.")
        return attrs.evolve(self, chosen=self.rows[~missing.any(axis=1)])

    def column(self, name: str | None = None) -> Array:
        """Return the named column, or else the only one that holds numbers."""
        table, place = self._one_column(name)
        return table.numbers(place)[:, 0]

    def labels(self, name: str, *, beside: str | None = None) -> list[str]:
        """Return a column's text, for the rows that `column(beside)` keeps."""
        table, place = self._one_column(beside)
        pairs = zip(table.text(self._place(name)), table.text(place), strict=True)
        return [
            label * (not _is_missing(label))
            for label, cell in pairs
            if not _is_missing(cell)
        ]

    def select(
        self,
        where: Mapping[str, object] | None = None,
        *,
        drop_missing: bool = False,
        labels: Iterable[str] = (),
    ) -> Table:
        """Keep the rows in which each column of `where` has its value.

        With `drop_missing`, a row that lacks a number which is asked for is dropped and
        counted. The columns of `where` and `labels` no longer count as numbers.
        """
        if not isinstance(where, Mapping | None):
            raise InputError(
                f"where must be a mapping; got {where!r:.60}. Write it as "
                "where={'plot': 'a'}."
            )
        named = {self._place(name) for name in (*(where or ()), *labels)}
        table = attrs.evolve(
            self,
            drop_missing=drop_missing or self._drop_missing,
            labels=self._labels | named,
        )
        for name, value in (where or {}).items():
            cells = table.text(self._place(name))
            wanted = {cell for cell in set(cells) if _is_same(cell, str(value))}
            if not wanted:
                raise InputError(
                    f"No row of {self.name} has {name} = {value}. The values there are: "
                    f"{', '.join(dict.fromkeys(cells)):.200}."
                )
            table = attrs.evolve(
                table, chosen=table.rows[[cell in wanted for cell in cells]]
            )
        return table

    def groups(self, by: str) -> dict[str, Table]:
        """Split the rows by their value in a column, in the order of the file."""
        members: dict[str, list[int]] = {}
        for row, cell in zip(
            self.rows.tolist(), self.text(self._place(by)), strict=True
        ):
            members.setdefault(cell or "(empty)", []).append(row)
        table = attrs.evolve(self.select(labels=[by]), cells=Remembered(self._cells))
        return {
            name: attrs.evolve(table, chosen=np.array(rows))
            for name, rows in members.items()
        }

    def remark_on_groups(self) -> None:
        """Give a notice if a column such as "plot" seems to hold several data sets apart."""
        for place, name in enumerate(self.header):
            if place in self._labels or not _GROUP_NAME.fullmatch(
                re.sub(r"[\W_]", "", name.lower())
            ):
                continue
            counts = Counter(self.text(place))
            if 1 < len(counts) <= counts.total() / 3:
                _notice(
                    f"The column {name!r} of {self.name} has {len(counts)} values, and "
                    "all their rows are taken as one data set. To fit each, add --by "
                    f"{shlex.quote(name)}; to fit one, --where "
                    f"{shlex.quote(f'{name}={next(iter(counts))}')}."
                )

    def _one_column(self, name: str | None) -> tuple[Table, int]:
        table = self
        if isinstance(self._cells, Parsed):
            table = attrs.evolve(self, cells=Parsed(self._cells.head.as_one_column()))
        if name is not None:
            place = table.find(name)
            return table, self._place(name) if place is None else place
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
        return table, places[0]

    def _where(self, row: int, place: int) -> str:
        line = f" (line {number})" if (number := self._cells.line(row)) else ""
        return f"{self.name}, row {row + 1}{line}, column {self.header[place]!r}"

    def _place(self, column: int | str) -> int:
        place = self.find(column) if isinstance(column, str) else column
        if place is None:
            raise InputError(
                f"{self.name} has no column {column!r}. Its columns are: "
                f"{', '.join(self.header)}."
            )
        return place


def _is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def _is_same(cell: str, value: str) -> bool:
    """Let 1 match 1.0, but not 01, which may be another plot's name."""
    return cell == value or cell.removesuffix(".0") == value.removesuffix(".0")


def _notice(text: str) -> None:
    notify(DataWarning(printable(text)))


def _without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*[)\]]$", "", name).lower()
