"""numba's disk cache, made to follow a kernel's callees and to survive damage."""

import contextlib
from collections.abc import Callable
from typing import Any

from numba.core.caching import FunctionCache


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba keys compiled code on its own file alone. `fingerprint` adds those it calls.

    `on_miss` is called when the code must be compiled.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        fingerprint: str,
        on_miss: Callable[[], None],
    ) -> None:
        super().__init__(function)
        self._fingerprint, self._on_miss = fingerprint, on_miss

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        return super()._index_key(signature, codegen), self._fingerprint

    def load_overload(self, signature: Any, context: Any) -> Any:
        loaded = None
        try:
            loaded = super().load_overload(signature, context)
        except Exception:
            # The index is emptied, so that the code that is compiled now can be saved.
            with contextlib.suppress(OSError):
                self.flush()
        if loaded is None:
            self._on_miss()
        return loaded

    def save_overload(self, signature: Any, compiled: Any) -> None:
        # On a full disk, the next run simply compiles again.
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)
