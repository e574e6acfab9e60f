"""The pooled values of one treatment, and the contrast of two."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Self

import attrs

from .._core.values import FrozenDict, freeze
from .._error.law import check_level
from .layout import Layout
from .means import Mean, difference, mean_of, spread_of
from .readings import Readings, Scale


@attrs.frozen(eq=False, repr=False)
class _Means:
    means: Mapping[str, Mean] = attrs.field(converter=freeze)

    @property
    def estimate(self) -> Mapping[str, float]:
        return FrozenDict({p: mean.estimate for p, mean in self.means.items()})

    def interval(self, level: float = 0.95) -> Mapping[str, tuple[float, float]]:
        check_level(level)
        return FrozenDict({p: mean.interval(level) for p, mean in self.means.items()})

    def __repr__(self) -> str:
        shown = f"estimate={self.estimate}, interval={self.interval()}"
        return f"{type(self).__name__}({shown})"


@attrs.frozen(eq=False, repr=False)
class Level(_Means):
    """The typical value of each parameter, and how many groups and subjects gave it."""

    spread: Mapping[str, float] = attrs.field(converter=freeze)
    groups: Mapping[str, int] = attrs.field(converter=freeze)
    subjects: Mapping[str, int] = attrs.field(converter=freeze)

    @classmethod
    def of(
        cls,
        readings: Mapping[str, Readings],
        layout: Layout,
        label: str,
        shared_seed: bool,
    ) -> Self:
        every = {p: layout.by_subject(r.groups, label) for p, r in readings.items()}
        own = {p: subjects for p, subjects in every.items() if subjects}
        return cls(
            {p: mean_of(s, readings[p].scale, shared_seed) for p, s in own.items()},
            {p: spread_of(s) for p, s in own.items()},
            {p: sum(map(len, s.values())) for p, s in own.items()},
            {p: len(s) for p, s in own.items()},
        )

    @property
    def mse(self) -> Mapping[str, float]:
        return FrozenDict({p: mean.mse for p, mean in self.means.items()})

    def entries(self) -> dict[str, dict[str, Any]]:
        """Return what is saved of each parameter."""
        return {
            p: _encode(mean)
            | {"mse": mean.mse, "spread": self.spread[p]}
            | {"groups": self.groups[p], "subjects": self.subjects[p]}
            for p, mean in self.means.items()
        }

    @classmethod
    def from_entries(cls, entries: Mapping[str, Any]) -> Self:
        return cls(
            {p: _decode(entry) for p, entry in entries.items()},
            {p: _or(entry["spread"], math.nan) for p, entry in entries.items()},
            {p: entry["groups"] for p, entry in entries.items()},
            {p: entry["subjects"] for p, entry in entries.items()},
        )


@attrs.frozen(eq=False, repr=False)
class Contrast(_Means):
    """One level against the reference: a ratio on the log scale, or else a difference."""

    @classmethod
    def of(
        cls,
        readings: Mapping[str, Readings],
        layout: Layout,
        label: str,
        shared_seed: bool,
    ) -> Self:
        means = {}
        for p, (scale, groups) in readings.items():
            own, other = (
                layout.by_subject(groups, k) for k in (label, layout.reference)
            )
            if own and other:
                means[p] = difference(own, other, scale, shared_seed)
        return cls(means)

    @property
    def p_value(self) -> Mapping[str, float]:
        return FrozenDict({p: mean.p_value for p, mean in self.means.items()})

    def entries(self) -> dict[str, dict[str, Any]]:
        """Return what is saved of each parameter."""
        return {p: _encode(m) | {"p_value": m.p_value} for p, m in self.means.items()}

    @classmethod
    def from_entries(cls, entries: Mapping[str, Any]) -> Self:
        return cls({p: _decode(entry) for p, entry in entries.items()})


def _encode(mean: Mean) -> dict[str, Any]:
    return {
        "estimate": mean.estimate,
        "interval": mean.interval(0.95),
        "log": mean.scale.log,
        "domain": mean.scale.domain,
        "root": mean.scale.root,
        "center": mean.center,
        "error": mean.error,
        "degrees": mean.degrees,
        **({"bound": mean.bound} if mean.bound else {}),
    }


def _decode(entry: Mapping[str, Any]) -> Mean:
    low, high = entry["domain"]
    scale = Scale(
        entry["log"], (_or(low, -math.inf), _or(high, math.inf)), entry["root"]
    )
    return Mean(
        scale,
        entry["center"],
        _or(entry["error"], math.inf),
        entry["degrees"],
        entry.get("bound", 0.0),
    )


def _or(saved: float | None, default: float) -> float:
    """JSON has null for a number that is not finite."""
    return default if saved is None else saved
