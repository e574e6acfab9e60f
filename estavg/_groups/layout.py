"""Which treatment and which subject each group belongs to."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar

import attrs

from .._core.errors import InputError, unknown
from .._core.values import freeze
from ..io._notices.labels import spelt

T = TypeVar("T")
ALL = "all"
# How Python, NumPy and pandas print a missing value.
_MISSING = ("", "nan", "<NA>", "NaT")


@attrs.frozen
class Layout:
    """The labels of the groups. Those that failed may lack any."""

    between: Mapping[str, str] | None = attrs.field(converter=freeze)
    subjects: Mapping[str, str] | None = attrs.field(converter=freeze)
    reference: str

    @classmethod
    def of(
        cls,
        names: Collection[str],
        between: Any = None,
        subjects: Any = None,
        reference: object = None,
        failed: Collection[str] = (),
    ) -> Layout:
        """Check that each of `names` has its labels."""
        levels = _labels("between", between, names, failed)
        if levels is None and reference is not None:
            raise InputError(
                f"The reference {reference!r} is one of the labels to compare, and there "
                "are none. Say what to compare between."
            )
        known = in_order(levels[name] for name in names) if levels else [ALL]
        first = known[0] if reference is None else spelt(str(reference))
        if first not in known:
            raise unknown("fitted group with the label", first, known)
        return cls(levels, _labels("subjects", subjects, names, failed), first)

    def level_of(self, group: str) -> str | None:
        return ALL if self.between is None else self.between.get(group)

    def members(self, groups: Iterable[str]) -> dict[str, list[str]]:
        """Sort groups into their levels, with the reference first."""
        found: dict[str, list[str]] = {}
        for group in groups:
            if (level := self.level_of(group)) is not None:
                found.setdefault(level, []).append(group)
        levels = sorted(in_order(found), key=lambda level: level != self.reference)
        return {level: found[level] for level in levels}

    def by_subject(self, values: Mapping[str, T], level: str) -> dict[str, list[T]]:
        """Gather the values of one level's groups. Without subjects, each is its own."""
        found: dict[str, list[T]] = {}
        for group, value in values.items():
            if self.level_of(group) == level:
                subject = self.subjects[group] if self.subjects else group
                found.setdefault(subject, []).append(value)
        return found


def in_order(labels: Iterable[str]) -> list[str]:
    """Sort labels, as numbers if they all are, so that a dose of 5 comes before 10."""
    distinct = sorted(set(labels))
    try:
        numbers = {label: float(label) for label in distinct}
    except ValueError:
        return distinct
    finite = all(map(math.isfinite, numbers.values()))
    return sorted(distinct, key=numbers.__getitem__) if finite else distinct


def _labels(
    argument: str, given: Any, names: Collection[str], failed: Collection[str]
) -> dict[str, str] | None:
    if given is None:
        return None
    if not hasattr(given, "items") or hasattr(given, "columns"):
        raise InputError(
            f"{argument} must map each group's name to a label, such as "
            f"{{{next(iter(names))!r}: 'a'}}; got {given!r:.60}."
        )
    # A name as it stands comes first, since 1 and 1.0 may be two groups.
    every = [*names, *failed]
    groups = {spelt(name): name for name in every} | {name: name for name in every}
    labels: dict[str, str] = {}
    for key, value in given.items():
        if value is None or (label := spelt(str(value))) in _MISSING:
            continue
        group = groups.get(str(key)) or groups.get(spelt(str(key)), str(key))
        if labels.setdefault(group, label) != label:
            raise InputError(
                f"{argument} gives the group {group} two labels, {labels[group]} and "
                f"{label}. Give each group one."
            )
    if missing := [name for name in names if name not in labels]:
        raise InputError(
            f"{argument} has no label for {len(missing)} of {len(names)} groups; the first "
            f"is {missing[0]!r}. Give each group a label, or leave the group out."
        )
    return labels
