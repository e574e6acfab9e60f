"""Find the grid to which coordinates were rounded; undo that, or round others to it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .pattern import PointPattern
from .window import Array

# In mean spacings of the points. Finer rounding shows in no summary, and a coarser grid
# is the pattern itself, as in a plantation.
_FINEST, _COARSEST = 1 / 200, 1 / 3
# A few points may have been moved off the grid, as from the very edge of the window.
_ON_GRID, _TOLERANCE = 0.9, 0.02
_LEAST_VALUES, _CANDIDATES = 10, 12


class Grid(NamedTuple):
    """The lines origin + k × step along one axis."""

    origin: float
    step: float


def rounded_like(pattern: PointPattern, like: PointPattern) -> PointPattern:
    """Round the points as those of `like` were. One that would leave the window stays."""
    grids = like.cached(_grids)
    if not any(grids) or not len(pattern):
        return pattern
    points = pattern.points.copy()
    for values, grid in zip(points.T, grids, strict=True):
        if grid:
            values[:] = grid.origin + grid.step * np.rint(
                (values - grid.origin) / grid.step
            )
    return _moved(pattern, points)


def unrounded(pattern: PointPattern) -> PointPattern:
    """Scatter points whose coordinates were rounded over their cells of the grid.

    Counts in small quadrats need this, since these hold unequal numbers of the grid's
    nodes. The points alone decide the scatter. Other patterns are returned as they are.
    """
    if (
        pattern.simulated
        or not len(pattern)
        or not any(grids := pattern.cached(_grids))
    ):
        return pattern
    ordered, steps = pattern.sorted(), [grid.step if grid else 0.0 for grid in grids]
    shifts = np.random.default_rng(0).uniform(-0.5, 0.5, ordered.points.shape)
    return _moved(ordered, ordered.points + shifts * steps)


def _moved(pattern: PointPattern, points: Array) -> PointPattern:
    inside = pattern.window.contains(points)[:, None]
    return PointPattern(np.where(inside, points, pattern.points), pattern.window)


def _grids(pattern: PointPattern) -> list[Grid | None]:
    spacing = 1 / math.sqrt(pattern.mean_intensity)
    return [_grid(np.unique(values), spacing) for values in pattern.points.T]


def _grid(values: Array, spacing: float) -> Grid | None:
    """Return the coarsest grid that holds nearly all of these distinct, rising values."""
    gaps = np.diff(values)
    gaps = gaps[(gaps > _FINEST * spacing) & (gaps < _COARSEST * spacing)]
    if len(values) < _LEAST_VALUES or not len(gaps):
        return None
    # A grid's step is one of the commonest gaps.
    _, kinds, counts = np.unique(
        np.rint(np.log(gaps / spacing) / _TOLERANCE),
        return_inverse=True,
        return_counts=True,
    )
    common = np.argsort(-counts, kind="stable")[:_CANDIDATES]
    for step in sorted((np.median(gaps[kinds == k]) for k in common), reverse=True):
        phase = np.angle(np.exp(2j * math.pi * (values - values[0]) / step).sum())
        places = (values - values[0]) / step - phase / (2 * math.pi)
        misses = np.abs(places - np.rint(places))
        if np.mean(misses < _TOLERANCE) >= _ON_GRID:
            return Grid(float(values[misses.argmin()]), float(step))
    return None
