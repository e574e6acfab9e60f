"""Compile hot loops with numba, but only once they are needed."""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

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
    """Compile a kernel whose arithmetic must be rounded exactly as it is written."""
    return _lazy(function, False)


def _lazy(function: Function, fastmath: set[str] | bool) -> Function:
    return cast(
        Function, functools.update_wrapper(_Kernel(function, fastmath), function)
    )


class _Kernel:
    def __init__(self, function: Callable[..., Any], fastmath: set[str] | bool) -> None:
        self.function, self.fastmath = function, fastmath

    def __call__(self, *args: Any) -> Any:
        return self.compiled(*args)

    @functools.cached_property
    def compiled(self) -> Any:
        with _lock:
            jit = functools.partial(_numba().njit, fastmath=self.fastmath, **_OPTIONS)
        try:
            return jit(self.function, cache=True)
        except RuntimeError:
            # Neither the package's folder nor the user's cache can be written to.
            return jit(self.function)


@functools.cache
def _numba() -> Any:
    import numba
    from numba.core import event
    from numba.extending import typeof_impl

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, compilation: Any) -> None:
            if compilation.data["dispatcher"].py_func.__module__.startswith("estavg"):
                _announce()

        def on_end(self, compilation: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
    # To the compiler, a kernel that another calls is the function that it becomes.
    typeof_impl.register(_Kernel)(lambda k, context: typeof_impl(k.compiled, context))
    return numba


@functools.cache
def _announce() -> None:
    logging.getLogger("estavg").warning(
        "Compiling for this machine. It takes a few seconds, the first time only."
    )
