"""Indirect inference (Gouriéroux, Monfort & Renault, 1993), with a local linear model."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any, cast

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
from .added import NAME, Added, Indirect
from .draws import Draws, Simulator, middles, spread_of_estimates
from .features import Features, Scale
from .linear import LinearModel, seed_moves
from .search import search

# The first are at the pilot, and show how widely to make the others.
_PILOT_DRAWS, _DRAWS = 40, 400
# Discrete data can come out the same at two parameters, but not so many times.
_TRIES = 8


def with_indirect(
    problem: Problem, summarise: Summariser, pilot: Choice, *, resampled: bool
) -> Added:
    """Add the indirect estimator to the others, unless it must stand aside.

    It is fitted about the bootstrap's `pilot`, since its error is measured there.
    """
    # It cannot be its own centre, and will lie near the usual one.
    is_own = isinstance(pilot, str) and pilot == NAME
    try:
        simulator = _simulator(problem, summarise, None if is_own else pilot)
        found = _explored(problem, simulator, is_free=isinstance(pilot, str | None))
        return _fitted(problem, *found, resampled=resampled)
    except (EstimationError, np.linalg.LinAlgError) as error:
        return Added(problem, f"It stands aside. {error}")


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
        found = search(simulator, observed, problem.seed, problem.team)
        return _fitted(problem, *found, resampled=False)
    except (EstimationError, np.linalg.LinAlgError) as error:
        raise EstimationError(f"The indirect estimator failed. {error}") from error


def _estimates(problem: Problem) -> dict[Label, Value]:
    return {
        (p, name): problem.initial[p][name] for p, name in labels_of(problem.initial)
    }


def _explored(
    problem: Problem, simulator: Simulator, *, is_free: bool
) -> tuple[Simulator, Array]:
    """Find how widely to draw, and move a free pilot as far as a large bias calls for."""
    observed, seed = simulator.features(_estimates(problem), problem.data), problem.seed
    still = np.zeros((len(simulator.names), 0))
    for _ in range(_TRIES):
        draws = Draws(simulator, still, seed, Series.PILOT, problem.team)
        at_pilot = draws.first(_PILOT_DRAWS)[1]
        if len(observed) != at_pilot.shape[1]:
            raise EstimationError("The summary curves vary in length.")
        root = spread_of_estimates(simulator, at_pilot)
        gaps = middles(simulator, observed[None])[0] - np.median(
            middles(simulator, at_pilot), axis=0
        )
        sizes = np.linalg.norm(root, axis=1)
        if (
            not (is_free and np.isfinite(gaps).all())
            or (np.abs(gaps) < 2 * sizes).all()
        ):
            break
        simulator = attrs.evolve(
            simulator, pilot=simulator.at(gaps - gaps.clip(-sizes, sizes))
        )
    simulator = _without_idle(simulator, root, seed)
    return simulator, spread_of_estimates(simulator, at_pilot)


def _fitted(
    problem: Problem, simulator: Simulator, root: Array, *, resampled: bool
) -> Added:
    observed = simulator.features(_estimates(problem), problem.data)
    draws = Draws(simulator, root, problem.seed, Series.INDIRECT, problem.team)
    moves, features = draws.first(_DRAWS)
    linear = LinearModel.fit(moves, features)
    if linear.used.sum() < len(simulator.names):
        raise EstimationError("Too few estimates and summaries vary.")
    linear = linear.about(observed) if resampled else linear
    others = seed_moves(moves, features, np.vstack([observed, features]))
    own, usual = (
        np.mean(others[:, 0] ** 2, axis=0),
        np.mean(others[:, 1:] ** 2, axis=(0, 1)),
    )
    excess = others[:, 0] * np.sqrt(1 - usual / np.maximum(own, usual + 1e-300))
    move = linear.estimate(observed)
    low, middle, high = (
        simulator.parameters(move + k * np.sqrt(own)) for k in (-1, 0, 1)
    )
    initial = {p: dict(values) for p, values in problem.initial.items()}
    for p, value in middle.items():
        initial.setdefault(p, {})[NAME] = value
    estimator = Indirect(simulator, linear)
    return Added(
        attrs.evolve(
            problem, initial=initial, estimators={**problem.estimators, NAME: estimator}
        ),
        f"fitted to {_DRAWS} draws",
        {p: (high[p] - low[p]) / 2 for p in low},
        estimator,
        draws,
        excess,
    )


def _simulator(
    problem: Problem,
    summarise: Summariser,
    pilot: Choice,
) -> Simulator:
    scalars = scalar_parameters(problem.initial)
    if not scalars:
        raise EstimationError("It estimates numbers only, and no functions.")
    if vague := [p for p in scalars if not problem.parameters[p].identified]:
        raise EstimationError(f"The data do not identify {vague[0]}.")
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
    names = tuple(p for p in scalars if not problem.parameters[p].follows)
    scales = {p: Scale(*problem.parameters[p].domain) for p in names}
    labels = labels_of({p: problem.initial.get(p, {}) for p in names})
    features = Features(labels, scales, summarise, problem.data)
    model = cast("Model[Any]", problem.model)
    simulator = Simulator(
        model, problem.estimators, features, pilot, names, problem.parameters
    )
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
