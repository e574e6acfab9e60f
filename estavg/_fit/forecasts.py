"""Weights from past forecasts, for one new row or many."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.parameter import Parameter
from .._core.replicates import CurveErrors
from .._core.values import Estimates, Label, as_value, labels_of
from .._display.tables import number, summary_row
from ..io._labels import is_count
from .columns import Given, holds_numbers, is_center, row_names
from .given import Errors, aligned, grouped, labelled, names_outcomes
from .records import AveragedFit


def new_rows(given: Given, errors: Errors) -> tuple[Given, list[str]]:
    """Keep only the forecasts of the new rows, matched by label, if that is what they are.

    Return also the names of the columns that only count the rows.
    """
    past, new = labelled(errors.replicates), labelled(given.estimates)
    if not past or not new or not isinstance(center := errors.center, str):
        return given, []
    # As one known number, the center is a trusted estimator and not an outcome.
    outcomes = [
        k
        for k, c in new.items()
        if is_center(k, center) and k in past and not _is_known(c)
    ]
    new = {label: column for label, column in new.items() if label not in outcomes}
    if not new or not names_outcomes(center, past, grouped(new)):
        return given, []
    new, index = aligned(new)
    rows = given.rows or row_names(index)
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
    """Tell a count, such as the year, that forecasts worse than the outcomes' own mean."""
    pair = [past.get(label), past.get((label[0], center))]
    if not holds_numbers(pair) or np.ndim(both := as_value(pair)) != 2:
        return False
    values, outcomes = np.asarray(both)
    return is_count(values) and bool(np.mean((values - outcomes) ** 2) > outcomes.var())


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


def for_rows(sigma: Sigma, initial: Estimates, rows: int) -> Sigma:
    """Turn the past errors into those of a function of the row, the same in each row."""
    kept, curves = sigma.replicates, {}
    assert kept is not None
    for p, own in initial.items():
        labels = labels_of({p: own})
        errors = kept.errors[:, kept.columns(labels)]
        pairs = sigma.block(labels)[np.triu_indices(len(labels))]
        curves[p] = CurveErrors(
            labels,
            errors[:, :, None] * errors[:, None, :],
            np.broadcast_to(pairs[:, None], (len(pairs), rows)),
        )
    # The errors stay, since they are saved and the curves are not.
    return attrs.evolve(sigma, replicates=attrs.evolve(kept, curves=curves))


def equal_weights_win(fit: AveragedFit) -> Iterator[str]:
    """Say where the plain mean, which has no weights to fit, beats the fitted average."""
    for p, own in fit.initial.items():
        mse = float(fit.sigma.block(labels_of({p: own})).mean())
        if mse < 0.99 * fit.mse[p]:
            yield number(math.sqrt(mse), 3) + f" for {p}" * (len(fit.initial) > 1)


def forecast_records(fit: AveragedFit) -> list[dict[str, Any]]:
    records = []
    for p, average in fit.averages.items():
        # All rows have one error, so that of each cell is not needed.
        half = average.law.critical(0.95) * math.sqrt(average.law.mse)
        values = np.ravel(average.estimate).tolist()
        records += [
            {
                "parameter": p,
                "row": row,
                "estimate": value,
                "lower": value - half,
                "upper": value + half,
                "mse": average.law.mse,
            }
            for row, value in zip(fit.unweighted.rows, values, strict=True)
        ]
    return records


def forecast_tables(fit: AveragedFit, parameter: str) -> list[list[list[str]]]:
    """Return a table of the new rows, and one of the weights that they share."""
    error = math.sqrt(fit.mse[parameter])
    rows = (
        summary_row(r["row"], r["estimate"], error, (r["lower"], r["upper"]))
        for r in forecast_records(fit)
        if r["parameter"] == parameter
    )
    weights = (
        [
            name,
            f"{round(w, 3) + 0.0:.3f}",
            number(fit.initial_mse(parameter, name) ** 0.5, 3),
        ]
        for name, w in fit.weights[parameter].items()
    )
    return [
        [[parameter, "estimate", "root MSE", "95% interval"], *rows],
        [[parameter, "weight", "root MSE"], *weights],
    ]
