"""Recognise the format of a table, and read it."""

import contextlib
from collections.abc import Iterator, Sequence
from contextvars import ContextVar

from .._core.errors import InputError
from ._binary import OLD_WORKBOOK, PARQUET, WORKBOOK, parquet_columns, workbook_rows
from ._cells import Columns, Parsed, Regular
from ._files import StrPath, decode, read_bytes, unpacked
from ._layout import lay_out
from ._rows import check_text, kept, split
from ._table import Table

_ENCODING: ContextVar[str | None] = ContextVar("encoding", default=None)
# R saves its files gzipped, in binary form.
_R_FILES = (b"X\n\0\0\0", b"RDX")


def read_table(
    source: StrPath | bytes,
    *,
    name: str | None = None,
    max_rows: int | None = None,
    encoding: str | None = None,
) -> Table:
    """Read delimited text, an .xlsx workbook or Parquet, from a path or its bytes.

    The separator, the decimal mark and, unless given, the `encoding` are detected. Titles
    above the header, comment lines and empty rows are skipped. docs/formats.md has the
    rules. A table with clearly more than `max_rows` rows is refused before it is read.
    """
    with tables_in(encoding):
        return _read(source, name, max_rows, of_words=False)


@contextlib.contextmanager
def tables_in(encoding: str | None) -> Iterator[None]:
    """Within this, tables are read in this encoding, whichever model's reader opens them."""
    token = _ENCODING.set(encoding or _ENCODING.get())
    try:
        yield
    finally:
        _ENCODING.reset(token)


def read_labels(path: str, columns: Sequence[str]) -> Table:
    """Read a table that should have one of these columns, and perhaps has no numbers."""
    content, name = read_bytes(path), str(path)
    # Numbers can mislead about the header, as in a column of "control" and doses.
    with contextlib.suppress(InputError):
        table = _read(content, name, None, of_words=True)
        if {*map(str.lower, columns)} & {*map(str.lower, table.header)}:
            return table
    with contextlib.suppress(InputError):
        if (table := read_table(content, name=name)).find(*columns) is not None:
            return table
    return _read(content, name, None, of_words=True)


def _read(
    source: StrPath | bytes, name: str | None, max_rows: int | None, *, of_words: bool
) -> Table:
    content = source if isinstance(source, bytes) else read_bytes(source)
    name = name or ("the table" if isinstance(source, bytes) else str(source))
    name = "standard input" if name == "-" else name
    content = unpacked(content, name)
    if content.startswith(OLD_WORKBOOK):
        raise InputError(f"{name} is an old .xls workbook. Save it as .xlsx or CSV.")
    if content.startswith(_R_FILES) and b"\0" in content[:12]:
        raise InputError(
            f"{name} is an R file, which only the point process models read. In R, save "
            'the table with write.csv(table, "table.csv").'
        )
    if content.startswith(PARQUET) and content.endswith(PARQUET):
        return Table(name, Columns.of(parquet_columns(content, name, max_rows)))
    if content.startswith(WORKBOOK):
        rows, separator = kept(workbook_rows(content, name), name), ""
    else:
        text = decode(content, name, encoding=_ENCODING.get())
        check_text(text, name, max_rows)
        if not of_words and (regular := Regular.of(text, name)):
            return Table(name, regular)
        rows, separator = split(text, name)
    return Table(name, Parsed(lay_out(rows, separator, name, of_words=of_words)))
