"""Read lifetimes from a table, whose columns the user has named."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from estavg import DataWarning, InputError
from estavg.io import Table, notify

from ._laws import weibull_likelihood
from ._lifetimes import Lifetimes
from ._sample import Array

_REMEDY = "add --failed {name} or --censored {name}, with =VALUE unless the mark is 1"
_COUNTS = re.compile(
    r"n|no\.?|num(ber)?|counts?|freq(uency)?|qty|quantity|units|weights?", re.I
)
_TRUE_AND_FALSE = ({"1", "0"}, {"True", "False"})


def plain_lives(table: Table, column: int | str | None) -> Array:
    """Return complete lives, with notices on any column that says that they are not."""
    sample = table.sample(column, censored=_if_censored, remedy=_REMEDY)
    for place in table.numeric_columns:
        # A tabulated life stands in one row, or in two with its censored units.
        if (
            _COUNTS.fullmatch(name := table.header[place])
            and len(set(sample)) >= len(sample) / 2
        ):
            cells = [cell.removesuffix(".0") for cell in table.text(place)]
            is_other = len(set(cells)) < len(cells) and set(cells) != {"1"}
            if (
                is_other
                and all(map(str.isdecimal, cells))
                and cells != [f"{x:g}" for x in sample]
            ):
                notify(
                    DataWarning(
                        f"The column {name!r} holds whole numbers, but each row is taken as "
                        f"one unit. If it counts the units, add --count {name}."
                    )
                )
    return sample


def _if_censored(sample: Array, flagged: NDArray[np.bool_]) -> str:
    """Say what the likelihood gives if these values are lower limits, if it has a peak."""
    if sample.min() <= 0 or sample[~flagged].min() == sample.max():
        return ""
    shape, scale = weibull_likelihood(sample, ~flagged)
    return f"the likelihood gives shape {shape:.4g} and scale {scale:.4g}"


def lives_in(
    table: Table,
    column: str | None,
    failed: str | None,
    censored: str | None,
    count: str | None,
) -> Lifetimes:
    status, mark = failed or censored, ""
    if status and "=" in status and table.find(status) is None:
        status, _, mark = status.partition("=")
    named = [name for name in (status, count) if name]
    table = table.select(labels=named).complete(*named, *filter(None, [column]))
    if column is None and len(table.numeric_columns) == 1:
        table = table.complete(*table.numeric_columns)
    times = table.sample(
        column, censored=None if status else _if_censored, remedy=_REMEDY
    )
    counts = table.numbers(count)[:, 0] if count else None
    if not status:
        return Lifetimes(times, counts=counts)
    marked = _marked(table, status, mark, "failed" if failed else "censored")
    return Lifetimes(times, marked if failed else ~marked, counts)


def _marked(table: Table, status: str, mark: str, flag: str) -> NDArray[np.bool_]:
    marks = table.groups(status)
    shown = ", ".join(list(marks)[:6])
    if len(marks) > 2:
        raise InputError(
            f"The column {status} must have two values, for failed and censored; it has "
            f"{len(marks)}: {shown}. Recode it."
        )
    if mark:
        return np.isin(table.rows, table.select({status: mark}).rows)
    if not any(marks.keys() <= pair for pair in _TRUE_AND_FALSE):
        raise InputError(
            f"The column {status} holds {shown}, and not 1 and 0. Say which marks the units "
            f"that are {flag}, as --{flag} {status}=VALUE ({flag}='{status}=VALUE')."
        )
    ones = marks.get("1") or marks.get("True")
    return np.isin(table.rows, ones.rows if ones else [])
