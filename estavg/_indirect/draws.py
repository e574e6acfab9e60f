"""Simulate about the pilot, as widely as the estimates err."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import EstimationError, cause_of
from .._core.parameter import Parameter, with_followers
from .._core.protocols import Estimator, Model
from .._core.values import Array, Label, Value
from .._runtime.parallel import Workers, stream
from .._sigma.estimates import apply, private_copy
from .._sigma.sampler import Failure, Sampler
from .features import Features

# So many normal errors are within a standard deviation. Outliers are cut at three.
_USUAL, _CLIP = 0.68, 3
# In logarithms. Over wider draws nothing is linear, and some simulations are huge.
_WIDEST = 0.7


def estimates_on(
    data: Any, estimators: Mapping[str, Estimator[Any]]
) -> dict[Label, Value]:
    return {
        (parameter, name): value
        for name, estimator in estimators.items()
        for parameter, value in apply(estimator, data).items()
    }


@attrs.frozen(eq=False)
class Simulator:
    """Simulates with the parameters `names` moved from the pilot, on their free scales."""

    model: Model[Any]
    estimators: Mapping[str, Estimator[Any]]
    features: Features
    pilot: Mapping[str, Value]
    names: tuple[str, ...]
    about: Mapping[str, Parameter]

    @property
    def center(self) -> Array:
        scales = self.features.scales
        return np.array([scales[p].free(float(self.pilot[p])) for p in self.names])

    def parameters(self, move: Array) -> dict[str, float]:
        places = zip(self.names, (self.center + move).tolist(), strict=True)
        return {p: self.features.scales[p].bounded(place) for p, place in places}

    def at(self, move: Array) -> dict[str, Value]:
        """Return all the parameters, with those that stay and those that follow."""
        return with_followers(self.pilot, self.parameters(move), self.about)

    def __call__(self, move: Array, rng: np.random.Generator) -> Array:
        sample = self.model.simulate(
            self.at(move), private_copy(self.features.like), rng
        )
        return self.features(estimates_on(sample, self.estimators), sample)


@attrs.frozen(eq=False)
class _Draw:
    """Makes draw number i, at a normal move whose covariance is `root` times its transpose."""

    simulator: Simulator
    root: Array
    seed: int
    series: int

    def __call__(self, index: int) -> tuple[Array, Array] | Failure:
        rng = stream(self.seed, self.series, index)
        move = self.root @ rng.standard_normal(self.root.shape[1])
        try:
            return move, self.simulator(move, rng)
        except Exception as error:
            return Failure(draw=cause_of(error))


class Draws:
    """The moves and the features of the draws so far."""

    def __init__(
        self,
        simulator: Simulator,
        root: Array,
        seed: int,
        series: int,
        workers: Workers,
    ) -> None:
        self._kept: list[tuple[Array, Array]] = []
        task = _Draw(simulator, root, seed, series)
        self.sampler = Sampler(task, self._kept.append, workers, "Exploring")

    def first(self, count: int) -> tuple[Array, Array]:
        if not self.sampler.reach(count):
            raise EstimationError(
                f"Most of its draws failed. The first was {self.sampler.first_failure}"
            )
        moves, features = zip(*self._kept[:count], strict=True)
        if len({len(row) for row in features}) > 1:
            raise EstimationError("The summary curves vary in length.")
        return np.array(moves), np.array(features)


def middles(simulator: Simulator, features: Array) -> Array:
    """Return each parameter's median estimate, for each row of features."""
    owners = np.array([parameter for parameter, _ in simulator.features.labels])
    estimates = features[:, : len(owners)]
    with np.errstate(invalid="ignore"):
        return np.column_stack(
            [np.median(estimates[:, owners == p], axis=1) for p in simulator.names]
        )


def spread_of_estimates(simulator: Simulator, features: Array) -> Array:
    """Return a root of the covariance of the median estimates, without outliers."""
    with np.errstate(invalid="ignore"):
        errors = middles(simulator, features)
        errors -= np.median(errors, axis=0)
        usual = np.quantile(np.abs(errors), _USUAL, 0, method="nearest")
    for name, size in zip(simulator.names, usual, strict=True):
        if not 0 < size < np.inf:
            raise EstimationError(
                f"Most estimates of {name} take one value, or a bound."
            )
    errors = np.clip(errors / usual, -_CLIP, _CLIP)
    bounded = [simulator.features.scales[name].is_bounded for name in simulator.names]
    sizes = np.where(bounded, usual.clip(max=_WIDEST), usual)
    values, vectors = np.linalg.eigh(errors.T @ errors / len(errors))
    return np.asarray(sizes[:, None] * vectors * np.sqrt(np.maximum(values, 0)))
