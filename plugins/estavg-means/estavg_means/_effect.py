"""The difference between the means of two arms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import attrs
import numpy as np

from estavg import InputError

from ._base import Contrast, centred
from ._columns import Array, Rows, Source, as_names


@attrs.frozen(kw_only=True)
class Effect(Contrast):
    """Effect of a treatment: one arm's mean less the other's.

    The effect is the second arm in sorted order, less the first. Controls are columns
    that the treatment cannot have changed, such as the outcome before it.

    Example:
      estavg fit effect trial.csv --column after --arm arm --controls before
    """

    parameter = "effect"

    column: Annotated[str, "The column of the outcome."]
    arm: Annotated[str, "The column that names the two arms."]
    _controls: Annotated[
        str | Sequence[str] | None, "The columns that predict it, with commas."
    ] = attrs.field(default=None, converter=as_names, alias="controls")
    cluster: Annotated[
        str | None, "The column of the units that were sampled whole, such as schools."
    ] = None

    @property
    def covariates(self) -> Sequence[str]:  # type: ignore[override]
        return as_names(self._controls)

    def prepare(self, data: Any, /) -> Rows:
        """Return a record for each row or, with clusters, for each cluster's two arms."""
        if isinstance(data, Rows):
            return data
        source = Source(data, [*self.names, self.arm, *filter(None, [self.cluster])])
        arms, codes = source.codes(self.arm)
        if len(arms) != 2:
            raise InputError(
                f"An effect compares two arms, and the column {self.arm} has {len(arms)}: "
                f"{', '.join(arms):.100}. Check the column, or keep the rows of two arms."
            )
        columns = {name: source.numbers(name) for name in self.names}
        if self.cluster is None:
            rows = Rows.of(columns | {self.arm: codes.astype(bool)})
        else:
            cells = 2 * source.codes(self.cluster)[1].astype(np.intp) + codes
            length = 2 * (cells.max() // 2 + 1)
            sums = {n: np.bincount(cells, c, length) for n, c in columns.items()}
            sums[self.arm] = np.bincount(cells, minlength=length)
            rows = Rows.of({name: total.reshape(-1, 2) for name, total in sums.items()})
        rows.notes["arms"] = arms
        for arm, count in zip(arms, self._units(rows), strict=True):
            if count < 2:
                raise InputError(
                    f"The arm {arm} has only one {'cluster' if self.cluster else 'row'}, "
                    "which cannot show its error. Each arm needs two or more."
                )
        return rows

    def difference(self, name: str, rows: Rows) -> float:
        values, arm = np.asarray(rows[name]), np.asarray(rows[self.arm])
        if self.cluster:
            return float(np.diff(values.sum(axis=0) / arm.sum(axis=0))[0])
        return float(values[arm].mean() - values[~arm].mean())

    def influence(self, rows: Rows) -> Iterator[Array]:
        arm = np.asarray(rows[self.arm])
        if not self.cluster:
            yield from (centred(rows.matrix(self.names, own)) for own in (~arm, arm))
            return
        sums, shares = rows.matrix(self.names) / arm.sum(axis=0), arm / arm.sum(axis=0)
        residuals = sums - shares * sums.sum(axis=1, keepdims=True)
        residuals[np.abs(residuals) < 1e-12 * np.abs(sums)] = 0
        # A large cluster pulls its arm's mean towards itself, and so hides its error.
        yield np.diff(residuals / np.sqrt(1 - shares))[..., 0]

    def degrees(self, rows: Rows) -> float:
        """Return Welch's degrees for equal variances, with unequal clusters as fewer."""
        units, arm = self._units(rows), np.asarray(rows[self.arm])
        if self.cluster:
            units = np.maximum(
                arm.sum(axis=0) ** 2 / np.square(arm, dtype=float).sum(axis=0), 2
            )
        welch = np.sum(1 / units) ** 2 / np.sum(1 / (units**2 * (units - 1)))
        return float(min(welch, len(rows) - 1))

    def samples(self, rows: Rows) -> dict[str, Array]:
        arm, names = np.asarray(rows[self.arm]), rows.notes["arms"]
        if not self.cluster:
            return {n: rows.matrix(self.names, arm == k) for k, n in enumerate(names)}
        means = rows.matrix(self.names) / np.maximum(arm, 1)
        return {
            f"{n}, by cluster": means[:, arm[:, k] > 0, k] for k, n in enumerate(names)
        }

    def describe_data(self, rows: Rows, /) -> dict[str, str]:
        (first, second), counts = rows.notes["arms"], self._units(rows)
        return {
            "effect": f"{second} less {first}",
            "clusters" if self.cluster else "rows": f"{counts[1]:,} and {counts[0]:,}",
        }

    def _units(self, rows: Rows) -> Any:
        """Count the rows or clusters of each arm."""
        counts = np.count_nonzero(np.asarray(rows[self.arm]), axis=0)
        return counts if self.cluster else np.array([len(rows) - counts, counts])
