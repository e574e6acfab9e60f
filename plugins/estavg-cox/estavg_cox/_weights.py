"""The default weights of these models. docs/cox.md has the study behind them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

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
class Anchored:
    """Half for `quadrats`, and half by linear weights that the parameters share.

    Weights that are fitted at the pilot favour the estimators that erred as it did, while
    `quadrats` is the best nearly everywhere. The fitted half is drawn towards convex
    weights as far as is needed for no average to stray from its estimates.
    """

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        return _Ridged().solve(sigma, parameters, target)

    def solve_jointly(self, sigma: Array, labels: Labels, estimates: Array) -> Array:
        ends = (
            s.solve_jointly(sigma, labels, estimates) for s in (Shared(), _Ridged())
        )
        path, members = _path(*ends), _members(labels)
        anchor = np.array([name == "quadrats" for _, name in labels])
        for own in members.values():
            if anchor[own].any():
                path[:, own] = (path[:, own] + anchor[own]) / 2
        sound = [_stays_near(path[:, own], estimates[own]) for own in members.values()]
        return _last_sound(path, sound)


@attrs.frozen
class Tethered:
    """Linear weights, drawn towards shared ones as far as the averages need.

    They need κμ to stay near the observed intensity, and none to stray from its
    estimates. Where the model is wrong, negative weights could break both.
    """

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        return _Ridged().solve(sigma, parameters, target)

    def solve_jointly(self, sigma: Array, labels: Labels, estimates: Array) -> Array:
        members, free = _members(labels), np.empty(len(labels))
        for name, own in members.items():
            free[own] = self.solve(sigma[np.ix_(own, own)], [name] * own.sum(), name)
        path = _path(Shared().solve_jointly(sigma, labels, estimates), free)
        sound = [
            _stays_near(path[:, own], estimates[own])
            for name, own in members.items()
            if name in ("kappa", "scale", "mu")
        ]
        if members.keys() >= {"kappa", "mu"}:
            of_kappa, of_mu = members["kappa"], members["mu"]
            kappa, mu = estimates[of_kappa], estimates[of_mu]
            error = np.sqrt(sigma.diagonal()[of_kappa].min()) / kappa.mean()
            # Each of the model's estimators has the observed intensity as its κμ.
            observed, slack = kappa[0] * mu[0], min(_SLACK * error, _MOST_SLACK)
            implied = (path[:, of_kappa] @ kappa) * (path[:, of_mu] @ mu)
            sound.append(_between(implied, observed, observed, 1 + slack))
        return _last_sound(path, sound)


def _members(labels: Labels) -> dict[str, Flags]:
    parameters = np.array([parameter for parameter, _ in labels])
    return {name: parameters == name for name in parameters.tolist()}


def _path(safe: Array, free: Array) -> Array:
    """Return rows of weights that go from `safe` to `free`."""
    return safe + _STEPS[:, None] * (free - safe)


def _last_sound(path: Array, conditions: list[Flags]) -> Array:
    sound = np.all([np.ones(len(path), bool), *conditions], axis=0)
    return np.asarray(path[np.flatnonzero(sound).max(initial=0)])


def _stays_near(path: Array, estimates: Array) -> Flags:
    # A lone estimate, such as a trend's coefficient, has the weight 1 all along.
    near = _between(path @ estimates, estimates.min(), estimates.max(), _OVERSHOOT)
    return near | (len(estimates) == 1)


def _between(values: Array, low: float, high: float, leeway: float) -> Flags:
    return (low / leeway <= values) & (values <= high * leeway)
