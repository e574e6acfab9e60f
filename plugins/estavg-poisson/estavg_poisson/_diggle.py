"""The bandwidth of Berman & Diggle (1989), which minimises an estimated MSE."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import (
    CellGrid,
    PointPattern,
    Window,
    earlier_candidates,
    k_function,
    lean_kernel,
    neighbours,
    pair_range,
    strict_kernel,
)

from ._pixels import Array, pixels_of

_STEPS = 511
_MASK_PIXELS = 128
_MAX_WEIGHT = 100.0
# As in spatstat, larger patterns get cheaper edge corrections.
_TRANSLATION_FROM, _BORDER_FROM, _UNCORRECTED_FROM = 1000, 3000, 100_000


def diggle_criterion(pattern: PointPattern) -> tuple[Array, Array]:
    """Return the candidate bandwidths, and the criterion that is to be least."""
    k = _k_values(pattern)
    # The border correction has no estimate at radii that no point is inside of.
    usable = len(k) if np.isfinite(k).all() else int(np.isfinite(k).argmin())
    count = (usable - 1) // 2
    r = np.arange(1, count + 1) * (pair_range(pattern) / _STEPS)
    overlap = (
        2 * r**2 * (_overlaps()[:count, : 2 * count] @ np.diff(k[: 2 * count + 1]))
    )
    disc = math.pi * r**2
    return r / 2, (
        1 / pattern.mean_intensity - 2 * k[1 : count + 1] + overlap / disc
    ) / disc


@functools.cache
def _overlaps() -> Array:
    """Return the area that two discs of radius r_l share at distance r_k, over 2r_l²."""
    y = np.minimum(np.arange(_STEPS) / np.arange(2, _STEPS, 2)[:, None], 1)
    return np.asarray(np.arccos(y) - y * np.sqrt(1 - y**2))


def _k_values(pattern: PointPattern) -> Array:
    n, window = len(pattern), pattern.window
    if _BORDER_FROM <= n < _UNCORRECTED_FROM:
        return _border_k(pattern)
    if n < _TRANSLATION_FROM:
        k = k_function(pattern, steps=_STEPS).values
    else:
        reach, mass = pair_range(pattern), np.zeros(_STEPS + 2)
        grid = CellGrid.of(pattern.points, reach)
        sides = window.sides if n < _UNCORRECTED_FROM else (math.inf, math.inf)
        by_table = n < _UNCORRECTED_FROM and not window.is_rectangle
        table = _translation_weights(window) if by_table else np.empty((0, 0))
        scratch = (*grid.buffers(), np.empty(n), np.empty(n))
        _tally_translated(grid, reach, sides, table, mass, scratch)
        k = mass[:-1].cumsum() * (2 * window.area / (n * (n - 1)))
    # On a polygon, spatstat counts coincident points only from the first step on.
    return k if window.is_rectangle else np.concatenate([[0], k[1:]])


@functools.lru_cache(maxsize=2)
def _translation_weights(window: Window) -> Array:
    """Return |W| / |W ∩ (W + shift)| for whole-pixel shifts; negative ones wrap."""
    shape = (2 * _MASK_PIXELS,) * 2
    spectrum = np.fft.rfft2(pixels_of(window, _MASK_PIXELS).mask, shape)
    shared = np.rint(np.fft.irfft2(np.abs(spectrum) ** 2))
    return np.asarray(shared[0, 0] / np.maximum(shared, shared[0, 0] / _MAX_WEIGHT))


# Rounded coordinates put pairs on the end of a step, where the last bit decides.
@strict_kernel
def _tally_translated(
    grid: CellGrid,
    reach: float,
    sides: tuple[float, float],
    table: Array,
    mass: Array,
    scratch: tuple[NDArray[np.uint32], Array, Array, Array],
) -> None:
    """Tally each pair once. The last entry of `mass` takes those that are out of reach."""
    per_width, per_height, per_step = 1 / sides[0], 1 / sides[1], _STEPS / reach
    steps, weights, xs, ys = scratch
    for i in range(len(grid.x)):
        x, y, count = grid.x[i], grid.y[i], earlier_candidates(grid, i, reach, xs, ys)
        # The steps and the weights can be vectorised, and the tally cannot.
        for k in range(count):
            dx, dy = xs[k] - x, ys[k] - y
            steps[k] = min(np.ceil(math.sqrt(dx * dx + dy * dy) * per_step), _STEPS + 1)
            weights[k] = 1 / ((1 - abs(dx) * per_width) * (1 - abs(dy) * per_height))
        for k in range(count if len(table) else 0):
            row = round((ys[k] - y) * per_height * _MASK_PIXELS)
            weights[k] = table[row, round((xs[k] - x) * per_width * _MASK_PIXELS)]
        for k in range(count):
            mass[steps[k]] += weights[k]


def _border_k(pattern: PointPattern) -> Array:
    reach = pair_range(pattern)
    grid = CellGrid.of(pattern.points, reach)
    depth = (
        pattern.window.boundary_distance(pattern.points)[grid.order]
        - pattern.window.resolution
    )
    # Point i serves as a centre for the radii numbered below ends[i].
    ends = np.clip(np.ceil(depth * (_STEPS / reach)), 0, _STEPS + 1).astype(np.intp)
    changes = np.zeros(_STEPS + 2)
    _tally_border(grid, reach, ends, changes, *grid.buffers())
    centres = len(pattern) - np.bincount(ends, minlength=_STEPS + 2).cumsum()
    k = changes.cumsum() / np.where(centres, centres * pattern.mean_intensity, np.nan)
    return np.asarray(k[:-1])


@lean_kernel
def _tally_border(
    grid: CellGrid,
    reach: float,
    ends: NDArray[np.intp],
    changes: Array,
    found: NDArray[np.uint32],
    squares: Array,
) -> None:
    for i in range(len(grid.x)):
        counted = 0
        for k in range(neighbours(grid, grid.x[i], grid.y[i], reach, found, squares)):
            start = int(np.ceil(math.sqrt(squares[k]) * (_STEPS / reach)))
            if start < ends[i] and found[k] != i:
                changes[start] += 1
                counted += 1
        changes[ends[i]] -= counted
