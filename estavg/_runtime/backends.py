"""Send chunks of work to local workers or to Dask, and report their faults plainly."""

import logging
import math
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from .._core.errors import EstavgError, EstavgWarning, InputError, cause_of

S = TypeVar("S")
T = TypeVar("T")

# In seconds. Workers that have died are given this long to be replaced.
_PATIENCE = 10.0
_POLL = 0.5
DEAD_WORKER = (
    "A worker process died, perhaps killed for lack of memory. Run again, with fewer "
    "workers if it recurs. A study resumes from its checkpoint."
)


def can_send(job: object) -> bool:
    """Tell whether other processes can receive `job`, and give a notice if not."""
    if fault := _pickling_fault(job):
        # Not kept in the result, which must be the same for any number of workers.
        warnings.warn(
            f"The estimators or the data cannot be sent to other processes ({fault}), so "
            "one core does all the work.",
            EstavgWarning,
            stacklevel=2,
        )
    return not fault


def _pickling_fault(job: object) -> str:
    from joblib.externals.loky.backend.reduction import dumps

    try:
        pickle.loads(dumps(job))
    except Exception as error:
        return cause_of(error)
    return ""


def on_workers(
    job: Callable[[S], T], chunks: Sequence[S], workers: int, *, threads: bool
) -> Iterator[T]:
    """Yield `job(chunk)` for each chunk, in order."""
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    # A back end that the caller selected, such as multiprocessing, may be unable to stream.
    streams = get_active_backend()[0].supports_return_generator
    parallel = Parallel(
        workers,
        backend=None if streams else "threading" if threads else "loky",
        prefer="threads" if threads else "processes",
        return_as="generator",
        batch_size=1,
        # Sharing arrays through temporary files would fail on a full disk.
        max_nbytes=None,
        initializer=_follow_parent,
        initargs=(os.getpid(),),
    )
    try:
        with postponed_signals(), _deaf_children(not threads):
            outcomes = parallel(delayed(job)(chunk) for chunk in chunks)
        yield from outcomes
    except BrokenExecutor as error:
        raise EstavgError(DEAD_WORKER) from error


@contextmanager
def postponed_signals() -> Iterator[None]:
    """Hold back a request to stop. A pool that is half started cannot be shut down."""
    in_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if in_main else ()
    caught: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, frame: caught.append(number))
        for number in numbers
        if callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])


@contextmanager
def _deaf_children(processes: bool) -> Iterator[None]:
    """Start workers with Ctrl-C blocked. The parent stops them, without their tracebacks."""
    if not processes or sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as loky_tracker

    # Starting these would unblock the signal again.
    resource_tracker.ensure_running()
    loky_tracker.ensure_running()
    with blocked_interrupt():
        yield


@contextmanager
def blocked_interrupt() -> Iterator[None]:
    """Block Ctrl-C in this thread, and so for good in the processes that it starts."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _follow_parent(parent: int) -> None:
    """Make a worker end when its parent does, however that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_POLL)
        os._exit(1)

    if sys.platform != "win32":
        threading.Thread(target=watch, daemon=True).start()


def cluster_client() -> Any:
    """Return the Dask client, if joblib's Dask back end is selected."""
    if "distributed" not in sys.modules:
        return None
    from joblib.parallel import get_active_backend

    backend = get_active_backend()[0]
    return (
        backend.client if type(backend).__name__ == "DaskDistributedBackend" else None
    )


def on_cluster(client: Any, job: Callable[[S], T], chunks: Sequence[S]) -> Iterator[T]:
    """Yield `job(chunk)` for each chunk. joblib would keep a lone thread's work at home."""
    from distributed import KilledWorker

    if fault := _pickling_fault(job):
        raise InputError(
            f"The estimators or the data cannot be sent to a cluster ({fault}). Let them "
            "hold no open file or lock, or run without the cluster."
        )
    futures = []
    try:
        if client.status != "running":
            raise CancelledError
        futures = client.map(job, chunks, key="estavg", pure=False)
        for place, future in enumerate(futures):
            _wait(client, future)
            yield future.result()
            futures[place] = None
    except KilledWorker as error:
        raise EstavgError(
            "Several Dask workers died on the same task, perhaps for lack of memory. See "
            "their logs. A study resumes from its checkpoint."
        ) from error
    except (CancelledError, OSError, RuntimeError) as error:
        if client.status == "running" and any(
            f and f.status == "error" for f in futures
        ):
            raise
        raise EstavgError(
            "The connection to the Dask scheduler was lost. Restart it, and run again. A "
            "study resumes from its checkpoint."
        ) from error
    finally:
        # Dask cancels a task once no future refers to it.
        futures.clear()


def _wait(client: Any, future: Any) -> None:
    """A first worker may wait long in a queue. Workers that were there and left are lost."""
    staffed, has_had_workers = time.monotonic(), bool(client.nthreads())
    while not future.done():
        try:
            future.exception(timeout=_POLL)
        except TimeoutError:
            if client.status != "running":
                raise CancelledError from None
            if client.nthreads():
                staffed, has_had_workers = time.monotonic(), True
            elif not has_had_workers and time.monotonic() - staffed > _PATIENCE:
                staffed = math.inf
                logging.getLogger("estavg").warning(
                    "The Dask cluster has no workers yet, so the work waits. If none is "
                    "queued, start some with `dask worker`."
                )
            elif time.monotonic() - staffed > _PATIENCE:
                raise EstavgError(
                    f"The Dask cluster has had no workers for {_PATIENCE:g} seconds. Start "
                    "some with `dask worker`, and run again."
                ) from None
