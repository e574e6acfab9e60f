"""Find the columns of a table, and read their numbers."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from .._core.errors import InputError
from .._core.frames import Rows, labelled_columns
from .._core.values import Array
from ._cells import Cells, Columns, Parsed
from ._layout import MISSING
from ._names import holds_row_names, place_of
from ._notices import remarks
from ._notices.labels import NO_LABEL, NULLS, as_labels, is_count, rows_with, spelt
from ._numbers import is_number, parse

_SAMPLED, _NAMED = 200, 40
_FRAME = "the data frame"


@attrs.frozen
class Table:
    """A table's cells, still as text.

    Attributes
    ----------
    name
        The file that it came from.
    about
        Whatever its reader knows beyond the cells, such as their CRS. After `select` or
        `groups`, "chosen" maps the columns that chose the rows to their values.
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
        named = (
            (key, column if hasattr(column, "take") else np.asarray(column))
            for key, column in columns.items()
        )
        return cls(name, Columns.of(named), about)

    @classmethod
    def from_frame(cls, frame: Any) -> Table | None:
        """Make a table of a data frame, a dict of columns or a pandas series, or else None.

        A pandas index comes first, as it does in a file, unless it just counts the rows.
        """
        columns = labelled_columns(frame)
        return None if columns is None else cls(_FRAME, Columns.of(columns))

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
        return [place for place in self._unused() if self._holds_numbers(place)]

    def _unused(self, *used: int) -> list[int]:
        taken, places = {*self._labels, *used}, range(len(self.header))
        return [
            p for p in places if p not in taken and not holds_row_names(self.header, p)
        ]

    def _holds_numbers(self, place: int) -> bool:
        cells = self._cells.text(place, np.arange(min(len(self._cells), _SAMPLED)))
        if all(map(_is_missing, cells)):
            cells = list(set(self._cells.text(place, None)))
        return any(map(is_number, cells))

    @functools.cached_property
    def rows(self) -> Rows:
        """Which of the file's rows this table holds, counted from 0."""
        return np.arange(len(self._cells)) if self._chosen is None else self._chosen

    @property
    def whole(self) -> Table:
        """The table with all of the file's rows, as before any were chosen."""
        return attrs.evolve(self, chosen=None)

    def find(self, *names: str) -> int | None:
        """Return the place of the first of `names` that the table has.

        Letter case and a unit in brackets count only to tell columns apart. A
        number from 1 stands for the column in that place.
        """
        places = (place_of(name, self._cells.head, self.name) for name in names)
        return next((place for place in places if place is not None), None)

    def text(self, column: int) -> list[str]:
        """Return the cells of a column."""
        return self._cells.text(column, self._chosen)

    def take(self, rows: Rows) -> Table:
        """Return some of the rows, by their places in this table."""
        chosen = np.asarray(rows) if self._chosen is None else self._chosen[rows]
        return attrs.evolve(self, chosen=chosen)

    def numbers(self, *columns: int | str, blank: float | None = None) -> Array:
        """Return columns, given by place or name, as an array with a row per row.

        A cell that is missing or not a number is an error that gives its row, unless
        the table was selected to drop those rows. `blank` stands in for missing cells.
        Rows at the foot that sum up the others are an error too.
        """
        places = [self._place(column) for column in columns]
        remarks.check_named_total(self)
        if blank is not None:
            return self._parsed(places, blank, self)
        table = self.complete(*places)
        values = self._parsed(places, None, table)
        remarks.check_foot(table, places, values)
        return values

    def _parsed(self, places: Sequence[int], blank: float | None, kept: Table) -> Array:
        rows = kept.rows
        if (values := self._cells.plain_numbers(places)) is not None:
            return values.copy() if self._chosen is None else values[rows]
        cells = [
            cell for row in zip(*map(kept.text, places), strict=True) for cell in row
        ]
        known = [
            k for k, cell in enumerate(cells) if blank is None or not _is_missing(cell)
        ]
        values = np.full(len(cells), blank, dtype=float)
        values[known] = parse(
            [cells[k] for k in known],
            lambda k: self._where(
                int(rows[known[k] // len(places)]), places[known[k] % len(places)]
            ),
            self._cells.head.separator,
        )
        return values.reshape(len(rows), len(places))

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
            flag = " with --drop-missing" * (self.name != _FRAME)
            raise InputError(
                f"{where} {fault}. In all, {fact} lack a value. Fill them in, or drop "
                f"them{flag}."
            )
        remarks.remark(
            f"Dropped {fact} for a missing value. The first is row {self.rows[row] + 1}, "
            f"column {self.header[places[column]]!r}."
        )
        return attrs.evolve(self, chosen=self.rows[~missing.any(axis=1)])

    def column(self, name: str | None = None) -> Array:
        """Return the named column, or else the only one that holds numbers."""
        table, place = self._one_column(name)
        return table.numbers(place)[:, 0]

    def sample(
        self,
        column: int | str | None = None,
        *,
        censored: remarks.Censored | None = None,
        remedy: str = "use a method for censored data, such as scipy.stats.CensoredData",
    ) -> Array:
        """Return a column as `column` does, with notices on any groups or flags beside it.

        A column of 0 and 1 is not taken for the sample. A model of lifetimes gives
        `censored(sample, flagged)`, which says in a clause what the fit would be. Any column
        of two marks then gets a notice, with the `remedy`, in which {name} is the column's.
        """
        words = censored is not None
        table, place = self._one_column(column, words=words, flags=False)
        table = table.complete(place)
        values = table.numbers(place)[:, 0]
        others = [other for other in self._unused(place) if other < len(table.header)]
        flags = remarks.flags_among(table, others, words=True) if censored else []
        if censored and flags:
            remarks.remark_on_flags(table, flags, values, censored, remedy)
        remarks.remark_on_sample(table, values, [p for p in others if p not in flags])
        return values

    def labels(self, name: str, *, beside: str | None = None) -> list[str]:
        """Return a column's text, for the rows that `sample(beside)` keeps."""
        table, place = self._one_column(beside, words=True, flags=False)
        names = map(spelt, table.text(self._place(name)))
        pairs = zip(names, table.text(place), strict=True)
        return [
            label * (label in NULLS or not _is_missing(label))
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
            cells = as_labels(table.text(self._place(name)))
            if not len(rows := rows_with(value, cells)):
                known = (cell or NO_LABEL for cell in dict.fromkeys(cells))
                raise InputError(
                    f"No row of {self.name} has {name} = {value}. The values there are: "
                    f"{', '.join(known):.200}."
                )
            table = _chosen_by(
                table.take(rows), self._place(name), cells[rows[0]] or NO_LABEL
            )
        return table

    def groups(self, by: str) -> dict[str, Table]:
        """Split the rows by their value in a column, in the order of the file."""
        members: dict[str, list[int]] = {}
        for row, label in enumerate(as_labels(self.text(self._place(by)))):
            members.setdefault(label or NO_LABEL, []).append(row)
        table = self.select(labels=[by])
        return {
            n: _chosen_by(table.take(np.array(rows)), self._place(by), n)
            for n, rows in members.items()
        }

    def remark_on_groups(
        self,
        *used: int,
        matter: Callable[[Rows], bool] | None = None,
        is_label: Callable[[int], bool] | None = None,
    ) -> None:
        """Give a notice if a column, other than those `used`, seems to name data sets.

        It does if it repeats words, or numbers in blocks or in turns. A few numbers in no
        order are a score, unless `is_label(place)`. `matter`, given the number of each
        row's group, tells whether it does harm to take the groups as one.
        """
        remarks.remark_on_groups(
            self,
            self._unused(*used),
            lambda place, look: any(look) or bool(is_label and is_label(place)),
            matter,
        )

    def _one_column(
        self, name: int | str | None, *, words: bool = False, flags: bool = True
    ) -> tuple[Table, int]:
        table = self
        if isinstance(self._cells, Parsed):
            table = attrs.evolve(self, cells=Parsed(self._cells.head.as_one_column()))
        if name is not None:
            place = table.find(name) if isinstance(name, str) else name
            return table, self._place(name) if place is None else place
        numeric = table.numeric_columns or range(len(table.header))
        places = set(numeric)
        if len(places) > 1 and not flags:
            rest = places - set(remarks.flags_among(table, numeric, words=words))
            # Beside the rows' own numbers, the flag may well be the sample.
            if len(rest) == 1 and not _are_serial(table.text(*rest)):
                places = rest
        if len(places) != 1:
            how = (
                "frame[[name, ...]], beside those named"
                if self._labels
                else "frame[name]"
            )
            how = how if self.name == _FRAME else "--column"
            hint = " If its commas are decimal, add a header." * (not self.has_header)
            raise InputError(
                f"{self.name} has {len(numeric)} columns of numbers "
                f"({_some([table.header[p] for p in numeric])}). Choose one with "
                f"{how}.{hint}"
            )
        return table, places.pop()

    def _where(self, row: int, place: int) -> str:
        if self.name == _FRAME:
            return f"Row {row + 1} of {_FRAME}, column {self.header[place]!r}"
        line = f" (line {number})" if (number := self._cells.line(row)) else ""
        return f"{self.name}, row {row + 1}{line}, column {self.header[place]!r}"

    def _place(self, column: int | str) -> int:
        place = self.find(column) if isinstance(column, str) else column
        if place is None:
            raise InputError(
                f"{self.name} has no column {column!r}. Its columns are: "
                f"{_some(self.header)}."
            )
        return place


def _some(names: Sequence[str]) -> str:
    more = f", and {len(names) - _NAMED:,} more" * (len(names) > _NAMED)
    return ", ".join(names[:_NAMED]) + more


def _chosen_by(table: Table, place: int, label: str) -> Table:
    chosen = {**table.about.get("chosen", {}), table.header[place]: label}
    return attrs.evolve(table, about={**table.about, "chosen": chosen})


def _are_serial(cells: Sequence[str]) -> bool:
    if len(set(cells)) < len(cells) or not all(spelt(c).isdecimal() for c in cells):
        return False
    return is_count(np.sort([*map(float, cells)]))


def _is_missing(cell: str) -> bool:
    return cell.lower() in MISSING
