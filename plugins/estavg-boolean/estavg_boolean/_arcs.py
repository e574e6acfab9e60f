"""The exact area, boundary length and turning of a union of discs in a polygon.

Directions are held as "diamond angles" in [0, 4): the distance walked around the
diamond |x| + |y| = 1. They sort as angles do, and need no trigonometry.
"""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import CellGrid, lean_kernel, neighbours

Array: TypeAlias = NDArray[np.float64]

# An arc's middle can be a point of tangency, which would say nothing of its side.
_OFF_CENTRE = 0.382


def measure_union(centres: Array, radii: Array, edges: Array) -> tuple[float, Array]:
    """Return the area within `edges`, and the share of each circle that is seen there."""
    exposed = np.zeros(len(radii))
    if not len(radii):
        return 0.0, exposed
    largest = float(radii.max())
    grid = CellGrid.of(centres, 2 * largest)
    events = np.empty((2 * (len(radii) + len(edges)) + 1, 2))
    area = _measure(grid, radii[grid.order], edges, events, exposed, *grid.buffers())
    return area, exposed


@lean_kernel
def _measure(
    grid: CellGrid,
    radii: Array,
    edges: Array,
    events: Array,
    exposed: Array,
    found: NDArray[np.uint32],
    squares: Array,
) -> float:
    """Sum Green's formula over the exposed arcs and the covered parts of the edges.

    A row of `events` is a place, and the change there in the number of covering discs.
    """
    area, largest = 0.0, 0.0
    for radius in radii:
        largest = max(largest, radius)
    for i in range(len(radii)):
        x, y, radius = grid.x[i], grid.y[i], radii[i]
        near = neighbours(grid, x, y, radius + largest, found, squares)
        count, depth = _hidden_arcs(grid, radii, i, found[:near], squares, events)
        if count < 0:
            continue
        count = _edge_crossings(x, y, radius, edges, events, count)
        events[count, 0], events[count, 1] = 4.0, 0.0
        _sort(events, count)
        start = 0.0
        for k in range(count + 1):
            if depth == 0 and events[k, 0] > start:
                angle, swept = _arc(x, y, radius, start, events[k, 0], edges)
                area += swept
                exposed[grid.order[i]] += angle / (2 * math.pi)
            start, depth = events[k, 0], depth + int(events[k, 1])
    for e in range(len(edges)):
        cross = edges[e, 0] * edges[e, 3] - edges[e, 1] * edges[e, 2]
        area += cross / 2 * _covered_share(grid, radii, edges, e, events)
    return area


@lean_kernel
def _hidden_arcs(
    grid: CellGrid,
    radii: Array,
    i: int,
    found: NDArray[np.uint32],
    squares: Array,
    events: Array,
) -> tuple[int, int]:
    """Return the number of events (−1 if all is hidden), and the depth at angle 0."""
    count, depth, a = 0, 0, radii[i]
    for k in range(len(found)):
        j, square = found[k], squares[k]
        b = radii[j]
        if square <= (a - b) ** 2:
            # Of two identical discs, the first is kept.
            if b > a or (b == a and j < i):
                return -1, 0
        elif square < (a + b) ** 2:
            dx, dy = grid.x[j] - grid.x[i], grid.y[j] - grid.y[i]
            along = square + a * a - b * b
            aside = math.sqrt(((a + b) ** 2 - square) * (square - (a - b) ** 2))
            start = _diamond(dx * along + dy * aside, dy * along - dx * aside)
            end = _diamond(dx * along - dy * aside, dy * along + dx * aside)
            # Near tangency, rounding can put the two ends in either order.
            if abs(end - start) < 1e-12:
                start, end = (0.0, 4.0) if along < 0 else (start, start)
            events[count, 0], events[count, 1] = start, 1.0
            events[count + 1, 0], events[count + 1, 1] = end, -1.0
            count, depth = count + 2, depth + (start > end)
    return count, depth


@lean_kernel
def _chord(
    x: float, y: float, radius: float, edges: Array, e: int
) -> tuple[float, float]:
    """Return where a circle meets an edge's line, with the edge from 0 to 1."""
    dx, dy = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]
    px, py, square = x - edges[e, 0], y - edges[e, 1], dx * dx + dy * dy
    spare = radius * radius * square - (px * dy - py * dx) ** 2
    if spare <= 0:
        return -1.0, -1.0
    middle, half = px * dx + py * dy, math.sqrt(spare)
    return (middle - half) / square, (middle + half) / square


@lean_kernel
def _edge_crossings(
    x: float, y: float, radius: float, edges: Array, events: Array, count: int
) -> int:
    for e in range(len(edges)):
        for t in _chord(x, y, radius, edges, e):
            # A spare cut is harmless; one that is missed at a vertex is not.
            if -1e-9 <= t <= 1 + 1e-9:
                dx = edges[e, 0] + t * (edges[e, 2] - edges[e, 0]) - x
                dy = edges[e, 1] + t * (edges[e, 3] - edges[e, 1]) - y
                events[count, 0], events[count, 1] = _diamond(dx, dy), 0.0
                count += 1
    return count


@lean_kernel
def _arc(
    x: float, y: float, radius: float, start: float, end: float, edges: Array
) -> tuple[float, float]:
    """Return an arc's angle and its term of Green's formula, or zeros if outside."""
    u, v = _direction(start + _OFF_CENTRE * (end - start))
    if not _inside(x + radius * u, y + radius * v, edges):
        return 0.0, 0.0
    (u0, v0), (u1, v1) = _direction(start), _direction(end)
    angle = math.atan2(u0 * v1 - v0 * u1, u0 * u1 + v0 * v1)
    if angle < (end - start) * math.pi / 2 - 1:
        angle += 2 * math.pi
    return angle, radius * (radius * angle + x * (v1 - v0) - y * (u1 - u0)) / 2


@lean_kernel
def _covered_share(
    grid: CellGrid, radii: Array, edges: Array, e: int, events: Array
) -> float:
    count = 0
    for i in range(len(radii)):
        start, end = _chord(grid.x[i], grid.y[i], radii[i], edges, e)
        if end > 0 and start < 1:
            events[count, 0], events[count, 1] = max(start, 0.0), min(end, 1.0)
            count += 1
    _sort(events, count)
    covered, reached = 0.0, 0.0
    for k in range(count):
        covered += max(events[k, 1] - max(events[k, 0], reached), 0.0)
        reached = max(reached, events[k, 1])
    return covered


@lean_kernel
def _inside(x: float, y: float, edges: Array) -> bool:
    inside = False
    for e in range(len(edges)):
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
            inside = not inside
    return inside


@lean_kernel
def _diamond(dx: float, dy: float) -> float:
    return 2 - math.copysign(1 + dx / (abs(dx) + abs(dy)), dy)


@lean_kernel
def _direction(diamond: float) -> tuple[float, float]:
    dx = abs(diamond - 2) - 1
    dy = math.copysign(1 - abs(dx), 2 - diamond)
    norm = math.sqrt(dx * dx + dy * dy)
    return dx / norm, dy / norm


@lean_kernel
def _sort(rows: Array, count: int) -> None:
    """Shell's sort by the first column: on short lists it beats numba's own."""
    gap = 1
    while gap < count // 30:
        gap = 3 * gap + 1
    while gap:
        for k in range(gap, count):
            key, other, place = rows[k, 0], rows[k, 1], k
            while place >= gap and rows[place - gap, 0] > key:
                rows[place, 0], rows[place, 1] = (
                    rows[place - gap, 0],
                    rows[place - gap, 1],
                )
                place -= gap
            rows[place, 0], rows[place, 1] = key, other
        gap //= 3
