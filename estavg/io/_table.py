"""Find the header and the columns of a table."""

import re
from collections import Counter
from collections.abc import Sequence

import attrs
import numpy as np

from .._errors import InputError
from .._values import Array
from ._files import StrPath, read_bytes
from ._numbers import is_number, parse
from ._rows import Row, split

_MISSING = {
    "",
    "na",
    "n/a",
    "#n/a",
    "nan",
    "null",
    "none",
    "inf",
    "-inf",
    "-",
    "?",
    ".",
}
_SUMMARIES = {"total", "totals", "grand total", "sum", "subtotal"}
# What R and pandas call a column of row names.
_ROW_NAMES = {"", "unnamed: 0", "...1", "row.names", "rownames"}


@attrs.frozen
class Table:
    """A table's cells, still as text.

    Attributes
    ----------
    name
        The file that it came from.
    header
        The names of the columns, which are "1", "2", … in a file without any.
    has_header
        Whether the file named its columns.
    """

    name: str
    header: tuple[str, ...]
    has_header: bool
    _rows: list[Row]
    _separator: str
    _title: str = ""

    @property
    def numeric_columns(self) -> list[int]:
        """The places of the columns that hold numbers, other than row names."""
        sample = self._rows[:200]
        return [
            place
            for place, name in enumerate(self.header)
            if any(is_number(_cell(row, place)) for row in sample)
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
        return [_cell(row, column) for row in self._rows]

    def numbers(self, *columns: int | str) -> Array:
        """Return columns, given by place or name, as an array with a row per row.

        A cell that is missing or not a number is an error that gives its row.
        """
        places = [self._place(column) for column in columns]

        def where(index: int) -> str:
            row, column = divmod(index, len(places))
            return (
                f"{self.name}, row {row + 1} (line {self._rows[row].line}), "
                f"column {self.header[places[column]]!r}"
            )

        cells = [_cell(row, place) for row in self._rows for place in places]
        values = parse(cells, where, self._separator)
        return np.array(values).reshape(len(self._rows), len(places))

    def column(self, name: str | None = None) -> Array:
        """Return the named column, or else the only one that holds numbers."""
        table = self._with_decimal_commas()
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

    def _with_decimal_commas(self) -> "Table":
        """Reread "time / 28,5 / 30" as one column, not as a title above two."""
        if self._separator != "," or not self._title or len(self.header) != 2:
            return self
        rows = [Row(line, [",".join(cells)]) for line, cells in self._rows]
        if all(re.fullmatch(r"[+-]?\d+(,\d+)?", cells[0]) for _, cells in rows):
            return Table(self.name, (self._title,), True, rows, " ")
        return self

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
    start = _first_data_row(rows, name)
    above = [_uncommented(row.cells) for row in rows[:start]]
    body = [row for row in rows[start:] if not _is_comment(row.cells)]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    header = _header(above, body, width, separator)
    title = above[-1][0] if above and len(above[-1]) == 1 else ""
    if header and len(header) == 1 and separator == ",":
        header = None
    widest = max(len(row.cells) for row in body)
    names = tuple(header or (str(place + 1) for place in range(widest)))
    table = Table(name, names, header is not None, body, separator, title)
    # Without a header, rows of unequal width may yet be decimal commas.
    if table._with_decimal_commas() is table:
        _check_rows(body, len(header) if header else width, name)
    return table


def _cell(row: Row, place: int) -> str:
    return row.cells[place] if place < len(row.cells) else ""


def _without_unit(name: str) -> str:
    return re.sub(r"\s*[(\[].*[)\]]$", "", name).lower()


def _is_comment(cells: Sequence[str]) -> bool:
    """Tell "# measured in May" from a row whose first cell is "#N/A" or "#12"."""
    return cells[0].startswith("#") and (
        cells[0] == "#" or not re.fullmatch(r"#(\d+|[A-Z/0]+[!?]?)", cells[0])
    )


def _uncommented(cells: list[str]) -> list[str]:
    if not cells[0].startswith("#"):
        return cells
    first = cells[0].lstrip("# ")
    return [first, *cells[1:]] if first else cells[1:] or [""]


def _first_data_row(rows: list[Row], name: str) -> int:
    """Skip the rows that are unlike the body: titles, then the header."""
    patterns = [
        frozenset(i for i, cell in enumerate(row.cells) if is_number(cell))
        if not _is_comment(row.cells)
        else frozenset()
        for row in rows[:300]
    ]
    usual = Counter(filter(None, reversed(patterns))).most_common(1)
    if not usual:
        raise InputError(
            f"{name} holds no rows of numbers. Check that it is the right file."
        )
    numeric = usual[0][0]
    start = next(i for i, pattern in enumerate(patterns) if pattern >= numeric)
    # A faulty first row is data too, and must be reported rather than skipped.
    while start and not _is_comment(rows[start - 1].cells):
        above, pattern = rows[start - 1], patterns[start - 1]
        missing = all(
            _cell(above, place).lower() in _MISSING for place in numeric - pattern
        )
        full = len(above.cells) == len(rows[start].cells)
        labelled = above.cells[0].endswith(":")
        if labelled or not (
            (missing and (pattern or full)) or (full and pattern & numeric)
        ):
            break
        start -= 1
    return start - _is_faulty_value(rows, start)


def _is_faulty_value(rows: list[Row], start: int) -> bool:
    """In a single column, tell "time / about 28" from a title and a header."""
    if (
        start < 2
        or len(rows[start].cells) > 1
        or rows[start - 2].line + 1 < rows[start - 1].line
    ):
        return False
    upper, lower = rows[start - 2].cells, rows[start - 1].cells
    if _is_comment(upper) or _is_comment(lower):
        return False
    return bool(re.search(r"\b\d", " ".join(lower))) or " " not in " ".join(upper)


def _header(
    above: list[list[str]], body: list[Row], width: int, separator: str
) -> list[str] | None:
    if not above:
        return None
    header = above[-1]
    if separator == " " and width == 1:
        return [" ".join(header)]
    if len(header) >= width:
        return header
    # R's write.table leaves the column of row names without a name.
    first = [row.cells[0] for row in body]
    numbered = first == [str(i + 1) for i in range(len(body))]
    named = separator == " " and len(header) > 1 and len(set(first)) == len(first)
    if len(header) == width - 1 and (numbered or named):
        return ["", *header]
    return header if len(header) > 1 else None


def _check_rows(body: list[Row], width: int, name: str) -> None:
    for number, (line, cells) in enumerate(body, 1):
        place = f"{name}, row {number} (line {line})"
        if len(cells) > width and any(map(is_number, cells[width - 1 :])):
            raise InputError(
                f"{place} has {len(cells)} cells, but the table has {width} columns. If "
                "the numbers have decimal commas, separate the columns with semicolons."
            )
        if cells[0].lower().rstrip(":") in _SUMMARIES and number == len(body):
            raise InputError(f"{place} is a total ({cells[0]!r}), not data. Remove it.")
