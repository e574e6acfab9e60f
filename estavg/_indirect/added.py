"""The indirect estimator as it joins the others, and what its draws say of their errors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._core.matrix import Sigma, with_samples
from .._core.replicates import Replicates
from .._core.values import (
    Array,
    Label,
    Value,
)
from .._sigma.problem import Problem
from .._sigma.replicate import SecondStage
from .draws import Draws, Simulator, estimates_on
from .linear import LinearModel, left_out

NAME = "indirect"


@attrs.frozen(eq=False)
class Indirect(SecondStage):
    """A fixed map from the other estimates and the summary curves to the parameters."""

    simulator: Simulator
    linear: LinearModel

    def __call__(self, data: Any) -> dict[str, float]:
        return self.after(estimates_on(data, self.simulator.estimators), data)

    def after(self, estimates: Mapping[Label, Value], data: Any) -> dict[str, float]:
        features = self.simulator.features(estimates, data)
        return self.simulator.parameters(self.linear.estimate(features))


@attrs.frozen(eq=False)
class Added:
    """A problem, with its indirect estimator unless that must stand aside.

    `noise` is what another seed moves that estimate by. `excess` has such moves on the
    free scales, as far as they are greater for the data than for the model's own samples.
    """

    problem: Problem
    note: str
    noise: Mapping[str, float] = attrs.Factory(dict)
    estimator: Indirect | None = None
    draws: Draws | None = None
    excess: Array = attrs.Factory(lambda: np.zeros(0))

    def sigma_from_draws(self) -> Sigma | None:
        """Return Σ from the draws that fitted the estimator, if they show every truth."""
        problem = self.problem
        if not (self.estimator and self.draws) or problem.controls:
            return None
        simulator = self.estimator.simulator
        if set(simulator.names) != set(problem.initial):
            return None
        moves, features = self.draws.first(self.draws.sampler.usable)
        labels = [*simulator.features.labels, *((p, NAME) for p in simulator.names)]
        own = features[:, : len(simulator.features.labels)]
        owners = [simulator.names.index(p) for p, _ in labels]
        # Each draw's errors are carried from its own parameters to the pilot.
        free = (
            np.hstack([own, simulator.center + left_out(moves, features)])
            - moves[:, owners]
        )
        # Beyond its domain, an estimate has no place on the free scale.
        if not np.isfinite(free).all():
            return None
        center = np.array([simulator.pilot[p] for p, _ in labels])
        values = np.column_stack(
            [self._bounded(p, c) for (p, _), c in zip(labels, free.T, strict=True)]
        )
        sampler = self.draws.sampler
        kept = Replicates(
            labels,
            center,
            values - center,
            len(moves),
            sampler.failures,
            sampler.first_failure,
        )
        return Sigma(labels, kept.block(labels), replicates=kept)

    def with_excess(self, sigma: Sigma) -> Sigma:
        """Add that noise to its errors, so that it fades on data unlike the model's."""
        if not self.estimator or (kept := sigma.replicates) is None:
            return sigma
        errors, simulator = kept.errors.copy(), self.estimator.simulator
        moves = np.resize(
            np.vstack([self.excess, -self.excess]), (len(errors), self.excess.shape[1])
        )
        for p, move in zip(simulator.names, moves.T, strict=True):
            k, scale = kept.labels.index((p, NAME)), simulator.features.scales[p]
            free = np.vectorize(scale.free)(kept.center[k] + errors[:, k]) + move
            errors[:, k] = self._bounded(p, free) - kept.center[k]
        return with_samples(sigma, attrs.evolve(kept, errors=errors))

    def _bounded(self, parameter: str, free: Array) -> Array:
        assert self.estimator is not None
        return np.array(
            [*map(self.estimator.simulator.features.scales[parameter].bounded, free)]
        )
