"""Point out the rows and columns that change what a table means.

No notice names the file, so that a data frame gets the same words.
"""

from __future__ import annotations

import shlex
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from ..._core.errors import DataWarning, InputError, printable
from ..._core.frames import Rows
from ..._core.notices import notify
from ..._core.values import Array
from .foot import find_foot, is_called_total, is_what_it_is_called
from .labels import (
    Look,
    are_data_sets,
    as_labels,
    coded,
    differ,
    glimpse,
    is_flag,
    look_of,
    marks_of,
)

Censored = Callable[[Array, NDArray[np.bool_]], str]
_LAST = 200
# A difference that so many rows do not show is too small to matter.
_TESTED = 1000


class Source(Protocol):
    """What is needed here of a `Table`."""

    @property
    def name(self) -> str: ...
    @property
    def header(self) -> tuple[str, ...]: ...
    @property
    def rows(self) -> Rows: ...
    def text(self, column: int) -> list[str]: ...
    def take(self, rows: Rows) -> Self: ...


def remark(text: str) -> None:
    notify(DataWarning(printable(text)))


def check_named_total(table: Source) -> None:
    """Refuse a last row whose first cell calls it a total, whatever its numbers are."""
    if len(table.rows) and is_called_total(
        cells := _last_rows(table).text(0), surely=True
    ):
        raise _total(table, cells[-1])


def _total(table: Source, word: str) -> InputError:
    return InputError(
        f"{table.name}, row {table.rows[-1] + 1} is a total or summary ({word!r}), not "
        "data. Remove it, and any others above it."
    )


def check_foot(table: Source, used: Sequence[int], values: Array) -> None:
    """Refuse rows that sum up the rest, or point them out if they may yet be data."""
    unused = [place for place in range(len(table.header)) if place not in used]
    # Beyond the first column, "total" or "average" may be a category like any other.
    if unused and len(values):
        cells = _last_rows(table).text(unused[0])
        if is_called_total(cells) and is_what_it_is_called(values, cells[-1]):
            raise _total(table, cells[-1])

    def others() -> list[list[str]]:
        last = _last_rows(table)
        return [*map(last.text, unused)]

    if (foot := find_foot(values, others)) is None:
        return
    first, last = table.rows[[-foot.size, -1]] + 1
    rows = f"rows {first} to {last} hold" if foot.size > 1 else f"row {last} holds"
    *some, final = dict.fromkeys(foot.statistics)
    held = " and ".join(filter(None, [", ".join(some), final]))
    fact = f"{rows} the {held} of the rows above"
    if foot.is_certain:
        raise InputError(
            f"In {table.name}, {fact}. Remove that summary; if it is data, move it up."
        )
    remark(f"At the foot, {fact}. It is taken as data. If it is a summary, remove it.")


def _last_rows(table: Source) -> Source:
    count = len(table.rows)
    return table.take(np.arange(max(count - _LAST, 0), count))


def remark_on_groups(
    table: Source,
    places: Iterable[int],
    is_likely: Callable[[int, Look], bool],
    matter: Callable[[Rows], bool] | None = None,
) -> None:
    """Give one notice, on the column that most plainly holds several data sets.

    A column is read whole only if its first look `is_likely`.
    """
    pairs, found = table.take(glimpse(len(table.rows))), []
    for place in places:
        if (look := look_of(pairs.text(place))) and is_likely(place, look):
            values, codes = coded(table.text(place))
            if are_data_sets(values, codes, is_text=look.is_text) and (
                matter is None or matter(codes)
            ):
                found.append(
                    (not look.is_ordered, -len(values), table.header[place], values)
                )
    if not found:
        return
    *_, name, values = min(found)
    others = [other for _, _, other, _ in sorted(found)[1:]]
    choice = f"{name}={next(filter(None, values))}"
    remark(
        f"The column {name!r} seems to name {len(values):,} groups, and all their rows are "
        f"taken as one data set. To fit each, add --by {shlex.quote(name)}, or use "
        f"average_groups; to fit one, --where {shlex.quote(choice)}.{_see_also(others)}"
    )


def flags_among(table: Source, places: Iterable[int], *, words: bool) -> list[int]:
    pairs = table.take(glimpse(len(table.rows)))
    return [
        place
        for place in places
        if is_flag(pairs.text(place), words=words)
        and is_flag(table.text(place), words=words)
    ]


def remark_on_sample(table: Source, sample: Array, others: Sequence[int]) -> None:
    """Point out groups whose values differ."""
    rows = np.linspace(0, len(sample) - 1, min(len(sample), _TESTED)).astype(int)
    tested = table.take(rows)
    remark_on_groups(
        table,
        others,
        lambda place, look: differ(sample[rows], coded(tested.text(place))[1]),
    )


def remark_on_flags(
    table: Source, flags: Sequence[int], sample: Array, censored: Censored, remedy: str
) -> None:
    # A flag is more often 0 and 1 than a pair of words.
    place, *others = dict.fromkeys([*flags_among(table, flags, words=False), *flags])
    name, labels = table.header[place], np.array(as_labels(table.text(place)))
    marks = sorted(marks_of(labels.tolist()))
    fits = [
        f" If {mark or 'an empty cell'} marks them, {fit}."
        for mark in marks
        if (fit := censored(sample, labels == mark))
    ]
    remark(
        f"The column {name!r} holds only {' and '.join(m or 'empty cells' for m in marks)}. "
        "If it flags censored values, the fit is wrong, since it takes each as complete."
        f"{''.join(fits)} To allow for them, {remedy.format(name=shlex.quote(name))}. "
        f"If it names groups, add --by {shlex.quote(name)}, or use average_groups."
        + _see_also([table.header[other] for other in others])
    )


def _see_also(names: Sequence[str]) -> str:
    return f" See also {', '.join(map(repr, names)):.200}." if names else ""
