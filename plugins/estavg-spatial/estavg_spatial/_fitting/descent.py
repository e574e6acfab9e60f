"""Minimise the loss of a fitted curve within a box, by damped Gauss-Newton steps.

SciPy's bounded solvers take several times as long to set up as these fits take to run.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._geometry.window import Array
from .steps import moved_within, newton_step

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
    nudges = _STEP * np.eye(len(place))
    for _ in range(_MOST_STEPS):
        jacobian = (np.array([loss.curve(p) for p in place + nudges]) - curve) / _STEP
        slopes, curvatures = loss.derivatives(curve)
        slope, curvature = jacobian @ slopes, (jacobian * curvatures) @ jacobian.T
        while True:
            ridge = (damping + 1e-12) * curvature.trace() + 1e-300
            step = newton_step(place, slope, curvature, ridge, _LONGEST_STEP, low, high)
            moved, distance = moved_within(place, step, low, high)
            if not distance >= _TOLERANCE:
                return Minimum(place, value)
            curve = loss.curve(moved)
            if (new_value := loss.value(curve)) < value:
                break
            damping = max(10 * damping, 1e-2)
        place, value, damping = moved, new_value, damping / 10
    return Minimum(place, value)
