"""The result of a simulation study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self, cast

import attrs

from .._core.values import freeze
from .._display.saving import BaseResult
from .._display.tables import Report, number, titled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("mse", "se", "gain", "gain_se", "coverage", "normal_coverage")
# Gains below this share of the MSE are rounding.
_ROUNDING = 1e-9


@attrs.frozen(repr=False)
class Study(BaseResult):
    """True errors over many simulated data sets. It prints as a table."""

    _content: Mapping[str, Any] = attrs.field(converter=freeze)

    @property
    def parameters(self) -> Mapping[str, Mapping[str, Mapping[str, float]]]:
        """The figures, as `parameters[parameter][row][figure]`.

        The rows are the estimators, "oracle", "average" and the compared rules.
        Each has "mse" and its standard error "se". Averages add "gain" and
        "gain_se", the paired fall in MSE from the best single estimator, and for
        scalars the "coverage" and "normal_coverage" of 95% intervals. "indirect" does
        not count as that best estimator, and has a gain of its own.
        """
        return cast(Mapping[str, Any], self._content["parameters"])

    @property
    def runs(self) -> int:
        """How many data sets were simulated."""
        return int(self._content["runs"])

    @property
    def failed(self) -> int:
        """How many of them could not be averaged. The figures leave them out."""
        return int(self._content["failed"])

    @property
    def warnings(self) -> Mapping[str, int]:
        """For each class of warning, how many runs gave one."""
        return cast(Mapping[str, int], self._content["warnings"])

    @property
    def rejected(self) -> float | None:
        """The share of the fits that the check rejected, if they were checked."""
        return self._content.get("rejected")

    @property
    def seed(self) -> int:
        """The `rng` that repeats this study."""
        return int(self._content["seed"])

    @property
    def verdict(self) -> str:
        """Whether averaging beats the best of the given estimators, by two paired errors."""
        text = f"Averaging {self._findings('average')}."
        alone = self._findings("indirect")
        return f"{text} The indirect estimator alone {alone}." if alone else text

    def _findings(self, name: str) -> str:
        groups: dict[str, list[str]] = {}
        for parameter, rows in self.parameters.items():
            if "gain" not in (row := rows.get(name, {})):
                continue
            if abs(row["gain"]) <= 2 * row["gain_se"] + _ROUNDING * row["mse"]:
                finding = "is level with the best single estimator for"
            else:
                finding = "helps for" if row["gain"] > 0 else "does harm for"
            groups.setdefault(finding, []).append(parameter)
        return "; it ".join(f"{f} {', '.join(names)}" for f, names in groups.items())

    def to_records(self) -> list[dict[str, Any]]:
        """Return a row for each estimator and average, for `pandas.DataFrame`."""
        return [
            {"parameter": parameter, "estimator": name}
            | {k: row.get(k) for k in _COLUMNS}
            for parameter, rows in self.parameters.items()
            for name, row in rows.items()
        ]

    def plot(self) -> Figure:
        """Draw each estimator's and each average's MSE, with its standard error."""
        from .plot import plot_study

        return plot_study(self.parameters, self.verdict)

    def _report(self) -> Report:
        content = self._content
        name = content["model"] or "the given estimators"
        model = titled({"name": name, "options": content["options"]})
        scenario = content["scenario"]
        where = f"scenario {scenario}, " if isinstance(scenario, str) else ""
        rule = f"{titled(content['weights'])} weights"
        rule += " with foreign estimators" * content["foreign"]
        notes = [
            f"average: {rule}",
            "oracle: the best fixed weights, known only after the runs"
            + ", without the controls" * bool(content.get("controls")),
            "gain: the fall in MSE from the best single estimator, on the same runs",
            *(
                f"{name}: in {count} of the runs"
                for name, count in self.warnings.items()
            ),
        ]
        for parameter, count in content.get("indirect_aside", {}).items():
            has_row = "indirect" in self.parameters[parameter]
            notes.append(
                f"indirect: stood aside for {parameter} in {count} of the runs"
                + ", where its row has the average" * has_row
            )
        if self.rejected is not None:
            notes.append(f"The check rejected {self.rejected:.1%} of the fits.")
        if self.failed:
            notes.append(f"The first failed run: {content['first_failure']}")
        counts = f"{where}{self.runs} runs, {self.failed} failed, seed {self.seed}"
        tables = [
            _table(parameter, rows) for parameter, rows in self.parameters.items()
        ]
        return Report([f"Study of {model}", counts], tables, [*notes, self.verdict])

    def _encode(self) -> dict[str, Any]:
        return {**self._content, "verdict": self.verdict}

    @classmethod
    def _decode(cls, content: dict[str, Any]) -> Self:
        derived = ("format", "kind", "verdict")
        study = cls({key: item for key, item in content.items() if key not in derived})
        # A damaged file should fail now, not when it is first printed.
        study._report()
        return study


def _table(parameter: str, rows: Mapping[str, Mapping[str, float]]) -> list[list[str]]:
    scalar = "coverage" in rows["average"]
    header = [parameter, "MSE" if scalar else "MISE", "s.e.", "gain", "s.e."]
    table = [header + ["95% covers"] * scalar]
    for name, row in rows.items():
        cells = [name, number(row["mse"]), number(row["se"], 2)]
        if "gain" in row:
            cells += [number(row["gain"], 3), number(row["gain_se"], 2)]
        table.append(cells + ([f"{row['coverage']:.1%}"] if "coverage" in row else []))
    return table
