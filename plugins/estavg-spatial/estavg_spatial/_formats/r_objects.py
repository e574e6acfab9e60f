"""R's .rds and .RData files, as plain values.

Only rdata's parser is used. It builds a tree of arrays, and runs nothing that a file holds.
"""

from __future__ import annotations

import bz2
import functools
import gzip
import io
import lzma
import re
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np

from estavg import InputError
from estavg.io import decode

from .messages import library, refusing

_PACKED: dict[bytes, Any] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\0": lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError)
# The mark of a workspace, then version 2 or 3 in big-endian, native or text form.
_START = re.compile(
    rb"(RD[XBA][23]\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6})"
)
_MAX_BYTES = 100 * 2**20
_MAX_SEQUENCES = 10_000_000
# Each string becomes a Python object. They begin thus in ASCII, UTF-8 and Latin-1.
_MAX_STRINGS, _STRINGS = 2_000_000, (b"\0\4\0\x09", b"\0\0\x80\x09", b"\0\0\x40\x09")
_IS_LATIN1, _IS_UTF8 = 4, 8
_ALONE = 'In R, save the pattern alone, with saveRDS(X, "X.rds").'


@attrs.frozen
class RValue:
    """A node of rdata's tree."""

    node: Any
    #: That of the R which saved it, for the strings that have none of their own.
    encoding: str = "utf-8"

    @property
    def kind(self) -> str:
        return str(self.node.info.type.name)

    def attribute(self, name: str) -> RValue | None:
        return dict(_pairs(self.node.attributes, self.encoding)).get(name)

    def labels(self, attribute: str) -> list[str]:
        found = self.attribute(attribute)
        return [] if found is None else [str(label) for label in found.array()]

    @property
    def classes(self) -> list[str]:
        return self.labels("class")

    def items(self) -> list[tuple[str, RValue]]:
        """Return the members of a list, under their names or else their numbers."""
        members = self.node.value if self.kind == "VEC" else []
        names = self.labels("names") or [""] * len(members)
        return [
            (name or str(k), RValue(member, self.encoding))
            for k, (name, member) in enumerate(zip(names, members, strict=False), 1)
        ]

    def __getitem__(self, name: str) -> RValue:
        return dict(self.items())[name]

    @property
    def is_vector(self) -> bool:
        return self.kind in ("LGL", "INT", "REAL", "STR")

    def array(self) -> np.ndarray:
        """Return a vector, with a factor's labels, and None or NaN where it has NA."""
        if self.kind == "STR":
            return np.array(
                [_text(char, self.encoding) for char in self.node.value], object
            )
        values, missing = (
            np.asarray(self.node.value),
            np.ma.getmaskarray(self.node.value),
        )
        if "factor" in self.classes:
            levels = np.array([None, *self.labels("levels")], object)
            return np.asarray(levels[np.where(missing, 0, values)])
        if "integer64" in self.classes:
            values = values.astype(float).view(np.int64)
            missing = values == np.iinfo(np.int64).min
        for name, kind in (("Date", "M8[D]"), ("POSIXct", "M8[s]")):
            if name in self.classes:
                with np.errstate(invalid="ignore"):
                    return np.where(missing, np.nan, values).astype(kind)
        return np.where(missing, np.array(None), values) if missing.any() else values


def _text(char: Any, native: str) -> str | None:
    if char.value is None:
        return None
    flags = char.info.gp
    encoding = (
        "utf-8" if flags & _IS_UTF8 else "cp1252" if flags & _IS_LATIN1 else native
    )
    try:
        return str(char.value.decode(encoding))
    except (UnicodeError, LookupError):
        # A file of version 2 names no encoding, and R's C locale names ASCII.
        return decode(char.value, "A string of the R file")


def _pairs(node: Any, encoding: str) -> Iterator[tuple[str, RValue]]:
    while node is not None and node.info.type.name == "LIST":
        symbol = node.tag.referenced_object or node.tag
        member, node = node.value
        yield str(_text(symbol.value, encoding)), RValue(member, encoding)


def _unpacked(content: bytes, most: int) -> bytes:
    for mark, unpack in _PACKED.items():
        if content.startswith(mark):
            with unpack(io.BytesIO(content), "rb") as file:
                return bytes(file.read(most))
    return content[:most]


def is_r_file(content: bytes) -> bool:
    try:
        return bool(_START.match(_unpacked(content, 64)))
    except _DAMAGE:
        # No other format here is packed with bzip2 or xz.
        return not content.startswith(b"\x1f\x8b")


def read_objects(content: bytes, name: object) -> list[tuple[str, RValue]]:
    """Return the objects of a workspace by name, or the one of an .rds file without any."""
    rdata = library("rdata", f"Reading {name}", "r")
    limits = (
        "It reads no fitted model, raw vector, workspace of a thousand objects, or file "
        "that is damaged or saved with ascii = NA."
    )
    with refusing(f"rdata cannot parse {name}", f"{limits} {_ALONE}"):
        content = _unpacked(content, _MAX_BYTES + 1)
        if len(content) > _MAX_BYTES:
            raise _too_large(name, f"{_MAX_BYTES // 2**20} MiB")
        if sum(map(content.count, _STRINGS)) > _MAX_STRINGS:
            raise _too_large(name, f"{_MAX_STRINGS:,} strings")
        expanders = _limited(rdata.parser.DEFAULT_ALTREP_MAP, name)
        with warnings.catch_warnings(action="ignore"):
            parsed = rdata.parser.parse_data(content, altrep_constructor_dict=expanders)
        top, encoding = parsed.object, parsed.extra.encoding or "utf-8"
        if content.startswith(b"RD"):
            return list(_pairs(top, encoding))
        return [("", RValue(top, encoding))]


def _too_large(name: object, limit: str) -> InputError:
    return InputError(f"{name} is past the limit of {limit} once unpacked. {_ALONE}")


def _limited(expanders: Any, name: object) -> dict[bytes, Any]:
    """Count what R stores by a rule, such as 1:1e9, before it is written out."""
    numbers = strings = 0

    def expand(kind: bytes, state: Any) -> Any:
        nonlocal numbers, strings
        if kind.startswith(b"compact"):
            numbers += abs(state.value[0])
        elif kind == b"deferred_string":
            strings += len(state.value[0].value)
        if not numbers <= _MAX_SEQUENCES:
            raise _too_large(name, f"{_MAX_SEQUENCES:,} numbers in sequences")
        if strings > _MAX_STRINGS:
            raise _too_large(name, f"{_MAX_STRINGS:,} strings")
        info, values = expanders[kind](state)
        if kind == b"compact_intseq":
            # rdata 1.1 cuts a falling sequence short.
            count, start, step = map(int, state.value)
            values = start + step * np.arange(count)
        return info, values

    return {kind: functools.partial(expand, kind) for kind in expanders}
