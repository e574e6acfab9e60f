"""Hold BLAS to one thread: its sums depend on how many it uses."""

import functools
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# A library that an estimator imports later reads these as it loads.
_VARIABLES = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")


class _Limit:
    """The limit is the whole process's, so the first call sets it and the last lifts it."""

    def __init__(self) -> None:
        self.lock, self.users = threading.Lock(), 0
        self.threads: dict[str, int] = {}
        self.environment: dict[str, str | None] = {}

    def enter(self) -> None:
        with self.lock:
            self.users += 1
            if self.users > 1:
                return
            self.threads = {lib.filepath: lib.num_threads for lib in _libraries()}
            self.environment = {name: os.environ.get(name) for name in _VARIABLES}
            os.environ.update(dict.fromkeys(_VARIABLES, "1"))
            for library in _libraries():
                library.set_num_threads(1)

    def leave(self) -> None:
        with self.lock:
            self.users -= 1
            if self.users:
                return
            for name, value in self.environment.items():
                if value is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = value
            usual = max(self.threads.values(), default=os.cpu_count() or 1)
            for library in _libraries():
                library.set_num_threads(self.threads.get(library.filepath, usual))


_limit = _Limit()


@contextmanager
def single_threaded() -> Iterator[None]:
    _limit.enter()
    try:
        yield
    finally:
        _limit.leave()


def _libraries() -> list[Any]:
    return _found(len(sys.modules))


@functools.lru_cache(maxsize=1)
def _found(modules_loaded: int) -> list[Any]:
    # Finding the libraries is slow, and only an import can add one.
    from threadpoolctl import ThreadpoolController

    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
