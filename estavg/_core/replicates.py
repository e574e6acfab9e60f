"""What a bootstrap saw, beyond Σ."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .values import Array, Label, as_labels, as_matrix, freeze

_ALL = slice(None)


def _as_optional(values: Any) -> Array | None:
    return None if values is None else as_matrix(values)


@attrs.frozen(eq=False)
class NestedSamples:
    """Bootstrap samples that were bootstrapped in turn, each with `samples` draws.

    For each of them, `errors` has a row as `Replicates` does, `matrices` its own estimate
    of Σ, and `first_halves` that from the first half of its draws. Older files lack these,
    and the `draws`' own errors, which were measured from `centers`.
    """

    errors: Array = attrs.field(converter=as_matrix)
    matrices: Array = attrs.field(converter=as_matrix)
    samples: int
    first_halves: Array | None = attrs.field(default=None, converter=_as_optional)
    centers: Array | None = attrs.field(default=None, converter=_as_optional)
    draws: Array | None = attrs.field(default=None, converter=_as_optional)

    @classmethod
    def of(cls, errors: Array, centers: Array, draws: Array) -> "NestedSamples":
        count = draws.shape[1]
        whole, half = (
            d.transpose(0, 2, 1) @ d / d.shape[1]
            for d in (draws, draws[:, : count // 2])
        )
        return cls(errors, whole, count, half, centers, draws)


class SplitSamples(NamedTuple):
    """Nested samples' errors, and at `halves[h, m]` the Σ from half h of sample m's draws."""

    errors: Array
    halves: Array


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
    count the cost of fitting its weights. `degrees` are those of the resampled units.
    `share` is the size of a sample over that of the data, to which its errors are scaled.
    """

    labels: tuple[Label, ...] = attrs.field(converter=as_labels)
    center: Array = attrs.field(converter=as_matrix)
    errors: Array = attrs.field(converter=as_matrix)
    samples: int
    failures: Mapping[str, int] = attrs.field(factory=dict, converter=freeze)
    first_failure: str | None = None
    corrected: bool = False
    nested: NestedSamples | None = None
    curves: Mapping[str, CurveErrors] = attrs.Factory(dict)
    degrees: float = math.inf
    share: float = 1.0

    def columns(self, labels: Iterable[Label]) -> list[int]:
        return [self.labels.index(label) for label in labels]

    def mapped(
        self, change: Callable[[Array], Array], labels: Sequence[Label]
    ) -> "Replicates":
        """Return the errors of other estimates, which `change` makes of each row of these.

        Where it gives NaN, a sample keeps that, and a nested one is left out.
        """
        center, nested = change(self.center[None])[0], self.nested
        if nested and nested.centers is not None and nested.draws is not None:
            errors, centers = (
                change(self.center + nested.errors) - center,
                change(nested.centers),
            )
            values = (nested.centers[:, None] + nested.draws).reshape(
                -1, len(self.labels)
            )
            draws = (
                change(values).reshape(len(errors), nested.samples, -1)
                - centers[:, None]
            )
            usable = np.isfinite(errors + draws.sum(axis=1)).all(axis=1)
            parts = errors[usable], centers[usable], draws[usable]
            nested = NestedSamples.of(*parts) if usable.mean() > 0.5 else None
        errors = change(self.center + self.errors) - center
        return attrs.evolve(
            self, labels=labels, center=center, errors=errors, nested=nested
        )

    def only(
        self, usable: Any, failures: Mapping[str, int], cause: str
    ) -> "Replicates":
        """Leave out the samples on which something else has failed."""
        curves = self.curves.items()
        return attrs.evolve(
            self,
            errors=self.errors[usable],
            samples=int(np.sum(usable)),
            curves={p: c._replace(products=c.products[usable]) for p, c in curves},
            failures={**self.failures, **failures},
            first_failure=self.first_failure or cause,
        )

    def covers(self, label: Label) -> bool:
        return label[0] in self.curves or label in self.labels

    def measure_cost(self, label: Label) -> bool:
        """Tell whether all is here that the cost of this estimator's weight was found from."""
        if label[0] in self.curves:
            return True
        is_split = self.nested is None or self.nested.first_halves is not None
        return label in self.labels and is_split

    def losses(
        self, labels: Sequence[Label], weights: Array, rows: Any = _ALL
    ) -> Array:
        """Return an average's squared error on each of some samples."""
        if curve := self.curves.get(labels[0][0]):
            return np.asarray(curve.products[rows] @ weights @ weights)
        return np.asarray((self.errors[rows][:, self.columns(labels)] @ weights) ** 2)

    def block(self, labels: Sequence[Label], rows: Any = _ALL) -> Array:
        """Return a block of the Σ that some samples give."""
        if curve := self.curves.get(labels[0][0]):
            return np.asarray(curve.products[rows].mean(axis=0))
        errors = self.errors[rows][:, self.columns(labels)]
        return np.asarray(errors.T @ errors / len(errors))

    def nested_for(self, labels: Sequence[Label]) -> SplitSamples | None:
        if (nested := self.nested) is None or nested.first_halves is None:
            return None
        columns, share = self.columns(labels), nested.samples // 2 / nested.samples
        whole, first = (
            m[:, columns][:, :, columns] for m in (nested.matrices, nested.first_halves)
        )
        second = (whole - share * first) / (1 - share)
        return SplitSamples(nested.errors[:, columns], np.array([first, second]))
