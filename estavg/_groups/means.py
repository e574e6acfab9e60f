"""Means of groups and their differences, with errors from the scatter between subjects.

A bootstrap's MSE depends on the estimate, so weights taken from it would bias the mean.
All subjects count alike.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from .._core.values import Array
from .._error.law import folded_value
from .._error.tails import folded_tail
from .readings import Reading, Scale

#: The readings of each subject.
Subjects = Mapping[str, Sequence[Reading]]


@attrs.frozen
class Mean:
    """A mean or a difference on the pooling scale, with its standard error.

    `bound` is the greatest bias that the groups may share, which no scatter shows.
    """

    scale: Scale
    center: float
    error: float
    degrees: float
    bound: float = 0.0

    @property
    def estimate(self) -> float:
        return self.scale.back(self.center)

    @property
    def mse(self) -> float:
        return (self.error**2 + self.bound**2) * (
            self.estimate**2 if self.scale.log else 1
        )

    @property
    def p_value(self) -> float:
        if math.isinf(self.error):
            return math.nan
        if not self.error:
            return float(abs(self.center) <= self.bound)
        shift = self.bound / self.error
        return folded_tail(abs(self.center) / self.error, self.degrees, shift)

    def interval(self, level: float) -> tuple[float, float]:
        half = self.bound
        if self.error:
            half = folded_value(level, self.degrees, half / self.error) * self.error
        low, high = (self.scale.back(self.center + side * half) for side in (-1, 1))
        least, most = self.scale.domain
        return max(low, min(least, self.estimate)), min(high, max(most, self.estimate))


class _Part(NamedTuple):
    """One of the independent parts of a variance."""

    variance: float
    degrees: float


def mean_of(subjects: Subjects, scale: Scale, shared_seed: bool) -> Mean:
    return _signed_sum([(1, subjects)], scale, shared_seed)


def difference(
    subjects: Subjects, reference: Subjects, scale: Scale, shared_seed: bool
) -> Mean:
    """Compare by Welch's t, which becomes the paired t for subjects on both sides."""
    unbounded = Scale(scale.log, root=scale.root)
    mean = _signed_sum([(1, subjects), (-1, reference)], unbounded, shared_seed)
    is_testable = is_identified(subjects) and is_identified(reference)
    return mean if is_testable else attrs.evolve(mean, error=math.inf)


def is_identified(subjects: Subjects) -> bool:
    """Tell whether most of the groups say something of the parameter."""
    return bool(np.mean([r.identified for own in subjects.values() for r in own]) > 0.5)


def spread_of(subjects: Subjects) -> float:
    """Return the standard deviation between groups, beyond their own errors."""
    if len(subjects) < 2:
        return math.nan
    values = _values(subjects)
    excess = [
        np.mean([(r.value - values.mean()) ** 2 - r.mse for r in own])
        for own in subjects.values()
    ]
    # The squares are measured from a mean that has its own variance.
    return math.sqrt(max(np.mean(excess) + values.var(ddof=1) / len(values), 0.0))


def _values(subjects: Subjects) -> Array:
    return np.array([sum(r.value for r in own) / len(own) for own in subjects.values()])


def _bound(subjects: Subjects) -> float:
    return float(
        np.mean([np.mean([r.bound for r in own]) for own in subjects.values()])
    )


def _signed_sum(
    terms: Sequence[tuple[int, Subjects]], scale: Scale, shared_seed: bool
) -> Mean:
    center = float(sum(sign * _values(subjects).mean() for sign, subjects in terms))
    bound = sum((_bound(subjects) for _, subjects in terms))
    if min(len(subjects) for _, subjects in terms) < 2:
        return Mean(scale, center, math.inf, 1.0)
    parts = [*_scatter(terms), *([_shared_noise(terms)] if shared_seed else [])]
    if not (variance := sum(part.variance for part in parts)):
        return Mean(scale, center, 0.0, 1.0, bound)
    # Satterthwaite's degrees of freedom.
    degrees = 1 / sum((part.variance / variance) ** 2 / part.degrees for part in parts)
    return Mean(scale, center, math.sqrt(variance), max(degrees, 1.0), bound)


def _scatter(terms: Sequence[tuple[int, Subjects]]) -> Iterable[_Part]:
    """Give a part for the subjects of each side alone, and one for those of both."""
    moves: dict[str, dict[int, float]] = {}
    for side, (sign, subjects) in enumerate(terms):
        values = _values(subjects)
        own = (
            sign * (values - values.mean()) / math.sqrt(len(values) * (len(values) - 1))
        )
        for subject, move in zip(subjects, own.tolist(), strict=True):
            moves.setdefault(subject, {})[side] = move
    squares: dict[tuple[int, ...], list[float]] = {}
    for by_side in moves.values():
        squares.setdefault(tuple(by_side), []).append(sum(by_side.values()) ** 2)
    for sides, own_squares in squares.items():
        # Each subject gives up its share of the degree that its side's mean took.
        count = min(len(terms[side][1]) for side in sides)
        yield _Part(sum(own_squares), len(own_squares) * (1 - 1 / count))


def _shared_noise(terms: Sequence[tuple[int, Subjects]]) -> _Part:
    """Return the Monte Carlo error that one seed gives to all groups' biases alike.

    It does not show as scatter. But their samples go in step, so that the noise in the
    whole sum can be measured. What the scatter has counted is taken from that.
    """
    samples = max(len(r.noise) for _, s in terms for own in s.values() for r in own)
    whole, counted = np.zeros(samples), 0.0
    for sign, subjects in terms:
        noise = np.zeros((len(subjects), samples))
        for row, own in zip(noise, subjects.values(), strict=True):
            for reading in own:
                row[: len(reading.noise)] += reading.noise / len(own)
        whole += sign * noise.mean(axis=0)
        counted += noise.var(axis=0, ddof=1).sum() / len(noise)
    return _Part(max(float(whole @ whole - counted), 0.0), max(samples - 1, 1))
