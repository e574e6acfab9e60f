"""What each group brings to a pool: its estimates, on a common scale and less their bias."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._core.replicates import Replicates
from .._core.values import Array
from .._error.average import Average
from .._result.result import Result, fit_of

# A logarithm that errs by more is not identified: its interval spans a factor of 400.
_WIDEST_ERROR = 1.5
# Nor is a value whose errors' s.d. is so many times the span of their central 80%. At
# the limit above, a lognormal law has 1.3.
_WILDEST = 2


class Scale(NamedTuple):
    """Where a parameter is pooled: as it is, or as its logarithm."""

    log: bool
    domain: tuple[float, float] = (-math.inf, math.inf)
    root: str | None = None

    def back(self, value: float) -> float:
        # Near e^710 a float overflows.
        return (math.exp(value) if value < 700 else math.inf) if self.log else value


class Reading(NamedTuple):
    """One group's estimate less its `bias`, and its MSE.

    `noise` has each sample's share of the Monte Carlo error in that bias. `bound` is the
    greatest bias that no sample shows.
    """

    value: float
    mse: float
    bias: float = 0.0
    noise: Array = np.zeros(0)
    bound: float = 0.0
    identified: bool = True


class Readings(NamedTuple):
    """One parameter in every group that has a value of it on the scale."""

    scale: Scale
    groups: dict[str, Reading]


def readings_of(results: Mapping[str, Result]) -> dict[str, Readings]:
    averages: dict[str, dict[str, Average]] = {}
    for name, result in results.items():
        for p, average in fit_of(result).averages.items():
            key = p if average.is_scalar else f"mean {p}"
            averages.setdefault(key, {})[name] = average
    found = {}
    for parameter, own in averages.items():
        scale = _scale([*own.values()])
        each = {
            n: _reading(a, fit_of(results[n]).working.replicates, scale)
            for n, a in own.items()
        }
        found[parameter] = Readings(scale, {n: r for n, r in each.items() if r})
    return found


def _scale(averages: list[Average]) -> Scale:
    lows, highs = zip(*(average.about.domain for average in averages), strict=True)
    log = any(a.is_scalar and a.about.interval == "log" for a in averages)
    return Scale(log, (min(lows), max(highs)), averages[0].about.root)


def _reading(average: Average, kept: Replicates | None, scale: Scale) -> Reading | None:
    if not average.is_scalar:
        return _mean_of_cells(average)
    value, law = float(average.estimate), average.law
    mse, bound = law.spread**2, law.bound
    if scale.log:
        if value <= 0:
            return None
        mse, bound = (law.log_error or law.spread / value) ** 2, bound / value
        value = math.log(value)
    identified = average.about.identified and not (scale.log and mse > _WIDEST_ERROR**2)
    # Where the data say nothing, the samples' mean error is that of the search's limits.
    errors = (
        _errors(average, kept, log=scale.log) if kept and identified else np.zeros(0)
    )
    identified = identified and not _are_wild(errors)
    if not (identified and (count := np.isfinite(errors).sum())):
        return Reading(value, mse, bound=bound, identified=identified)
    bias = float(np.nanmean(errors))
    return Reading(value - bias, mse, bias, np.nan_to_num(errors - bias) / count, bound)


def _are_wild(errors: Array) -> bool:
    """Tell whether a few samples make the mean error, as they do for a ratio near a pole."""
    if not len(known := errors[np.isfinite(errors)]):
        return False
    return bool(known.std() > _WILDEST * np.ptp(np.quantile(known, [0.1, 0.9])) > 0)


def _errors(average: Average, kept: Replicates, *, log: bool) -> Array:
    """Return the average's error on each sample.

    It is NaN where there is no logarithm, since the pool would leave out such a group.
    """
    weights = average.weights_over(kept.labels)
    errors, center = kept.errors @ weights, kept.center @ weights
    if average.unit and log:
        return np.asarray(errors / average.unit)
    if average.unit:
        errors = average.restored(center + errors) - average.restored(center)
    if not log:
        return np.asarray(errors)
    if center <= 0:
        return np.zeros(0)
    return np.log1p(np.where(errors > -center, errors / center, np.nan))


def _mean_of_cells(average: Average) -> Reading:
    """Stand a function's mean in for it: the cells of two plots are not the same places."""
    cells = np.asarray(average.estimate)
    known = np.isfinite(cells)
    sizes = np.broadcast_to(average.about.measure, cells.shape)[known]
    return Reading(float(cells[known] @ sizes / sizes.sum()), mse=0.0)
