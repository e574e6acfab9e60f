"""Minimise a contrast or a Palm likelihood over strength and scale.

K and g are linear in the strength, so for each scale it is found by a few Newton
steps. That leaves a search in one dimension: a walk downhill along a coarse scan,
then Brent's method.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._compile import kernel
from .._geometry.window import Array

_TOLERANCE = 2e-4
_GOLDEN = (3 - math.sqrt(5)) / 2
_FLOOR = 2.2e-16


class Objective(NamedTuple):
    """A loss of T = base + strength × shape, at radii `r`.

    With `expected` empty, it is Σ (T^q − observed)², where q is 1/4 for clusters and
    1/2 for repulsion. Otherwise it is Σ expected × T − observed × log T.
    """

    r: Array
    base: Array
    observed: Array
    expected: Array
    table: Array
    is_density: bool
    # Repulsion ties the strength to the scale, so that g(0) = 0.
    repulsive: bool
    least_log_strength: float
    most_log_strength: float
    # Working space. The strength at one scale is the start for the next.
    shape: Array
    log_strength: Array


@kernel
def minimise(objective: Objective, scan: Array, first: int, last: int) -> float:
    """Return the log scale at the foot of the best of `scan[first : last + 1]`.

    The strength that goes with it is left in `objective`.
    """
    best, least, step = first, math.inf, -1
    for k in range(first, last + 1):
        loss = _loss_at(objective, scan[k])
        if _improves(loss, least):
            best, least, step = k, loss, -1 if k == first else 1
    k = best + step
    while 0 <= k < len(scan) and not first <= k <= last:
        loss = _loss_at(objective, scan[k])
        if not _improves(loss, least):
            break
        best, least, k = k, loss, k + step
    low, high = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    place = _polish(objective, low, scan[best], high, least)
    _loss_at(objective, place)
    return place


@kernel
def _improves(loss: float, least: float) -> bool:
    # On a plateau the differences are rounding, which must not choose the estimate.
    return loss < least - 1e-12 * abs(loss)


@kernel
def _polish(
    objective: Objective, low: float, x: float, high: float, loss: float
) -> float:
    if x in (low, high):
        inward = x + (_TOLERANCE if x == low else -_TOLERANCE)
        inward_loss = _loss_at(objective, inward)
        if not _improves(inward_loss, loss):
            return x
        x, loss = inward, inward_loss
    x, loss = _brent(objective, low, x, high, loss)
    # One parabola of fixed width removes the dependence on where Brent's method stopped.
    left, right = (
        _loss_at(objective, x - _TOLERANCE),
        _loss_at(objective, x + _TOLERANCE),
    )
    curvature = left - 2 * loss + right
    if abs(left - right) < 8 * curvature:
        x += _TOLERANCE * (left - right) / (2 * curvature)
    return min(max(x, low), high)


@kernel
def _brent(
    objective: Objective, low: float, x: float, high: float, loss: float
) -> tuple[float, float]:
    """Brent (1973): parabolas through the three best points, else golden sections."""
    second, third, second_loss, third_loss = x, x, loss, loss
    step, earlier_step = 0.0, 0.0
    while max(x - low, high - x) > 2 * _TOLERANCE:
        near, far = (
            (x - second) * (loss - third_loss),
            (x - third) * (loss - second_loss),
        )
        vertex = ((x - second) * near - (x - third) * far) / (2 * (far - near))
        room = high - x if high - x > x - low else low - x
        if abs(vertex) < abs(earlier_step) / 2 and low < x + vertex < high:
            earlier_step, step = step, vertex
        else:
            earlier_step, step = room, _GOLDEN * room
        if abs(step) < _TOLERANCE:
            step = math.copysign(_TOLERANCE, room)
        trial, trial_loss = x + step, _loss_at(objective, x + step)
        if trial_loss < loss:
            x, trial, loss, trial_loss = trial, x, trial_loss, loss
        low, high = (trial, high) if trial < x else (low, trial)
        if trial_loss <= second_loss or second == x:
            third, third_loss, second, second_loss = (
                second,
                second_loss,
                trial,
                trial_loss,
            )
        elif trial_loss <= third_loss or third in (x, second):
            third, third_loss = trial, trial_loss
    return x, loss


@kernel
def _loss_at(objective: Objective, log_scale: float) -> float:
    scale = math.exp(log_scale)
    _look_up(objective, scale)
    if objective.repulsive:
        strength = -math.exp(objective.least_log_strength) * scale**2
    else:
        strength = _best_strength(objective)
    base, shape, observed = objective.base, objective.shape, objective.observed
    loss = 0.0
    if len(objective.expected):
        for k in range(len(shape)):
            excess = strength * shape[k]
            loss += objective.expected[k] * excess
            if observed[k]:
                loss -= observed[k] * math.log(max(1 + excess, _FLOOR))
        return loss
    for k in range(len(shape)):
        root = math.sqrt(max(base[k] + strength * shape[k], 0.0))
        loss += ((root if objective.repulsive else math.sqrt(root)) - observed[k]) ** 2
    return loss


@kernel
def _look_up(objective: Objective, scale: float) -> None:
    table, r, shape = objective.table, objective.r, objective.shape
    factor = 1 / scale**2 if objective.is_density else 1.0
    for k in range(len(r)):
        shape[k] = r[k] / (r[k] + scale) * (len(table) - 1)
    for k in range(len(r)):
        piece = np.uint32(shape[k])
        t = shape[k] - piece
        cubic = table[piece, 1] + t * (table[piece, 2] + t * table[piece, 3])
        shape[k] = factor * (table[piece, 0] + t * cubic)


@kernel
def _best_strength(objective: Objective) -> float:
    current, longest, previous = objective.log_strength[0], 2.0, 0.0
    for _ in range(60):
        slope, curvature = _derivatives(objective, math.exp(current))
        # Halving the longest step at each turn stops a cycle between two values.
        longest *= 0.5 if slope * previous > 0 else 1.0
        moved = current - min(max(slope / (curvature + 1e-300), -longest), longest)
        moved = min(
            max(moved, objective.least_log_strength), objective.most_log_strength
        )
        previous, current = moved - current, moved
        if abs(previous) < 1e-4:
            break
    objective.log_strength[0] = current
    return math.exp(current)


@kernel
def _derivatives(objective: Objective, strength: float) -> tuple[float, float]:
    """Differentiate by the log strength. The curvature is kept above zero."""
    base, shape, observed = objective.base, objective.shape, objective.observed
    slope, squares, bend = 0.0, 0.0, 0.0
    if len(objective.expected):
        for k in range(len(shape)):
            excess = strength * shape[k]
            share = excess / (1 + excess)
            slope += objective.expected[k] * excess - observed[k] * share
            squares += observed[k] * share * share
        bend = slope
    else:
        for k in range(len(shape)):
            total = base[k] + strength * shape[k]
            share, power = strength * shape[k] / total, math.sqrt(math.sqrt(total))
            rise = power * share / 4
            slope += (power - observed[k]) * rise
            squares += rise * rise
            bend += (power - observed[k]) * rise * (1 - 0.75 * share)
    return slope, max(squares + bend, squares / 4)
