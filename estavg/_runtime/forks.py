"""Share work with copies of this process, which start at once with all that it has loaded.

joblib's processes take a second to import a plugin, and its threads wait for the GIL.
"""

import functools
import multiprocessing
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar

from .._core.errors import EstavgError, cause_of
from .backends import DEAD_WORKER, blocked_interrupt, postponed_signals

S = TypeVar("S")
T = TypeVar("T")

_SHOWN: dict[Any, Any] = {}


def can_fork() -> bool:
    """Another thread might hold a lock, which a copy would never see released."""
    return (
        sys.platform == "linux"
        and threading.active_count() == 1
        and not multiprocessing.current_process().daemon
    )


def on_forks(job: Callable[[S], T], chunks: Sequence[S], workers: int) -> Iterator[T]:
    """Yield `job(chunk)` for each chunk, in order. The chunks need not be picklable."""
    with ExitStack() as stack:
        forks = Forks(lambda k: job(chunks[k]), min(workers, len(chunks)), stack)
        yield from forks.map(range(len(chunks)))


class Forks:
    """Workers that run `job` on what they are sent, until `stack` is closed."""

    def __init__(self, job: Callable[[Any], Any], count: int, stack: ExitStack) -> None:
        self._job, self._pipes = job, _start(job, count, stack)

    def map(self, items: Sequence[Any]) -> Iterator[Any]:
        """Yield the outcomes in order. A worker gets an item whenever it is free."""
        waiting = list(enumerate(items))[::-1]
        done: dict[int, bytes] = {}
        _hand_out(self._pipes, waiting)
        for place, item in enumerate(items):
            while place not in done:
                done |= _collect(self._pipes, waiting)
            yield _unpacked(done.pop(place), functools.partial(self._job, item))


def _unpacked(packed: bytes, repeat: Callable[[], T]) -> T:
    """Work that could not be sent, as with a model that holds a lock, is repeated here."""
    outcome: T
    try:
        (outcome, error), raised = pickle.loads(packed)
    except Exception:
        return repeat()
    for text, category, filename, line in raised:
        warnings.warn_explicit(text, category, filename, line, registry=_SHOWN)
    if error is not None:
        raise error
    return outcome


def _collect(pipes: list[Connection], waiting: list[Any]) -> dict[int, bytes]:
    found: dict[int, bytes] = {}
    ready: list[Any] = wait(pipes)
    try:
        for pipe in ready:
            found |= pipe.recv()
    except (EOFError, ConnectionError) as error:
        raise EstavgError(DEAD_WORKER) from error
    _hand_out(ready, waiting)
    return found


def _hand_out(pipes: list[Connection], waiting: list[Any]) -> None:
    for pipe in pipes[: len(waiting)]:
        # The next reading reports a dead worker.
        with suppress(ConnectionError):
            pipe.send(waiting.pop())


def _start(job: Callable[[Any], Any], count: int, stack: ExitStack) -> list[Connection]:
    """Start workers, which `stack` stops. They are deaf to Ctrl-C, so print no traceback."""
    pipes: list[Connection] = []
    workers: list[BaseProcess] = []
    stack.callback(_stop, workers, pipes)
    # Python would swallow a Ctrl-C that came while it forks, or frees a pipe.
    with postponed_signals(), warnings.catch_warnings():
        # It warns of the idle threads of compiled libraries too.
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
        with blocked_interrupt():
            workers.extend(_forked(job, pipes) for _ in range(count))
    return pipes


def _forked(job: Callable[[Any], Any], pipes: list[Connection]) -> BaseProcess:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    pipes.append(ours)
    worker = context.Process(target=_serve, args=(job, theirs, pipes), daemon=True)
    with theirs:
        worker.start()
    return worker


def _stop(workers: list[BaseProcess], pipes: list[Connection]) -> None:
    with postponed_signals():
        # All at once, since each takes a while to give up its memory.
        for worker in workers:
            worker.kill()
        while workers:
            workers.pop().join()
        while pipes:
            pipes.pop().close()


def _serve(
    job: Callable[[Any], Any], pipe: Connection, inherited: list[Connection]
) -> None:
    # The parent's handler, which was postponing it, would do so for good.
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # With the parent's ends closed here, its death ends the loop.
    for other in inherited:
        other.close()
    with suppress(EOFError, ConnectionError):
        while True:
            place, item = pipe.recv()
            # The parent's filters and handlers must see them, as with one worker.
            with warnings.catch_warnings(record=True) as seen:
                outcome = _outcome(job, item)
            raised = [(str(w.message), w.category, w.filename, w.lineno) for w in seen]
            pipe.send({place: _packed((outcome, raised))})


def _outcome(job: Callable[[Any], Any], item: Any) -> tuple[Any, EstavgError | None]:
    try:
        return job(item), None
    except Exception as error:
        if isinstance(error, EstavgError):
            return None, error
        return None, EstavgError(cause_of(error))


def _packed(outcome: object) -> bytes:
    """Return no bytes for what cannot be sent. A whole fit may hold a user's lambda."""
    with suppress(Exception):
        return pickle.dumps(outcome)
    from joblib.externals.loky.backend.reduction import dumps

    with suppress(Exception):
        return bytes(dumps(outcome))
    return b""
