"""Ripley's edge correction: the share of a circle that lies in the window."""

import math

import numpy as np

from .._compile import kernel, strict_kernel
from .._geometry.window import Array

# acos(c) / √(1 − c) is smooth on [0, 1], so a polynomial gives it to 1e-12. Unlike
# the library's acos, that can be vectorised.
_NODES = (np.cos(np.pi * (np.arange(14) + 0.5) / 14) + 1) / 2
_ACOS = tuple(
    np.linalg.solve(np.vander(_NODES), np.arccos(_NODES) / np.sqrt(1 - _NODES))
)


@kernel
def circle_shares(
    x: float, y: float, edges: Array, reach: float, radii: Array, shares: Array
) -> None:
    """Set `shares` for the circles about (x, y), whose `radii` are at most `reach`.

    Seen from the centre, each edge hides the directions in which it is nearer than
    the circle. Where an edge faces away, the circle comes back in.
    """
    turn = 2 * math.pi
    for k in range(len(radii)):
        shares[k] = 0.0
    for e in range(len(edges)):
        offset, start, end = _seen_from(x, y, edges, e)
        distance2 = offset**2 + max(start, -end, 0.0) ** 2
        if distance2 < (1e-4 * reach) ** 2:
            turn = _inside_angle(x, y, edges)
        if offset != 0 and distance2 < reach**2:
            _subtract_hidden(offset, start, end, radii, shares)
    for k in range(len(radii)):
        shares[k] = (turn + shares[k]) / (2 * math.pi)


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
    offset: float, start: float, end: float, radii: Array, angles: Array
) -> None:
    depth, sign = abs(offset), math.copysign(1.0, offset)
    first, last = math.atan2(start, depth), math.atan2(end, depth)
    for k in range(len(radii)):
        cosine = min(depth / radii[k], 1.0)
        series = 0.0
        for term in range(len(_ACOS)):
            series = series * cosine + _ACOS[term]
        beyond = series * math.sqrt(1 - cosine)
        angles[k] -= sign * max(min(last, beyond) - max(first, -beyond), 0.0)
