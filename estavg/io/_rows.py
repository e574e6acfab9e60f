"""Split a text file into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

from .._core.errors import InputError
from ._numbers import is_number

MAX_ROWS = 2_000_000
MAX_CELLS = 10_000_000
_MAX_LINE = 2_000_000
_MAX_COLUMNS = 100_000
_MOST_TITLES = 100
_SAMPLE, _LEAST_LINES = 20_000, 5
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SPACED = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')
EMPTY = '""'


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def find_separator(text: str) -> str | None:
    """None stands for any run of spaces."""
    import clevercsv

    sample = _sample(text)
    # In "59,85 82,43" the commas line up as well as the spaces do, but are decimal.
    are_decimal = all(len(line.split()) > 1 for line in sample.split("\n")) and all(
        re.fullmatch(r"[+-]?\d+,\d+([eE][+-]?\d+)?", word)
        for word in sample.split()
        if "," in word
    )
    choices = [s for s in _SEPARATORS if s != "," or not are_decimal]
    dialect = clevercsv.Sniffer().sniff(sample, delimiters=choices)
    return (dialect.delimiter or "").strip(" ") or None if dialect else None


def _sample(text: str) -> str:
    """Return the first lines, each whole, without the comments."""
    lines, size = [], 0
    for line in re.finditer(r"[^\r\n]+", text):
        if not re.match(r"#+ ", line[0]):
            lines.append(line[0])
            size += len(line[0])
        if size > _SAMPLE and len(lines) >= _LEAST_LINES:
            break
    return "\n".join(lines)


def split(text: str, name: str) -> tuple[list[Row], str]:
    """Return the rows that hold anything, and the separator that was found."""
    if declared := re.match(r'"?sep=(.)"?\r?\n', text, re.IGNORECASE):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = find_separator(text)
    return text_rows(text, separator, name), separator or " "


def text_rows(text: str, separator: str | None, name: str) -> list[Row]:
    try:
        return kept(_text_rows(text, separator), name)
    except (csv.Error, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{name} is not a table: {error}. Check its quotes."
        ) from error


def check_text(text: str, name: str, most_rows: int | None) -> None:
    """Refuse what is too large before it is split, which takes far more time and memory."""
    for start in range(0, len(text) - _MAX_LINE, _MAX_LINE):
        if all(text.find(end, start, start + _MAX_LINE) < 0 for end in "\n\r"):
            raise InputError(
                f"{name} has a line of over {_MAX_LINE:,} characters, which is past the "
                "limit. Put each row on a line of its own."
            )
    first = text[:_MAX_LINE].partition("\n")[0].partition("\r")[0]
    if max(map(first.count, _SEPARATORS)) >= _MAX_COLUMNS:
        raise InputError(
            f"{name} is past the limit of {_MAX_COLUMNS:,} columns. Keep only those that you "
            "need, or give each value a row."
        )
    lines = text.count("\n") or text.count("\r")
    check_size(lines, 0, name)
    if len(text) > 2 * MAX_CELLS:
        check_size(0, text.count(find_separator(text) or "\0") + lines, name)
    if most_rows and lines > most_rows:
        blank = text.count("\n\n") + text.count("\n\r\n")
        check_size(lines - blank - _MOST_TITLES, 0, name, most_rows)


def check_size(lines: int, cells: int, name: str, most_rows: int | None = None) -> None:
    if lines > (rows := most_rows or MAX_ROWS) or cells > MAX_CELLS:
        raise InputError(
            f"{name} is past the limit of {rows:,} rows and {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )


def kept(rows: Iterator[Row], name: str) -> list[Row]:
    found, cells = [], 0
    for line, row in rows:
        cells += len(row)
        check_size(line, cells, name)
        row = [cell.strip() for cell in row]
        while row and not row[-1]:
            row.pop()
        if row:
            found.append(Row(line, row))
    return found


def _text_rows(
    text: str, separator: str | None, *, strict: bool = True
) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    if separator is None:
        for number, line in enumerate(lines, 1):
            cells = [quoted or bare for quoted, bare in _SPACED.findall(line)]
            # In a single column, this is how a missing value differs from a blank line.
            yield Row(number, [EMPTY] if cells == [""] else cells)
        return
    # A quote that is never closed would swallow the rows below it.
    reader = csv.reader(
        lines, delimiter=separator, skipinitialspace=True, strict=strict
    )
    last_line = 0
    for cells in reader:
        if strict and reader.line_num > last_line + 1 and _holds_rows(cells, separator):
            raise csv.Error(
                f"a quote on line {last_line + 1} takes in the rows below it"
            )
        last_line = reader.line_num
        yield Row(reader.line_num, cells)


def _holds_rows(cells: list[str], separator: str) -> bool:
    """Tell whether a cell of several lines is data between two stray quotes."""
    lines = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(
        is_number(part.strip())
        for line in lines
        if separator in line
        for part in line.split(separator)
    )
