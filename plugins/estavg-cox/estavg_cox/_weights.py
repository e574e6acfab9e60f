"""The default weights of these models. docs/cox.md has the study behind them."""

from __future__ import annotations

from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

from estavg import Convex, Equal, Linear, Shared

from ._kernels import Array

# Pair fits are near twins. Raising their own MSEs by this share tames their weights.
_RIDGE = 0.02
# The observed intensity is about half as uncertain as κ. κμ may differ from it by half of
# that again, up to a limit: the check notices more.
_SLACK, _MOST_SLACK = 0.25, 0.15
# The factor by which an average may pass the range of its estimates.
_OVERSHOOT = 1.25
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
        sound = np.ones(len(path), bool)
        for name in members.keys() & {"kappa", "scale", "mu"}:
            values = estimates[members[name]]
            sound &= _between(averages[name], values.min(), values.max(), _OVERSHOOT)
        if members.keys() >= {"kappa", "mu"}:
            kappa, mu = estimates[members["kappa"]], estimates[members["mu"]]
            error = np.sqrt(sigma.diagonal()[members["kappa"]].min()) / kappa.mean()
            # Each of the model's estimators has the observed intensity as its κμ.
            observed, slack = kappa[0] * mu[0], min(_SLACK * error, _MOST_SLACK)
            sound &= _between(
                averages["kappa"] * averages["mu"], observed, observed, 1 + slack
            )
        return np.asarray(path[np.flatnonzero(sound).max(initial=0)])


def _between(
    values: Array, low: float, high: float, leeway: float
) -> NDArray[np.bool_]:
    return (low / leeway <= values) & (values <= high * leeway)
