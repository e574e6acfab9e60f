"""Turn a block of Σ into one parameter's weights, by a solver."""

from __future__ import annotations

import functools
from typing import cast

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Independent, diagonal_of
from .._core.protocols import JointSolver, WeightSolver
from .._core.values import (
    CONTROL,
    Array,
    Estimates,
    Label,
    labels_of,
    scalar_parameters,
)
from .._sigma.controls import whitening
from .._weights.solvers import Best, Convex, Equal, Linear
from .records import Unweighted


@attrs.frozen(eq=False)
class Rule:
    """Gives the weights of the parameter `name`, from the block of Σ for `labels`."""

    name: str
    unweighted: Unweighted
    solver: WeightSolver
    foreign: bool

    @functools.cached_property
    def initial(self) -> Estimates:
        """The estimates that may enter. A target changes no other average."""
        others = set(self.unweighted.targets) - {self.name}
        return {p: v for p, v in self.unweighted.initial.items() if p not in others}

    @functools.cached_property
    def labels(self) -> tuple[Label, ...]:
        """The estimates, and then the controls."""
        return (*self._places, *self._zeros)

    @functools.cached_property
    def _places(self) -> dict[Label, int]:
        labels = self._rows(self.name, self._is_joint)
        if self._leaders(self.name):
            labels = labels_of(
                {p: self.initial[p] for p in scalar_parameters(self.initial)}
            )
        return {label: place for place, label in enumerate(labels)}

    @functools.cached_property
    def _zeros(self) -> dict[Label, float]:
        controls = self.unweighted.controls.items()
        is_scalar = self.name in scalar_parameters(self.initial)
        return {(CONTROL, name): value for name, value in controls if is_scalar}

    @property
    def listed(self) -> tuple[Label, ...]:
        """The rows whose weights are shown even if they are zero."""
        return (*self._rows(self.name, jointly=False), *self._zeros)

    @property
    def control_count(self) -> int:
        """How many controls are neither constant nor repeated."""
        return len(self._whitening(self.unweighted.sigma.block([*self._zeros])))

    @functools.cached_property
    def bounds(self) -> Array:
        return np.array(
            [self.unweighted.bounds.get(label, 0.0) for label in self.labels]
        )

    @functools.cached_property
    def values(self) -> Array:
        own = [self.initial[p][estimator] for p, estimator in self._places]
        return np.array([*own, *self._zeros.values()])

    def weights(self) -> Array:
        sigma, kind = self.unweighted.sigma, type(self.solver)
        is_plain = kind in (Linear, Convex, Best, Equal)
        if not (isinstance(sigma, Independent) and is_plain) or self.unweighted.bounds:
            return self(sigma.block(self.labels))
        own = np.array([p == self.name for p, _ in self.labels])
        variances = diagonal_of(sigma, self.labels)
        precision = own * (1.0 if kind is Equal else variances[own].min() / variances)
        if kind is Best:
            precision = np.arange(len(own)) == precision.argmax()
        return np.asarray(precision / precision.sum())

    def __call__(self, block: Array) -> Array:
        if not self.unweighted.bounds:
            return self._with_controls(block)
        # For convex weights, this gives the MSE when every bias is at its worst.
        weights = self._with_controls(block + np.outer(self.bounds, self.bounds))
        if type(self.solver) is not Linear or (weights * self.bounds >= 0).all():
            return weights
        # Others would count on two biases to cancel, though their signs are unknown.
        convex = attrs.evolve(self, solver=Convex())(block)
        return min(
            weights, convex, key=lambda w: w @ block @ w + (abs(w) @ self.bounds) ** 2
        )

    def _with_controls(self, block: Array) -> Array:
        if not self._zeros:
            return self._of_estimates(block)
        # The controls' coefficients are free, as foreign weights are. Solving for them first
        # leaves any solver the same joint problem.
        own = len(self._places)
        white = self._whitening(block[own:, own:])
        explained = white @ block[own:, :own]
        rest = block[:own, :own] - explained.T @ explained
        np.fill_diagonal(rest, rest.diagonal().clip(0))
        weights = self._of_estimates(rest)
        return np.append(weights, -white.T @ explained @ weights)

    def _whitening(self, block: Array) -> Array:
        return whitening(block, self.values[len(self._places) :])

    def _of_estimates(self, block: Array) -> Array:
        if self._shear is not None:
            block = self._sheared(self._shear, block)
        return self._with_leaders(self.name, block)

    @staticmethod
    def _sheared(shear: Array, block: Array) -> Array:
        # Far from the origin, little is left of an intercept but rounding. That counts as
        # noise, so the block stays positive.
        sizes = np.abs(shear) @ np.sqrt(block.diagonal())
        is_moved = np.count_nonzero(shear, axis=1) > 1
        noise = len(block) * np.finfo(float).eps * sizes**2 * is_moved
        return np.asarray(shear @ block @ shear.T + np.diag(noise))

    def _with_leaders(self, name: str, block: Array) -> Array:
        weights = self._solved(name, block)
        for leader, rate in self._leaders(name).items():
            weights += rate * self._with_leaders(leader, block)
        return weights

    def _solved(self, name: str, block: Array) -> Array:
        labels, shear = self._rows(name, self._is_joint), self._shear
        rows = [self._places[label] for label in labels]
        values = None
        if self._is_joint:
            values = self.values[: len(block)]
            values = (values if shear is None else shear @ values)[rows]
        weights = np.zeros(len(block))
        own = block[np.ix_(rows, rows)]
        weights[rows] = _checked_weights(self.solver, labels, name, values, own)
        return weights if shear is None else weights @ shear

    @functools.cached_property
    def _shear(self) -> Array | None:
        """Takes from each estimate what it owes to the parameters that it follows."""
        shear = None
        for (p, estimator), row in self._places.items():
            for leader, rate in self._leaders(p).items():
                # An estimator that lacks the leader is taken to rest on its first estimate.
                own = self.initial[leader]
                label = leader, estimator if estimator in own else next(iter(own))
                if label in self._places:
                    shear = np.eye(len(self._places)) if shear is None else shear
                    shear[row, self._places[label]] = -rate
        return shear

    def _leaders(self, name: str) -> dict[str, float]:
        follows = self.unweighted.parameters[name].follows
        return {p: rate for p, rate in follows.items() if p in self.initial}

    @functools.cached_property
    def _is_joint(self) -> bool:
        is_own = self.name not in self.unweighted.targets and not self.foreign
        is_scalar = self.name in scalar_parameters(self.initial)
        return is_own and is_scalar and isinstance(self.solver, JointSolver)

    def _rows(self, name: str, jointly: bool) -> tuple[Label, ...]:
        """Only numbers can correct numbers, and a lone foreign estimator has weight zero."""
        scalars = scalar_parameters(self.initial)
        helpers = scalars if (self.foreign or jointly) and name in scalars else []
        return labels_of(
            {
                p: values
                for p, values in self.initial.items()
                if p == name or (p in helpers and len(values) > 1)
            }
        )


def _checked_weights(
    solver: WeightSolver,
    labels: tuple[Label, ...],
    target: str,
    estimates: Array | None,
    block: Array,
) -> Array:
    """Run a solver, and hold it to the constraints on which the MSE relies.

    With `estimates`, it solves jointly.
    """
    parameters = [parameter for parameter, _ in labels]
    if estimates is None:
        weights = np.asarray(solver.solve(block, parameters, target), dtype=float)
    else:
        every = cast(JointSolver, solver).solve_jointly(block, labels, estimates.copy())
        weights = np.array(every, dtype=float)
        if weights.shape == (len(labels),):
            weights[np.array(parameters) != target] = 0
    valid = weights.shape == (len(labels),) and np.isfinite(weights).all()
    for parameter in set(parameters) if valid else ():
        group = weights[np.array(parameters) == parameter]
        gap = abs(group.sum() - (parameter == target))
        valid = valid and gap <= 1e-6 * np.abs(group).sum()
    if not valid:
        raise InputError(
            f"The solver {solver!r} gave the weights {weights} for {target!r}. It must "
            f"give {len(labels)}, with sum 1 over that parameter and 0 over each other."
        )
    return weights
