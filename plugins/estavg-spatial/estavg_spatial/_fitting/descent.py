"""Minimise the loss of a fitted curve within a box, by damped Gauss-Newton steps.

SciPy's bounded solvers take several times as long to set up as these fits take to run.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._geometry.window import Array

_STEP = 1e-6
_TOLERANCE = 1e-5
_MOST_STEPS = 60
# The parameters are logarithms, so this is a factor of e.
_LONGEST_STEP = 1.0


class Loss(NamedTuple):
    """A `curve` of the parameters, its loss, and that loss's slopes and curvatures."""

    curve: Callable[[Array], Array]
    value: Callable[[Array], float]
    derivatives: Callable[[Array], tuple[Array, Array]]


class Minimum(NamedTuple):
    place: Array
    loss: float


def descend(loss: Loss, place: Array, low: Array, high: Array) -> Minimum:
    curve = loss.curve(place)
    value, damping = loss.value(curve), 1e-4
    for _ in range(_MOST_STEPS):
        slope, curvature = _local_model(loss, place, curve)
        held = ((place <= low) & (slope > 0)) | ((place >= high) & (slope < 0))
        while True:
            moved = np.clip(place + _step(slope, curvature, held, damping), low, high)
            if not np.abs(moved - place).max() >= _TOLERANCE:
                return Minimum(place, value)
            curve = loss.curve(moved)
            if (new_value := loss.value(curve)) < value:
                break
            damping = max(10 * damping, 1e-2)
        place, value, damping = moved, new_value, damping / 10
    return Minimum(place, value)


def _local_model(loss: Loss, place: Array, curve: Array) -> tuple[Array, Array]:
    nearby = place + _STEP * np.eye(len(place))
    jacobian = (np.array([loss.curve(other) for other in nearby]) - curve) / _STEP
    slopes, curvatures = loss.derivatives(curve)
    return jacobian @ slopes, (jacobian * curvatures) @ jacobian.T


def _step(slope: Array, curvature: Array, held: np.ndarray, damping: float) -> Array:
    free = ~held
    ridge = (damping + 1e-12) * curvature.trace() + 1e-300
    matrix = curvature * np.outer(free, free) + ridge * np.eye(len(slope))
    step = np.linalg.solve(matrix, -slope * free)
    return np.asarray(step / max(np.abs(step).max() / _LONGEST_STEP, 1))
