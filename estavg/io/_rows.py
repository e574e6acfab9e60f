"""Split a text file or a workbook into rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import NamedTuple

from .._core.errors import InputError, cause_of
from ._files import MAX_BYTES, decode
from ._numbers import is_number

MAX_ROWS = 2_000_000
MAX_CELLS = 10_000_000
# In order of preference. None stands for any run of spaces.
_SEPARATORS = ("\t", ";", "|", ",", None)
_SPACED = re.compile(r'"((?:[^"]|"")*)"|([^ \t\n]+)')


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def split(content: bytes, name: str) -> tuple[list[Row], str]:
    """Return the rows that hold anything, and the separator that was found."""
    if content.startswith(b"PK\x03\x04"):
        return _kept(_workbook_rows(content, name), name), ""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old .xls workbook. Save it as .xlsx or CSV.")
    text = decode(content, name)
    _check_size(text.count("\n"), 0, name)
    if declared := re.match(r'"?sep=(.)"?\r?\n', text, re.IGNORECASE):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = max(_SEPARATORS, key=lambda s: _digits_explained(text[:20_000], s))
    try:
        return _kept(_text_rows(text, separator), name), separator or " "
    except (csv.Error, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{name} is not a table: {error}. Check its quotes."
        ) from error


def _check_size(lines: int, cells: int, name: str) -> None:
    if lines > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{name} is past the limit of {MAX_ROWS:,} rows and {MAX_CELLS:,} cells. "
            "Keep only the rows and columns that you need."
        )


def _kept(rows: Iterator[Row], name: str) -> list[Row]:
    kept, cells = [], 0
    for line, row in rows:
        cells += len(row)
        _check_size(line, cells, name)
        row = [cell.strip() for cell in row]
        while row and not row[-1]:
            row.pop()
        if row:
            kept.append(Row(line, row))
    return kept


def _text_rows(
    text: str, separator: str | None, *, strict: bool = True
) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    if separator is None:
        for number, line in enumerate(lines, 1):
            cells = [quoted or bare for quoted, bare in _SPACED.findall(line)]
            # In a single column, this is how a missing value differs from a blank line.
            yield Row(number, ["NA"] if cells == [""] else cells)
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


def _digits_explained(sample: str, separator: str | None) -> int:
    """Score a separator by how many digits it leaves in cells that are numbers."""
    if separator and separator not in sample:
        return -1
    total = 0
    for _, cells in _text_rows(sample, separator, strict=False):
        if separator and len(cells) == 1:
            continue
        numbers = [cell for cell in map(str.strip, cells) if is_number(cell)]
        if separator == ",":
            # Else "0,36 100,08" would seem to hold the number "36 100".
            numbers = [cell for cell in numbers if " " not in cell]
        total += sum(character.isdigit() for cell in numbers for character in cell)
    return total


def _workbook_rows(content: bytes, name: str) -> Iterator[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > 5 * MAX_BYTES:
                raise InputError(f"{name} is too large once unpacked. Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
        for sheet in book.worksheets:
            # Some programs record a wrong size, which would cut rows off.
            sheet.reset_dimensions()
        sheets = [
            sheet
            for sheet in book.worksheets
            if any(is_number(str(cell)) for row in sheet.values for cell in row)
        ]
        if len(sheets) > 1:
            titles = ", ".join(sheet.title for sheet in sheets)
            raise InputError(
                f"{name} has numbers on several sheets ({titles}). Save the one that "
                "you mean as a file of its own."
            )
        for line, row in enumerate(sheets[0].values if sheets else (), 1):
            yield Row(line, ["" if cell is None else str(cell) for cell in row])
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not a readable .xlsx workbook ({cause_of(error)}). Save it as CSV."
        ) from error
