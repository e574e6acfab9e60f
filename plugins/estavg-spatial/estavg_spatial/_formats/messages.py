"""How every reader gives a notice, asks for a library, and reports that library's faults."""

import contextlib
import importlib
from collections.abc import Iterator
from typing import Any

from estavg import DataWarning, InputError
from estavg.io import notify


def remark(text: str) -> None:
    notify(DataWarning(text))


def library(name: str, purpose: str, extra: str = "gis") -> Any:
    """Import a library of an extra, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {name.partition('.')[0]}, which is not installed. Install the "
            f'extra `{extra}`: in a clone of estavg, pip install ".[{extra}]".'
        ) from error


@contextlib.contextmanager
def refusing(fact: str, advice: str) -> Iterator[None]:
    """Turn whatever a parser raises into a refusal of the file, with that as its evidence."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        evidence = f"{type(error).__name__}: {error!s:.200}"
        raise InputError(f"{fact} ({evidence}). {advice}".rstrip()) from error
