"""Bytes and text, in and out."""

import csv
import gzip
import io
import os
import secrets
import shutil
import sys
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeAlias

from .._core.errors import InputError

StrPath: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 100 * 2**20
_MOST_LINKS = 40

_ENCODINGS = (
    "utf-8",
    "utf-8-sig",
    "utf-16",
    "utf-16-le",
    "utf-16-be",
    "utf-32",
    "cp1252",
)


def read_bytes(path: StrPath, *, max_bytes: int = MAX_BYTES) -> bytes:
    """Return a file's content, or refuse one that is larger than `max_bytes`."""
    content = bytearray()
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
            while len(content) <= max_bytes and (block := file.read(2**20)):
                content += block
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}. Check the path.") from error
    if len(content) > max_bytes:
        raise InputError(
            f"{path} is larger than the limit of {max_bytes / 2**20:g} MiB. "
            "Keep only the columns or the region that you need."
        )
    return bytes(content)


def read_text(
    path: StrPath, *, max_bytes: int = MAX_BYTES, encoding: str | None = None
) -> str:
    """Return a file's text, gzipped or not. Unicode and Windows-1252 need no `encoding`."""
    return decode(read_bytes(path, max_bytes=max_bytes), path, encoding=encoding)


def unpacked(content: bytes, name: StrPath) -> bytes:
    """Undo gzip, if the content has it."""
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(
            f"{name} is a damaged gzip file ({error}). Pack it again."
        ) from error
    if len(content) > MAX_BYTES:
        raise InputError(
            f"{name} is larger than the limit of {MAX_BYTES / 2**20:g} MiB once unpacked. "
            "Keep only the columns or the region that you need."
        )
    return content


def decode(content: bytes, name: StrPath, *, encoding: str | None = None) -> str:
    """Decode bytes as `read_text` does. `name` is for messages."""
    import chardet

    content = unpacked(content, name)
    encoding = (
        encoding
        or chardet.detect(
            content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS
        )["encoding"]
    )
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"There is no text encoding {encoding!r}. Give one such as utf-8 or shift_jis."
        ) from None
    except UnicodeError as error:
        raise InputError(
            f"{name} is not a text file in {encoding or 'any known encoding'}: {error}. "
            "Save it as CSV in UTF-8, or name a table's encoding with --encoding (encoding=)."
        ) from error
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name} is not a text file: line {line} holds a NUL character. Save a table as "
            "CSV or .xlsx, a window as WKT or GeoJSON, a grid as ESRI ASCII, and a picture "
            "as PNG or TIFF. If it is UTF-16, add --encoding utf-16-le (encoding=)."
        )
    # Old DOS programs end a file with Ctrl-Z.
    return text.replace("\ufeff", "").rstrip("\x1a")


def write_bytes(path: StrPath, content: bytes) -> None:
    """Write a file so that it holds either its old content or all of the new."""
    if path == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(content)
        return
    try:
        if _is_stream(Path(path)):
            sys.stdout.flush()
            with Path(path).open("ab") as stream:
                stream.write(content)
        else:
            _replace(Path(path).resolve(), content)
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def _is_stream(path: Path) -> bool:
    """Tell a device, a pipe or an open descriptor, which is written to and not replaced."""
    # /dev/stdout leads to a plain file when the shell redirects it, by way of a folder fd.
    for _ in range(_MOST_LINKS):
        folder = path.parent.resolve()
        if folder.name == "fd" and folder.parts[1] in ("dev", "proc"):
            return True
        if not path.is_symlink():
            break
        path = folder / path.readlink()
    return path.exists() and not path.is_file()


def _replace(target: Path, content: bytes) -> None:
    draft = _draft(target)
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _draft(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.tmp")


def _unwritable(path: StrPath, reason: str | None) -> InputError:
    return InputError(f"Cannot write {path}: {reason}. Choose another path.")


def check_writable(path: StrPath) -> None:
    """Fail now if `write_bytes` would fail later."""
    target = Path(path)
    if target.is_dir():
        raise _unwritable(path, "it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise _unwritable(path, "it is read-only")
    if path == "-" or _is_stream(target):
        return
    try:
        draft = _draft(target.resolve())
        draft.touch(exist_ok=False)
        draft.unlink()
    except OSError as error:
        raise _unwritable(path, error.strerror) from error


def write_text(path: StrPath, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_table(path: StrPath, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns as CSV, atomically and with every digit.

    Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    if Path(path).suffix.lower() in (".xlsx", ".xls", ".json", ".geojson", ".shp"):
        raise InputError(
            f"Cannot write {path}: tables are written as CSV. End it in .csv."
        )
    rows = [columns, *zip(*columns.values(), strict=True)]
    lines: list[str] = []
    # The writer quotes a line break only if it is part of its own line ending.
    writer = csv.writer(SimpleNamespace(write=lines.append), lineterminator="\r\n")
    writer.writerows(map(_inert, row) for row in rows)
    write_text(path, "".join(f"{line[:-2]}\n" for line in lines))


def _inert(cell: Any) -> Any:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{cell}"
    return cell
