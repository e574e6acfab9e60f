"""Indirect inference (Gouriéroux, Monfort & Renault, 1993), with a local linear model."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, cast

import attrs
import numpy as np

from .._core.errors import EstimationError, InputError
from .._core.protocols import Model
from .._core.values import (
    DEFAULT_PARAMETER,
    Array,
    Label,
    Value,
    as_value,
    labels_of,
    scalar_parameters,
)
from .._model import Abilities, Summariser
from .._runtime.parallel import Series, stream
from .._sigma.problem import Choice, Problem
from .._sigma.replicate import SecondStage
from .draws import Draws, Simulator, estimates_on, spread_of_estimates
from .features import Features, Scale
from .linear import LinearModel, monte_carlo_noise
from .search import search

NAME = "indirect"
# The first are at the pilot, and show how widely to make the others.
_PILOT_DRAWS, _COUNTS = 60, (600, 900, 1200, 1800, 2400)
# How far another seed may move it, in its own standard errors.
_STEADY = 0.2
# Features are cut near the edge of the draws, which would hide the scatter of resamples.
# So data that are resampled must lie within this share of the draws.
_INNER = 0.9
# Discrete data can come out the same at two parameters, but not so many times.
_TRIES = 8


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


class Added(NamedTuple):
    """A problem, what became of its indirect estimator, and what a seed moves that by."""

    problem: Problem
    note: str
    noise: Mapping[str, float]


def with_indirect(
    problem: Problem,
    summarise: Summariser,
    pilot: Choice,
    *,
    resampled: bool,
) -> Added:
    """Add the indirect estimator to the others, unless it must stand aside.

    It is fitted about the bootstrap's `pilot`, since its error is measured there.
    """
    # It cannot be its own centre, and will lie near the usual one.
    is_own = isinstance(pilot, str) and pilot == NAME
    try:
        simulator = _simulator(problem, summarise, None if is_own else pilot)
        simulator, root = _explored(problem, simulator)
        return _added(
            problem, *_fit(problem, simulator, root, _INNER if resampled else 1)
        )
    except (EstimationError, np.linalg.LinAlgError) as error:
        return Added(problem, f"It stands aside. {error}", {})


def start_of(pilot: Any) -> dict[str, float]:
    """Return the first guess of a fit without estimators."""
    given = pilot if isinstance(pilot, Mapping) else {DEFAULT_PARAMETER: pilot}
    start = {name: as_value(value) for name, value in given.items()}
    if not start or not all(isinstance(value, float) for value in start.values()):
        raise InputError(
            f"Without estimators, the pilot must hold numbers; got {pilot!r:.60}."
        )
    return cast("dict[str, float]", start)


def only_indirect(
    problem: Problem, summarise: Summariser, start: Mapping[str, float]
) -> Added:
    """Give a problem without estimators the indirect one, which cannot stand aside."""
    simulator = _about(problem, summarise, start, tuple(start))
    observed = simulator.features({}, problem.data)
    try:
        simulator, root = search(simulator, observed, problem.seed, problem.team)
        return _added(problem, *_fit(problem, simulator, root, share=None))
    except (EstimationError, np.linalg.LinAlgError) as error:
        raise EstimationError(f"The indirect estimator failed. {error}") from error


def _added(
    problem: Problem, estimator: Indirect, count: int, noise: Mapping[str, float]
) -> Added:
    initial = {p: dict(values) for p, values in problem.initial.items()}
    for p, value in estimator.after(_estimates(problem), problem.data).items():
        initial.setdefault(p, {})[NAME] = value
    estimators = {**problem.estimators, NAME: estimator}
    problem = attrs.evolve(problem, initial=initial, estimators=estimators)
    return Added(problem, f"fitted to {count:,} draws", noise)


def _estimates(problem: Problem) -> dict[Label, Value]:
    return {
        (p, name): problem.initial[p][name] for p, name in labels_of(problem.initial)
    }


def _explored(problem: Problem, simulator: Simulator) -> tuple[Simulator, Array]:
    """Find how widely to draw, from the estimates' errors at the pilot."""
    seed, still = problem.seed, np.zeros((len(simulator.names), 0))
    draws = Draws(simulator, still, seed, Series.PILOT, problem.team)
    _, at_pilot = draws.first(_PILOT_DRAWS)
    if len(simulator.features(_estimates(problem), problem.data)) != at_pilot.shape[1]:
        raise EstimationError("The summary curves vary in length.")
    simulator = _without_idle(simulator, spread_of_estimates(simulator, at_pilot), seed)
    return simulator, spread_of_estimates(simulator, at_pilot)


