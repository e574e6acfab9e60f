"""Ripley's edge correction: the share of a circle that lies in the window."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, strict_kernel
from .._geometry.window import Array, Window

# acos(c) / √(1 − c) is smooth on [0, 1], so a polynomial gives it to 1e-12. Unlike
# the library's acos, that can be vectorised.
_NODES = (np.cos(np.pi * (np.arange(14) + 0.5) / 14) + 1) / 2
_ACOS = tuple(
    np.linalg.solve(np.vander(_NODES), np.arccos(_NODES) / np.sqrt(1 - _NODES))
)


# Edges are sought in runs of this many, each with its bounding box.
_RUN = 16
# With more edges in reach, and more circles, it pays to sort the circles by radius.
_MANY_EDGES, _MANY_CIRCLES = 8, 64
_BANDS = 128


class Outline(NamedTuple):
    """A window's edges, the boxes (xmin, xmax, ymin, ymax) of their runs, and working space."""

    edges: Array
    boxes: Array
    # A column (offset, start, end) for each edge that is in reach, and one with the
    # directions of its two ends.
    near: Array
    directions: Array
    # The circles in order of their band of radii, and where each band starts.
    order: NDArray[np.uint32]
    starts: NDArray[np.uint32]
    radii: Array
    angles: Array
    from_band: Array

    @classmethod
    def of(cls, window: Window, circles: int) -> "Outline":
        edges = window.edges
        order, starts = np.empty(circles, np.uint32), np.empty(_BANDS + 3, np.uint32)
        near, directions = np.empty((3, len(edges))), np.empty((2, len(edges)))
        space = np.empty(circles), np.empty(circles), np.empty(_BANDS + 2)
        return cls(edges, _boxes(window), near, directions, order, starts, *space)


@functools.lru_cache(maxsize=8)
def _boxes(window: Window) -> Array:
    x, y, runs = (
        window.edges[:, ::2],
        window.edges[:, 1::2],
        np.arange(0, len(window.edges), _RUN),
    )
    return np.column_stack(
        [
            f.reduceat(f.reduce(v, axis=1), runs)
            for v in (x, y)
            for f in (np.minimum, np.maximum)
        ]
    )


@kernel
def circle_shares(
    x: float, y: float, outline: Outline, reach: float, radii: Array, shares: Array
) -> None:
    """Set `shares` for the circles about (x, y), whose `radii` are at most `reach`.

    Seen from the centre, each edge hides the directions in which it is nearer than
    the circle. Where an edge faces away, the circle comes back in.
    """
    count, turn = _find_near(x, y, outline, reach)
    _find_directions(outline.near, count, outline.directions)
    if count >= _MANY_EDGES and len(radii) >= _MANY_CIRCLES:
        _hidden_by_bands(outline, count, reach, radii, shares)
    else:
        for k in range(len(radii)):
            shares[k] = 0.0
        for e in range(count):
            _subtract_hidden(outline, e, radii, shares, 0, len(radii))
    for k in range(len(radii)):
        shares[k] = (turn + shares[k]) * (0.5 / math.pi)


@kernel
def rectangle_share(
    x: float, y: float, bounds: tuple[float, float, float, float], curvature: float
) -> float:
    """Return the share of a circle that is too small to cut two opposite sides."""
    xmin, xmax, ymin, ymax = bounds
    across = _acos(min(x - xmin, xmax - x) * curvature)
    up = _acos(min(y - ymin, ymax - y) * curvature)
    # The two hidden arcs overlap once the circle passes the corner.
    hidden = 2 * (across + up) - max(across + up - math.pi / 2, 0.0)
    return 1 - hidden * (0.5 / math.pi)


@kernel
def _acos(cosine: float) -> float:
    cosine = min(max(cosine, 0.0), 1.0)
    return _acos_over_root(cosine) * math.sqrt(1 - cosine)


@kernel
def _find_near(x: float, y: float, outline: Outline, reach: float) -> tuple[int, float]:
    """List the edges in reach; return their count, and the window's angle around (x, y)."""
    edges, boxes, near = outline.edges, outline.boxes, outline.near
    count, touches = 0, False
    for run in range(len(boxes)):
        dx = max(boxes[run, 0] - x, x - boxes[run, 1], 0.0)
        dy = max(boxes[run, 2] - y, y - boxes[run, 3], 0.0)
        if dx * dx + dy * dy > reach**2:
            continue
        for e in range(run * _RUN, min((run + 1) * _RUN, len(edges))):
            offset, start, end = _seen_from(x, y, edges, e)
            distance2 = offset**2 + max(start, -end, 0.0) ** 2
            touches |= distance2 < (1e-4 * reach) ** 2
            if offset != 0 and distance2 < reach**2:
                near[0, count], near[1, count], near[2, count] = offset, start, end
                count += 1
    return count, _inside_angle(x, y, edges) if touches else 2 * math.pi


