"""Read lifetimes from a table, whose columns the user has named."""

from __future__ import annotations

import re
import shlex

import numpy as np
from numpy.typing import NDArray

from estavg import DataWarning, InputError
from estavg.io import Table, notify

from ._laws import weibull_likelihood
from ._lifetimes import Lifetimes
from ._sample import Array

_REMEDY = "add --failed {name} or --censored {name}, with =VALUE unless the mark is 1"
_COUNTS = re.compile(
    r"(n|counts?|freq(uency)?|qty|quantity|(n[ _.])?(units|failures)"
    r"|(no\.?|num(ber)?) (of|in) .*)( ?\(.*\))?|(?P<vague>no\.?|num(ber)?|weights?)",
    re.I,
)
_TRUE_AND_FALSE = ({"1", "0"}, {"True", "False"})


def plain_lives(table: Table, column: int | str | None) -> Array:
    """Return complete lives, with notices on any column that says that they are not."""
    sample = table.sample(column, censored=_if_censored, remedy=_REMEDY)
    _remark_on_counts(table, sample)
    return sample


def _remark_on_counts(table: Table, sample: Array) -> None:
    # A tabulated life stands in one row, or in two with its censored units.
    for place in table.numeric_columns if len(set(sample)) >= len(sample) / 2 else ():
        if not (name := _COUNTS.fullmatch(table.header[place])):
            continue
        cells = [cell.removesuffix(".0") for cell in table.text(place)]
        if not all(map(str.isdecimal, cells)):
            continue
        counts = np.array(cells, dtype=float)
        # Numbers that all differ may name the units, or the rows.
        are_names = len(set(cells)) == len(cells) and (
            name["vague"] or np.ptp(counts) == len(cells) - 1
        )
        if counts.max() > 1 and not (are_names or np.array_equal(counts, sample)):
            notify(
                DataWarning(
                    f"The column {name[0]!r} holds whole numbers, but each row is taken as "
                    f"one unit. If it counts the units, add --count {shlex.quote(name[0])}."
                )
            )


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
    table = table.select(labels=[name for name in (status, count) if name])
    # A spreadsheet often has a mark in some rows, and nothing in the others.
    needed = [status] if status and not _is_mark_or_blank(table, status) else []
    table = table.complete(*needed, *filter(None, [count, column]))
    if column is None and len(numeric := table.numeric_columns) == 1:
        table = table.complete(*numeric)
    times = table.sample(
        column, censored=None if status else _if_censored, remedy=_REMEDY
    )
    if (times <= 0).any():
        raise InputError(
            f"The times must be positive. Row {table.rows[times.argmin()] + 1} has "
            f"{times.min():g}."
        )
    if not count:
        _remark_on_counts(table, times)
    counts = table.numbers(count)[:, 0] if count else None
    if not status:
        return Lifetimes(times, counts=counts)
    marked = _marked(table, status, mark, "failed" if failed else "censored")
    return Lifetimes(times, marked if failed else ~marked, counts)


def _is_mark_or_blank(table: Table, status: str) -> bool:
    place = table.find(status)
    cells = set() if place is None else set(table.whole.text(place))
    return len(cells) == 2 and "" in cells


def _marked(table: Table, status: str, mark: str, flag: str) -> NDArray[np.bool_]:
    if len(marks := table.groups(status)) > 2:
        raise InputError(
            f"The column {status} must have two values, for failed and censored; it has "
            f"{len(marks)}: {', '.join(list(marks)[:6])}. Recode it."
        )
    if len(marks) < 2:
        # One group's rows may all be alike, so the others' show the coding.
        marks = table.whole.groups(status)
    if mark:
        return np.isin(table.rows, table.whole.select({status: mark}).rows)
    if not any(marks.keys() - {"(empty)"} <= pair for pair in _TRUE_AND_FALSE):
        raise InputError(
            f"The column {status} holds {', '.join(list(marks)[:6])}, and not 1 and 0. Say "
            f"which marks the units that are {flag}, as --{flag} {status}=VALUE "
            f"({flag}='{status}=VALUE')."
        )
    ones = marks.get("1") or marks.get("True")
    return np.isin(table.rows, ones.rows if ones else [])
