"""The default weights of these models. docs/cox.md has the study behind them."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np

from estavg import Convex, Equal, Linear, Shared

from ._kernels import Array

# Pair fits are near twins. Raising their own MSEs by this share tames their weights.
_RIDGE = 0.02
# Factors: between κμ and its estimates, and between an average and its estimates' range.
_INTENSITY, _OVERSHOOT = 1.05, 1.25
_STEPS = np.linspace(0, 1, 101)


@attrs.frozen
class Softened:
    """Halfway between the convex weights and equal ones.

    Weights that are fitted at the pilot favour the estimators that erred as it did.
    """

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        convex, equal = (
            s.solve(sigma, parameters, target) for s in (Convex(), Equal())
        )
        return (convex + equal) / 2


@attrs.frozen
class Tethered:
    """Linear weights, drawn towards shared ones as far as the averages need.

    They need κμ to stay near the observed intensity, and none to stray from its
    estimates. Where the model is wrong, negative weights could break both.
    """

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        return Linear().solve(
            sigma + _RIDGE * np.diag(sigma.diagonal()), parameters, target
        )

    def solve_jointly(
        self, sigma: Array, labels: Sequence[tuple[str, str]], estimates: Array
    ) -> Array:
        parameters = np.array([parameter for parameter, _ in labels])
        members = {name: parameters == name for name in parameters.tolist()}
        free = np.empty(len(labels))
        for name, own in members.items():
            free[own] = self.solve(sigma[np.ix_(own, own)], [name] * own.sum(), name)
        shared = Shared().solve_jointly(sigma, labels, estimates)
        path = shared + _STEPS[:, None] * (free - shared)
        averages = {
            name: path[:, own] @ estimates[own] for name, own in members.items()
        }
        sound = _is_sound(averages, {n: estimates[own] for n, own in members.items()})
        return np.asarray(path[np.flatnonzero(sound).max(initial=0)])


def _is_sound(averages: dict[str, Array], estimates: dict[str, Array]) -> np.ndarray:
    sound = np.ones(len(_STEPS), bool)
    for name in averages.keys() & {"kappa", "scale", "mu"}:
        low, high = (
            estimates[name].min() / _OVERSHOOT,
            estimates[name].max() * _OVERSHOOT,
        )
        sound &= (low <= averages[name]) & (averages[name] <= high)
    if averages.keys() >= {"kappa", "mu"}:
        # Each of the model's estimators has the observed intensity as its κμ.
        ratio = (
            averages["kappa"]
            * averages["mu"]
            / (estimates["kappa"][0] * estimates["mu"][0])
        )
        sound &= (ratio > 1 / _INTENSITY) & (ratio < _INTENSITY)
    return sound
