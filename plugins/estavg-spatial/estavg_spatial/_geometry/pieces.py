"""Measure, group and cut the polygons of a window that leaves its box mostly empty."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

#: A region that fills this share of a box is well described by it. A triangle fills half.
LEAST_FILL = 0.4
# A cut loses the pairs across it, so a stretch of this many gaps is left whole.
_LEAST_STRETCH = 4
_MOST_DIRECTIONS = 64


class Frame(NamedTuple):
    """A rectangle that is turned by `angle` about its `corner`."""

    corner: Array
    angle: float
    sides: Array

    def is_filled_by(self, area: float) -> bool:
        return bool(area >= LEAST_FILL * self.sides.prod())


def turned(points: Array, angle: float) -> Array:
    """Turn rows (x, y) anticlockwise about the origin."""
    cosine, sine = math.cos(angle), math.sin(angle)
    return points @ np.array([[cosine, sine], [-sine, cosine]]) if angle else points


def upright_frame(region: Any) -> Frame:
    low, high = np.reshape(region.bounds, (2, 2))
    return Frame(low, 0.0, high - low)


def snug_frame(region: Any) -> Frame:
    """Return the bounding box if the region fills it, and else the least turned one.

    The frame of a long region has its length first.
    """
    import shapely

    upright = upright_frame(region)
    if upright.is_filled_by(region.area):
        corner, _, (width, height) = upright
        lying = Frame(corner + np.array([width, 0]), math.pi / 2, upright.sides[::-1])
        return lying if height > 2 * width else upright
    hull = shapely.get_coordinates(region.convex_hull) - upright.corner
    # The least rectangle lies along an edge of the hull, and nearly along a long one.
    dx, dy = np.diff(hull, axis=0).T
    angles = np.arctan2(dy, dx)[np.argsort(-np.hypot(dx, dy))[:_MOST_DIRECTIONS]]
    angle = min(angles.tolist(), key=lambda a: np.ptp(turned(hull, -a), axis=0).prod())
    width, height = np.ptp(turned(hull, -angle), axis=0)
    angle = (angle + (math.pi / 2 if height > width else 0)) % math.pi
    level = turned(hull, -angle)
    corner = upright.corner + turned(level.min(axis=0), angle)
    return Frame(corner, angle, np.ptp(level, axis=0))


def breadth(region: Any) -> float:
    """Return the width of a typical piece, or group of pieces that are closer than that."""
    each = _median_width(_polygons(region))
    return max(each, _median_width(groups(region, each)))


def _median_width(regions: list[Any]) -> float:
    widths = np.array([_width(region) for region in regions])
    order = widths.argsort()
    areas = np.array([region.area for region in regions])[order].cumsum()
    return float(widths[order][areas.searchsorted(areas[-1] / 2)])


def _width(region: Any) -> float:
    frame = snug_frame(region)
    if frame.is_filled_by(region.area):
        return float(frame.sides.min())
    return float(region.area / frame.sides.max())


def groups(region: Any, gap: float) -> list[Any]:
    """Split the region wherever its pieces are `gap` apart, from the lowest group up."""
    import shapely

    pieces = np.array(_polygons(region))
    # Rounding must not decide for plots that are exactly one width apart.
    near = shapely.STRtree(pieces).query(pieces, "dwithin", gap * (1 - 1e-6))
    labels, before = np.arange(len(pieces)), None
    while not np.array_equal(labels, before):  # type: ignore[arg-type]
        before = labels.copy()
        np.minimum.at(labels, near[0], labels[near[1]])
        labels = labels[labels]
    found = [shapely.multipolygons(pieces[labels == k]) for k in np.unique(labels)]
    return sorted(found, key=lambda group: group.bounds[1::-1])


def stretches(region: Any, gap: float, *, turn: bool) -> Iterator[Any]:
    """Yield the `groups`, halved again and again until each fills its frame or is short."""
    import shapely

    for group in groups(region, gap):
        frame = snug_frame(group) if turn else upright_frame(group)
        if frame.is_filled_by(group.area) or frame.sides.max() <= _LEAST_STRETCH * gap:
            yield group
            continue
        corner, _, sides = upright_frame(group)
        low, high, axis = corner - gap, corner + sides + gap, sides.argmax()
        end, start = high.copy(), low.copy()
        end[axis] = start[axis] = corner[axis] + sides[axis] / 2
        for half in (shapely.box(*low, *end), shapely.box(*start, *high)):
            # A cut along an edge leaves slivers that are only rounding.
            kept = [p for p in _polygons(group & half) if p.area > 1e-9 * gap**2]
            if kept:
                yield from stretches(shapely.multipolygons(kept), gap, turn=turn)


def _polygons(region: Any) -> list[Any]:
    import shapely

    return [p for p in shapely.get_parts(region) if p.geom_type == "Polygon"]


def touched(region: Any, origin: Array, steps: Array, shape: Array) -> NDArray[np.intp]:
    """Return (column, row) for the cells that meet the region, by quartering the grid."""
    import shapely

    # A copy near the origin: precise, and not shared with any other thread.
    region = shapely.transform(region, lambda xy: xy - origin)
    shapely.prepare(region)
    cells, size = np.zeros((1, 2), np.intp), 1 << (int(shape.max()) - 1).bit_length()
    while size := size // 2:
        cells = (cells[:, None] + size * np.array([*np.ndindex(2, 2)])).reshape(-1, 2)
        boxes = shapely.box(*(cells * steps).T, *((cells + size) * steps).T)
        cells = cells[shapely.intersects(region, boxes) & (cells < shape).all(axis=1)]
    return cells
