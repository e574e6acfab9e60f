"""What results and studies share: printing, saving and loading."""

from __future__ import annotations

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from .._core.errors import InputError, cause_of
from ..io import read_text, write_table, write_text
from .tables import Report

T = TypeVar("T")
R = TypeVar("R", bound="BaseResult")

FORMAT = 1
SUFFIXES = (".json", ".csv")
MAX_BYTES = 4 * 2**30


class BaseResult(ABC):
    """A value that prints as a table and is saved as versioned JSON."""

    __slots__ = ()

    @abstractmethod
    def to_records(self) -> list[dict[str, Any]]:
        """Return the main table as a list of rows."""

    @abstractmethod
    def _report(self) -> Report: ...

    @abstractmethod
    def _encode(self) -> dict[str, Any]: ...

    @classmethod
    @abstractmethod
    def _decode(cls, content: dict[str, Any]) -> Self: ...

    def to_json(self) -> str:
        """Return strict JSON, which every later release of estavg can load."""
        return dumps(type(self).__name__.lower(), self._encode())

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Rebuild what `to_json` wrote, without loss."""
        return loads(cls.__name__.lower(), text, cls._decode)

    def save(self, path: str | PathLike[str]) -> None:
        """Write everything to a .json file, or the records to a .csv file."""
        suffix = Path(path).suffix.lower()
        if suffix not in SUFFIXES:
            raise InputError(f"Cannot save as {str(path)!r}. End it in .json or .csv.")
        if suffix == ".json":
            write_text(path, self.to_json() + "\n")
            return
        records = self.to_records()
        columns = {key: [record[key] for record in records] for key in records[0]}
        # An array has no place in a cell. JSON keeps it.
        cells = {
            k: ["array" if np.ndim(v) else v for v in c] for k, c in columns.items()
        }
        write_table(path, cells)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """Read a .json file that `save` or the command line wrote."""
        return cls.from_json(read_text(path, max_bytes=MAX_BYTES))

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def report_from(result: BaseResult) -> Report:
    """Return what a result prints, for the command line to divide between its streams."""
    return result._report()  # noqa: SLF001 (the class above is this module's own)


def content_of(result: BaseResult) -> dict[str, Any]:
    """Return what `to_json` writes, for a result that is saved within another."""
    content: dict[str, Any] = json.loads(result.to_json())
    return content


def from_content(kind: type[R], content: Mapping[str, Any]) -> R:
    return kind.from_json(json.dumps(content))


def dumps(kind: str, content: Mapping[str, Any]) -> str:
    return json.dumps(
        {"format": FORMAT, "kind": kind, **plain(content)}, allow_nan=False
    )


def loads(kind: str, text: str, decode: Callable[[dict[str, Any]], T]) -> T:
    try:
        content = json.loads(text)
        if content["format"] != FORMAT:
            raise InputError(
                f"This {kind} has format {content['format']!r}, and this version of "
                f"estavg reads format {FORMAT}. Upgrade estavg."
            )
        if content["kind"] != kind:
            raise InputError(f"This JSON holds a {content['kind']}, not a {kind}.")
        return decode(content)
    except InputError:
        raise
    except (
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        raise InputError(
            f"This is not a {kind} that estavg saved, or it is damaged "
            f"({cause_of(error)}). Check the file's name."
        ) from error


def plain(value: Any) -> Any:
    """Convert to JSON's types. A number that is not finite becomes null."""
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return np.where(
            np.isfinite(value), value.astype(object), np.array(None)
        ).tolist()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
