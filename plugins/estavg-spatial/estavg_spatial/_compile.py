"""Compile hot loops with numba, but only once they are needed."""

import functools
import hashlib
import inspect
import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

from numpy.random import Generator

Function = TypeVar("Function", bound=Callable[..., Any])

# These let sums be vectorised. Infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
# Without inlining, fresh and cached code link to different copies of a helper, whose
# sums are ordered differently. A first run would then not match its own workers.
_OPTIONS = {"nogil": True, "error_model": "numpy", "forceinline": True}
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a function on its first call; it may call other kernels.

    The machine code is cached on disk where possible, and runs without the GIL.
    Until a kernel is called, numba is not even imported.
    """
    return _lazy(function, _FAST_MATH)


def strict_kernel(function: Function) -> Function:
    """Compile a `kernel` whose arithmetic is rounded as it is written, on any machine."""
    return _lazy(function, False)


def lean_kernel(function: Function) -> Function:
    """Compile a `kernel` that makes and returns no array: its caller passes working space.

    It then need not count references to its arrays, which is most of the time of a short
    function. It also compiles sooner. Some reductions, such as `max` of an array,
    make one unseen, and do not compile. Pass a generator by itself, not in a tuple.
    """
    return _lazy(function, _FAST_MATH, lean=True)


def _lazy(
    function: Function, fastmath: set[str] | bool, lean: bool = False
) -> Function:
    # All the toolkit's own kernels are lean, the strict ones too.
    lean = lean or str(function.__module__).startswith(f"{__package__}.")
    lazy = _Kernel(function, fastmath, lean and not _calls_itself(function))
    return cast(Function, functools.update_wrapper(lazy, function))


def _calls_itself(function: Callable[..., Any]) -> bool:
    """Such a kernel has one form only, since numba knows recursion by the form called."""
    code = function.__code__
    return code.co_name in (*code.co_names, *code.co_freevars)


class _Kernel:
    def __init__(
        self, function: Callable[..., Any], fastmath: set[str] | bool, lean: bool
    ) -> None:
        self.function, self.fastmath, self.lean = function, fastmath, lean

    def __call__(self, *args: Any) -> Any:
        takes_generator = self.lean and Generator in map(type, args)
        return (self.counting if takes_generator else self.compiled)(*args)

    @functools.cached_property
    def compiled(self) -> Any:
        return self._dispatcher(inner=False, counts=not self.lean)

    @functools.cached_property
    def counting(self) -> Any:
        """Without reference counts, numba would never let go of a generator from Python."""
        return self._dispatcher(inner=False, counts=True)

    @functools.cached_property
    def inner(self) -> Any:
        """The form that other kernels call. With no way in from Python, it compiles sooner."""
        if _calls_itself(self.function):
            return self.compiled
        return self._dispatcher(inner=True, counts=not self.lean)

    def _dispatcher(self, *, inner: bool, counts: bool) -> Any:
        options = {**_OPTIONS, "fastmath": self.fastmath, "_nrt": counts}
        options |= {"no_cpython_wrapper": inner, "no_cfunc_wrapper": True}
        with _lock:
            compiled = _numba().njit(self.function, **options)
            from ._cache import KernelCache

        try:
            key = f"{inner} {counts} {self._fingerprint()}"
            compiled._cache = KernelCache(self.function, key, _announce)  # noqa: SLF001
        except (RuntimeError, OSError):
            # Neither the package's folder nor the user's cache is writable.
            _announce()
        return compiled

    def _fingerprint(self) -> str:
        """Digest the source of every kernel that this one calls, however indirectly."""
        found, waiting = set(), [self]
        while waiting:
            if (function := waiting.pop().function) not in found:
                found.add(function)
                waiting += _callees(function)
        files = {__file__, *(function.__code__.co_filename for function in found)}
        return "".join(sorted(map(_digest, files)))


def _callees(function: Callable[..., Any]) -> list[_Kernel]:
    names = function.__code__.co_names
    values = [function.__globals__.get(name) for name in names]
    values += [
        getattr(m, n, None)
        for m in values
        if inspect.ismodule(m)
        for n in names
        if n in vars(m)
    ]
    return [value for value in values if isinstance(value, _Kernel)]


@functools.cache
def _digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()[:16]


@functools.cache
def _numba() -> Any:
    import numba
    from numba.extending import typeof_impl

    # To the compiler, a kernel that another calls is the function that it becomes.
    typeof_impl.register(_Kernel)(lambda k, context: typeof_impl(k.inner, context))
    return numba


@functools.cache
def _announce() -> None:
    logging.getLogger("estavg").warning(
        "Compiling for this machine. It takes a few seconds, the first time only."
    )
