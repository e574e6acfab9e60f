"""The labelled mean squared error matrix."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import DTypeLike

from . import frames
from .errors import InputError, unknown
from .replicates import Replicates
from .values import CONTROL, Array, Label, as_labels, as_matrix

# In correlations. It admits a matrix that was printed to seven digits, as R does.
_ROUNDING = 1e-6
MAX_ROWS = 3000


def labelled_frame(frame: Any) -> tuple[list[Label], Array] | None:
    """Return a frame's labels and entries, with its rows in the order of its columns."""
    columns = frames.columns_of(frame)
    if not columns or list(columns) == list(range(len(columns))):
        return None
    rows = frames.index_of(frame)
    first = next(iter(columns))
    if len(columns) == len(frame) + 1 and all(
        isinstance(n, str) for n in columns[first]
    ):
        rows = columns.pop(first).tolist()
    labels, matrix = list(as_labels(columns)), as_matrix(list(columns.values())).T
    if rows is not None and rows != list(range(len(rows))):
        order = frames.order_by_label(
            list(as_labels(rows)), labels, "the rows and the columns"
        )
        matrix = matrix[order]
    return labels, matrix


def _completed(matrix: Any) -> Any:
    """Mirror a triangle, whose other half is left out, blank or zero."""
    if isinstance(matrix, list | tuple) and all(
        hasattr(row, "__len__") for row in matrix
    ):
        size, lengths = len(matrix), [len(row) for row in matrix]
        if lengths == list(range(1, size + 1)):
            matrix = [[*row, *[0] * (size - len(row))] for row in matrix]
        elif lengths == list(range(size, 0, -1)):
            matrix = [[*[0] * (size - len(row)), *row] for row in matrix]
    matrix = as_matrix(matrix)
    if matrix.ndim == 2 and len(matrix) == matrix.shape[1]:
        for half in (matrix, matrix.T):
            if (
                not np.nan_to_num(np.triu(half, 1)).any()
                and np.isfinite(np.tril(half)).all()
            ):
                return np.tril(half) + np.tril(half, -1).T
    return matrix


def _entries(matrix: Any, sigma: Any) -> Array:
    """Convert the matrix of a `Sigma`. A frame's own labels must match those given."""
    if (named := labelled_frame(matrix)) is None:
        return as_matrix(_completed(matrix))
    labels, entries = named
    if not set(labels) & set(sigma.labels) and len({p for p, _ in sigma.labels}) == 1:
        labels = [(sigma.labels[0][0], name) for _, name in labels]
    order = frames.order_by_label(
        labels, list(sigma.labels), "sigma and its data frame"
    )
    return as_matrix(_completed(entries)[np.ix_(order, order)])


_ENTRIES: Any = attrs.Converter(_entries, takes_self=True)


