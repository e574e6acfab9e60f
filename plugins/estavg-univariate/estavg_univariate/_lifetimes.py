"""Lifetimes, some of which were cut short."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from estavg import InputError

from ._sample import Array, is_timed

# A fit takes about a minute with so many.
MOST_UNITS = 1_000_000


@attrs.frozen(init=False, eq=False)
class Lifetimes:
    """Times in service, of which some ended in a failure and the rest are lower limits.

    Parameters
    ----------
    times
        Positive numbers.
    failed
        For each time, True or 1 for a failure, and False or 0 for a unit that was still
        working. By default, all failed.
    counts
        How many units each row stands for. The attributes have a row for each unit.

    Examples
    --------
    >>> Lifetimes([10, 30], failed=[1, 0], counts=[1, 2]).failed
    array([ True, False, False])
    """

    times: Array
    failed: NDArray[np.bool_]
    ndim = 1

    def __init__(
        self,
        times: ArrayLike,
        failed: ArrayLike | None = None,
        counts: ArrayLike | None = None,
    ) -> None:
        failed, counts = (_in_order(times, other) for other in (failed, counts))
        values = _column("times", times, np.size(times))
        flags = _column("failed", failed, len(values))
        repeats = _column("counts", counts, len(values))
        _require("The times must be positive", values, (values > 0) & (values < np.inf))
        _require(
            "failed must be 1 or 0, or True or False. If 2 marks a failure, as R allows, pass "
            "failed=status == 2",
            flags,
            (flags == 0) | (flags == 1),
        )
        is_whole = (repeats >= 0) & (repeats == repeats.round())
        _require("The counts must be whole numbers, 0 or more", repeats, is_whole)
        if repeats.sum() > MOST_UNITS:
            raise InputError(
                f"There are {repeats.sum():,.0f} units, and the limit is {MOST_UNITS:,}. Fit a "
                "random part of them."
            )
        for name, column in (("times", values), ("failed", flags == 1)):
            units = column.repeat(repeats.astype(int))
            units.flags.writeable = False
            object.__setattr__(self, name, units)

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: Any) -> Lifetimes:
        return Lifetimes(self.times[rows], self.failed[rows])

    def __deepcopy__(self, memo: object) -> Lifetimes:
        return self

    def limits(self, rng: np.random.Generator) -> Array:
        """Draw when each unit's service would have ended, had it not failed.

        A censored unit keeps its limit. A failed one draws a later limit from their
        Kaplan-Meier law (Davison & Hinkley, 1997, section 3.5).
        """
        ends, left, own = self._law_of_limits
        drawn = ends[np.searchsorted(-left, -own * rng.random(len(self)))]
        return np.where(self.failed, drawn, self.times)

    @functools.cached_property
    def _law_of_limits(self) -> tuple[Any, Any, Any]:
        """The times, the chance of a limit beyond each, and that at each unit's own time."""
        order = self._order
        left = np.cumprod(1 - ~self.failed[order] / np.arange(len(self), 0, -1))
        return np.append(self.times[order], np.inf), left, left[order.argsort()]

    @functools.cached_property
    def _order(self) -> NDArray[np.intp]:
        """A unit that was withdrawn at some time has outlived those that failed then."""
        return np.lexsort([~self.failed, self.times])

    def positions(self) -> tuple[Array, Array]:
        """Return the sorted failures, and Johnson's adjusted ranks over the count plus one."""
        failed = self.failed[self._order]
        left = np.cumprod(1 - failed / np.arange(len(self) + 1, 1, -1))
        return self.times[self._order][failed], 1 - left[failed]


def _in_order(times: Any, other: Any) -> Any:
    """Match a series with that of the times by label, since one may have been sorted."""
    if not all(hasattr(s, "reindex") for s in (times, other)) or other.index.equals(
        times.index
    ):
        return other
    if other.index.is_unique and times.index.isin(other.index).all():
        return other.reindex(times.index)
    raise InputError(
        "The series of Lifetimes have different labels, so their rows cannot be matched. "
        "Take them from one frame or, to go by position, pass their .to_numpy()."
    )


def _column(name: str, values: Any, count: int) -> Array:
    if is_timed(values):
        raise InputError(
            f"{name} holds dates or durations, which have no unit. Divide each duration by "
            'one, as in (end - start) / pd.Timedelta("1D").'
        )
    try:
        column = np.ones(count) if values is None else np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers; got {values!r:.60}.") from None
    if column.shape != (count,):
        raise InputError(
            f"{name} must be one column of {count} values; got shape {column.shape}."
        )
    return column


def _require(rule: str, values: Array, holds: NDArray[np.bool_]) -> None:
    if not holds.all():
        raise InputError(
            f"{rule}. Row {holds.argmin() + 1} has {values[holds.argmin()]:g}."
        )
