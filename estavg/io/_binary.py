"""Read workbooks and Parquet files."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from .._core.errors import InputError, cause_of
from ._files import MAX_BYTES
from ._numbers import is_number
from ._rows import Row, check_size

WORKBOOK, OLD_WORKBOOK, PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
# A cell with a formula, and the value stored with it. Its result may be empty text.
_FORMULA = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f(?:[^>]*/>|[^<]*</f>)'
    rb"(?:<v ?/>|<v>([^<]*)</v>)?</c>"
)
_MERGED = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_TO_RECALCULATE = re.compile(rb'fullCalcOnLoad="(1|true)"')


def workbook_rows(content: bytes, name: str) -> Iterator[Row]:
    import openpyxl

    try:
        _check_workbook(content, name)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(content), read_only=True, data_only=True
            )
        for sheet in book.worksheets:
            # Some programs record a wrong size, which would cut rows off.
            sheet.reset_dimensions()
        shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        sheets = [
            sheet
            for sheet in shown
            if any(is_number(str(cell)) for row in sheet.values for cell in row)
        ]
        if len(sheets) > 1:
            titles = ", ".join(sheet.title for sheet in sheets)
            raise InputError(
                f"{name} has numbers on several sheets ({titles}). Save the one that "
                "you mean as a file of its own."
            )
        chosen: Any = (sheets or shown)[0]
        # openpyxl lists the merged cells only if it holds the whole workbook in memory.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            merged = _MERGED.findall(archive.read(chosen._worksheet_path))  # noqa: SLF001
        yield from _unmerged(chosen.values, merged)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not a readable .xlsx workbook ({cause_of(error)}). Save it as CSV."
        ) from error


def _unmerged(rows: Iterable[Any], merged: list[bytes]) -> Iterator[Row]:
    """Give a cell that is merged down a column to each of its rows, as it is shown."""
    from openpyxl.utils import range_boundaries

    spans: dict[Any, list[Any]] = {}
    for first, top, _, bottom in (range_boundaries(cells.decode()) for cells in merged):
        spans.setdefault(top, []).append((first, bottom))
    held: list[tuple[int, int, str]] = []
    for line, row in enumerate(rows, 1):
        cells = ["" if cell is None else str(cell) for cell in row]
        held = [span for span in held if span[1] >= line]
        for column, _, value in held if any(cells) else ():
            cells += [""] * (column - len(cells))
            cells[column - 1] = value
        held += [
            (c, end, cells[c - 1]) for c, end in spans.get(line, ()) if c <= len(cells)
        ]
        yield Row(line, cells)


def _check_workbook(content: bytes, name: str) -> None:
    """Scan the sheets' XML, which is a hundred times as fast as parsing it."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(item.file_size for item in archive.infolist()) > 5 * MAX_BYTES:
            raise InputError(f"{name} is too large once unpacked. Save it as CSV.")
        first, computed = b"", False
        for cell, value in _formulas(archive, name):
            if not value:
                raise _uncomputed(cell, name)
            first = first or cell
            computed |= value != b"0"
        # XlsxWriter stores 0 for every formula, and asks the spreadsheet to compute them.
        if (
            first
            and not computed
            and _TO_RECALCULATE.search(archive.read("xl/workbook.xml"))
        ):
            raise _uncomputed(first, name)


def _formulas(archive: zipfile.ZipFile, name: str) -> Iterator[tuple[bytes, bytes]]:
    cells = 0
    for member in (n for n in archive.namelist() if "worksheets/" in n):
        with archive.open(member) as sheet:
            previous = b""
            while block := sheet.read(2**22):
                cells += block.count(b"<c ") + block.count(b"<c>")
                check_size(0, cells, name)
                if b"<f" in (text := previous + block):
                    yield from _FORMULA.findall(text)
                previous = block[-10_000:]


def _uncomputed(cell: bytes, name: str) -> InputError:
    return InputError(
        f"{name}, cell {cell.decode()}, holds a formula whose value was never computed. "
        "Open the workbook in a spreadsheet, recalculate it, and save it again."
    )


def parquet_columns(
    content: bytes, name: str, most_rows: int | None
) -> list[tuple[str, Any]]:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(
            f"{name} is a Parquet file, which needs pyarrow. Install the extra `gis`: in a "
            'clone of estavg, pip install ".[gis]". Or save it as CSV.'
        ) from error
    try:
        file: Any = parquet.ParquetFile(io.BytesIO(content))
        rows = file.metadata.num_rows
        check_size(rows, 0, name, most_rows)
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        # Packed numbers take 8 bytes each once they are read, however few they take here.
        cells = rows * file.metadata.num_columns
        if max(sum(g.total_byte_size for g in groups), 8 * cells) > 5 * MAX_BYTES:
            raise InputError(
                f"{name} is too large once unpacked. Keep only the columns that you need."
            )
        table = file.read()
        return list(zip(table.column_names, table.columns, strict=True))
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is not a readable Parquet file ({cause_of(error)}). Export it again."
        ) from error
