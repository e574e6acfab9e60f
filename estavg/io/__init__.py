"""Read files as people save them, and write files atomically.

Plugins use these, so that every model accepts the same files. The path "-" means
standard input or output. Every fault is an `InputError`.
"""

from .._core.errors import SeveralDataSetsError
from .._core.notices import notify, recording
from ._files import decode, read_bytes, read_text, write_bytes, write_table, write_text
from ._read import read_table, tables_in
from ._table import Table

__all__ = [
    "SeveralDataSetsError",
    "Table",
    "decode",
    "notify",
    "read_bytes",
    "read_table",
    "read_text",
    "recording",
    "tables_in",
    "write_bytes",
    "write_table",
    "write_text",
]
