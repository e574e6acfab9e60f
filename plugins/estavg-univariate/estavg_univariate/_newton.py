"""Minimise and profile a loss of a few parameters, whose scales are near 1."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ._sample import Array

#: It takes a row for each place, and gives no finite value at one that is not allowed.
Loss: TypeAlias = Callable[[Array], Array]

_STEP, _MOST_STEPS = 1e-4, 60
# In log-likelihood. Newton's last step leaves far less.
_GAIN = 1e-5
# Of the signed root of a profile: the wanted step, and the last value.
_STRIDE, _REACH = 0.3, 4.5


@functools.cache
def _stencil(size: int) -> tuple[Array, Array]:
    """Return offsets, and the map from the values there to the gradient and the Hessian."""
    offsets = np.array([*itertools.product((0, 1, -1), repeat=size)], dtype=float)
    offsets = offsets[np.abs(offsets).sum(axis=1) <= 2]
    squares = (offsets[:, :, None] * offsets[:, None, :]).reshape(len(offsets), -1) / 2
    return offsets, np.linalg.pinv(np.c_[np.ones(len(offsets)), offsets, squares])[1:]


def minimise(loss: Loss, place: Array) -> tuple[Array, float]:
    """Take damped Newton's steps from an allowed place. One call gives all the slopes."""
    size, step = len(place), _STEP
    offsets, derivatives = _stencil(size)
    with np.errstate(all="ignore"):
        values = loss(place + step * offsets)
        for _ in range(_MOST_STEPS):
            if not np.isfinite(values).all():
                # The edge of what is allowed is near.
                step /= 4
                values = loss(place + step * offsets)
                continue
            slopes = derivatives @ (values - values[0]) / step
            bends, axes = np.linalg.eigh(slopes[size:].reshape(size, size) / step)
            move = -axes @ (slopes[:size] @ axes / np.maximum(np.abs(bends), 1e-8))
            move /= max(np.abs(move).max(), 1)
            while not (tried := loss(place + move + step * offsets))[0] <= values[0]:
                move /= 3
                if not np.abs(move).max() > 1e-9:
                    return place, float(values[0])
            place, gain, values = place + move, values[0] - tried[0], tried
            if gain < _GAIN:
                break
    return place, float(values[0])


def profile(loss: Loss, best: Array, first_step: float) -> tuple[Array, Array]:
    """Return rising values of the first parameter, and the signed root of the deviance.

    Each side stops early if the loss levels off.
    """
    least, found = float(loss(best[None])[0]), [(float(best[0]), 0.0)]
    for side in (-1, 1):
        place, root, step, heading = best, 0.0, side * first_step, np.eye(len(best))[0]
        for _ in range(_MOST_STEPS):
            start = place + step * heading
            others, value = minimise(
                functools.partial(_held, loss, start[0]), start[1:]
            )
            rise = math.sqrt(2 * max(value - least, 0)) - root
            if not (math.isfinite(value) and rise < 3 * _STRIDE):
                step /= 3
                continue
            moved = np.append(start[0], others)
            place, root, heading = moved, root + max(rise, 0), (moved - place) / step
            found.append((float(place[0]), side * root))
            step *= _STRIDE / max(rise, _STRIDE / 2)
            if root > _REACH or abs(step) > 1e9:
                break
    values, roots = np.transpose(sorted(found))
    return values, roots


def _held(loss: Loss, first: float, others: Array) -> Array:
    return loss(np.column_stack([np.full(len(others), first), others]))
