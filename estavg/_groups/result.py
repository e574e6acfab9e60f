"""The result of fitting several groups."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from .._core.values import freeze
from .._display.saving import BaseResult, content_of, from_content
from .._display.tables import Report, number, summary_row
from .._fit.result import Result, average_records, grouped_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(repr=False)
class Groups(BaseResult):
    """One model, fitted to each of several groups. It prints as one table.

    Attributes
    ----------
    results
        Each group's `Result`, by name.
    failures
        For each group that could not be fitted, the cause.
    seed
        The `rng` that repeats these fits.
    """

    results: Mapping[str, Result] = attrs.field(converter=freeze)
    failures: Mapping[str, str] = attrs.field(converter=freeze)
    seed: int

    def to_records(self) -> list[dict[str, Any]]:
        """Return a row for each group and parameter, for `pandas.DataFrame`."""
        rows = [
            {"group": name, "verdict": _outcome(result), **record, "failure": None}
            for name, result in self.results.items()
            for record in average_records(result)
        ]
        failed = dict.fromkeys(rows[0]) | {"verdict": "failed"}
        return rows + [
            failed | {"group": n, "failure": c} for n, c in self.failures.items()
        ]

    def plot(self) -> Figure:
        """Draw each group's estimates, with their 95% intervals."""
        from .plot import plot_groups

        return plot_groups([row for row in self.to_records() if row["failure"] is None])

    def _rows(self) -> Iterator[list[str]]:
        yield ["group", "model", "parameter", "estimate", "root MSE", "95% interval"]
        for name, result in self.results.items():
            lead, intervals = [name, _outcome(result)], result.interval()
            for p, value in result.estimate.items():
                error = math.sqrt(result.mse[p])
                if np.ndim(value):
                    yield [*lead, p, "array", number(error, 3)]
                else:
                    yield [*lead, *summary_row(p, value, error, intervals[p])]
                lead = ["", ""]
        yield from ([name, "failed"] for name in self.failures)

    def _report(self) -> Report:
        count = len(self.results) + len(self.failures)
        notes = [f"{name} failed: {cause}" for name, cause in self.failures.items()]
        checks = [result.check for result in self.results.values() if result.check]
        verdict = ""
        if rejected := sum(check.rejected for check in checks):
            verdict = (
                f"The model is rejected in {rejected} of {len(checks)} groups, whose "
                "errors are then not reliable. Fit one of them alone to see where it "
                "departs."
            )
        heading = [f"Averaged fits of {count} groups, seed {self.seed}"]
        return Report(
            heading, [[*self._rows()]], notes, grouped_warnings(self.results), verdict
        )

    def _encode(self) -> dict[str, Any]:
        groups = {name: content_of(result) for name, result in self.results.items()}
        return {"seed": self.seed, "failures": self.failures, "groups": groups}

    @classmethod
    def _decode(cls, content: dict[str, Any]) -> Self:
        results = {n: from_content(Result, r) for n, r in content["groups"].items()}
        return cls(results, content["failures"], content["seed"])


def _outcome(result: Result) -> str:
    return "not checked" if result.check is None else result.check.outcome
