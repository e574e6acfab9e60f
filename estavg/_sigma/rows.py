"""Draw row numbers: one by one, by groups, or in blocks."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Any, Protocol

import attrs
import numpy as np

from .._core.errors import EstavgWarning, InputError, ResamplingWarning
from .._core.frames import Rows
from .._core.values import Array

# With fewer units, a bootstrap has too few distinct samples to show their error.
FEW_UNITS = 8


class Scheme(Protocol):
    """A rule for drawing rows."""

    @property
    def degrees(self) -> float:
        """The degrees of freedom of a mean's variance, as its samples estimate it."""

    def draw(self, rng: np.random.Generator) -> tuple[Rows, Rows | None]:
        """Return the rows and, for clusters, a new cluster number for each."""

    def of_sample(self, rows: Rows, clusters: Rows | None) -> Scheme:
        """Return the same rule for a sample that was drawn by it."""

    def warnings(self) -> Iterator[EstavgWarning]: ...


def _too_few(count: int, units: str) -> Iterator[EstavgWarning]:
    if count < FEW_UNITS:
        yield ResamplingWarning(
            f"There are only {count} {units} to resample, which is too few: the error may "
            "be far too small. Use more data, or a model that can simulate."
        )


def _chance_of_a_repeat(units: Any) -> Any:
    """Return the chance with which one draw is made a copy of the next.

    Drawing m of m units shows only (m − 1)/m of a mean's variance: half of it, in pairs.
    Such a repeat restores the rest exactly.
    """
    return np.where(units > 1, units / np.maximum(2 * units - 2, 1), 0)


@attrs.frozen
class Independent:
    count: int

    @property
    def degrees(self) -> float:
        return self.count - 1

    def draw(self, rng: np.random.Generator) -> tuple[Rows, None]:
        return rng.integers(self.count, size=self.count), None

    @property
    def sizes(self) -> Rows:
        return np.array([self.count])

    def shuffled(self, rng: np.random.Generator) -> Rows:
        return rng.permutation(self.count)

    def of_sample(self, rows: Rows, clusters: Rows | None) -> Scheme:
        return self

    def warnings(self) -> Iterator[EstavgWarning]:
        return _too_few(self.count, "rows")


