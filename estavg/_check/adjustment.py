"""Take the fitted part out of the curves (Robins, van der Vaart & Ventura, 2000).

The data chose the parameters, so their curves are closer to the fit than a simulation's.
What is left of any curve, once its own best parameters are allowed for, has one law.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs
import numpy as np

from .._core.errors import EstimationError
from .._core.parameter import Parameter
from .._core.values import Array
from .._indirect.features import in_parts
from .._indirect.linear import LinearModel
from .._runtime.parallel import Series, Workers, stream
from .._sigma.sampler import Failure, Sampler
from .simulations import Simulation

# The slopes then add a hundredth to a curve's variance for each parameter. So few draws
# give only a rough covariance of the features, which the ridge steadies.
_DRAWS, _RIDGE = 100, 0.1
# In logarithms. Over wider moves, a curve is far from linear in a parameter.
_WIDEST = 0.5


@attrs.frozen(eq=False)
class Adjustment:
    """Maps rows of `Simulation` to the curves that the parameters do not explain."""

    lengths: tuple[int, ...]
    linear: LinearModel
    slopes: Array
    reach: float

    @classmethod
    def about(
        cls,
        simulation: Simulation,
        parameters: Mapping[str, Parameter],
        mse: Array,
        workers: Workers,
    ) -> Adjustment:
        """Find the slopes from draws about the estimates, whose joint error is `mse`."""
        draws: list[tuple[Array, Array]] = []
        draw = _Draw(simulation, parameters, _root(mse))
        sampler = Sampler(draw, draws.append, workers, "Checking")
        if not sampler.reach(_DRAWS):
            raise EstimationError(
                f"Most draws about the estimates failed. The first was {sampler.first_failure}"
            )
        moves, rows = map(np.array, zip(*draws, strict=True))
        lengths = tuple(len(summary.x) for summary in simulation.observed.values())
        curves = rows[:, : sum(lengths)]
        design = np.column_stack([np.ones(len(moves)), moves])
        slopes = np.linalg.lstsq(design, curves, rcond=None)[0][1:]
        # Where most curves share one value, a slope would only break their ties.
        slopes *= np.less(*np.quantile(curves, [0.25, 0.75], axis=0))
        linear = LinearModel.fit(moves, _features(rows, lengths), _RIDGE)
        return cls(lengths, linear, slopes, np.linalg.norm(moves, axis=1).max())

    def __call__(self, rows: Array) -> Array:
        moves = self.linear.estimate(_features(rows, self.lengths))
        # Beyond the draws the slopes are a guess, and the estimates are contradicted.
        sizes = np.linalg.norm(moves, axis=1, keepdims=True)
        moves *= self.reach / np.maximum(sizes, self.reach)
        return np.asarray(rows[:, : sum(self.lengths)] - moves @ self.slopes)


def _features(rows: Array, lengths: tuple[int, ...]) -> Array:
    *curves, statistics = np.hsplit(rows, np.cumsum(lengths))
    return np.hstack([*map(in_parts, curves), statistics])


def _root(mse: Array) -> Array:
    """Return the root of the correlations, scaled back, which no choice of units turns."""
    sizes = np.sqrt(mse.diagonal())
    values, vectors = np.linalg.eigh(mse / np.outer(sizes, sizes))
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return np.asarray(sizes[:, None] * root)


@attrs.frozen(eq=False)
class _Draw:
    """Makes draw number i, at a standard normal move that `root` turns into errors."""

    simulation: Simulation
    parameters: Mapping[str, Parameter]
    root: Array

    def __call__(self, index: int) -> tuple[Array, Array] | Failure:
        rng = stream(self.simulation.seed, Series.SLOPES, index)
        move, values = rng.standard_normal(len(self.root)), {}
        for (name, about), row in zip(self.parameters.items(), self.root, strict=True):
            center, size = float(self.simulation.parameters[name]), math.hypot(*row)
            if about.domain == (0, math.inf) and center > 0:
                step = row @ move / max(center, size / _WIDEST)
                values[name] = about.project(center * math.exp(step))
            else:
                values[name] = about.project(
                    np.clip(center + row @ move, *about.domain)
                )
        outcome = self.simulation.at(values, rng)
        return outcome if isinstance(outcome, Failure) else (move, outcome)