def _fit(
    problem: Problem, simulator: Simulator, root: Array, share: float | None
) -> tuple[Indirect, int, dict[str, float]]:
    observed = simulator.features(_estimates(problem), problem.data)
    draws = Draws(simulator, root, problem.seed, Series.INDIRECT, problem.team)
    for count in _COUNTS:
        moves, features = draws.first(count)
        linear = LinearModel.fit(moves, features)
        if linear.used.sum() < len(simulator.names):
            raise EstimationError("Too few estimates and summaries vary.")
        if share:
            _check_within(linear, moves, features, observed, share)
        noise = monte_carlo_noise(moves, features, observed)
        if (noise <= _STEADY * linear.errors).all():
            break
    move = linear.estimate(observed)
    low, high = (simulator.parameters(move + side * noise) for side in (-1, 1))
    return Indirect(simulator, linear), count, {p: (high[p] - low[p]) / 2 for p in low}


def _simulator(
    problem: Problem,
    summarise: Summariser,
    pilot: Choice,
) -> Simulator:
    scalars = scalar_parameters(problem.initial)
    if not scalars:
        raise EstimationError("It estimates numbers only, and no functions.")
    if Abilities(problem.model).representative_part(problem.data)[1] < 1:
        raise EstimationError("The data are too large to simulate whole.")
    return _about(problem, summarise, problem.pilot(pilot), scalars)


def _about(
    problem: Problem,
    summarise: Summariser,
    pilot: Mapping[str, Value],
    scalars: Sequence[str],
) -> Simulator:
    # An intercept's estimates say only where the origin is, and it follows the slopes.
    followers = {p: rates for p in scalars if (rates := problem.parameters[p].follows)}
    names = tuple(p for p in scalars if p not in followers)
    scales = {p: Scale(*problem.parameters[p].domain) for p in names}
    labels = labels_of({p: problem.initial.get(p, {}) for p in names})
    features = Features(labels, scales, summarise, problem.data)
    model = cast("Model[Any]", problem.model)
    simulator = Simulator(model, problem.estimators, features, pilot, names, followers)
    for name, center in zip(names, simulator.center, strict=True):
        if not np.isfinite(center):
            raise EstimationError(f"The pilot's {name} is not inside its domain.")
    return simulator


def _without_idle(simulator: Simulator, root: Array, seed: int) -> Simulator:
    """Leave out the parameters that a simulation ignores, since others fix them."""
    names, steps = simulator.names, np.diag(np.linalg.norm(root, axis=1))

    def is_idle(step: Array) -> bool:
        with contextlib.suppress(Exception):
            pairs = (
                [simulator(m, stream(seed, Series.PILOT, k)) for m in (-step, step)]
                for k in range(_TRIES)
            )
            return all(np.array_equal(low, high) for low, high in pairs)
        return False

    active = tuple(p for p, step in zip(names, steps, strict=True) if not is_idle(step))
    if not active:
        raise EstimationError("The simulations do not depend on the parameters.")
    return attrs.evolve(simulator, names=active)


def _check_within(
    linear: LinearModel, moves: Array, features: Array, observed: Array, share: float
) -> None:
    """Beyond the draws, the linear model is a guess."""
    unit = moves.std(axis=0)
    whitening = np.linalg.pinv(moves / unit)
    places = np.vstack([linear.estimate(observed), moves]) / unit
    reach = np.einsum("ni,ij,nj->n", places, whitening @ whitening.T, places)
    if (
        reach[0] > reach[1:].max()
        or linear.misfit(observed) > linear.misfit(features).max()
    ):
        raise EstimationError(
            f"The data lie beyond all its {len(moves):,} draws, so the model may be wrong."
        )
    if reach[0] > np.quantile(reach[1:], share):
        raise EstimationError(
            "The data lie near the edge of its draws, where resampling would understate "
            "its error. The other estimators may be biased: try a parametric bootstrap."
        )
