"""Minimise a loss within a box, by BFGS steps that start from its information matrix.

These losses have long, curved valleys, along which plain scoring steps only creep.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._fitting.descent import Minimum
from .._fitting.steps import moved_within, newton_step
from .._geometry.window import Array

# All in logarithms. The tolerance is far below any pattern's error.
_STEP, _TOLERANCE, _LONGEST_STEP = 1e-5, 2e-3, 0.5
_MOST_STEPS = 40
# The spacings of a scan: of all values, and then between the best one's neighbours.
_SCANS, _MOST_ROUNDS = (0.1, 0.02, 0.004), 5


class Loss(NamedTuple):
    """The `terms` of a place, their loss with its slopes, and the information in them.

    `information` takes the terms, and a row of their slopes for each parameter.
    """

    terms: Callable[[Array], Array]
    score: Callable[[Array], tuple[float, Array]]
    information: Callable[[Array, Array], Array]


def minimise(loss: Loss, place: Array, low: Array, high: Array) -> Minimum:
    value, slopes = loss.score(terms := loss.terms(place))
    jacobian = _jacobian(loss, place, terms)
    gradient, curvature = jacobian @ slopes, loss.information(terms, jacobian)
    for _ in range(_MOST_STEPS):
        ridge = 1e-9 * (curvature.trace() + 1)
        step = newton_step(place, gradient, curvature, ridge, _LONGEST_STEP, low, high)
        while True:
            moved, distance = moved_within(place, step, low, high)
            if not distance >= _TOLERANCE:
                return Minimum(place, value)
            new_value, slopes = loss.score(terms := loss.terms(moved))
            if new_value < value:
                break
            step /= 3
        new_gradient = _jacobian(loss, moved, terms) @ slopes
        curvature = _updated(curvature, moved - place, new_gradient - gradient)
        place, value, gradient = moved, new_value, new_gradient
    return Minimum(place, value)


def scan_and_minimise(loss: Loss, place: Array, low: Array, high: Array) -> Minimum:
    """For a loss that is rough in its first parameter, scan that one and descend in turn."""
    best = minimise(loss, _scanned(loss, place, low[0], high[0]), low, high)
    for _ in range(_MOST_ROUNDS):
        place = _scanned(loss, best.place, low[0], high[0])
        if place[0] == best.place[0]:
            break
        best = minimise(loss, place, low, high)
    return best


def _scanned(loss: Loss, place: Array, low: float, high: float) -> Array:
    for step in _SCANS:
        # The place itself comes first, so that only a lower loss moves it.
        trials = [np.r_[x, place[1:]] for x in (place[0], *np.arange(low, high, step))]
        place = min(trials, key=lambda trial: loss.score(loss.terms(trial))[0])
        low, high = max(low, place[0] - step), min(high, place[0] + step)
    return place


def _jacobian(loss: Loss, place: Array, terms: Array) -> Array:
    nearby = place + _STEP * np.eye(len(place))
    return np.array([loss.terms(other) - terms for other in nearby]) / _STEP


def _updated(curvature: Array, step: Array, change: Array) -> Array:
    """Powell's damped update, which keeps the curvature positive."""
    expected = curvature @ step
    bend, seen = step @ expected, step @ change
    if not bend > 0:
        return curvature
    if seen < 0.2 * bend:
        change = expected + 0.8 * bend / (bend - seen) * (change - expected)
    gained = change * change[:, None] / (step @ change)
    return np.asarray(curvature + gained - expected * expected[:, None] / bend)
