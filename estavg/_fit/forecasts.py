"""Weights from past forecasts, for one new row or many."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.parameter import Parameter
from .._core.replicates import CurveErrors
from .._core.values import Estimates, labels_of
from .._display.tables import number, summary_row
from .records import AveragedFit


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
    kept = attrs.evolve(
        kept, labels=(), center=(), errors=kept.errors[:, :0], curves=curves
    )
    return attrs.evolve(sigma, replicates=kept)


def equal_weights_win(fit: AveragedFit) -> Iterator[str]:
    """Say where the plain mean, which has no weights to fit, beats the fitted average."""
    for p, own in fit.initial.items():
        mse = float(fit.sigma.block(labels_of({p: own})).mean())
        if mse < 0.99 * fit.mse[p]:
            yield number(math.sqrt(mse), 3) + f" for {p}" * (len(fit.initial) > 1)


def forecast_records(fit: AveragedFit) -> list[dict[str, Any]]:
    keys = ("row", "estimate", "lower", "upper")
    return [
        {"parameter": p, **dict(zip(keys, row, strict=True)), "mse": fit.mse[p]}
        for p, ends in fit.interval().items()
        for row in zip(
            fit.unweighted.rows,
            *np.array([fit.estimate[p], *ends]).tolist(),
            strict=True,
        )
    ]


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
