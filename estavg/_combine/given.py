"""Read the estimates and their errors in the forms that `combine` accepts."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from .._core import frames
from .._core.errors import DataWarning, InputError, unknown
from .._core.matrix import Independent, Sigma, as_sigma, check_size, labelled_frame
from .._core.notices import notify
from .._core.replicates import Replicates
from .._core.values import (
    DEFAULT_PARAMETER,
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
from .._sigma.rows import codes_of
from ..io import Table
from .estimates import holds_numbers
from .files import matrix_in, replicates_in
from .names import spelt

# In standard deviations of the replicates. No bias that a bootstrap finds is this large.
_FAR = 8


@attrs.frozen(eq=False)
class Errors:
    """The arguments of `combine` that say how the estimates err."""

    sigma: Any
    replicates: Any
    center: Choice
    se: Any
    correlation: Any

    def with_column(self, se: Any) -> Errors:
        """Add the errors that stood beside the estimates, if any. There must be one source."""
        sources = [
            n for n in ("sigma", "replicates", "se") if getattr(self, n) is not None
        ]
        if se is not None and sources:
            raise InputError(
                "There are two sources of error: a column beside the estimates, and "
                f"{sources[0]}. Leave one out. A matrix of correlations goes with that "
                "column as --correlation (correlation=)."
            )
        if se is None and len(sources) != 1:
            raise InputError(
                "Give exactly one of --sigma (sigma=), --replicates (replicates=) and "
                "standard errors, in a column se beside the estimates (or se=)."
            )
        whole = self if se is None else attrs.evolve(self, se=se)
        if self.center is not None and self.replicates is None:
            raise InputError("center applies to replicates only. Leave it out.")
        if self.correlation is not None and whole.se is None:
            raise InputError(
                "correlation applies to se only. Give se, or leave it out."
            )
        return whole

    @property
    def names(self) -> set[str]:
        """The names of the estimates that have errors, as a table spells them."""
        files = [t for t in (self.sigma, self.replicates) if isinstance(t, Table)]
        if files:
            return {
                t.header[p] for t in files if t.has_header for p in t.numeric_columns
            }
        labels = [
            *_labels_of_errors(self.sigma, self.replicates),
            *(labelled(self.se) or ()),
        ]
        return set(map(spelt, labels))

    def matched(self, labels: Sequence[Label]) -> tuple[Errors, list[str]]:
        """Give the errors the labels of the estimates. Return a file's other columns too."""
        found, unused = {}, []
        parameters = {parameter for parameter, _ in labels}
        for name in ("sigma", "correlation", "replicates", "se"):
            value, others = getattr(self, name), list[str]()
            if isinstance(value, Table) and name == "replicates":
                value, others = replicates_in(value, labels, self.center)
            elif isinstance(value, Table):
                value, others = matrix_in(value, labels)
            elif parameters != {DEFAULT_PARAMETER}:
                value = _with_parameters(
                    value, parameters, name in ("replicates", "se")
                )
            found[name] = value
            unused += others
        return attrs.evolve(self, **found), unused

    def sigma_of(self, initial: Estimates) -> Sigma:
        if self.replicates is not None:
            return from_replicates(self.replicates, initial, self.center)
        if self.se is not None:
            return from_errors(self.se, self.correlation, labels_of(initial))
        return as_sigma(self.sigma, labels_of(initial))


def _with_parameters(errors: Any, parameters: Collection[str], is_list: bool) -> Any:
    """Split the names that start with one of the estimates' parameters."""

    def split(label: Label) -> Label:
        parameter, _, estimator = label[1].partition(":")
        is_pair = (
            label[0] == DEFAULT_PARAMETER and estimator and parameter in parameters
        )
        return (parameter, estimator) if is_pair else label

    if is_list:
        columns = labelled(errors)
        return errors if columns is None else {split(k): c for k, c in columns.items()}
    if (named := labelled_frame(errors)) is not None:
        errors = Sigma(*named)
    if isinstance(errors, Sigma):
        return Sigma(
            [*map(split, errors.labels)], errors.matrix, replicates=errors.replicates
        )
    return errors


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


