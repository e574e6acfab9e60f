"""Keep a study's finished runs in a JSON file."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import attrs

from .._core.errors import InputError
from .._display.saving import MAX_BYTES, dumps, loads, plain
from ..io import read_text, write_text


@attrs.define
class Checkpoint:
    """The runs so far, in order. Without a path they stay in memory."""

    path: Path | None
    settings: dict[str, Any] = attrs.Factory(dict)
    runs: list[dict[str, Any]] = attrs.Factory(list)
    # Of the code that made the first runs. The first release recorded none.
    versions: dict[str, str] = attrs.Factory(dict)
    _next_save: float = 0.0

    @classmethod
    def open(cls, path: str | PathLike[str] | None) -> Checkpoint:
        if path is None or not Path(path).exists():
            return cls(None if path is None else Path(path))
        return loads(
            "checkpoint",
            read_text(path, max_bytes=MAX_BYTES),
            lambda saved: cls(
                Path(path),
                dict(saved["settings"]),
                list(saved["runs"]),
                dict(saved.get("versions", {})),
            ),
        )

    @property
    def seed(self) -> int | None:
        return self.settings.get("seed")

    @contextmanager
    def resumed(
        self, settings: dict[str, Any], versions: dict[str, str]
    ) -> Iterator[None]:
        """Refuse other settings than the file's, and save however the work ends."""
        settings = plain(settings)
        for key in self.settings | settings if self.settings else ():
            if (saved := self.settings.get(key)) != settings.get(key):
                raise InputError(
                    f"The checkpoint {self.path} comes from different settings: its "
                    f"{key} is {saved!r}, not {settings.get(key)!r}. Repeat those "
                    "settings, or name a new file."
                )
        self.settings = settings
        if not self.runs:
            self.versions = versions
        self._save()
        try:
            yield
        finally:
            self._save()

    def add(self, run: dict[str, Any]) -> None:
        self.runs.append(run)
        if time.monotonic() > self._next_save:
            self._save()

    def _save(self) -> None:
        if self.path is None:
            return
        start = time.monotonic()
        content = {
            "settings": self.settings,
            "versions": self.versions,
            "runs": self.runs,
        }
        write_text(self.path, dumps("checkpoint", content))
        # The whole file is rewritten, so a large one is saved less often.
        self._next_save = start + max(1.0, 50 * (time.monotonic() - start))
