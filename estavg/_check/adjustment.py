"""Estimate the parameters of any simulation from its curves, without a fit."""

from __future__ import annotations

import math
from collections.abc import Mapping

import attrs
import numpy as np

from .._core.errors import EstimationError
from .._core.parameter import Parameter, with_followers
from .._core.values import Array
from .._indirect.features import in_parts
from .._runtime.parallel import Series, Workers, stream
from .._sigma.sampler import Failure, Sampler
from .simulations import Simulation

_DRAWS, _PARTS = 100, 8
# In logarithms. Over wider moves, a curve is far from linear in a parameter.
_WIDEST = 0.5
# In standard errors of a correlation.
_SHOWN = 3


def own_estimates(
    rows: Array,
    simulation: Simulation,
    parameters: Mapping[str, Parameter],
    mse: Array,
    workers: Workers,
) -> Array:
    """Return linear estimates for rows of `simulation`, in standard errors.

    They are fitted to draws about the averages, whose joint error is `mse`.
    """
    draws: list[tuple[Array, Array]] = []
    draw = _Draw(simulation, parameters, _root(mse))
    sampler = Sampler(draw, draws.append, workers, "Checking")
    if not sampler.reach(_DRAWS):
        raise EstimationError(
            f"Most draws about the estimates failed. The first was {sampler.first_failure}"
        )
    moves, drawn = map(np.array, zip(*draws, strict=True))
    lengths = tuple(len(summary.x) for summary in simulation.observed.values())
    features = _features(drawn, lengths)
    of_curves = np.arange(features.shape[1])[::-1] >= rows.shape[1] - sum(lengths)
    low, first, third, high = np.quantile(features, [0.01, 0.25, 0.75, 0.99], axis=0)
    # Beyond the draws the slopes are a guess, and the averages are contradicted.
    features, own = (
        f.clip(low, high)[:, first < third]
        for f in (features, _features(rows, lengths))
    )
    own, unit = own - own.mean(axis=0), features.std(axis=0)
    design = np.column_stack([np.ones(len(moves)), moves])
    slopes = np.linalg.lstsq(design, (features - features[0]) / unit, rcond=None)[0][1:]
    # To allow for a parameter that no feature follows would only hide a misfit.
    slopes = slopes[
        np.abs(slopes).max(axis=1, initial=0) > _SHOWN / math.sqrt(len(moves))
    ]
    # So few draws give rough slopes, which the features' own covariance would magnify.
    # So for the curves it counts half, and its diagonal half.
    covariance = (own / unit).T @ (own / unit) / len(own)
    covariance += np.diag(covariance.diagonal() * of_curves[first < third] + 1e-9)
    estimates = own / unit @ np.linalg.solve(covariance, slopes.T)
    return np.asarray(estimates / (estimates.std(axis=0) + 1e-300))


def _features(rows: Array, lengths: tuple[int, ...]) -> Array:
    *curves, statistics = np.hsplit(rows, np.cumsum(lengths))
    return np.hstack([*(in_parts(curve, _PARTS) for curve in curves), statistics])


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
        moved = with_followers(self.simulation.parameters, values, self.parameters)
        outcome = self.simulation.at(moved, rng)
        return outcome if isinstance(outcome, Failure) else (move, outcome)
