"""The default weights of these models. docs/cox.md has the study behind them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from estavg import Linear, Shared

from ._kernels import Array

Labels: TypeAlias = Sequence[tuple[str, str]]
Flags: TypeAlias = NDArray[np.bool_]

# Pair fits are near twins. Raising their own MSEs by this share tames their weights.
_RIDGE = 0.02
# The observed intensity is about half as uncertain as κ. κμ may differ from it by half of
# that again, up to a limit: the check notices more.
_SLACK, _MOST_SLACK = 0.25, 0.15
# The factor by which an average may pass the range of its estimates.
_OVERSHOOT = 1.25
_STEPS = np.linspace(0, 1, 101)


@attrs.frozen
class _Ridged(Shared):
    """Shared weights of either sign."""

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        ridge = _RIDGE * np.diag(sigma.diagonal())
        return Linear().solve(sigma + ridge, parameters, target)


@attrs.frozen
class _Guarded:
    """Linear weights, drawn towards shared convex ones as far as the averages need.

    They need κμ to stay near the observed intensity, and none to stray from its
    estimates. Where the model is wrong, negative weights could break both.
    """

    # Whether the parameters share their linear weights too.
    shares: ClassVar[bool] = False
    # An estimator that has half of the weight before any is fitted.
    anchor: ClassVar[str | None] = None

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        return _Ridged().solve(sigma, parameters, target)

    def solve_jointly(self, sigma: Array, labels: Labels, estimates: Array) -> Array:
        parameters, names = np.transpose(labels)
        members = {p: parameters == p for p in parameters.tolist()}
        safe = Shared().solve_jointly(sigma, labels, estimates)
        # With other names for its estimators, a parameter shares with none.
        own = labels if self.shares else [(p, f"{p}:{name}") for p, name in labels]
        free = _Ridged().solve_jointly(sigma, own, estimates)
        path = safe + _STEPS[:, None] * (free - safe)
        sound, anchor = np.ones(len(path), bool), names == self.anchor
        for rows in members.values():
            if anchor[rows].any():
                path[:, rows] = (path[:, rows] + anchor[rows]) / 2
            sound &= _is_near(
                path[:, rows] @ estimates[rows], estimates[rows], _OVERSHOOT
            )
        sound &= _keeps_intensity(path, sigma, labels, estimates)
        return np.asarray(path[np.flatnonzero(sound).max(initial=0)])


@attrs.frozen
class Tethered(_Guarded):
    """Guarded linear weights for each parameter."""


@attrs.frozen
class Anchored(_Guarded):
    """Half for `quadrats`, and half by guarded linear weights that the parameters share.

    Weights that are fitted at the pilot favour the estimators that erred as it did, while
    `quadrats` is the best nearly everywhere.
    """

    shares = True
    anchor = "quadrats"


def _keeps_intensity(
    path: Array, sigma: Array, labels: Labels, estimates: Array
) -> Flags:
    rows = {label: row for row, label in enumerate(labels)}
    kappa, mu = ([rows[k] for k in rows if k[0] == p] for p in ("kappa", "mu"))
    # Each of the model's estimators has the observed intensity as its κμ.
    products = [
        estimates[row] * estimates[rows["mu", name]]
        for (p, name), row in rows.items()
        if p == "kappa" and ("mu", name) in rows
    ]
    if not products or not estimates[kappa].any():
        return np.ones(len(path), bool)
    error = np.sqrt(sigma.diagonal()[kappa].min()) / np.abs(estimates[kappa]).mean()
    implied = (path[:, kappa] @ estimates[kappa]) * (path[:, mu] @ estimates[mu])
    slack = min(_SLACK * error, _MOST_SLACK)
    return _is_near(implied, np.array([np.median(products)]), 1 + slack)


def _is_near(values: Array, others: Array, leeway: float) -> Flags:
    """Tell which values pass the range of `others` by at most this factor."""
    ends = np.concatenate([others / leeway, others * leeway])
    return np.asarray((ends.min() <= values) & (values <= ends.max()))
