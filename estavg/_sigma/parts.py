"""Estimate Σ from disjoint parts of large data, in one more pass over them."""

from __future__ import annotations

import math
from typing import Any, Literal

import attrs
import numpy as np

from .._core.errors import InputError, ResamplingWarning, check_count
from .._core.matrix import Sigma
from .._core.notices import emit
from .._core.replicates import Replicates
from .._core.values import Array, scalar_parameters
from .._runtime.parallel import stream
from .._runtime.provenance import IF_SET
from .designs import Design, Resampler, resampler_for
from .problem import Problem, errors_task
from .rows import FEW_UNITS
from .sampler import Failure

# With fewer, Student's factor is over 2.1. More would hardly shorten an interval.
_FEWEST, _MOST = 20, 400
# In standard deviations of a part. If a statistic is nearly linear, as parts need, its
# mean over them is its value on the whole. A total or a maximum is several away.
_SHIFTED, _UNSUITED = 0.2, 1.0
_ADVICE = (
    "Parts need a statistic that settles as the data grow, as a mean or a middle quantile "
    "does, and not a total, a maximum or a far quantile. For a total, estimate the mean "
    'and multiply it. Otherwise use sigma="nonparametric", or a simulator.'
)


def _as_count(count: Any) -> int | Literal["auto"]:
    if isinstance(count, str) and count == "auto":
        return "auto"
    return check_count('count, unless it is "auto",', count, FEW_UNITS, 10_000)


@attrs.frozen(eq=False)
class Parts:
    """Split the rows at random, and take Σ from the scatter of the parts' estimates.

    It suits many thousands of independent rows, and assumes that no estimator is biased.
    A statistic whose parts do not centre on the whole's value is refused, or gets a warning.

    Attributes
    ----------
    count
        The number of parts. "auto" takes the root of the number of rows or clusters, up
        to 400, and then fewer if a statistic needs larger parts.
    strata, clusters, paired
        As for `NonparametricBootstrap`.
    """

    count: int | Literal["auto"] = attrs.field(default="auto", converter=_as_count)
    strata: Any = attrs.field(default=None, metadata=IF_SET)
    clusters: Any = attrs.field(default=None, metadata=IF_SET)
    paired: bool | None = attrs.field(default=None, kw_only=True, metadata=IF_SET)

    def resampler(self, data: Any) -> Resampler:
        """Check the design against the data, and return what splits them."""
        design = Design(self.strata, self.clusters, None, self.paired, None)
        return resampler_for(data, design)

    def estimate(self, problem: Problem) -> Sigma:
        if scalar_parameters(problem.initial) != list(problem.initial):
            raise InputError(
                "Parts serve numbers, and no arrays. Use a bootstrap for Σ."
            )
        resampler = self.resampler(problem.data)
        task = errors_task(problem, resampler.draw, {}, demean=False)
        labels = task.metric.scalars
        center = np.array([task.metric.center[label] for label in labels])
        for count in self._counts(resampler):
            parts = resampler.parts(count, stream(problem.seed, problem.series, count))
            outcomes = [*map(task.measure, parts)]
            if failure := next((o for o in outcomes if isinstance(o, Failure)), None):
                continue
            errors = np.array(
                [o.numbers for o in outcomes if not isinstance(o, Failure)]
            )
            if (shifts := _shifts(errors, center)).max() < _SHIFTED:
                break
        if failure:
            name, cause = next(iter(failure.items()))
            raise InputError(
                f"{name!r} failed on one of {count} parts. {cause} {_ADVICE}"
            )
        k = int(shifts.argmax())
        fact = (
            f"{labels[k][1]!r} gives {center[k]:.4g} for {labels[k][0]} on the whole, but "
            f"{center[k] + errors[:, k].mean():.4g} on the mean of {count} parts"
        )
        if shifts[k] > _UNSUITED:
            raise InputError(f"{fact}. {_ADVICE}")
        if shifts[k] > _SHIFTED:
            emit(
                [ResamplingWarning(f"{fact}, so its error may be too small. {_ADVICE}")]
            )
        errors = (errors - errors.mean(axis=0)) / math.sqrt(count - 1)
        kept = Replicates(
            labels, center, errors, count, degrees=count - 1, share=1 / count
        )
        return Sigma(labels, kept.block(labels), replicates=kept)

    def _counts(self, resampler: Resampler) -> list[int]:
        sizes = resampler.sizes
        # Each part then has nearly the same share of every stratum.
        most = int(sizes.min()) // FEW_UNITS
        first = min(max(math.isqrt(int(sizes.sum())), _FEWEST), _MOST)
        count = max(min(first, most), FEW_UNITS) if self.count == "auto" else self.count
        if count > most:
            raise InputError(
                f"{count} parts need {count * FEW_UNITS:,} rows or clusters in each stratum, "
                f"and the smallest has {sizes.min():,}. Use fewer parts, or a bootstrap."
            )
        counts = [count]
        while self.count == "auto" and counts[-1] > _FEWEST:
            counts.append(max(counts[-1] // 3, _FEWEST))
        return counts


def _shifts(errors: Array, center: Array) -> Array:
    """Return how far the parts' mean lies from the whole's value, in their deviations."""
    rounding = 1e-9 * np.abs(center) + np.finfo(float).tiny
    mean, spread = errors.mean(axis=0), errors.std(axis=0)
    # A total near zero is near its parts' mean too, but they add up to it.
    is_total = np.abs(len(errors) * (center + mean) - center) < 1e-6 * np.abs(center)
    with np.errstate(over="ignore"):
        shifts = np.abs(mean) / (spread + rounding)
    return np.where(is_total & (shifts > 1e-6), np.inf, shifts)
