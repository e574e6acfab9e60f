"""The mean of a column."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

import attrs
import numpy as np

from estavg import DisagreementWarning, EstavgWarning, InputError

from ._base import Contrast, centred
from ._columns import Array, Rows, Source, as_names

# The mean of so few, as of a share, may equal the known one by chance or by a quota.
_FEW_VALUES = 10


def _as_known(known: Any) -> dict[str, float]:
    try:
        terms = (term.rpartition("=")[::2] for term in as_names(known))
        pairs = list(known.items() if hasattr(known, "items") else terms)
        found = {str(name).strip(): float(value) for name, value in pairs}
        if len(found) == len(pairs) and all(
            n and math.isfinite(v) for n, v in found.items()
        ):
            return found
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"known must give each column one finite mean, as in age=41.5; got {known!r:.60}."
    )


@attrs.frozen(kw_only=True)
class Mean(Contrast):
    """Mean of a column, sharpened by columns whose means are better known.

    A control's mean is given with --known, or else comes from the rows that have no
    outcome. The rows that have one must be a random sample.

    Example:
      estavg fit mean schools.csv --column api00 --known api99=631.9
    """

    parameter = "mean"

    column: Annotated[str, "The column of the outcome."]
    _controls: Annotated[
        str | Sequence[str] | None, "The columns that predict it, with commas."
    ] = attrs.field(default=None, converter=as_names, alias="controls")
    known: Annotated[
        str | Sequence[str] | Mapping[str, float] | None,
        "A control's mean in the population, as NAME=VALUE. It may be repeated.",
    ] = attrs.field(default=None, converter=_as_known)

    @property
    def covariates(self) -> Sequence[str]:  # type: ignore[override]
        return list(dict.fromkeys([*as_names(self._controls), *self._means]))

    @property
    def _means(self) -> dict[str, float]:
        return _as_known(self.known)

    def prepare(self, data: Any, /) -> Rows:
        if isinstance(data, Rows):
            return data
        others = self.covariates
        source = (
            Source(data, others, [self.column])
            if others
            else Source(data, [self.column])
        )
        outcome = source.numbers(self.column, blank=np.nan if others else None)
        labelled = int(np.isfinite(outcome).sum())
        if labelled < 3:
            raise InputError(
                f"A mean needs 3 or more rows with a value of {self.column}; got {labelled}."
            )
        unknown = [name for name in others if name not in self._means]
        if unknown and len(outcome) - labelled < 2:
            raise InputError(
                f"The mean of the control {unknown[0]} is not known, and there are not two "
                f"rows without {self.column} to find it from. Add such rows, or give --known "
                f"{unknown[0]}=VALUE (known=)."
            )
        return Rows.of({self.column: outcome} | {n: source.numbers(n) for n in others})

    def difference(self, name: str, rows: Rows) -> float:
        values, labelled = np.asarray(rows[name]), self._labelled(rows)
        if name == self.column:
            return float(values[labelled].mean())
        known = self._means[name] if name in self._means else values[~labelled].mean()
        return float(values[labelled].mean() - known)

    def influence(self, rows: Rows) -> Iterator[Array]:
        labelled = self._labelled(rows)
        yield centred(rows.matrix(self.names, labelled))
        if set(self.covariates) - set(self._means):
            others = rows.matrix(self.names, ~labelled)
            others[
                [name == self.column or name in self._means for name in self.names]
            ] = 0
            yield centred(others)

    def degrees(self, rows: Rows) -> float:
        return int(self._labelled(rows).sum()) - 1

    def diagnose(self, rows: Rows, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(rows)
        for name in self._means:
            values = np.asarray(rows[name])[self._labelled(rows)]
            is_own = abs(self.difference(name, rows)) < 1e-9 * values.std()
            if is_own and len(np.unique(values)) > _FEW_VALUES:
                yield DisagreementWarning(
                    f"The known mean of {name} is exactly that of these rows. If it was "
                    "found from them, the interval is too short: give the population's."
                )

    def samples(self, rows: Rows) -> dict[str, Array]:
        return {"rows with an outcome": rows.matrix(self.names, self._labelled(rows))}

    def describe_data(self, rows: Rows, /) -> dict[str, int]:
        labelled = int(self._labelled(rows).sum())
        others = (
            {"rows without one": len(rows) - labelled} if labelled < len(rows) else {}
        )
        return {"rows with an outcome": labelled, **others}

    def _labelled(self, rows: Rows) -> Any:
        return ~np.isnan(np.asarray(rows[self.column]))