@strict_kernel
def _find_directions(near: Array, count: int, directions: Array) -> None:
    """Set the angle of each end from the edge's normal, as a vectorised atan would."""
    for end in range(2):
        for e in range(count):
            # Right beside a corner, the squares of the lengths themselves would vanish.
            unit = max(abs(near[0, e]), abs(near[1 + end, e]))
            depth, along = abs(near[0, e]) / unit, near[1 + end, e] / unit
            distance = math.sqrt(depth**2 + along**2)
            # This is ±√(1 − cosine), without its cancellation.
            root = along / math.sqrt(distance * (distance + depth))
            directions[end, e] = _acos_over_root(depth / distance) * root


@kernel
def _acos_over_root(cosine: float) -> float:
    series = 0.0
    for term in range(len(_ACOS)):
        series = series * cosine + _ACOS[term]
    return series


@kernel
def _hidden_by_bands(
    outline: Outline, count: int, reach: float, radii: Array, angles: Array
) -> None:
    """Work out an edge only for the circles that cut it. From larger ones it hides its all."""
    near, starts, from_band, per_unit = (
        outline.near,
        outline.starts,
        outline.from_band,
        _BANDS / reach,
    )
    _sort_into_bands(outline, radii, per_unit)
    for e in range(count):
        offset, start, end = near[0, e], near[1, e], near[2, e]
        nearest = math.sqrt(offset**2 + max(start, -end, 0.0) ** 2)
        furthest = math.sqrt(offset**2 + max(start**2, end**2))
        first, beyond = (
            int(nearest * per_unit),
            int(min(furthest * per_unit, _BANDS)) + 1,
        )
        whole = _subtract_hidden(
            outline, e, outline.radii, outline.angles, starts[first], starts[beyond]
        )
        from_band[beyond] += whole
    hidden = 0.0
    for band in range(_BANDS + 1):
        hidden += from_band[band]
        for k in range(starts[band], starts[band + 1]):
            angles[outline.order[k]] = outline.angles[k] - hidden


@kernel
def _sort_into_bands(outline: Outline, radii: Array, per_unit: float) -> None:
    starts = outline.starts
    for band in range(_BANDS + 2):
        starts[band + 1], outline.from_band[band] = 0, 0.0
    starts[0] = 0
    for k in range(len(radii)):
        starts[np.uint32(min(radii[k] * per_unit, _BANDS) + 2)] += 1
    for band in range(_BANDS + 2):
        starts[band + 1] += starts[band]
    # Filling a band moves the entry after its start to its end, where the next starts.
    for k in range(len(radii)):
        entry = np.uint32(min(radii[k] * per_unit, _BANDS) + 1)
        place = starts[entry]
        outline.order[place], outline.radii[place], outline.angles[place] = (
            k,
            radii[k],
            0.0,
        )
        starts[entry] += 1


# A fused multiply-add would leave a residue where the exact distance is zero.
@strict_kernel
def _seen_from(x: float, y: float, edges: Array, e: int) -> tuple[float, float, float]:
    """Return the signed distance to an edge's line, and its ends' places along it."""
    x0, y0, x1, y1 = edges[e, 0] - x, edges[e, 1] - y, edges[e, 2] - x, edges[e, 3] - y
    dx, dy = edges[e, 2] - edges[e, 0], edges[e, 3] - edges[e, 1]
    unit = 1 / math.sqrt(dx * dx + dy * dy)
    cross = x0 * y1 - x1 * y0
    return cross * unit, (x0 * dx + y0 * dy) * unit, (x1 * dx + y1 * dy) * unit


@kernel
def _inside_angle(x: float, y: float, edges: Array) -> float:
    """Return the angle that the window fills around a point: π on an edge."""
    total = 0.0
    for e in range(len(edges)):
        offset, start, end = _seen_from(x, y, edges, e)
        if offset != 0:
            angle = math.atan2(end, abs(offset)) - math.atan2(start, abs(offset))
            total += math.copysign(angle, offset)
    return total


@kernel
def _subtract_hidden(
    outline: Outline, e: int, radii: Array, angles: Array, low: int, high: int
) -> float:
    """Subtract what edge e hides of circles `low` to `high`; return its whole angle."""
    depth, sign = abs(outline.near[0, e]), math.copysign(1.0, outline.near[0, e])
    first, last = outline.directions[0, e], outline.directions[1, e]
    for k in range(np.uint64(low), np.uint64(high)):
        beyond = _acos(depth / radii[k])
        angles[k] -= sign * max(min(last, beyond) - max(first, -beyond), 0.0)
    return sign * float(last - first)
