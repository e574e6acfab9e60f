"""Weights from past forecasts, for one new row or many."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.parameter import Parameter
from .._core.values import Estimates, Label, as_value, labels_of
from .._display.tables import number
from .._fit.records import AveragedFit
from ..io._notices.labels import is_count
from .estimates import Given, holds_numbers
from .given import Errors, aligned, grouped, labelled, names_outcomes
from .names import as_name

_CALENDAR = ("year", "quarter", "month", "week", "day", "period", "time")


def new_rows(given: Given, errors: Errors) -> tuple[Given, list[str]]:
    """Keep only the forecasts of the new rows, matched by label, if that is what they are.

    Return also the names of the columns that only count the rows.
    """
    past, new = labelled(errors.replicates), labelled(given.estimates)
    if not past or not new or not isinstance(center := errors.center, str):
        return given, []
    # As one known number, the center is a trusted estimator and not an outcome.
    outcomes = [
        k for k, c in new.items() if k[1] == center and k in past and not _is_known(c)
    ]
    new = {label: column for label, column in new.items() if label not in outcomes}
    if not new or not names_outcomes(center, past, grouped(new)):
        return given, []
    new, index = aligned(new)
    rows = given.rows or [str(as_name(label)) for label in index]
    counts = [label for label in new if _counts_rows(label, past, center)]
    # A parameter is never left without a forecast.
    counts = [k for k in counts if any(o[0] == k[0] for o in new.keys() - counts)]
    if counts and all(map(str.isdecimal, rows)):
        cells = np.transpose([np.ravel(new[label]) for label in counts]).tolist()
        rows = [" ".join(str(c).removesuffix(".0") for c in row) for row in cells]
    kept = {label: column for label, column in new.items() if label not in counts}
    unused = [*given.unused, *(name for _, name in outcomes)]
    return given._replace(estimates=kept, rows=rows, unused=unused), [
        name for _, name in counts
    ]


def _is_known(value: Any) -> bool:
    return holds_numbers(value) and not np.ndim(value) and not np.isnan(as_value(value))


def _counts_rows(label: Label, past: Mapping[Label, Any], center: str) -> bool:
    """Tell a count, such as the year, that is named so or lies wholly beyond the outcomes."""
    pair = [past.get(label), past.get((label[0], center))]
    if not holds_numbers(pair) or np.ndim(both := as_value(pair)) != 2:
        return False
    values, outcomes = np.asarray(both)
    is_apart = values.min() > outcomes.max() or values.max() < outcomes.min()
    return is_count(values) and bool(is_apart or label[1].lower() in _CALENDAR)


def rows_of(initial: Estimates, names: Sequence[str]) -> tuple[str, ...]:
    """Name the new rows, if the forecasts are lists."""
    shapes = {np.shape(value) for own in initial.values() for value in own.values()}
    if shapes == {()}:
        return ()
    if len(shapes) > 1 or len(shape := min(shapes)) > 1:
        raise InputError(
            "Each forecast must be a number, or a list with one for each new row; got the "
            f"shapes {sorted(shapes)}. Give all the same rows."
        )
    return tuple(names or map(str, range(1, shape[0] + 1)))


def first_row(initial: Estimates) -> Estimates:
    return {
        p: {name: float(np.ravel(value)[0]) for name, value in own.items()}
        for p, own in initial.items()
    }


def parameters_for(initial: Estimates, past: int, rows: int) -> dict[str, Parameter]:
    """Give Student's law, with a degree for each past row that no weight has used up.

    The interval is symmetric. The bootstrap's would read skewed errors as errors that
    grow with the estimate, and lean the wrong way for an outcome.
    """
    return {
        p: Parameter(degrees=max(past - len(own) + 1, 1), measure=1 / max(rows, 1))
        for p, own in initial.items()
    }


def equal_weights_win(fit: AveragedFit) -> Iterator[str]:
    """Say where the plain mean, which has no weights to fit, beats the fitted average."""
    for p, own in fit.initial.items():
        mse = float(fit.sigma.block(labels_of({p: own})).mean())
        if mse < 0.99 * fit.mse[p]:
            yield number(math.sqrt(mse), 3) + f" for {p}" * (len(fit.initial) > 1)
