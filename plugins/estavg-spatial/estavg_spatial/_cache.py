"""numba's disk cache, made to follow a kernel's callees and to survive damage."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba keys compiled code on its own file alone. `fingerprint` adds those it calls."""

    def __init__(
        self, function: Callable[..., Any], fingerprint: str, lean: bool
    ) -> None:
        super().__init__(function)
        self._fingerprint, self._lean = fingerprint, lean

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), self._fingerprint

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            if not self._lean:
                return super().load_overload(signature, context)
            # numba would first import its whole compiler, and SciPy with it. Plain loops
            # that are already compiled need only its runtime.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            # The index is emptied, so that the code that is compiled now can be saved.
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # On a full disk, the next run simply compiles again.
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)
