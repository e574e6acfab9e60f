"""The result of fitting several groups, and of pooling them."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from .._core.errors import EstavgWarning, InputError
from .._core.notices import emit
from .._core.values import freeze
from .._display.saving import BaseResult, content_of, dumps, from_content, loads
from .._display.tables import Report, number, summary_row
from .._result.result import Result, average_records
from .layout import Layout
from .levels import Contrast, Level
from .pool import Pool
from .remarks import shared_failures, shared_warnings
from .report import outcome_of, rejected_in, report_of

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

    def pool(
        self,
        between: Mapping[Any, Any] | None = None,
        subjects: Mapping[Any, Any] | None = None,
        *,
        reference: object = None,
    ) -> Pooled:
        """Return each parameter's typical value, and compare treatments.

        The value is the mean of the groups' estimates, each less its bootstrap bias. It
        is a geometric mean for a parameter with log-scale intervals. Its error comes from
        the scatter between groups, so it holds even where they differ or the model is
        wrong. Of a function, only the mean is pooled, as "mean NAME".

        Parameters
        ----------
        between
            Each group's treatment, by the group's name. Labels are taken as text, in
            which 1.0 is 1 and TRUE is True.
        subjects
            Each group's subject, such as the animal that an image is of. A subject
            counts once. One that has several treatments is compared with itself.
        reference
            The treatment that the others are compared with. By default, the first in
            sorted order.

        Examples
        --------
        >>> import numpy as np, estavg
        >>> plots = {"a": [0, 2], "b": [1, 3], "c": [2, 4], "d": [3, 5], "e": [4, 6]}
        >>> exact = estavg.PlugIn(lambda parameters, data: [[1.5]])
        >>> groups = estavg.average_groups(plots, estimators={"m": np.mean}, sigma=exact)
        >>> level = groups.pool().levels["all"]
        >>> [round(x["theta"], 6) for x in (level.estimate, level.mse, level.spread)]
        [3.0, 0.5, 1.0]
        """
        layout = Layout.of(self.results, between, subjects, reference, self.failures)
        pool = Pool.of(self.results, layout)
        emit(map(EstavgWarning, pool.warnings))
        return Pooled(self.results, self.failures, self.seed, pool)

    def to_records(self) -> list[dict[str, Any]]:
        """Return a row for each group and parameter, for `pandas.DataFrame`."""
        rows = [
            {"group": name, "verdict": outcome_of(result), **record, "failure": None}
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
            lead, intervals = [name, outcome_of(result)], result.interval()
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
        checks = [result.check for result in self.results.values() if result.check]
        verdict = ""
        if rejected := len(rejected_in(self.results)):
            verdict = (
                f"The model is rejected in {rejected} of {len(checks)} groups, whose "
                "errors are then not reliable. Fit one of them alone to see where it "
                "departs."
            )
        heading = [f"Averaged fits of {count} groups, seed {self.seed}"]
        notes = shared_failures(self.failures)
        warnings = [*map(str, shared_warnings(self.results))]
        return Report(heading, [[*self._rows()]], notes, warnings, verdict)

    def _encode(self) -> dict[str, Any]:
        groups = {name: content_of(result) for name, result in self.results.items()}
        return {"seed": self.seed, "failures": self.failures, "groups": groups}

    @classmethod
    def _decode(cls, content: dict[str, Any]) -> Self:
        results = {n: from_content(Result, r) for n, r in content["groups"].items()}
        own = (results, content["failures"], content["seed"])
        found = (
            Pooled(*own, Pool.decode(content)) if "pooled" in content else Groups(*own)
        )
        if not isinstance(found, cls):
            raise InputError(
                "These groups are not pooled. Use Groups.load(path).pool()."
            )
        return found


@attrs.frozen(repr=False, eq=False)
class Pooled(Groups):
    """Groups with their pooled values, from `Groups.pool`. It is saved as groups are."""

    _pool: Pool

    @property
    def levels(self) -> Mapping[str, Level]:
        """The pooled values of each treatment, or of "all".

        Each has `estimate`, `mse`, `interval(level=0.95)` and `spread`, by parameter, and
        the counts of `groups` and `subjects`. The spread is the standard deviation between
        groups beyond their own errors: of the logarithm, where that is what is pooled.
        """
        return self._pool.levels

    @property
    def contrasts(self) -> Mapping[str, Contrast]:
        """Each other treatment against the `reference`.

        Each has `estimate`, `interval(level=0.95)` and `p_value`, by parameter. It is a
        ratio for a parameter with log-scale intervals, and otherwise a difference.
        """
        return self._pool.contrasts

    @property
    def reference(self) -> str:
        """The treatment that the others are compared with."""
        return self._pool.layout.reference

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each warning about the pool. Each group's result has its own."""
        return self._pool.warnings

    def to_records(self) -> list[dict[str, Any]]:
        """Return a row for each pooled value and contrast, for `pandas.DataFrame`."""
        return self._pool.records()

    def plot(self) -> Figure:
        """Draw each group's estimate by treatment, with the pooled values and intervals."""
        from .plot_pool import plot_pool

        return plot_pool(self._pool, self.results)

    def to_json(self) -> str:
        """Return strict JSON, which every later release of estavg can load."""
        return dumps("groups", self._pool.encode() | self._encode())

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Rebuild what `to_json` wrote, without loss."""
        return loads("groups", text, cls._decode)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Pooled) and self.to_json() == other.to_json()

    def _report(self) -> Report:
        return report_of(self._pool, self.results, self.failures, self.seed)


def layout_from(groups: Groups) -> Layout:
    """Return the labels with which groups were pooled, if they were."""
    if isinstance(groups, Pooled):
        return groups._pool.layout  # noqa: SLF001 (the class above is this module's own)
    return Layout.of(groups.results)
