"""The labelled mean squared error matrix."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .errors import InputError, unknown
from .values import DEFAULT_PARAMETER, Array, Label, freeze

# In correlations. It admits a matrix that was printed to seven digits, as R does.
_ROUNDING = 1e-6


def as_label(label: str | Label) -> Label:
    """Read a bare name as an estimator of the default parameter."""
    if isinstance(label, tuple | list):
        return str(label[0]), str(label[1])
    return DEFAULT_PARAMETER, str(label)


def _as_labels(labels: Iterable[str | Label]) -> tuple[Label, ...]:
    return tuple(map(as_label, labels))


def as_matrix(matrix: ArrayLike) -> Array:
    try:
        frozen: Array = freeze(np.asarray(matrix, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"sigma must be a square matrix of numbers; got {matrix!r:.60}."
        ) from None
    return frozen


@attrs.frozen(eq=False)
class Nested:
    """Bootstraps of bootstrap samples, each of `samples` draws.

    For each of those samples, `errors` has a row as `Replicates` does, and `matrices`
    its own estimate of Σ.
    """

    errors: Array = attrs.field(converter=as_matrix)
    matrices: Array = attrs.field(converter=as_matrix)
    samples: int


class CurveErrors(NamedTuple):
    """The errors of one function-valued parameter's estimators.

    `products[n, i, j]` integrates a product on sample n. `cells[k]` has, at each cell,
    the mean product for the k-th pair of `np.triu_indices`.
    """

    labels: tuple[Label, ...]
    products: Array
    cells: Array

    def pointwise_mse(self, weights: Array) -> Array:
        i, j = np.triu_indices(len(weights))
        shares = weights[i] * weights[j] * np.where(i == j, 1, 2)
        return np.asarray(np.maximum(np.tensordot(shares, self.cells, axes=1), 0))


@attrs.frozen(eq=False)
class Replicates:
    """What a bootstrap saw, beyond Σ.

    `errors` has a row for each sample and a column for each of `labels`, measured
    from `center`. Of function-valued estimates, only the sums in `curves` are kept,
    and not in a saved result. `corrected` says whether the MSE of an average is to
    count the cost of fitting its weights.
    """

    labels: tuple[Label, ...] = attrs.field(converter=_as_labels)
    center: Array = attrs.field(converter=as_matrix)
    errors: Array = attrs.field(converter=as_matrix)
    samples: int
    failures: Mapping[str, int] = attrs.field(factory=dict, converter=freeze)
    first_failure: str | None = None
    corrected: bool = False
    nested: Nested | None = None
    curves: Mapping[str, CurveErrors] = attrs.Factory(dict)

    def columns(self, labels: Iterable[Label]) -> list[int]:
        return [self.labels.index(label) for label in labels]

    def losses(self, labels: Sequence[Label], weights: Array) -> Array | None:
        """Return an average's squared error on each sample, if that is known."""
        if curve := self.curves.get(labels[0][0]):
            return np.asarray(curve.products @ weights @ weights)
        if labels[0] not in self.labels:
            return None
        return np.asarray((self.errors[:, self.columns(labels)] @ weights) ** 2)

    def reweighted(self, labels: Sequence[Label], shares: Array) -> Array:
        """Return a block of Σ, in which each sample counts by its share."""
        if curve := self.curves.get(labels[0][0]):
            return np.tensordot(shares, curve.products, axes=1)
        errors = self.errors[:, self.columns(labels)]
        return np.asarray((errors.T * shares) @ errors)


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
        The entries, also given by `np.asarray(sigma)`.
    replicates
        The bootstrap errors of the scalar estimates behind the matrix, if any.

    Examples
    --------
    >>> Sigma(["mean", "median"], [[1, 0], [0, 4]])["median", "median"]
    4.0
    """

    labels: tuple[Label, ...] = attrs.field(converter=_as_labels)
    matrix: Array = attrs.field(converter=as_matrix)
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
        return float(self.block(_as_labels(key))[0, 1])

    def block(self, labels: Sequence[Label]) -> Array:
        """Return the rows and columns of `labels`, in that order."""
        for label in labels:
            if label not in self.labels:
                raise unknown("row of sigma for", label, self.labels)
        rows = [self.labels.index(label) for label in labels]
        block = self.matrix[np.ix_(rows, rows)]
        return (block + block.T) / 2


def as_sigma(sigma: Any, labels: Sequence[Label]) -> Sigma:
    """Arrange a `Sigma`, a data frame or a plain matrix in the order of `labels`."""
    if hasattr(sigma, "columns") and list(sigma.columns) != list(range(len(labels))):
        if set(sigma.index) == set(sigma.columns):
            sigma = sigma.loc[list(sigma.columns)]
        sigma = Sigma(sigma.columns, sigma)
    if isinstance(sigma, Sigma):
        return attrs.evolve(sigma, labels=labels, matrix=sigma.block(labels))
    if len({parameter for parameter, _ in labels}) > 1:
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