def clusters_of(clusters: Any, labels: Sequence[Label]) -> dict[Label, str]:
    """Return each estimate's cluster, from labels that are keyed or in their order."""
    if clusters is None:
        return {}
    if (named := labelled(clusters)) is not None and set(named) == set(labels):
        clusters = [named[label] for label in labels]
    if isinstance(clusters, str | Mapping) or np.shape(clusters) != (len(labels),):
        raise InputError(
            f"clusters must be a column of the table, or a label for each of {len(labels)} "
            f"estimates; got {clusters!r:.60}."
        )
    codes_of([*clusters], "clusters")
    found = dict(zip(labels, map(str, clusters), strict=True))
    for parameter in dict.fromkeys(p for p, _ in labels):
        if len({cluster for (p, _), cluster in found.items() if p == parameter}) < 2:
            raise InputError(
                f"The estimates of {parameter} are all in one cluster, which cannot show how "
                "clusters differ. Check the labels, or give their correlation instead."
            )
    return found


def aligned(
    columns: Mapping[Label, Any], outcome: Label | None = None
) -> tuple[dict[Label, Any], list[Any]]:
    """Put the rows of all series in one order, and return that index too.

    A series that was made from plain values is numbered from 0. It stays as it is, and
    sets the order of those with the same numbers, unless it only forecasts the outcome.
    """
    indexes = {k: index for k, c in columns.items() if (index := frames.index_of(c))}
    found, every = dict(columns), [*indexes.values()]
    if not indexes:
        return found, []
    meant = [k for k, index in indexes.items() if index != [*range(len(index))]]
    usual = max(meant or indexes, key=lambda label: every.count(indexes[label]))
    for label in (k for k in indexes if k not in meant):
        if outcome in (None, label) and set(indexes[label]) == set(indexes[usual]):
            usual = label
    for label, index in indexes.items():
        if label in meant:
            what = f"the rows of {label[1]!r} and {usual[1]!r}"
            order = frames.order_by_label(index, indexes[usual], what)
            found[label] = frames.take(columns[label], order)
        elif index != indexes[usual] and set(index) == set(indexes[usual]):
            text = (
                f"The rows of {label[1]!r} are numbered from 0, so they are matched by "
                f"position with those of {usual[1]!r}. To match by label, pass one frame."
            )
            notify(DataWarning(text))
    return found, indexes[usual]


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
    if (
        correlation is None
        and (np.isfinite(variances := errors**2) & (variances > 0)).all()
    ):
        return Independent(labels, variances)
    check_size(len(labels))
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
        raise InputError(
            "Replicates serve numbers only. For arrays, give sigma. For several rows of "
            "forecasts, name the past outcomes as the center."
        )
    check_size(len(labels))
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


def names_outcomes(center: Choice, replicates: Any, initial: Estimates) -> bool:
    """Tell whether the replicates are past forecasts, with their outcomes."""
    columns = None if replicates is None else labelled(replicates)
    return bool(_outcomes(center, columns, labels_of(initial)))


def unused_errors(
    sigma: Any, replicates: Any, center: Choice, labels: Sequence[Label]
) -> list[str]:
    """Name the rows of Σ, or the columns of replicates, that belong to no estimate."""
    return [
        spelt((p, name))
        for p, name in _labels_of_errors(sigma, replicates)
        if (p, name) not in labels and not (isinstance(center, str) and name == center)
    ]


def _labels_of_errors(sigma: Any, replicates: Any) -> Sequence[Label]:
    if replicates is not None:
        return [k for k, c in (labelled(replicates) or {}).items() if holds_numbers(c)]
    if isinstance(sigma, Sigma):
        return sigma.labels
    columns = frames.columns_of(sigma) or {}
    named = (
        n for n, c in columns.items() if isinstance(n, str | tuple) and holds_numbers(c)
    )
    return [*map(as_label, named)]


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
        columns = {label: columns[label] for label in wanted}
        # Series that were drawn apart need not share their labels, and go by position.
        with contextlib.nullcontext() if outcomes else contextlib.suppress(InputError):
            columns, _ = aligned(columns, *outcomes[:1])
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
