"""The one way by which a warning reaches the user."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

from .errors import DataWarning, EstavgWarning

# Unlike the filters of `warnings`, this belongs to one thread.
_HELD: ContextVar[list[EstavgWarning] | None] = ContextVar("held", default=None)
_RECORDS: ContextVar[tuple[list[DataWarning], ...]] = ContextVar("records", default=())


def notify(notice: DataWarning) -> None:
    """Point out something in the input that may change the answer.

    It is given as a warning. During a fit, and in the command, it is kept in the
    result too. Data that were read earlier keep theirs in a tuple `notices`.
    """
    for record in _RECORDS.get():
        record.append(notice)
    emit([notice])


@contextlib.contextmanager
def recording() -> Iterator[list[DataWarning]]:
    """Yield a list of the notices given meanwhile, for a reader to keep with its data.

    They are still given as usual.
    """
    record: list[DataWarning] = []
    token = _RECORDS.set((*_RECORDS.get(), record))
    try:
        yield record
    finally:
        _RECORDS.reset(token)


def emit(found: Iterable[EstavgWarning]) -> None:
    """Warn on behalf of the caller's caller, unless the warnings are being held."""
    for warning in found:
        if (kept := _HELD.get()) is None:
            warnings.warn(warning, stacklevel=3)
        else:
            kept.append(warning)


@contextlib.contextmanager
def held() -> Iterator[list[EstavgWarning]]:
    """Collect the warnings instead of giving them, after the notices already held."""
    kept: list[EstavgWarning] = [*pending_notices()]
    token = _HELD.set(kept)
    try:
        yield kept
    finally:
        _HELD.reset(token)


def pending_notices() -> list[DataWarning]:
    return [w for w in _HELD.get() or () if isinstance(w, DataWarning)]


def take_notices() -> list[DataWarning]:
    """Return the notices that are held, and forget all that is."""
    notices = pending_notices()
    (_HELD.get() or []).clear()
    return notices


def notices_of(data: object) -> list[DataWarning]:
    """Return the notices that data carry. A frame's column of that name is none."""
    own = getattr(data, "notices", ())
    return [n for n in own if isinstance(n, DataWarning)] if type(own) is tuple else []


def distinct(found: Iterable[EstavgWarning]) -> list[EstavgWarning]:
    return list({str(warning): warning for warning in found}.values())
