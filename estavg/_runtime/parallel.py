"""Run tasks, here or on workers, with the same results either way."""

import enum
import functools
import importlib.util
import itertools
import math
import secrets
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from numbers import Integral
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._core.errors import InputError
from .._core.notices import held
from .backends import can_send, cluster_client, on_cluster, on_workers
from .blas import single_threaded
from .forks import Forks, can_fork, on_forks

S = TypeVar("S")
T = TypeVar("T")
RandomSource: TypeAlias = (
    "int | np.random.Generator | np.random.BitGenerator | np.random.SeedSequence | None"
)

MAX_WORKERS = 1024

# All in seconds. A worker process takes about a second to import a compiled plugin.
_WORTH_PROCESSES = 2.5
_WORTH_THREADS = 0.05
# Shorter tasks spend too much of their time holding the GIL.
_THREADED_TASK = 0.002
# Long enough to hide the cost of dispatch, short enough for a prompt Ctrl-C.
_CHUNK = 0.1
_BEFORE_PROGRESS = 1.0
# Two tasks are timed here, and one more cannot be shared.
_TOO_FEW_TO_SHARE = 3

_thread = threading.local()


class Series(enum.IntEnum):
    """The independent sets of streams in one fit. Test inversion starts at 10,000."""

    BOOTSTRAP = 0
    CHECK = 1
    NESTED = 2
    PILOT = 3
    INDIRECT = 4
    SLOPES = 5
    # And two more for each step.
    SEARCH = 100


class Workers(NamedTuple):
    """How many cores the tasks may use, and whether they can run as threads or forks."""

    most: int = 1
    threads: bool = False
    forks: bool = False


def workers_for_fits(most: int, forks: bool) -> Workers:
    """Whole fits hold the GIL for too long to share it, so they fork or use processes."""
    return Workers(most, forks=forks)


def as_seed(rng: RandomSource) -> int:
    """Turn what SPEC 7 allows into one integer, which a result can record."""
    if rng is None:
        return secrets.randbits(32)
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(
            f"The seed must be a whole number from 0, or a Generator; got {rng!r}."
        ) from None
    return int(rng) if isinstance(rng, Integral) else int(generator.integers(2**53))


def stream(seed: int, *key: int) -> "np.random.Generator":
    """Return the random stream that belongs to one task."""
    sequence = np.random.SeedSequence(seed, spawn_key=key)
    return np.random.Generator(np.random.PCG64(sequence))


def run_tasks(
    task: Callable[[S], T],
    items: Sequence[S],
    collect: Callable[[T], None],
    workers: Workers,
    title: str,
) -> None:
    """Pass `task(item)` to `collect` for each item, in order.

    Work begins in this process, and moves to workers once it has proved long
    enough to repay their start. Under joblib's Dask back end it moves at once.
    """
    if getattr(_thread, "in_task", False):
        for item in items:
            collect(task(item))
        return
    outcomes = _outcomes(task, items, *workers)
    with _progress(title, len(items)) as advance, closing(outcomes):
        for outcome in outcomes:
            collect(outcome)
            advance()


def run_fits(
    task: Callable[[S], T], items: Sequence[S], workers: Workers, title: str
) -> list[T]:
    """Run tasks that have tasks of their own, under one progress bar.

    Many go to the workers whole. A few run in turn, and each uses the workers itself.
    """
    outcomes: list[T] = []
    if len(items) > max(workers.most, _TOO_FEW_TO_SHARE) or getattr(
        _thread, "in_task", False
    ):
        run_tasks(task, items, outcomes.append, workers, title)
        return outcomes
    with _progress(title, len(items)) as advance:
        for item in items:
            outcomes.append(task(item))
            advance()
    return outcomes


