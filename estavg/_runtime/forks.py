"""Share work with copies of this process, which start at once with all that it has loaded.

joblib's processes take a second to import a plugin, and its threads wait for the GIL.
"""

import multiprocessing
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection, wait
from typing import Any, TypeVar

from .._core.errors import EstavgError, cause_of
from .backends import DEAD_WORKER

S = TypeVar("S")
T = TypeVar("T")


def can_fork() -> bool:
    """Another thread might hold a lock, which a copy would never see released."""
    return (
        sys.platform == "linux"
        and threading.active_count() == 1
        and not multiprocessing.current_process().daemon
    )


def on_forks(job: Callable[[S], T], chunks: Sequence[S], workers: int) -> Iterator[T]:
    """Yield `job(chunk)` for each chunk, in order. A worker gets one whenever it is free."""
    waiting = list(reversed(range(len(chunks))))
    done: dict[int, Any] = {}
    with ExitStack() as stack:
        pipes: list[Connection] = []
        for _ in range(min(workers, len(chunks))):
            pipes.append(_start(lambda place: job(chunks[place]), pipes, stack))
            pipes[-1].send(waiting.pop())
        for place in range(len(chunks)):
            while place not in done:
                done |= _collect(pipes, waiting)
            outcome, error = done.pop(place)
            if error is not None:
                raise error
            yield outcome


def _collect(pipes: list[Connection], waiting: list[int]) -> dict[int, Any]:
    found: dict[int, Any] = {}
    ready: list[Any] = wait(pipes)
    try:
        for pipe in ready:
            found |= pipe.recv()
            if waiting:
                pipe.send(waiting.pop())
    except (EOFError, ConnectionError) as error:
        raise EstavgError(DEAD_WORKER) from error
    return found


def _start(
    job: Callable[[int], Any], others: list[Connection], stack: ExitStack
) -> Connection:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    stack.enter_context(ours)
    worker = context.Process(
        target=_serve, args=(job, theirs, [ours, *others]), daemon=True
    )
    # The worker keeps Ctrl-C blocked. The parent stops it, without its traceback.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        with theirs, warnings.catch_warnings():
            # Python warns of the idle threads of compiled libraries too.
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            worker.start()
        stack.callback(worker.join)
        stack.callback(worker.kill)
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    return ours


def _serve(
    job: Callable[[int], Any], pipe: Connection, inherited: list[Connection]
) -> None:
    # With the parent's ends closed here, its death ends the loop.
    for other in inherited:
        other.close()
    with suppress(EOFError, ConnectionError):
        while True:
            place = pipe.recv()
            try:
                pipe.send({place: (job(place), None)})
            except Exception as error:
                known = isinstance(error, EstavgError)
                pipe.send(
                    {place: (None, error if known else EstavgError(cause_of(error)))}
                )
