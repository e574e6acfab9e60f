"""Draw a large DPP in linear time, as independent tiles whose seams are mended.

Across a seam, points do not repel each other. So of two that are r apart, one is moved
with chance 1 − g(r), which restores the pair correlation there to first order.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import (
    CellGrid,
    PointPattern,
    Window,
    check_simulated,
    lean_kernel,
    neighbours,
)

from ._sampler import sample
from ._spectrum import Array

_TILE_POINTS = 200
# In α. Further apart, 1 − g is below 1e-4.
_REACH = 2.2


def sample_tiles(
    intensity: float, alpha: float, window: Window, rng: np.random.Generator
) -> Array:
    """Draw a stationary Gaussian DPP on tiles that cover the window."""
    step, corners = _tiling(intensity, window)
    tile, parts = Window((0, step[0], 0, step[1])), []
    for corner in corners:
        points = sample(intensity, alpha, tile, rng)
        parts.append(points[tile.contains(points)] + step * corner)
    points = np.concatenate(parts)
    owners = np.repeat(np.arange(len(parts)), [len(part) for part in parts])

    def anywhere(count: int) -> Array:
        places = rng.random((count, 2))
        if window.is_compact:
            return np.asarray(places * window.sides)
        return np.asarray((places + rng.choice(corners, count)) * step)

    return np.asarray(window.origin + _mended(points, owners, alpha, anywhere, rng))


def tiled_count(intensity: float, window: Window) -> float:
    """Return about how many points `sample_tiles` would draw."""
    if window.is_compact:
        return intensity * math.prod(window.sides)
    # An absurd intensity must be refused before its tiles are listed.
    check_simulated(intensity * window.area)
    step, corners = _tiling(intensity, window)
    return intensity * float(step.prod()) * len(corners)


def _tiling(intensity: float, window: Window) -> tuple[Array, NDArray[np.intp]]:
    """Return the sides of a tile, and the column and row of each one that is needed."""
    sides, count = np.array(window.sides), intensity * math.prod(window.sides)
    shape = np.maximum(np.rint(sides * math.sqrt(intensity / _TILE_POINTS)), 1)
    # A strip that is narrower than a tile has room for longer ones.
    shape = np.minimum(shape, math.ceil(count / _TILE_POINTS))
    if window.is_compact:
        return sides / shape, np.argwhere(np.ones(shape.astype(int)))
    return sides / shape, window.cells_touched(sides / shape)


def central_part(pattern: PointPattern, count: int) -> PointPattern:
    """Return the pattern in a square about its most central point, of about `count` points."""
    import shapely

    points = pattern.points
    x, y = centre = points[np.abs(points - points.mean(axis=0)).max(axis=1).argmin()]
    half = np.partition(np.abs(points - centre).max(axis=1), count)[count]
    shared = pattern.window.polygon & shapely.box(
        x - half, y - half, x + half, y + half
    )
    window = Window([p for p in shapely.get_parts(shared) if p.geom_type == "Polygon"])
    return PointPattern(points[window.contains(points)], window)


def _mended(
    points: Array,
    owners: NDArray[np.intp],
    alpha: float,
    anywhere: Callable[[int], Array],
    rng: np.random.Generator,
) -> Array:
    grid = CellGrid.of(points, _REACH * alpha)

    def accepted(places: Array, tiles: NDArray[np.intp]) -> NDArray[np.bool_]:
        chances = np.ones(len(places))
        _chances(
            grid, owners[grid.order], places, tiles, alpha, chances, grid.buffers()
        )
        return rng.random(len(places)) < chances

    kept = [points[accepted(points, owners)]]
    while (missing := len(points) - sum(map(len, kept))) > 0:
        places = anywhere(2 * missing)
        kept.append(
            places[accepted(places, np.full(len(places), len(points)))][:missing]
        )
    return np.concatenate(kept)


@lean_kernel
def _chances(
    grid: CellGrid,
    owners: NDArray[np.intp],
    places: Array,
    tiles: NDArray[np.intp],
    alpha: float,
    chances: Array,
    buffers: tuple[NDArray[np.uint32], Array],
) -> None:
    """Multiply each place's chance by g, for every point near it of an earlier tile."""
    found, squares = buffers
    for i in range(len(places)):
        for k in range(
            neighbours(grid, places[i, 0], places[i, 1], _REACH * alpha, found, squares)
        ):
            if owners[found[k]] < tiles[i]:
                chances[i] *= -math.expm1(-2 * squares[k] / alpha**2)
