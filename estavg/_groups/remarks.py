"""Say once what many groups have to say."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from difflib import SequenceMatcher

from .._core.errors import EstavgWarning
from .._result.result import Result, fit_of

_NAMED = 5
# Two texts are one message if they share this much, apart from their figures.
_ALIKE = 0.75
_FIGURE = re.compile(r"(?<!\w)-?\d[\d.,]*(?:e[-+]?\d+)?")


def shared_warnings(results: Mapping[str, Result]) -> list[EstavgWarning]:
    """Give each warning once, in its class, after the groups that it came with."""
    kinds, said = {}, []
    for name, result in results.items():
        rejected = result.check is not None and result.check.rejected
        for warning in fit_of(result).warnings:
            # The table already says that a fit is rejected.
            if not (rejected and str(warning) == result.verdict):
                kinds[str(warning)] = type(warning)
                said.append((name, str(warning)))
    return [kinds[own[0][1]](_once(own, "")) for own in _gathered(said)]


def shared_failures(failures: Mapping[str, str]) -> list[str]:
    return [_once(own, " failed") for own in _gathered(failures.items())]


def some_of(names: Sequence[str]) -> str:
    if len(names) <= _NAMED:
        return ", ".join(names)
    return f"{len(names)} groups ({', '.join(names[:2])} and others)"


def _gathered(said: Iterable[tuple[str, str]]) -> Iterable[list[tuple[str, str]]]:
    """Sort pairs of a group and a text by their message."""
    messages: list[tuple[list[str], dict[str, str]]] = []
    for name, text in said:
        words = _FIGURE.sub("#", text).split()
        # Two texts of one group differ in something that matters.
        others = (
            own
            for first, own in messages
            if name not in own and SequenceMatcher(None, first, words).ratio() >= _ALIKE
        )
        if (own := next(others, None)) is None:
            messages.append((words, own := {}))
        own[name] = text
    return ([*own.items()] for _, own in messages)


def _once(said: Sequence[tuple[str, str]], verb: str) -> str:
    (first, text), names = said[0], some_of([name for name, _ in said])
    if all(other == text for _, other in said):
        return f"{names}{verb}: {text}"
    return f"{names}{verb}, each with its own details. For {first}: {text}"
