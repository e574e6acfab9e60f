"""Warnings for the errors that resampling the data cannot see."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._core.errors import ResamplingWarning
from .._core.parameter import Parameter
from .._core.replicates import Replicates
from .._core.values import (
    Array,
    Estimates,
    Label,
    labels_of,
    products_of_gaps,
    scalar_parameters,
)

_MOST_ON_BOUND = 0.4
_LEAST_WEIGHT = 0.1
# A lag-one correlation of 0.3 makes a mean's variance nearly twice what rows suggest.
_SERIAL = 0.3
_SERIAL_Z = 3.5
# These show such a correlation as surely as any more would.
_MOST_ROWS = 10_000
# In standard deviations of the replicates. Ordinary biases stay below one.
_SHIFT = 3.0
_DEPENDENT = (
    "The bootstrap treats the rows as independent, so its errors are wrong. For a "
    'series, use NonparametricBootstrap(block="auto") or --block auto; for groups of '
    "rows, clusters= or --clusters."
)


def curve_bias(
    initial: Estimates, replicates: Replicates, parameters: Mapping[str, Parameter]
) -> Iterator[ResamplingWarning]:
    """Warn of curves that differ by more than noise, each being its own centre."""
    for p in [p for p in initial if p not in scalar_parameters(initial)]:
        labels = labels_of({p: initial[p]})
        gaps = products_of_gaps(initial, labels, parameters[p].measure)
        for a, b in itertools.combinations(range(len(labels)), 2):
            contrast = np.eye(len(labels))[a] - np.eye(len(labels))[b]
            usual = replicates.losses(labels, contrast)
            if contrast @ gaps @ contrast > np.quantile(usual, 0.99):
                yield ResamplingWarning(
                    f"The estimates of {p} by {labels[a][1]} and {labels[b][1]} differ by "
                    "more than noise, so one is biased. This bootstrap is blind to bias: "
                    "it favours the smoothest curve, and understates the error. Measure "
                    "errors from the least biased one, with NonparametricBootstrap("
                    "center=NAME), or give a simulator with simulate=."
                )
                break


def replicates_on_a_bound(
    replicates: Replicates,
    labels: Sequence[Label],
    weights: Array,
    restored: Callable[[Any], Any],
) -> Iterator[ResamplingWarning]:
    """Warn if an estimator that matters gives one extreme value on many samples."""
    for (p, name), column, weight in zip(
        labels, replicates.columns(labels), weights, strict=True
    ):
        errors = replicates.errors[:, column]
        if abs(weight) < _LEAST_WEIGHT or not np.ptp(errors):
            continue
        for side, end in (("least", errors.min()), ("greatest", errors.max())):
            share = np.mean(errors == end)
            if share > _MOST_ON_BOUND and share * len(errors) >= 10:
                yield ResamplingWarning(
                    f"The replicates of {p} are piled on a bound: {name} gives its {side} "
                    f"value, {restored(replicates.center[column] + end):.4g}, on "
                    f"{share:.0%} of the samples. The error and the interval then cannot be "
                    "trusted. Average "
                    "estimators that are not cut off or coarse, or ask for an interval "
                    f"by inversion, if the model has one for {p}."
                )
                return


def dependent_rows(
    columns: Array, replicates: Replicates | None
) -> Iterator[ResamplingWarning]:
    """Warn if the order of the rows plainly matters. `columns` are the numeric ones."""
    correlation = _serial_correlation(columns[:_MOST_ROWS])
    if abs(correlation) > max(_SERIAL, _SERIAL_Z / np.sqrt(len(columns) or 1)):
        yield ResamplingWarning(
            "The rows are serially dependent: each is correlated with the next "
            f"({correlation:.2f}). {_DEPENDENT}"
        )
        return
    if replicates is None:
        return
    mean, spread = replicates.errors.mean(axis=0), replicates.errors.std(axis=0)
    for column in np.flatnonzero((np.abs(mean) > _SHIFT * spread) & (spread > 0))[:1]:
        p, name = replicates.labels[column]
        start = replicates.center[column]
        yield ResamplingWarning(
            f"Resampling moves the estimate of {p} by {name} from {start:.4g} to about "
            f"{start + mean[column]:.4g}, so it depends on the order of the rows, or on "
            f"their being distinct. {_DEPENDENT}"
        )


def _serial_correlation(columns: Array) -> float:
    """Return the weakest lag-one correlation of a column, given the other columns.

    A covariate may well be in order. Only if every column is dependent are the rows.
    """
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    if len(columns) < 10 + 2 * columns.shape[1]:
        return 0.0
    columns = columns[:, np.ptp(columns, axis=0) > 0]
    scaled = (columns - columns.mean(axis=0)) / columns.std(axis=0)
    steps = np.diff(columns, axis=0)
    ordered = (steps >= 0).all(axis=0) | (steps <= 0).all(axis=0)
    found = []
    for k in np.flatnonzero(~ordered)[:20]:
        others = np.delete(scaled, k, axis=1)
        residuals = (
            scaled[:, k] - others @ np.linalg.lstsq(others, scaled[:, k], rcond=None)[0]
        )
        if residuals.std() > 1e-6:
            # Ranks, since two neighbouring outliers would pass for dependence.
            _, places, ties = np.unique(
                residuals, return_inverse=True, return_counts=True
            )
            ranks = (ties.cumsum() - ties / 2)[places] - len(places) / 2
            found.append(ranks[1:] @ ranks[:-1] / (ranks @ ranks))
    return float(min(found, key=abs, default=0.0))
