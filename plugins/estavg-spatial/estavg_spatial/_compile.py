"""Compile hot loops with numba, but only once they are needed."""

import functools
import logging
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# These let sums be vectorised. Infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_lock = threading.RLock()


def kernel(function: Function) -> Function:
    """Compile a function on its first call; it may call other kernels.

    The machine code is cached on disk where possible, and runs without the GIL.
    Until a kernel is called, numba is not even imported.
    """
    return cast(Function, functools.update_wrapper(_Kernel(function), function))


class _Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *args: Any) -> Any:
        return self.compiled(*args)

    @functools.cached_property
    def compiled(self) -> Any:
        with _lock:
            jit = functools.partial(
                _numba().njit, nogil=True, fastmath=_FAST_MATH, error_model="numpy"
            )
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
