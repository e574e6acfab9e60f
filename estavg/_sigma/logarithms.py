"""Measure the errors of positive parameters as factors.

A scale's errors have long tails, but those of its logarithm do not. Each logarithm is
multiplied by a `unit` near the estimates, so that Σ keeps its units.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from .._core.matrix import Sigma, with_samples
from .._core.values import Array, Estimates, labels_of


def units_of(
    names: Iterable[str], initial: Estimates, sigma: Sigma
) -> dict[str, float]:
    """Return the unit of each of these parameters whose estimates are always positive."""
    units: dict[str, float] = {}
    if (kept := sigma.replicates) is None:
        return units
    for name in names:
        columns, own = (
            kept.columns(labels_of({name: initial[name]})),
            np.array([*initial[name].values()]),
        )
        center = kept.center[columns]
        if min(np.min(own), center.min(), (center + kept.errors[:, columns]).min()) > 0:
            units[name] = float(np.exp(np.log(own).mean()))
    return units


def log_estimates(initial: Estimates, units: Mapping[str, float]) -> Estimates:
    return {
        p: {e: units[p] * float(np.log(v / units[p])) for e, v in own.items()}
        if p in units
        else own
        for p, own in initial.items()
    }


def log_sigma(sigma: Sigma, units: Mapping[str, float]) -> Sigma:
    if not units or (kept := sigma.replicates) is None:
        return sigma
    columns = [k for k, (p, _) in enumerate(kept.labels) if p in units]
    unit = np.array([units[kept.labels[k][0]] for k in columns])

    def logged(rows: Array) -> Array:
        rows = rows.copy()
        with np.errstate(invalid="ignore", divide="ignore"):
            rows[:, columns] = unit * np.log(rows[:, columns] / unit)
        return rows

    return with_samples(sigma, kept.mapped(logged, kept.labels))
