"""The names of estimates, which may give their parameters too."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.errors import DataWarning, InputError
from .._core.notices import notify
from .._core.values import DEFAULT_PARAMETER, Label, as_label

_PARAMETERS = ("parameter", "param", "term", "coefficient", "variable", "quantity")
# Neither "Jones 2004: arm A" nor "10:30".
_PAIR = re.compile(r"([^:]*[^\W\d][^:]*):(\S.*)")


def as_name(label: Any) -> Any:
    """Return a label as text, unless it is a pair of a parameter and an estimator."""
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, "auto"))
    return label if isinstance(label, tuple) else str(label)


def spelt(name: Any) -> str:
    """Return a name or a label as a table has it."""
    parameter, estimator = as_label(name)
    return estimator if parameter == DEFAULT_PARAMETER else f"{parameter}:{estimator}"


def are_pairs(names: Sequence[Any]) -> bool:
    return all(isinstance(n, tuple) or _PAIR.fullmatch(str(n)) for n in names)


def labels_in(names: Sequence[Any]) -> list[Label]:
    """Split the names of a table into parameter and estimator, if all have that form."""
    if are_pairs(names):
        return [as_label(n if isinstance(n, tuple) else n.split(":", 1)) for n in names]
    texts = [name for name in names if isinstance(name, str)]
    doubtful = texts if all(":" in t for t in texts) else filter(_PAIR.fullmatch, texts)
    if example := next((t for t in doubtful if not t[0].isdecimal()), None):
        notify(
            DataWarning(
                f"The name {example!r} has a colon, but all the estimates are taken for one "
                "parameter. For several, write every name as PARAMETER:ESTIMATOR, with no "
                "space after the colon."
            )
        )
    return [*map(as_label, names)]


def naming_column(
    columns: Sequence[tuple[Any, list[Any]]], has_errors: bool
) -> int | None:
    """Return the place of the first column whose values differ. None means by number.

    Numbers will not do where names must match those of other errors, or give parameters.
    A column of a few names that recur may well do that.
    """
    # Names that give the parameters may well stand beside a column of those.
    for place, (_, names) in enumerate(columns):
        if names and are_pairs(names) and len(set(names)) == len(names):
            return place
    for header, names in columns:
        _check_one_parameter(header, names)
    suspects: list[list[Any]] = []
    for place, (_, names) in enumerate(columns):
        if not names or (suspects and all(str(name).isdecimal() for name in names)):
            continue
        if len(set(names)) == len(names):
            return place
        if not has_errors or are_pairs(names):
            raise repeated(names)
        if 1 < len(set(names)) <= len(names) / 2:
            suspects.append(names)
    if suspects:
        raise repeated(suspects[0])
    return None


def _check_one_parameter(header: Any, names: list[Any]) -> None:
    """Refuse a long table of several parameters, whose rows would be averaged together."""
    is_long = 1 < len(set(names)) < len(names) and not are_pairs(names)
    if is_long and str(header).strip().lower() in _PARAMETERS:
        raise InputError(
            f"The column {header} has several values, such as {names[0]!r}, but all rows "
            "would be averaged together. Name each row PARAMETER:ESTIMATOR instead."
        )


def repeated(names: Sequence[Any]) -> InputError:
    twice = next(name for name, count in Counter(names).items() if count > 1)
    return InputError(
        f"The names of the estimates must differ, and {twice!r} is repeated. Give "
        "each a name of its own: with several parameters, PARAMETER:ESTIMATOR."
    )
