"""Tell a column of labels or flags from a measurement, by what it holds."""

from __future__ import annotations

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._core.frames import Rows
from ..._core.values import Array
from .._numbers import is_number
from .._rows import EMPTY

NO_LABEL = "(empty)"
# How programs write a missing label. "None", "Na" and "null" may well be labels.
_MARKERS = frozenset(("NA", "N/A", "#N/A", "<NA>", "NaN", "nan", "NaT"))
NULLS = frozenset(("NULL", "null"))
_BOOLEANS = ("False", "True")
_STAMP = re.compile(r"(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(?:\.0+)?")
_PAIRS = 200
# Fewer rows are no data set.
_LEAST_ROWS = 5
# More values than this, in no order, are a measurement.
_MOST_CODES = 12


def spelt(cell: str) -> str:
    """Give one spelling to what programs write differently: 1.0, TRUE, a date."""
    if not cell.isascii():
        # These look the same: a no-break space and a space, or é in one or two characters.
        cell = unicodedata.normalize("NFC", cell).replace("\u00a0", " ")
    if stamp := _STAMP.fullmatch(cell):
        return f"{stamp[1]} {stamp[2]}".removesuffix(" 00:00:00")
    if cell.capitalize() in _BOOLEANS:
        return cell.capitalize()
    return cell[:-2] if re.fullmatch(r"-?\d+\.0", cell) else cell * (cell != EMPTY)


def as_labels(cells: Sequence[str]) -> list[str]:
    """Spell a column's labels, with "" for a missing one."""
    names = {cell: spelt(cell) for cell in set(cells)}
    # A file has one way to say so: beside empty cells or NaN, NA is North America.
    if len(ways := {*names.values()} & {"", *_MARKERS}) == 1:
        names |= dict.fromkeys(ways, "")
    return [names[cell] for cell in cells]


def rows_with(value: object, labels: list[str]) -> Rows:
    """Find a label, or the missing ones under any of their names."""
    wanted = spelt(str(value))
    if wanted not in labels and (value is None or wanted in (NO_LABEL, *_MARKERS)):
        wanted = ""
    return np.flatnonzero([label == wanted for label in labels])


def glimpse(count: int) -> Rows:
    """Return pairs of successive rows, spread over a table in step with no period."""
    golden = np.arange(_PAIRS) * (math.sqrt(5) - 1) / 2 % 1
    starts = sorted({int(place) for place in golden * (count - 1)})
    return np.add.outer(starts, (0, 1)).ravel() if count > 1 else np.arange(0)


class Look(NamedTuple):
    """How a column that may name groups looks at a glimpse.

    It `is_ordered` if it comes in blocks or in turns, as the labels of a design do.
    Numbers in no order may as well be a score.
    """

    is_ordered: bool
    is_text: bool


def look_of(pairs: list[str]) -> Look | None:
    """Judge a column by the cells of a `glimpse`. None means that it names no groups."""
    first, second = pairs[::2], pairs[1::2]
    seen = Counter(first)
    if len(set(pairs)) < 2 or len(seen) > 0.9 * len(first):
        return None
    steps = Counter(zip(first, second, strict=True))
    stays = sum(count for (a, b), count in steps.items() if a == b) / len(first)
    chance = sum(count**2 for count in seen.values()) / len(first) ** 2
    # Blocks of five rows change their label at one step in five.
    in_blocks = 1 - stays < 0.3 * (1 - chance)
    in_turns = not stays and len(steps) == len(seen) <= len(first) / _LEAST_ROWS
    filled = [name for name in as_labels([*seen][: 2 * _MOST_CODES]) if name]
    is_text = 2 * sum(is_number(n) or n in _BOOLEANS for n in filled) < len(filled)
    look = Look(in_blocks or in_turns, is_text)
    return look if any(look) or len(filled) <= _MOST_CODES else None


def coded(cells: Sequence[str]) -> tuple[list[str], Rows]:
    """Return a column's labels, in the order of the file, and each row's place among them."""
    spellings = list(dict.fromkeys(cells))
    labels = as_labels(spellings)
    names = {name: code for code, name in enumerate(dict.fromkeys(labels))}
    code_of = {cell: names[name] for cell, name in zip(spellings, labels, strict=True)}
    return list(names), np.fromiter(
        map(code_of.__getitem__, cells), np.intp, len(cells)
    )


def are_data_sets(names: list[str], codes: Rows, *, is_text: bool) -> bool:
    """Tell whether most rows are in groups that are large enough to fit."""
    sizes = np.bincount(codes)[[bool(name) for name in names]]
    large = sizes[sizes >= _LEAST_ROWS]
    if len(large) < 2 or 2 * large.sum() < sizes.sum():
        return False
    # The counts of a rounded measurement tail off. Those of species may, too.
    quarter = max(len(sizes) // 4, 2)
    return is_text or not any(
        end[0] < max(_LEAST_ROWS, sizes.mean() / 10) and 2 * end.mean() < sizes.mean()
        for end in (sizes[:quarter], sizes[::-1][:quarter])
    )


def differ(sample: Array, codes: Rows) -> bool:
    """Tell whether groups differ in level or in spread, by Kruskal and Wallis's test."""
    _, places, ties = np.unique(sample, return_inverse=True, return_counts=True)
    ranks = (ties.cumsum() - ties / 2)[places] - len(sample) / 2
    if len(sizes := np.bincount(codes)) < 2:
        return False
    # Wilson and Hilferty's 99.5% point of χ², so that the two tests err once in 100.
    degrees = len(sizes) - 1
    limit = (
        degrees * (1 - 2 / (9 * degrees) + 2.576 * math.sqrt(2 / (9 * degrees))) ** 3
    )
    for scores in (ranks, np.abs(ranks) - np.abs(ranks).mean()):
        if np.sum(np.bincount(codes, scores) ** 2 / sizes) > limit * scores.var() > 0:
            return True
    return False


def marks_of(labels: Sequence[str]) -> set[str]:
    """Return the values of a flag. Of just two, one may be an empty cell."""
    values = set(labels)
    return values - {"", *_MARKERS, *NULLS} if len(values) > 2 else values


def is_count(values: Array) -> bool:
    """Tell whole numbers that count rows, such as years, by their even steps.

    Two steps in three are enough, since a count may skip, or start again as quarters do.
    What goes up and down by one takes either step only half the time.
    """
    steps = np.diff(values)
    _, counts = np.unique(steps[steps != 0], return_counts=True)
    most = int(counts.max(initial=0))
    is_whole = np.array_equal(values, values.round())
    return is_whole and most > 1 and 3 * most > 2 * int(counts.sum())


def is_flag(cells: Sequence[str], *, words: bool) -> bool:
    """Tell a column of 0 and 1, or of true and false; with `words`, of any two marks."""
    if len(distinct := set(cells)) > 4:
        return False
    marks = marks_of(as_labels(list(distinct)))
    if marks in ({"0", "1"}, set(_BOOLEANS)):
        return True
    # R's survival codes are 1 and 2.
    codes = ("-1", "0", "1", "2")
    return (
        words and len(marks) == 2 and all(m in codes or not is_number(m) for m in marks)
    )
