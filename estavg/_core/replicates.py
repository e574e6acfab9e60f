"""What a bootstrap saw, beyond Σ."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import attrs
import numpy as np

from .values import Array, Label, as_labels, as_matrix, freeze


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
    """The errors of the estimators on each sample.

    `errors` has a row for each sample and a column for each of `labels`, measured
    from `center`. Of function-valued estimates, only the sums in `curves` are kept,
    and not in a saved result. `corrected` says whether the MSE of an average is to
    count the cost of fitting its weights.
    """

    labels: tuple[Label, ...] = attrs.field(converter=as_labels)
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
