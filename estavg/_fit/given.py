"""Read the estimates and their errors in the forms that `combine` accepts."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._core import frames
from .._core.errors import InputError, unknown
from .._core.matrix import Sigma, as_sigma
from .._core.replicates import Replicates
from .._core.values import (
    Array,
    Estimates,
    Label,
    Value,
    as_label,
    as_value,
    labels_of,
    scalar_parameters,
)
from .._sigma.problem import Choice, chosen_values

# In standard deviations of the replicates. No bias that a bootstrap finds is this large.
_FAR = 8
_VALUE_NAMES = ("value", "estimate")
_ERROR_NAMES = (
    "se",
    "s.e.",
    "stderr",
    "std_error",
    "std.error",
    "std. error",
    "standard error",
)


def error_column(names: Sequence[Any]) -> Any:
    """Return the name of the column that holds standard errors, or None."""
    return next((n for n in names if str(n).strip().lower() in _ERROR_NAMES), None)


def split_table(estimates: Any) -> tuple[Any, Any]:
    """Take a frame of names, values and perhaps standard errors apart."""
    columns = frames.columns_of(estimates)
    if not columns:
        return estimates, None
    se = error_column(list(columns))
    values = [n for n in columns if str(n).lower() in _VALUE_NAMES]
    if not values:
        single = se is None and len(estimates) == 1
        return (
            {name: c[0] for name, c in columns.items()} if single else columns
        ), None
    texts = (c.tolist() for c in columns.values() if c.dtype.kind not in "iuf")
    names = (
        next(texts, None) or frames.index_of(estimates) or range(1, len(estimates) + 1)
    )
    if len(set(names)) < len(estimates):
        raise InputError(f"The names of the estimates must differ; got {list(names)}.")
    named = [
        dict(zip(names, columns[c], strict=True))
        for c in (values[0], se)
        if c is not None
    ]
    return named[0], named[1] if se is not None else None


def labelled(values: Any) -> dict[Label, Any] | None:
    """Flatten a mapping, a nested mapping, a series or a frame. Others have no labels."""
    values = frames.columns_of(values) or values
    if not hasattr(values, "items"):
        return None
    flat = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update({(str(key), str(name)): item for name, item in value.items()})
        elif as_label(key) in flat:
            raise InputError(
                f"The label {key!r} is repeated. Give each estimate its own."
            )
        else:
            flat[as_label(key)] = value
    return flat


def grouped(estimates: Any) -> Estimates:
    if not hasattr(estimates, "__len__") or not len(estimates):
        raise InputError(f"estimates must hold one or more values; got {estimates!r}.")
    if (flat := labelled(estimates)) is None:
        values = estimates.to_pylist() if hasattr(estimates, "to_pylist") else estimates
        flat = {as_label(str(place)): value for place, value in enumerate(values, 1)}
    initial: dict[str, dict[str, Value]] = {}
    for (parameter, name), value in flat.items():
        initial.setdefault(parameter, {})[name] = as_value(value)
    return initial


def from_errors(se: Any, correlation: Any, labels: Sequence[Label]) -> Sigma:
    if (named := labelled(se)) is not None:
        order = frames.order_by_label(list(named), list(labels), "se and the estimates")
        se = np.array(list(named.values()))[order]
    elif len({parameter for parameter, _ in labels}) > 1:
        raise InputError(
            "With several parameters, se needs labels. Key it like the estimates."
        )
    errors = np.atleast_1d(as_value(se))
    if errors.shape != (len(labels),) or not (np.isfinite(errors) & (errors > 0)).all():
        raise InputError(
            f"se must hold a positive standard error for each of {len(labels)} estimates; "
            f"got {errors}."
        )
    matrix = np.eye(len(labels))
    if isinstance(correlation, int | float | np.number):
        matrix += float(correlation) * (1 - matrix)
    elif correlation is not None:
        matrix = as_sigma(correlation, labels).matrix
    if not np.allclose(matrix.diagonal(), 1, atol=1e-6):
        raise InputError(
            f"A correlation matrix has ones on its diagonal; got {matrix.diagonal()}. Give a "
            "covariance matrix as sigma, without se."
        )
    return Sigma(labels, matrix * np.outer(errors, errors))


def from_replicates(replicates: Any, initial: Estimates, center: Choice) -> Sigma:
    labels = labels_of(initial)
    if scalar_parameters(initial) != list(initial):
        raise InputError("Replicates serve numbers only. For arrays, give sigma.")
    columns = labelled(replicates)
    own = np.array([initial[p][name] for p, name in labels])
    outcomes = _outcomes(center, columns, labels)
    table = _table(replicates, columns, labels, outcomes)
    if outcomes:
        centers, errors = own, table[:, : len(labels)] - table[:, len(labels) :]
    else:
        chosen = chosen_values(center, initial, initial)
        centers = np.array([chosen.get(p, initial[p][name]) for p, name in labels])
        errors = table - centers
    _check_near(errors, centers, labels, shared=center is not None)
    kept = Replicates(labels, centers, errors, len(table), corrected=True)
    return Sigma(labels, errors.T @ errors / len(table), replicates=kept)


def _outcomes(
    center: Choice, columns: Mapping[Label, Any] | None, labels: Sequence[Label]
) -> list[Label]:
    """Return each estimate's column of outcomes, if `center` names one."""
    if (
        not isinstance(center, str)
        or columns is None
        or center in {n for _, n in labels}
    ):
        return []
    outcomes = [(parameter, center) for parameter, _ in labels]
    return outcomes if any(label in columns for label in outcomes) else []


def _table(
    replicates: Any,
    columns: Mapping[Label, Any] | None,
    labels: Sequence[Label],
    outcomes: list[Label],
) -> Array:
    wanted = [*labels, *outcomes]
    if columns is not None:
        for label in wanted:
            if label not in columns:
                raise unknown("column of replicates for", label, columns)
        table = np.transpose(as_value([columns[label] for label in wanted]))
    elif len({parameter for parameter, _ in labels}) == 1:
        table = np.asarray(as_value(replicates))
    else:
        raise InputError(
            "With several parameters, the replicates need labels, since their order "
            "is easy to mistake. Pass {parameter: {estimator: values}}."
        )
    if table.ndim != 2 or table.shape[1] != len(wanted) or len(table) < 2:
        raise InputError(
            f"The replicates need 2 or more rows and {len(labels)} columns; "
            f"got shape {table.shape}."
        )
    if not np.isfinite(table).all():
        row, column = np.argwhere(~np.isfinite(table))[0]
        raise InputError(
            f"Row {row + 1} of the replicates holds {table[row, column]} for "
            f"{wanted[column][1]!r}. Remove the rows where an estimator failed."
        )
    return table


def _check_near(
    errors: Array, centers: Array, labels: Sequence[Label], *, shared: bool
) -> None:
    """Refuse replicates that cannot be of these estimates.

    From a shared centre, one estimator may be far off through its bias, but not all.
    """
    mean, spread = errors.mean(axis=0), errors.std(axis=0, ddof=1)
    far = np.abs(mean) > _FAR * spread + 1e-9 * np.abs(centers)
    parameters = np.array([parameter for parameter, _ in labels])
    for k in np.flatnonzero(far).tolist():
        if not shared or far[parameters == parameters[k]].all():
            raise InputError(
                f"The replicates lie nowhere near the estimates or their centre: those of "
                f"{labels[k][1]!r} are about {centers[k] + mean[k]:.4g} ± {spread[k]:.2g}, but "
                f"are measured from {centers[k]:.4g}. If they are errors, give a center of 0. "
                "If they are past forecasts, give the name of their column of outcomes."
            )
