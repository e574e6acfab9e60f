"""The result of a comparison."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from .._check.envelope import Check
from .._check.verdict import main_departure
from .._core.values import freeze
from .._display.saving import BaseResult, content_of, from_content
from .._display.tables import Report, listed, number
from .._result.result import Result, average_records, grouped_warnings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(repr=False)
class Comparison(BaseResult):
    """Several models, fitted to the same data and ranked. It prints as a table.

    Attributes
    ----------
    results, scores
        Each model's `Result` and score, by name, from the best score to the worst.
        Lower is better. Scores are comparable only within one comparison.
    within_noise
        The models whose scores these data cannot tell from the leader's. Rejected
        models count only if all are rejected.
    failures
        For each model that could not be fitted and checked, the cause.
    seed
        The `rng` that repeats this comparison.
    """

    results: Mapping[str, Result] = attrs.field(converter=freeze)
    scores: Mapping[str, float] = attrs.field(converter=freeze)
    within_noise: tuple[str, ...]
    failures: Mapping[str, str] = attrs.field(converter=freeze)
    seed: int

    @property
    def best(self) -> str | None:
        """The best-scoring model that is not rejected, or None."""
        return next(
            (n for n, check in self._checks.items() if not check.rejected), None
        )

    @property
    def verdict(self) -> str:
        """Which model to use, in words."""
        closest = next(iter(self.scores))
        text = (
            f"Every model is rejected. {closest} comes closest, but do not rely on its "
            "errors."
        )
        if len(self.scores) == 1:
            text = (
                f"Only {closest} could be fitted and checked, so nothing is ranked. It "
                f"is {self._checks[closest].outcome}."
            )
        elif self.best is not None:
            text = f"{self.best} has the best score"
            text += (
                ", and is not rejected."
                if self.best == closest
                else " of those not rejected."
            )
            text += " That does not prove it right."
        if self.within_noise:
            text += (
                f" Its lead over {listed(self.within_noise)} is within noise: these data "
                "cannot choose between them."
            )
        return text

    def to_records(self) -> list[dict[str, Any]]:
        """Return a row for each model and parameter, for `pandas.DataFrame`."""
        rows = [
            {"model": name, "verdict": check.outcome, "p_value": check.p_value}
            | {"score": self.scores[name], **record}
            for name, check in self._checks.items()
            for record in average_records(self.results[name])
        ]
        failed = dict.fromkeys(rows[0]) | {"verdict": "failed"}
        return rows + [failed | {"model": name} for name in self.failures]

    def plot(self) -> Figure:
        """Draw the scores, and the data against each model's envelopes."""
        from .plot import plot_comparison

        return plot_comparison(self.scores, self._checks, self.verdict)

    @property
    def _checks(self) -> dict[str, Check]:
        return {name: r.check for name, r in self.results.items() if r.check}

    def _rows(self) -> Iterator[list[str]]:
        yield ["model", "verdict", "p", "score", "parameter", "estimate", "root MSE"]
        for name, check in self._checks.items():
            result = self.results[name]
            lead = [
                name,
                check.outcome,
                f"{check.p_value:.2g}",
                f"{self.scores[name]:.3f}",
            ]
            for parameter, value in result.estimate.items():
                shown = "array" if np.ndim(value) else number(value)
                yield [
                    *lead,
                    parameter,
                    shown,
                    number(math.sqrt(result.mse[parameter]), 3),
                ]
                lead = [""] * len(lead)
        yield from ([name, "failed"] for name in self.failures)

    def _report(self) -> Report:
        count = len(self.results) + len(self.failures)
        notes = [
            "score: how far the data are from the model's simulations; lower is better",
            *(
                f"{name} departs: {main_departure(self.results[name].verdict or '')}"
                for name, check in self._checks.items()
                if check.rejected
            ),
            *(f"{name} failed: {cause}" for name, cause in self.failures.items()),
        ]
        heading = [f"Comparison of {count} models, seed {self.seed}"]
        warnings = grouped_warnings(self.results)
        return Report(heading, [[*self._rows()]], notes, warnings, self.verdict)

    def _encode(self) -> dict[str, Any]:
        return {
            "best": self.best,
            "verdict": self.verdict,
            "scores": self.scores,
            "within_noise": self.within_noise,
            "failures": self.failures,
            "seed": self.seed,
            "results": {name: content_of(r) for name, r in self.results.items()},
        }

    @classmethod
    def _decode(cls, content: dict[str, Any]) -> Self:
        results = {n: from_content(Result, r) for n, r in content["results"].items()}
        scores = {name: float(content["scores"][name]) for name in results}
        close = tuple(content["within_noise"])
        return cls(results, scores, close, content["failures"], content["seed"])
