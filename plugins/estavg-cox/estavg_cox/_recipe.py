"""The pilot and the weights of these models. docs/cox.md has the study behind them."""

from __future__ import annotations

import statistics
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from estavg import Convex, Linear, Parameter

from ._kernels import Array

# With fewer, the bootstrap's own errors are already as wide as they can usefully be.
_LEAST_DEGREES = 5


def middle(fits: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Return the geometric means, which keep κμ at the observed intensity."""
    return {
        name: statistics.geometric_mean(fit[name] for fit in fits) for name in fits[0]
    }


@attrs.frozen
class Shrunk:
    """The best weights once each estimator's own MSE is raised by the share `ridge`.

    Pair fits make nearly the same error, so their exact weights are mostly noise. With
    `joint`, the parameters share the weights that are best for the sum of their relative
    errors. Averaged apart, κ and μ could imply an intensity far from the observed one.
    """

    ridge: float
    convex: bool
    joint: bool = False

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        names = np.array(parameters)
        own = names == target
        blocks = [
            sigma[np.ix_(names == name, names == name)]
            for name in (dict.fromkeys(parameters) if self.joint else [target])
            if parameters.count(name) == own.sum()
        ]
        pooled = np.sum(
            [block / (block.diagonal().min() or 1) for block in blocks], axis=0
        )
        pooled += self.ridge * np.diag(pooled.diagonal())
        solver, weights = Convex() if self.convex else Linear(), np.zeros(len(sigma))
        weights[own] = solver.solve(pooled, [target] * len(pooled), target)
        return weights


def resting_on(
    described: Mapping[str, Parameter], units: float
) -> dict[str, Parameter]:
    """Widen the intervals: errors simulated from so few clusters are uncertain too."""
    degrees = max(units - 1, _LEAST_DEGREES)
    return {
        name: attrs.evolve(about, degrees=degrees) for name, about in described.items()
    }
