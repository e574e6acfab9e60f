"""Tell the titles, the header and the body of a table apart."""

import itertools
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._core.errors import InputError
from ._numbers import is_number
from ._rows import EMPTY, Row

MISSING = {
    EMPTY,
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
_UNIT = re.compile(r"[(\[].*[)\]]|[kcmµun]?m|ft|px|deg|-|")
_YEAR = re.compile(r"(19|20)\d\d")


class Layout(NamedTuple):
    """`title` is the line above the body, if it has a single cell."""

    header: tuple[str, ...]
    has_header: bool
    rows: list[Row]
    separator: str
    title: str = ""
    # Further rows of names above the header, as TrackMate writes them.
    aliases: tuple[tuple[str, ...], ...] = ()

    def as_one_column(self) -> "Layout":
        """Reread "time / 28,5 / 30" as one column, not as a title above two."""
        if self.separator != "," or not self.title or len(self.header) != 2:
            return self
        rows = [Row(line, [",".join(cells)]) for line, cells in self.rows]
        if all(re.fullmatch(r"[+-]?\d+(,\d+)?", cells[0]) for _, cells in rows):
            return Layout((self.title,), True, rows, " ")
        return self


def lay_out(
    rows: list[Row], separator: str, name: str, *, of_words: bool = False
) -> Layout:
    """A table `of_words` must have a header, since no numbers show where its body starts."""
    rows = _without_empty_titles(rows)
    start = (_row_below_header if of_words else _first_data_row)(rows, name)
    body = [row for row in rows[start:] if not _is_comment(row.cells)]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    above = [_uncommented(row.cells, width) for row in rows[:start]]
    header = _header(above, body, width, separator)
    title = above[-1][0] if above and len(above[-1]) == 1 else ""
    if header is None:
        _check_first_row(body, name)
    widest = max(len(row.cells) for row in body)
    names = tuple(header or (str(place + 1) for place in range(widest)))
    aliases = tuple(tuple(cells) for cells in above if len(cells) == len(names) > 1)
    layout = Layout(names, header is not None, body, separator, title, aliases)
    # Rows of unequal width may yet be one column with decimal commas.
    if layout.as_one_column() is layout:
        _check_rows(body, len(header) if header else width, name)
    return layout


def _without_empty_titles(rows: list[Row]) -> list[Row]:
    """Drop a spreadsheet's empty rows above the header. Below it, they are missing values."""
    top = list(itertools.takewhile(lambda row: not is_number(row.cells[0]), rows[:300]))
    header = max((k for k, row in enumerate(top) if row.cells != [EMPTY]), default=0)
    return [row for row in top[:header] if row.cells != [EMPTY]] + rows[header:]


def _is_comment(cells: Sequence[str]) -> bool:
    """Tell "# measured in May" from a row whose first cell is "#N/A" or "#12a"."""
    if not cells[0].startswith("#"):
        return False
    spaced = re.match(r"#+(\s|$)", cells[0])
    is_value = re.fullmatch(r"#(\d+|[A-Z/0]+[!?]?)", cells[0])
    return bool(spaced) or not (is_value or any(map(is_number, cells[1:])))


def _uncommented(cells: list[str], width: int) -> list[str]:
    # By itself, # may be the name of a column of row numbers.
    if not cells[0].startswith("#") or (cells[0] == "#" and len(cells) == width > 1):
        return cells
    first = cells[0].lstrip("# ")
    return [first, *cells[1:]] if first else cells[1:] or [""]


def _row_below_header(rows: list[Row], name: str) -> int:
    """Titles have a single cell."""
    wide = [
        k for k, (_, cells) in enumerate(rows) if cells[1:] and not _is_comment(cells)
    ]
    if len(wide) < 2:
        raise InputError(
            f"{name} needs a header, and rows of two or more columns below it. Check that "
            "it is the right file."
        )
    return wide[0] + 1


def _first_data_row(rows: list[Row], name: str) -> int:
    """Skip the rows that are unlike the body: titles, then the header."""
    comments = sum(1 for _ in itertools.takewhile(lambda r: _is_comment(r.cells), rows))
    patterns = [
        frozenset(i for i, cell in enumerate(cells) if is_number(cell))
        if not _is_comment(cells)
        else frozenset()
        for _, cells in rows[: comments + 300]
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
        full = len(above.cells) == len(rows[start].cells)
        is_header = above.cells[0].endswith(":") or above.cells == [
            "",
            *_counting(len(pattern)),
        ]
        # Row numbers have no name, and may be the only numbers of a table of labels.
        is_header |= (
            start == 1
            and numeric == {0}
            and not above.cells[0]
            and rows[start].cells[0] in ("0", "1")
        )
        words = {p for p in numeric - pattern if above.cell(p).lower() not in MISSING}
        is_top = all(len(row.cells) < len(above.cells) for row in rows[: start - 1])
        shares = bool(pattern & numeric) and not (is_top and _are_names(above, numeric))
        # A row whose last cells are empty is short, but no title is below a header.
        if is_header or not (
            shares and (full or not is_top) if words else pattern or full
        ):
            break
        start -= 1
    if len(numeric) < len(rows[start].cells):
        start = _below_first_names(rows, start)
    return start - _is_faulty_value(rows, start)


def _below_first_names(rows: list[Row], start: int) -> int:
    """Beside labels, a row without a number may be data. So all below a header is."""
    found = start
    for k in range(start - 1, -1, -1):
        line, cells = rows[k]
        if (
            line + 1 != rows[k + 1].line
            or _is_comment(cells)
            or all(map(_UNIT.fullmatch, cells))
        ):
            return found
        is_whole = len(cells) == len(set(cells)) >= len(rows[start].cells) and all(
            cells[1:]
        )
        if is_whole and not any(re.match(r"\W*\d|#[A-Z]|.*:$", cell) for cell in cells):
            found = k + 1
    return found


def _are_names(row: Row, places: Iterable[int]) -> bool:
    """Tell "x, y, 2019" from a row of data with remarks, such as "1.5, <0.1, <0.1".

    Names are different words, with perhaps years among them. After them may come whole
    numbers, or a rising series.
    """
    cells = [c for c in map(row.cell, sorted(places)) if c.lower() not in MISSING]
    words = {cell for cell in cells if re.match(r"[^\w<>≤≥]*[^\W\d]", cell)}
    numbers = [*filter(is_number, cells)]
    values = [
        float(n.replace(",", ".")) for n in numbers if re.fullmatch(r"\d+[.,]?\d*", n)
    ]
    rises = len(values) == len(numbers) > 1 and values == sorted(set(values))
    come_last = cells[len(cells) - len(numbers) :] == numbers
    is_series = come_last and (rises or all(map(str.isdecimal, numbers)))
    return len(words) > 1 and (is_series or all(map(_YEAR.fullmatch, numbers)))


def _counting(count: int) -> list[str]:
    """Return the names that pandas gives to columns that had none."""
    return [str(place) for place in range(count)]


def _is_faulty_value(rows: list[Row], start: int) -> bool:
    """In a single column, tell "time / about 28" from a title and a header."""
    if (
        not start
        or len(rows[start].cells) > 1
        or _is_comment(lower := rows[start - 1].cells)
    ):
        return False
    upper = rows[max(start - 2, 0)]
    if upper.line + 1 != rows[start - 1].line or _is_comment(upper.cells):
        return bool(re.match(r"\W*\d", lower[0]))
    return bool(re.search(r"\b\d", " ".join(lower))) or " " not in " ".join(upper.cells)


def _header(
    above: list[list[str]], body: list[Row], width: int, separator: str
) -> list[str] | None:
    if not above:
        return None
    header = above[-1]
    if (
        len(above) > 1
        and len(above[-2]) >= width > 1
        and all(map(_UNIT.fullmatch, header))
    ):
        units = [*header, *[""] * len(above[-2])]
        return [
            f"{n} ({u.strip('()[]')})" if u else n
            for n, u in zip(above[-2], units, strict=False)
        ]
    if separator == " " and width == 1:
        return [" ".join(header)]
    if len(header) == 1 and separator == "," and any(row.cells[1:] for row in body):
        return None
    if len(header) >= width:
        return header
    # R's write.table leaves the column of row names without a name.
    first = [row.cells[0] for row in body]
    numbered = first == _counting(len(body) + 1)[1:]
    named = separator == " " and len(header) > 1 and len(set(first)) == len(first)
    if len(header) == width - 1 and (numbered or named):
        return ["", *header]
    return header if len(header) > 1 else None


def _check_first_row(body: list[Row], name: str) -> None:
    """Refuse a first row that could be a header of whole numbers above fractions."""
    first = body[0].cells
    places = [place for place, cell in enumerate(first) if is_number(cell)]
    names = [first[place] for place in places]
    rest = [row.cell(place) for row in body[1:50] for place in places]
    fractions = len(rest) > 2 and not any(cell.lstrip("-").isdecimal() for cell in rest)
    years = all(map(_YEAR.fullmatch, names))
    if (
        fractions
        and all(map(is_number, rest))
        and (first == _counting(len(first)) or years)
    ):
        raise InputError(
            f"The first row of {name}, {', '.join(first)}, could be data or the names of the "
            "columns. Give the columns names that are not numbers."
        )


def _check_rows(body: list[Row], width: int, name: str) -> None:
    for number, (line, cells) in enumerate(body, 1):
        if len(cells) > width and any(map(is_number, cells[width - 1 :])):
            raise InputError(
                f"{name}, row {number} (line {line}) has {len(cells)} cells, but the table has "
                f"{width} columns. If the numbers have decimal commas, separate the columns "
                "with semicolons."
            )
