"""What a result with several rows of forecasts keeps and prints."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from .._core.matrix import Sigma
from .._core.replicates import CurveErrors
from .._core.values import Estimates, labels_of
from .._display.tables import number, summary_row
from .._fit.records import AveragedFit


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
