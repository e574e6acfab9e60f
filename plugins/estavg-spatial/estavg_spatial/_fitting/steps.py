"""One step of a search within a box.

With two or three parameters, NumPy would take longer to set up than the loss takes to run.
"""

from __future__ import annotations

import numpy as np

from .._compile import kernel
from .._geometry.window import Array


def newton_step(
    place: Array,
    slope: Array,
    curvature: Array,
    ridge: float,
    longest: float,
    low: Array,
    high: Array,
) -> Array:
    """Return the step to the foot of a parabola, cut to `longest` in any parameter.

    A parameter that presses on its limit stays there.
    """
    matrix, step = curvature.copy(), -slope
    _hold(place, low, high, ridge, matrix, step)
    _solve(matrix, step)
    return np.asarray(step / max(max(map(abs, step.tolist())) / longest, 1))


def moved_within(
    place: Array, step: Array, low: Array, high: Array
) -> tuple[Array, float]:
    """Return where a step ends in the box, and the furthest that a parameter moves."""
    moved = np.minimum(np.maximum(place + step, low), high)
    return moved, np.abs(moved - place).max()


@kernel
def _hold(
    place: Array, low: Array, high: Array, ridge: float, matrix: Array, step: Array
) -> None:
    for i in range(len(place)):
        if (place[i] <= low[i] and step[i] < 0) or (
            place[i] >= high[i] and step[i] > 0
        ):
            step[i] = 0.0
            for j in range(len(place)):
                matrix[i, j] = matrix[j, i] = 0.0
        matrix[i, i] += ridge


@kernel
def _solve(matrix: Array, values: Array) -> None:
    """Solve in place, by Gauss and Jordan. A positive definite matrix needs no pivoting."""
    for i in range(len(values)):
        for row in range(len(values)):
            factor = matrix[row, i] / matrix[i, i] if row != i else 0.0
            values[row] -= factor * values[i]
            for column in range(len(values)):
                matrix[row, column] -= factor * matrix[i, column]
    for i in range(len(values)):
        values[i] /= matrix[i, i]