@attrs.frozen(eq=False)
class Sigma:
    """Expected products of the estimators' errors, with labelled rows.

    Unlike a covariance matrix, it includes their biases. A matrix that is not
    finite, symmetric and positive semidefinite raises `InputError`.

    Attributes
    ----------
    labels
        A (parameter, estimator) pair for each row. A bare name stands for
        ("theta", name).
    matrix
        The entries, also given by `np.asarray(sigma)`. One triangle is enough, and a
        data frame is matched by its labels.
    replicates
        The bootstrap errors of the scalar estimates behind the matrix, if any.

    Examples
    --------
    >>> Sigma(["mean", "median"], [[1, 0], [0, 4]])["median", "median"]
    4.0
    """

    labels: tuple[Label, ...] = attrs.field(converter=as_labels)
    matrix: Array = attrs.field(converter=_ENTRIES)  # type: ignore[misc]
    replicates: Replicates | None = attrs.field(default=None, repr=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        size = len(self.labels)
        if len(set(self.labels)) < size:
            raise InputError(f"The labels of sigma must differ; got {self.labels}.")
        if self.matrix.shape != (size, size) or not size:
            raise InputError(
                f"sigma must have a row and a column for each of {size} estimates; "
                f"got shape {self.matrix.shape}."
            )
        check_size(size)
        _check_entries(self.matrix)

    @property
    def samples(self) -> int | None:
        """The number of bootstrap samples behind the matrix, if any."""
        return self.replicates.samples if self.replicates else None

    @property
    def failures(self) -> Mapping[str, int]:
        """For each estimator that ever failed, on how many bootstrap samples."""
        return self.replicates.failures if self.replicates else {}

    def __array__(self, dtype: DTypeLike | None = None, copy: Any = None) -> Array:
        return np.array(self.matrix, dtype=dtype)

    def __getitem__(self, key: tuple[str | Label, str | Label]) -> float:
        return float(self.block(as_labels(key))[0, 1])

    def block(self, labels: Sequence[Label]) -> Array:
        """Return the rows and columns of `labels`, in that order."""
        rows = self.rows_of(labels)
        block = self.matrix[np.ix_(rows, rows)]
        return (block + block.T) / 2

    def rows_of(self, labels: Sequence[Label]) -> list[int]:
        """Return the places of these labels."""
        try:
            return [self._places[label] for label in labels]
        except KeyError as error:
            raise unknown("row of sigma for", error.args[0], self.labels) from None

    @functools.cached_property
    def _places(self) -> dict[Label, int]:
        return {label: place for place, label in enumerate(self.labels)}


class Independent(Sigma):
    """A diagonal Σ. It keeps only its diagonal, so that it may be of any size."""

    variances: Array

    def __init__(self, labels: Sequence[Label], variances: Array) -> None:
        kept = {"labels": as_labels(labels), "variances": variances, "replicates": None}
        for name, value in kept.items():
            object.__setattr__(self, name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        return Independent, (self.labels, self.variances)

    def __repr__(self) -> str:
        return f"Sigma(labels={self.labels!r}, diagonal={self.variances!r})"

    @property
    def matrix(self) -> Array:
        return as_matrix(self.block(self.labels))

    def block(self, labels: Sequence[Label]) -> Array:
        check_size(len(labels))
        rows = np.array(self.rows_of(labels), dtype=int)
        return np.where(rows == rows[:, None], self.variances[rows], 0.0)


def check_size(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(
            f"This needs a full Σ of {count:,} estimates, and the limit is {MAX_ROWS:,}. "
            "Independent estimates have none: give their standard errors, without "
            "correlation, clusters, max_bias or subset weights. Or combine them in batches."
        )


def diagonal_of(sigma: Sigma, labels: Sequence[Label]) -> Array:
    every = (
        sigma.variances if isinstance(sigma, Independent) else sigma.matrix.diagonal()
    )
    return every[sigma.rows_of(labels)]


def mse_of(sigma: Sigma, labels: Sequence[Label], weights: Array) -> float:
    if isinstance(sigma, Independent):
        return float(weights**2 @ diagonal_of(sigma, labels))
    return max(float(weights @ sigma.block(labels) @ weights), 0.0)


def with_samples(sigma: Sigma, kept: Replicates) -> Sigma:
    """Return Σ with the scalars' entries from other samples, which may have more columns."""
    labels = tuple(dict.fromkeys([*sigma.labels, *kept.labels]))
    matrix = np.pad(sigma.matrix, (0, len(labels) - len(sigma.labels)))
    scalars = [labels.index(label) for label in kept.labels]
    matrix[np.ix_(scalars, scalars)] = kept.errors.T @ kept.errors / kept.samples
    return Sigma(labels, matrix, replicates=kept)


def as_sigma(sigma: Any, labels: Sequence[Label]) -> Sigma:
    """Arrange a `Sigma`, a data frame or a plain matrix in the order of `labels`."""
    if (named := labelled_frame(sigma)) is not None:
        sigma = Sigma(*named)
    if isinstance(sigma, Sigma):
        if missing := [
            n for p, n in labels if p == CONTROL and (p, n) not in sigma.labels
        ]:
            raise InputError(
                f"sigma has no row for the control {missing[0]!r}. Give it one, labelled "
                f"{(CONTROL, missing[0])}, or use a bootstrap."
            )
        return Sigma(labels, sigma.block(labels), replicates=sigma.replicates)
    if len({parameter for parameter, _ in labels} - {CONTROL}) > 1:
        raise InputError(
            "With several parameters, the rows of sigma need labels, since their "
            f"order is easy to mistake. Pass Sigma({list(labels)}, matrix)."
        )
    return Sigma(labels, sigma)


def _check_entries(matrix: Array) -> None:
    if not np.isfinite(matrix).all():
        i, j = np.argwhere(~np.isfinite(matrix))[0]
        raise InputError(
            f"sigma is not finite: row {i + 1}, column {j + 1} holds {matrix[i, j]}. "
            "Leave out the estimator whose error is unknown."
        )
    scale = np.sqrt(np.abs(matrix.diagonal()))
    allowed = np.outer(scale, scale)
    asymmetric = np.abs(matrix - matrix.T) > _ROUNDING * allowed
    if asymmetric.any():
        i, j = np.argwhere(asymmetric)[0]
        raise InputError(
            f"sigma is not symmetric: row {i + 1}, column {j + 1} holds "
            f"{matrix[i, j]:g} but its mirror image {matrix[j, i]:g}. Check the entries."
        )
    least = np.linalg.eigvalsh(matrix / np.where(allowed > 0, allowed, 1))[0]
    if least < -_ROUNDING * len(matrix) or matrix[allowed == 0].any():
        raise InputError(
            "sigma is indefinite (not positive semidefinite), so some average would "
            f"have a negative MSE: scaled, its least eigenvalue is {least:.3g}. "
            "Check the entries, and give them with all their digits."
        )
