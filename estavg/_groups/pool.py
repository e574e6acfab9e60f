"""Pool the groups' estimates, and say what to doubt."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any, Self

import attrs
import numpy as np

from .._core.values import freeze
from .._display.tables import listed
from .._result.result import Result
from ..io._notices.labels import NO_LABEL
from .layout import Layout
from .levels import Contrast, Level
from .means import is_identified
from .readings import Reading, Readings, Scale, readings_of
from .remarks import some_of

# The fewest for which the intervals were measured.
_FEW = 5
# In standard errors.
_NOTABLE_SHIFT = 0.5
_OTHER_COLUMNS = ("p_value", "mse", "spread", "groups", "subjects")


@attrs.frozen(eq=False)
class Pool:
    """All that pooling adds to the groups."""

    layout: Layout
    levels: Mapping[str, Level] = attrs.field(converter=freeze)
    contrasts: Mapping[str, Contrast] = attrs.field(converter=freeze)
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, results: Mapping[str, Result], layout: Layout) -> Self:
        readings, labels = readings_of(results), [*layout.members(results)]
        shared = shares_a_seed(results)
        levels = {k: Level.of(readings, layout, k, shared) for k in labels}
        contrasts = {k: Contrast.of(readings, layout, k, shared) for k in labels[1:]}
        doubts = (
            *_too_few(levels, layout),
            *_odd_groups(readings, results),
            *_not_identified(readings, levels, layout),
            *_no_scatter(levels),
            *_too_small(readings, levels, layout),
        )
        return cls(layout, levels, contrasts, doubts)

    def records(self) -> list[dict[str, Any]]:
        rows = []
        both: list[tuple[str, Level | Contrast]]
        both = [*self.levels.items(), *self.contrasts.items()]
        for label, figures in both:
            for p, entry in figures.entries().items():
                of_two = "ratio" if entry["log"] else "difference"
                is_level = isinstance(figures, Level)
                rows.append(
                    {
                        "level": label,
                        "kind": "pooled" if is_level else of_two,
                        "against": None if is_level else self.layout.reference,
                        "parameter": p,
                        "estimate": entry["estimate"],
                        **dict(zip(("lower", "upper"), entry["interval"], strict=True)),
                        **{key: entry.get(key) for key in _OTHER_COLUMNS},
                    }
                )
        return rows

    def encode(self) -> dict[str, Any]:
        return {
            "pooled": {k: level.entries() for k, level in self.levels.items()},
            "contrasts": {k: other.entries() for k, other in self.contrasts.items()},
            "between": self.layout.between,
            "subjects": self.layout.subjects,
            "reference": self.layout.reference,
            "warnings": self.warnings,
        }

    @classmethod
    def decode(cls, content: Mapping[str, Any]) -> Self:
        return cls(
            Layout(content["between"], content["subjects"], content["reference"]),
            {k: Level.from_entries(e) for k, e in content["pooled"].items()},
            {k: Contrast.from_entries(e) for k, e in content["contrasts"].items()},
            tuple(content["warnings"]),
        )


def shares_a_seed(results: Mapping[str, Result]) -> bool:
    seeds = [result.seed for result in results.values() if result.sigma.samples]
    return len(set(seeds)) < len(seeds)


def _too_few(levels: Mapping[str, Level], layout: Layout) -> Iterator[str]:
    unit = "subject" if layout.subjects else "group"
    counts = {k: min(level.subjects.values(), default=0) for k, level in levels.items()}
    if lone := [k for k, count in counts.items() if count < 2]:
        yield (
            f"There is only one {unit}{_within(lone, layout)}, which is too few to show how "
            f"{unit}s differ. So its interval has no ends, and nothing can be tested. Add "
            f"more {unit}s."
        )
    if few := {k: count for k, count in counts.items() if 2 <= count < _FEW}:
        yield (
            f"There are only {listed([*map(str, few.values())])} {unit}s"
            f"{_within([*few], layout)}. So few say little of how {unit}s differ: the "
            "intervals are wide, and hold only if that scatter is normal. Use "
            f"{_FEW} or more."
        )
    if layout.between and len(levels) == 1:
        yield (
            f"Every fitted group has the label {layout.reference}, so there is nothing to "
            "compare. Check the labels."
        )


def _within(labels: list[str], layout: Layout) -> str:
    return f" in {listed(labels)}" if layout.between else ""


def _odd_groups(
    readings: Mapping[str, Readings], results: Mapping[str, Result]
) -> Iterator[str]:
    if NO_LABEL in results:
        yield (
            f"The rows that name no group are pooled as one, {NO_LABEL}. Fill in their "
            "names, or remove them."
        )
    for p, (scale, groups) in readings.items():
        if missing := [name for name in results if name not in groups]:
            yield (
                f"There is no {'positive ' * scale.log}estimate of {p} in {some_of(missing)}. "
                "Its pooled value is that of the other groups only, which may be untypical."
            )


def _not_identified(
    readings: Mapping[str, Readings], levels: Mapping[str, Level], layout: Layout
) -> Iterator[str]:
    for label, level in levels.items():
        own = {p: layout.by_subject(readings[p].groups, label) for p in level.means}
        if names := [p for p in own if not is_identified(own[p])]:
            yield (
                f"{listed(names)} {'are' if names[1:] else 'is'} not identified in half or "
                f"more of the groups{_within([label], layout)}. So no bias is taken from "
                "those groups, and no contrast is tested. Do not interpret the pooled value."
            )


def _no_scatter(levels: Mapping[str, Level]) -> Iterator[str]:
    alike = {
        p: None
        for level in levels.values()
        for p, mean in level.means.items()
        if mean.error <= 1e-12 * abs(mean.center)
    }
    if alike:
        yield (
            f"The groups all give the same {listed([*alike])}, so an interval without "
            "width is no evidence of accuracy. Check whether they are copies."
        )


def _too_small(
    readings: Mapping[str, Readings], levels: Mapping[str, Level], layout: Layout
) -> Iterator[str]:
    """Warn where what may be left of the bias would take coverage below 92%."""
    shifts: dict[str, float] = {}
    for label, level in levels.items():
        for p, mean in level.means.items():
            subjects = layout.by_subject(readings[p].groups, label).values()
            left = _remaining_bias([r for own in subjects for r in own], mean.scale)
            if left > _NOTABLE_SHIFT * mean.error > 0:
                shifts[p] = max(left / mean.error, shifts.get(p, 0))
    if shifts:
        yield (
            f"The groups are so small that the bias of their estimates of {listed([*shifts])} "
            "matters. It is taken away only roughly, and what remains may be "
            f"{max(shifts.values()):.1f} standard errors of a pooled value. More groups do "
            "not shrink it: use larger ones, or compare only groups of a like size."
        )


def _remaining_bias(readings: list[Reading], scale: Scale) -> float:
    """Return the order of a bias's own error: the bias times a squared relative error.

    The bootstrap measures the bias at the estimate, and not at the truth.
    """
    values, mses, biases = np.transpose([(r.value, r.mse, r.bias) for r in readings])
    bias, mse = abs(float(biases.mean())), float(np.median(mses))
    if scale.log:
        return bias * min(mse, 1)
    # Without a natural unit, the bias's own share of the MSE is of the same order.
    part, whole = (mse, values.mean() ** 2) if scale.domain[0] == 0 else (bias**2, mse)
    return bias * (1.0 if part >= whole else float(part / whole))
