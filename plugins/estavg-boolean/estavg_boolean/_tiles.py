"""Cut a window into parts that fill their boxes, so that empty space costs nothing."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from estavg_spatial import Window

from ._arcs import Array

# A piece is cut through only if its box holds twice as much empty space as window, so a
# triangle stays whole. Nor is a tile's overhead repaid by a small share of the window.
_WASTE, _NEGLIGIBLE = 2, 1 / 32
_MOST_HALVINGS = 6


class Tile(NamedTuple):
    """A part of a window: the lower left corner and sides of its box, and its edges.

    The edges are measured from that corner, and have the inside on their left.
    """

    origin: Array
    sides: Array
    edges: Array

    @classmethod
    def within(cls, edges: Array) -> Tile:
        corners = edges.reshape(-1, 2)
        origin = corners.min(axis=0)
        return cls(origin, np.ptp(corners, axis=0), (corners - origin).reshape(-1, 4))


@functools.lru_cache(maxsize=8)
def tiles_of(window: Window, most_edges: float = math.inf) -> tuple[Tile, ...]:
    """Return parts that make up the window. A compact one is its own only tile."""
    if window.is_rectangle:
        return (Tile.within(window.edges),)
    import shapely

    tiles, waiting = [], [(_polygons(window.polygon), 0)]
    while waiting:
        parts, halvings = waiting.pop()
        boxes, area = shapely.bounds(parts), shapely.area(parts).sum()
        low, high = boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)
        waste = math.prod(high - low) - area
        waste /= max(area, _NEGLIGIBLE * window.area)
        is_ragged = shapely.get_num_coordinates(parts).sum() > most_edges
        if (is_ragged or waste > 1) and (groups := _apart(boxes)):
            waiting += [(parts[group], halvings) for group in groups[::-1]]
        elif (is_ragged or waste > _WASTE) and halvings < _MOST_HALVINGS:
            waiting += [(half, halvings + 1) for half in _halves(parts, low, high)]
        else:
            tiles.append(Tile.within(_edges(parts)))
    return tuple(tiles)


def _apart(boxes: Array) -> list[Any]:
    """Group the boxes between empty bands, if there are any."""
    for axis in (0, 1):
        order = boxes[:, axis].argsort()
        reached = np.maximum.accumulate(boxes[order, axis + 2])
        if len(cuts := np.flatnonzero(boxes[order[1:], axis] > reached[:-1])):
            return np.split(order, cuts + 1)
    return []


def _halves(parts: Any, low: Array, high: Array) -> list[Any]:
    import shapely

    along = np.arange(2) == np.argmax(high - low)
    middle = (low + high) / 2
    boxes = (
        shapely.box(*low, *np.where(along, middle, high)),
        shapely.box(*np.where(along, middle, low), *high),
    )
    halves = (_polygons(shapely.intersection(parts, box)) for box in boxes)
    return [half for half in halves if len(half)]


def _polygons(geometry: Any) -> Any:
    import shapely

    parts = shapely.get_parts(geometry)
    return parts[shapely.area(parts) > 0]


def _edges(parts: Any) -> Array:
    from shapely.geometry.polygon import orient

    rings = (
        np.array(ring.coords)
        for part in map(orient, parts)
        for ring in (part.exterior, *part.interiors)
    )
    edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
    return np.asarray(edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)])