def _outcomes(
    task: Callable[[S], T],
    items: Sequence[S],
    workers: int,
    threads: bool,
    may_fork: bool,
) -> Generator[T, None, None]:
    job = functools.partial(_run_chunk, task)
    if client := cluster_client():
        chunks = _chunks(items, math.ceil(len(items) / 500))
        yield from itertools.chain.from_iterable(on_cluster(client, job, chunks))
        return
    kept: _KeptForks | None = getattr(_thread, "kept", None)
    if kept and kept.task is task:
        yield from kept.run(items, workers)
        return
    forks = may_fork and can_fork()
    start = time.perf_counter()
    for done, item in enumerate(items):
        yield _run_one(task, item)
        if done == 0 and not forks:
            # The first task may include compilation, and a wrong guess would be costly.
            start = time.perf_counter()
        elif workers > 1 and (elapsed := time.perf_counter() - start) > _CHUNK / 10:
            each, rest = elapsed / (done + forks), items[done + 1 :]
            quick = forks or (threads and each > _THREADED_TASK)
            if each * (len(rest) - 1) <= (
                _WORTH_THREADS if quick else _WORTH_PROCESSES
            ):
                continue
            if not (quick or can_send((job, rest))):
                workers = 1
                continue
            if forks and kept and isinstance(rest, range):
                kept.start(task, each, min(workers, len(rest)))
                yield from kept.run(rest, workers)
                return
            chunks = _shares(rest, each, workers)
            for outcomes in (
                on_forks(job, chunks, workers)
                if forks
                else on_workers(job, chunks, workers, threads=quick)
            ):
                yield from outcomes
            return


class _KeptForks:
    """The forks of the last task on numbers, which serve its later batches too."""

    def __init__(self) -> None:
        self.task: object = None
        self._stack = ExitStack()

    def start(self, task: Callable[[Any], Any], each: float, workers: int) -> None:
        self.close()
        self._forks = Forks(functools.partial(_run_chunk, task), workers, self._stack)
        self.task, self._each = task, each

    def run(self, items: Sequence[Any], workers: int) -> Iterator[Any]:
        try:
            for outcomes in self._forks.map(_shares(items, self._each, workers)):
                yield from outcomes
        except BaseException:
            # Some are still at work, on outcomes that the next batch would take for its own.
            self.close()
            raise

    def close(self) -> None:
        self.task = None
        self._stack.close()


@contextmanager
def keeping_forks() -> Iterator[None]:
    """Within this, a task's batches share their forks. A fit has dozens of short batches."""
    outer = getattr(_thread, "kept", None)
    with closing(_KeptForks()) as _thread.kept:
        try:
            yield
        finally:
            _thread.kept = outer


def _shares(items: Sequence[S], each: float, workers: int) -> list[Sequence[S]]:
    return _chunks(items, math.ceil(min(_CHUNK / each, len(items) / (16 * workers))))


def _chunks(items: Sequence[S], size: int) -> list[Sequence[S]]:
    return [items[i : i + size] for i in range(0, len(items), max(size, 1))]


def _run_chunk(task: Callable[[S], T], items: Sequence[S]) -> list[T]:
    with single_threaded():
        return [_run_one(task, item) for item in items]


def _run_one(task: Callable[[S], T], item: S) -> T:
    _thread.in_task = True
    try:
        # A task works on simulated or resampled data, of which no notice is wanted.
        with held():
            return task(item)
    finally:
        _thread.in_task = False


def _in_notebook() -> bool:
    """Tell whether rich can show a live bar here, for which it needs ipywidgets."""
    return (
        "ipykernel" in sys.modules
        and importlib.util.find_spec("ipywidgets") is not None
    )


@contextmanager
def _progress(title: str, total: int) -> Iterator[Callable[[], None]]:
    """Yield a function to call after each task. A bar appears if the work is long."""
    if not (_in_notebook() or (sys.stderr and sys.stderr.isatty())):
        yield lambda: None
        return
    if outer := getattr(_thread, "advance", None):
        # The work is part of a larger one, whose bar it may only bring up.
        yield lambda: outer(0)
        return
    start, done, bar, shown = time.perf_counter(), 0, None, 0.0
    with ExitStack() as stack:

        def advance(steps: int = 1) -> None:
            nonlocal done, bar, shown
            done += steps
            if bar is None and time.perf_counter() - start > _BEFORE_PROGRESS:
                from rich.console import Console
                from rich.progress import Progress

                console = Console(stderr=True)
                # A thread that refreshed it would rule out forks.
                bar = Progress(
                    console=console,
                    transient=True,
                    redirect_stdout=False,
                    auto_refresh=False,
                )
                stack.enter_context(bar).add_task(title, total=total)
            if bar is not None and time.perf_counter() > shown + _CHUNK:
                bar.update(bar.task_ids[0], completed=done, refresh=True)
                shown = time.perf_counter()

        _thread.advance = advance
        stack.callback(delattr, _thread, "advance")
        yield advance
