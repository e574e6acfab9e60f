"""Average estimates that are already at hand."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._core.errors import InputError, unknown
from .._core.matrix import Replicates, Sigma, as_label, as_sigma
from .._core.parameter import Parameter
from .._core.protocols import WeightSolver
from .._core.values import (
    Estimates,
    Label,
    Value,
    as_value,
    labels_of,
    scalar_parameters,
)
from .._inference.averaged import InitialFit
from .._inference.diagnostics import sigma_warnings
from .._inference.disagreement import CAUSE_WITHOUT_MODEL, disagreement
from .._inference.solve import solve
from .._runtime.provenance import versions
from .._runtime.registry import as_solver
from .._sigma.estimates import check_estimates
from .._sigma.problem import Choice, chosen_values
from .._weights.solvers import Linear
from .result import Result, emit


def combine(
    estimates: Any,
    sigma: Any = None,
    *,
    replicates: Any = None,
    center: Choice = None,
    weights: str | WeightSolver | None = None,
    foreign: bool | None = None,
) -> Result:
    """Average given estimates, from their MSE matrix or from replicates of them.

    Parameters
    ----------
    estimates
        A sequence, `{estimator: value}` or `{parameter: {estimator: value}}`.
    sigma
        A `Sigma` or a data frame, whose rows are matched by label. For a single
        parameter, also a plain matrix in the order of the estimates.
    replicates
        In place of `sigma`: bootstrap values, keyed like the estimates, or a table
        with a row for each sample and a column for each estimate.
    center
        What the replicates' errors are measured from: the values that they were
        simulated at, or a trusted estimator's name. By default, each estimate.
    weights, foreign
        As for `average`.

    Examples
    --------
    >>> result = combine([1.0, 2.0], [[1, 0], [0, 4]], weights="convex")
    >>> round(result.estimate["theta"], 6), round(result.mse["theta"], 6)
    (1.2, 0.8)
    """
    if (sigma is None) == (replicates is None):
        raise InputError("Give exactly one of sigma and replicates.")
    if center is not None and replicates is None:
        raise InputError("center applies to replicates only. Leave it out with sigma.")
    initial = _grouped(estimates)
    labels = labels_of(initial)
    check_estimates(initial)
    if sigma is None:
        sigma = _from_replicates(replicates, initial, center)
    sigma = as_sigma(sigma, labels)
    parameters = dict.fromkeys(initial, Parameter())
    gap = disagreement(initial, sigma, parameters, CAUSE_WITHOUT_MODEL)
    found = [*sigma_warnings(initial, sigma), *gap.warnings]
    basis = InitialFit(
        initial=initial,
        sigma=sigma,
        parameters=parameters,
        warnings=tuple(map(str, found)),
        disagreement=gap.z,
        record={"versions": versions(None)},
    )
    fit, more = solve(basis, as_solver(weights or Linear()), bool(foreign))
    emit([*found, *more])
    return Result(fit)


def _labelled(values: Any) -> dict[Label, Any]:
    """Flatten a mapping, a nested mapping, a series or a data frame."""
    flat = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update({(str(key), str(name)): item for name, item in value.items()})
        else:
            flat[as_label(key)] = value
    return flat


def _grouped(estimates: Any) -> Estimates:
    if not hasattr(estimates, "__len__") or not len(estimates):
        raise InputError(f"estimates must hold one or more values; got {estimates!r}.")
    if not hasattr(estimates, "items"):
        estimates = {str(place): value for place, value in enumerate(estimates, 1)}
    grouped: dict[str, dict[str, Value]] = {}
    for (parameter, name), value in _labelled(estimates).items():
        grouped.setdefault(parameter, {})[name] = as_value(value)
    return grouped


def _from_replicates(replicates: Any, initial: Estimates, center: Choice) -> Sigma:
    labels = labels_of(initial)
    if scalar_parameters(initial) != list(initial):
        raise InputError("Replicates serve numbers only. For arrays, give sigma.")
    if hasattr(replicates, "items"):
        columns = _labelled(replicates)
        for label in labels:
            if label not in columns:
                raise unknown("column of replicates for", label, columns)
        table = np.transpose(as_value([columns[label] for label in labels]))
    elif len(initial) == 1:
        table = np.asarray(as_value(replicates))
    else:
        raise InputError(
            "With several parameters, the replicates need labels, since their order "
            "is easy to mistake. Pass {parameter: {estimator: values}}."
        )
    if table.ndim != 2 or table.shape[1] != len(labels) or len(table) < 2:
        raise InputError(
            f"The replicates need 2 or more rows and {len(labels)} columns; "
            f"got shape {table.shape}."
        )
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise InputError(
            f"Row {row + 1} of the replicates holds {table[row, column]} for "
            f"{labels[column][1]!r}. Remove the rows where an estimator failed."
        )
    chosen = chosen_values(center, initial, initial)
    centers = np.array([chosen.get(p, initial[p][name]) for p, name in labels])
    errors = table - centers
    kept = Replicates(labels, centers, errors, len(table))
    return Sigma(labels, errors.T @ errors / len(table), replicates=kept)
