"""Find rows at the foot of a table that sum up the rows above them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from ..._core.values import Array
from .._layout import MISSING
from .._numbers import is_number, last_place

MOST_ROWS = 10
_LEAST_BODY = 3
_COMPARED = 200
# The first four equal a row of ordinary data often, through ties.
_STATISTICS = (
    *("minimum", "maximum", "median", "count", "sum", "mean"),
    *("standard deviation", "standard deviation", "variance", "standard error"),
)
_TIED = 4
# The chances, for ordinary data, below which rows are pointed out and refused.
_SUSPECT, _CERTAIN = 1e-3, 1e-9
_WORDS = dict.fromkeys(("total", "totals", "grand total", "subtotal"), "sum")
# In a short table of estimates, these are names of rows like any other.
_WORDS_IF_LONG = {"sum": "sum", "mean": "mean", "average": "mean", "median": "median"}


class Foot(NamedTuple):
    """The last `size` rows hold these statistics; ordinary rows would by this `chance`."""

    chance: float
    size: int
    statistics: list[str]

    @property
    def is_certain(self) -> bool:
        return self.chance < _CERTAIN


def is_called_total(cells: Sequence[str], *, surely: bool = False) -> bool:
    """Tell whether a column's last cell says so. A "median" may be an estimator's name."""
    words = _WORDS if surely or len(cells) <= MOST_ROWS else _WORDS | _WORDS_IF_LONG
    return _word(cells[-1]) in words and cells.count(cells[-1]) == 1


def is_what_it_is_called(values: Array, name: str) -> bool:
    """Tell whether the last row holds, up to rounding, the statistic that it is called."""
    if len(values) < _LEAST_BODY or not values.size:
        return False
    kind = _STATISTICS.index((_WORDS | _WORDS_IF_LONG)[_word(name)])
    with np.errstate(all="ignore"):
        return not any(np.isnan(_chances(c, 1)[0, 0, kind]) for c in values.T)


def _word(cell: str) -> str:
    return cell.lower().rstrip(":")


def find_foot(values: Array, others: Callable[[], list[list[str]]]) -> Foot | None:
    """Return the summary rows of these columns, if there seem to be any.

    `others` gives the last cells of the other columns, where such rows are labelled.
    """
    most = min(MOST_ROWS, len(values) - _LEAST_BODY)
    if most < 1 or not values.size:
        return None
    # By where the foot starts among the last rows, by row, and by statistic.
    chances = np.ones((most, most, len(_STATISTICS)))
    chances[np.tril_indices(most, -1)] = np.nan
    for column in values.T:
        with np.errstate(all="ignore"):
            chances *= _chances(column, most)
        if np.isnan(chances).all():
            return None
    labels = others()
    feet = [_weighed(chances[k, k:], labels) for k in range(most)]
    return min((f for f in feet if f and f.chance < _SUSPECT), default=None)


def _weighed(chances: Array, labels: list[list[str]]) -> Foot | None:
    size = len(chances)
    best: dict[int, float] = {}
    for row in chances[~np.isnan(chances).all(axis=1)]:
        # Any of the statistics would have served, but each serves only once.
        best[int(np.nanargmin(row))] = min(len(row) * float(np.nanmin(row)), 1)
    if 2 * len(best) < size:
        return None
    # A row may hold a statistic that is not known here, such as a quartile.
    chance = math.prod(best.values()) * 10 ** (size - len(best))
    rarity = min((_rarity(cells, size) for cells in labels), default=1)
    if chance >= 1 or (rarity > _CERTAIN and max(best) < _TIED):
        return None
    return Foot(chance * rarity, size, [_STATISTICS[kind] for kind in best])


def _rarity(cells: list[str], size: int) -> float:
    """Return how often the body has cells like those of the foot."""
    counts = Counter(cells)
    kinds = [
        ""
        if c.lower() in MISSING
        else "0"
        if is_number(c)
        else c
        if counts[c] > 1
        else "?"
        for c in cells
    ]
    body, foot = kinds[:-size], kinds[-size:]
    if set(body) <= {"", "0"} and set(foot) == {"?"}:
        # Words, in a column that has had none.
        return _CERTAIN
    return max(body.count(kind) + 1 for kind in foot) / (len(body) + 1)


def _chances(column: Array, most: int) -> Array:
    """Return the chance that a cell comes so near a statistic; NaN if it is not near."""
    tail, above = column[-most:], column[:-most][-_COMPARED:]
    statistics = _statistics(column[:-most], tail)
    low, high, _, count, _, mean, deviation, *_ = statistics.T
    places = np.array([*map(last_place, tail)])
    rounding = min(map(last_place, above[-MOST_ROWS:]))
    gaps = np.abs(tail[:, None] - statistics[:, None])
    # Single precision keeps six digits.
    slack = (places / 2 + 1e-6 * np.abs(tail))[:, None]
    is_near = gaps <= slack + rounding * _effects(count, deviation)[:, None]
    # In a series or a sorted column, a cell near the one before it is no surprise.
    step = np.sqrt(np.mean(np.diff(above) ** 2))
    follows = np.abs(np.diff(column[-most - 1 :])) <= 3 * step
    chances = np.where(is_near, 1.0, np.nan)
    for start, row, kind in np.argwhere(is_near):
        if row < start or (follows[row] and 2 * step < deviation[start]):
            continue
        value, width = tail[row], places[row] + 2 * gaps[start, row, kind]
        # The density is at most that of a normal law, and less far from the rest.
        chance = width / max(2.5 * deviation[start], abs(value - mean[start]))
        # One row in so many sets a record, or has more decimals than all before it.
        if not low[start] <= value <= high[start] or places[row] < rounding:
            chance /= count[start]
        ties = np.mean(np.abs(above - value) <= width / 2) + (kind < 2) / count[start]
        chances[start, row, kind] = min(1, chance + ties)
    return chances


def _effects(count: Array, deviation: Array) -> Array:
    """Return how far each statistic moves if the values were rounded after it was taken."""
    root, none = np.sqrt(count), np.zeros(len(count))
    tied = [none, none, none + 0.5, none]
    return np.column_stack(
        [*tied, root, *[1 / root] * 3, 2 * deviation / root, 1 / count]
    )


def _statistics(head: Array, tail: Array) -> Array:
    """Return a row of statistics for `head`, then for it and each further cell of `tail`."""
    added = tail[:-1]
    count = len(head) + np.arange(len(tail))
    centre = head.mean()
    shift = np.r_[0, added - centre].cumsum() / count
    squares = np.r_[head.var() * len(head), (added - centre) ** 2].cumsum()
    variance = np.maximum(squares - count * shift**2, 0) / (count - 1)
    # Only the values near the middle of the head can become the median.
    cut = max(len(head) // 2 - len(tail), 0)
    size = len(head) - 2 * cut
    middle = np.partition(np.partition(head, cut)[cut:], size - 1)[:size].tolist()
    return np.column_stack(
        [
            np.minimum.accumulate(np.r_[head.min(), added]),
            np.maximum.accumulate(np.r_[head.max(), added]),
            [median(middle + added[:k].tolist()) for k in range(len(tail))],
            count,
            (centre + shift) * count,
            centre + shift,
            np.sqrt(variance),
            np.sqrt(variance * (count - 1) / count),
            variance,
            np.sqrt(variance / count),
        ]
    )
