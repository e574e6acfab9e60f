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

    Pair fits make nearly the same error, so their exact weights are mostly noise.
    """

    ridge: float
    convex: bool

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        solver = Convex() if self.convex else Linear()
        shrunk = sigma + self.ridge * np.diag(sigma.diagonal())
        return solver.solve(shrunk, parameters, target)


def resting_on(
    described: Mapping[str, Parameter], units: float
) -> dict[str, Parameter]:
    """Widen the intervals: errors simulated from so few clusters are uncertain too."""
    degrees = max(units - 1, _LEAST_DEGREES)
    return {
        name: attrs.evolve(about, degrees=degrees) for name, about in described.items()
    }