@attrs.frozen
class Blocks:
    """Runs of consecutive rows, which wrap round the end (Politis & Romano, 1992)."""

    count: int
    length: int

    @property
    def degrees(self) -> float:
        # Overlapping blocks tell half as much again as those that tile the series.
        return min(1.5 * (self.count / self.length - 1), self.count - 1)

    def draw(self, rng: np.random.Generator) -> tuple[Rows, None]:
        starts = rng.integers(self.count, size=(math.ceil(self.count / self.length), 1))
        if rng.random() < _chance_of_a_repeat(len(starts)):
            starts[0] = starts[1]
        rows = (starts + np.arange(self.length)).ravel() % self.count
        return rows[: self.count], None

    def of_sample(self, rows: Rows, clusters: Rows | None) -> Scheme:
        return self

    def warnings(self) -> Iterator[EstavgWarning]:
        return _too_few(self.count // self.length, f"blocks of {self.length} rows")


def block_length(columns: Array) -> int:
    """Return the longest of the lengths that the columns call for."""
    steps, count = np.diff(columns, axis=0), len(columns)
    # A column that only rises is the time itself.
    varying = (
        np.isfinite(columns).all(axis=0)
        & (steps > 0).any(axis=0)
        & (steps < 0).any(axis=0)
    )
    if not varying.any():
        raise InputError(
            "No column of numbers rises and falls, so no block length can be chosen. "
            "Keep the series in time order, or give block= a length."
        )
    longest = max(_optimal_length(series) for series in columns.T[varying])
    return max(min(round(longest), math.ceil(3 * math.sqrt(count)), count // 3), 1)


def _optimal_length(series: Array) -> float:
    count, quiet = len(series), 5
    most = min(math.ceil(math.sqrt(count)) + quiet, count - 1)
    x = series - series.mean()
    covariance = np.array([x[lag:] @ x[: count - lag] for lag in range(most + 1)])
    clear = (
        np.abs(covariance) > 2 * math.sqrt(math.log10(count) / count) * covariance[0]
    )
    last = next(
        (k for k in range(most) if not clear[k + 1 : k + 1 + quiet].any()), most
    )
    lags = np.arange(1, min(2 * max(last, 1), most) + 1)
    tapered = np.minimum(2 * (1 - lags / lags[-1]), 1) * covariance[lags]
    total = max(covariance[0] + 2 * tapered.sum(), 0.05 * covariance[0])
    # Blocks of L rows miss the share reach / L of a mean's variance.
    reach = abs(2 * (lags @ tapered) / total)
    # Politis & White (2004) minimise the variance's own error. Coverage suffers from that
    # bias and from L / count alike, so it wants longer blocks, while there are enough.
    for_intervals = min(math.sqrt(count * reach), count // FEW_UNITS)
    return float(max((1.5 * count * reach**2) ** (1 / 3), for_intervals))


def codes_of(labels: Any, what: str) -> Rows:
    """Number the distinct labels in the order in which they first appear."""
    seen = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    codes = np.fromiter(map(seen.__getitem__, labels), np.intp, len(labels))
    for label, code in seen.items():
        if label is None or str(label) in ("", "nan", "<NA>", "NaT"):
            raise InputError(
                f"The label of {what} is missing in row {np.argmax(codes == code) + 1}. Fill "
                "it in, or remove the row."
            )
    return codes


@attrs.frozen(eq=False)
class Grouped:
    """Draw units within each stratum. A unit is a cluster of rows, or else one row."""

    strata: Rows
    clusters: Rows | None
    # Whether labels that recur in other strata were taken for other clusters.
    numbered_anew: bool = False
    # Whether they were taken for one cluster, so that `strata` are kinds of cluster.
    crossed: bool = False

    @classmethod
    def of(cls, strata: Rows, clusters: Rows | None) -> Grouped:
        """Keep a cluster whole even if it crosses strata.

        It is then drawn among those that lie in the same strata. That also holds when
        each stratum numbers its own clusters, since independent ones may be joined. But
        with few labels, it would leave nothing to draw.
        """
        if clusters is None:
            return cls(strata, None)
        pairs = np.unique(np.column_stack([clusters, strata]), axis=0)
        count = int(clusters.max()) + 1
        if len(pairs) == count or count < FEW_UNITS:
            return cls(strata, clusters, len(pairs) > count)
        spans = np.split(pairs[:, 1], np.flatnonzero(np.diff(pairs[:, 0])) + 1)
        kinds = codes_of([tuple(span) for span in spans], "strata")
        # Those that are alone of their kind are drawn among each other, or else with most.
        is_lone = (sizes := np.bincount(kinds))[kinds] == 1
        kinds[is_lone] = -1 if is_lone.sum() > 1 else sizes.argmax()
        return cls(codes_of(kinds.tolist(), "strata")[clusters], clusters, crossed=True)

    @property
    def degrees(self) -> float:
        return int(self.sizes.sum()) - len(self.sizes)

    @functools.cached_property
    def _units(self) -> tuple[Rows, Rows, Rows]:
        """The rows sorted by unit, where each unit starts among them, and its stratum."""
        within = np.arange(len(self.strata)) if self.clusters is None else self.clusters
        order = np.lexsort([within, self.strata])
        changes = np.diff(within[order], prepend=-1) | np.diff(
            self.strata[order], prepend=-1
        )
        starts = np.flatnonzero(changes)
        return order, np.append(starts, len(order)), self.strata[order][starts]

    @functools.cached_property
    def sizes(self) -> Rows:
        """The number of units in each stratum."""
        return np.bincount(self._units[2])

    @property
    def has_small_strata(self) -> bool:
        return bool(self.sizes[self.sizes < FEW_UNITS].sum() > self.sizes.sum() / 4)

    def draw(self, rng: np.random.Generator) -> tuple[Rows, Rows | None]:
        (order, starts, stratum), sizes = self._units, self.sizes
        firsts = sizes.cumsum() - sizes
        if len(sizes) < math.isqrt(len(stratum)) // 10:
            # The same numbers, but NumPy draws them thrice as fast between fixed limits.
            limits = zip(firsts, firsts + sizes, sizes, strict=True)
            units = np.concatenate([rng.integers(*each) for each in limits])
        else:
            units = firsts[stratum] + rng.integers(sizes[stratum])
        repeated = firsts[rng.random(len(sizes)) < _chance_of_a_repeat(sizes)]
        units[repeated] = units[repeated + 1]
        if self.clusters is None:
            # Each row is replaced from its own stratum, so the strata stay in place.
            rows = np.empty_like(order)
            rows[order] = order[units]
            return rows, None
        lengths = np.diff(starts)[units]
        shifts = np.repeat(starts[units] - (lengths.cumsum() - lengths), lengths)
        numbers = np.repeat(np.arange(len(units)), lengths)
        return order[shifts + np.arange(len(shifts))], numbers

    def shuffled(self, rng: np.random.Generator) -> Rows:
        """Return each row's unit's place in a random order that keeps the strata together."""
        (order, starts, _), ends = self._units, self.sizes.cumsum()
        places = np.arange(ends[-1])
        for own in np.split(places, ends[:-1]):
            rng.shuffle(own)
        found = np.empty_like(order)
        found[order] = places.repeat(np.diff(starts))
        return found

    def of_sample(self, rows: Rows, clusters: Rows | None) -> Scheme:
        # Rows are replaced within their strata, so a sample of them has the same design.
        return self if self.clusters is None else Grouped(self.strata[rows], clusters)

    def check(self) -> None:
        if self.sizes.max() < 2:
            raise InputError(
                f"Resampling needs at least 2 {self._name} to choose from, but "
                f"{'each stratum has' if len(self.sizes) > 1 else 'there is'} only one. "
                "Check the labels."
            )

    def warnings(self) -> Iterator[EstavgWarning]:
        yield from _too_few(int(self.sizes.sum()), self._name)
        if self.numbered_anew:
            yield ResamplingWarning(
                "The same few labels of clusters recur in several strata, and are taken for "
                "different clusters in each. If they are, give each its own label. If a "
                "cluster does cross the strata, the error is wrong: leave out the strata."
            )
        if lone := int(np.sum(self.sizes == 1)):
            yield ResamplingWarning(
                f"{lone} of {len(self.sizes)} strata have too few {self._name} to resample: "
                "just one. They add nothing to the error, so it is too small. Merge each "
                "with a similar stratum."
            )

    @property
    def _name(self) -> str:
        return "rows" if self.clusters is None else "clusters"
