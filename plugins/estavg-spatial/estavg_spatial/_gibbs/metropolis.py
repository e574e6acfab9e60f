"""Metropolis's moves on a torus. No point crosses the edge of the window."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import kernel, strict_kernel
from .._geometry.window import Array
from .interaction import STEP

# The share of the moves that are shifts, by up to half a spacing. The rest go anywhere.
_SHIFTS = 0.8
NONE = np.uint32(2**32 - 1)


class Region(NamedTuple):
    """The torus, the blocks of it that hold points, and the window.

    `edges[starts[k] : starts[k + 1]]` are the window's edges between the heights k and k + 1.
    """

    width: float
    height: float
    allowed: NDArray[np.bool_]
    blocks: NDArray[np.intp]
    edges: Array
    starts: NDArray[np.intp]


class State(NamedTuple):
    """The points, those of the window first, in a linked list for each cell."""

    x: Array
    y: Array
    inside: int
    first: NDArray[np.uint32]
    following: NDArray[np.uint32]
    # The energy of a pair, by steps of distance. The last is zero, and a cell is wider.
    table: Array
    # That of each point from all the others.
    energies: Array
    # Infinite if some pairs attract, since a partial sum then proves nothing.
    slack: float
    # The logarithm of the trend, on a grid of the torus.
    field: Array


@kernel
def link(region: Region, state: State) -> None:
    for i in range(len(state.x)):
        _insert(region, state, i)


@kernel
def sweep(region: Region, state: State, uniform: Array, exponential: Array) -> int:
    """Offer each point one move. Return how many of the window's points took theirs."""
    taken = 0
    for i in range(len(state.x)):
        x, y = _proposal(region, state.x[i], state.y[i], uniform[i])
        if not _is_allowed(region, x, y) or _is_inside(region, x, y) != (
            i < state.inside
        ):
            continue
        rise = _trend(region, state, x, y) - _trend(
            region, state, state.x[i], state.y[i]
        )
        most = state.energies[i] + exponential[i] + rise
        if _energy(region, state, i, (x, y), most + state.slack) < most:
            _remove(region, state, i)
            state.x[i], state.y[i] = x, y
            _insert(region, state, i)
            taken += i < state.inside
    return taken


@kernel
def _proposal(
    region: Region, x: float, y: float, uniform: Array
) -> tuple[float, float]:
    if uniform[0] < _SHIFTS:
        return (
            _wrapped(x + uniform[1] - 0.5, region.width),
            _wrapped(y + uniform[2] - 0.5, region.height),
        )
    block = _part(uniform[0] - _SHIFTS, 1 - _SHIFTS, len(region.blocks))
    columns, rows = region.allowed.shape
    return (
        (region.blocks[block, 0] + uniform[1]) * region.width / columns,
        (region.blocks[block, 1] + uniform[2]) * region.height / rows,
    )


@kernel
def _wrapped(place: float, side: float) -> float:
    return place + side * ((place < 0) - (place >= side))


# A point must be sought in the very cell to which it was added.
@strict_kernel
def _part(place: float, side: float, parts: int) -> int:
    return min(int(place * (parts / side)), parts - 1)


@kernel
def _is_allowed(region: Region, x: float, y: float) -> bool:
    columns, rows = region.allowed.shape
    column, row = _part(x, region.width, columns), _part(y, region.height, rows)
    return bool(region.allowed[column, row])


@kernel
def _trend(region: Region, state: State, x: float, y: float) -> float:
    columns, rows = state.field.shape
    return float(
        state.field[_part(x, region.width, columns), _part(y, region.height, rows)]
    )


@kernel
def _is_inside(region: Region, x: float, y: float) -> bool:
    """Count the edges that a ray to the right crosses."""
    edges, inside = region.edges, False
    for e in range(region.starts[int(y)], region.starts[int(y) + 1]):
        x0, y0, x1, y1 = edges[e, 0], edges[e, 1], edges[e, 2], edges[e, 3]
        is_left = ((x - x0) * (y1 - y0) < (x1 - x0) * (y - y0)) == (y1 > y0)
        inside ^= ((y0 > y) != (y1 > y)) & is_left
    return inside


@strict_kernel
def _cell(region: Region, state: State, x: float, y: float) -> tuple[int, int]:
    columns, rows = state.first.shape
    return _part(x, region.width, columns), _part(y, region.height, rows)


@kernel
def _energy(
    region: Region, state: State, i: int, place: tuple[float, float], most: float
) -> float:
    """Return the energy that point i would have at a place, or stop at over `most`."""
    (x, y), total = place, 0.0
    (columns, rows), (column, row) = state.first.shape, _cell(region, state, x, y)
    for right in range(min(columns, 3)):
        for up in range(min(rows, 3)):
            j = state.first[_beside(column, right, columns), _beside(row, up, rows)]
            while j != NONE:
                total += _pair(region, state, x - state.x[j], y - state.y[j]) * (j != i)
                j = state.following[j]
        if total > most:
            break
    return total


@kernel
def _spread(region: Region, state: State, i: int, sign: float) -> float:
    """Add a point that is in no list to its neighbours' energies, and return its own."""
    x, y, total = state.x[i], state.y[i], 0.0
    (columns, rows), (column, row) = state.first.shape, _cell(region, state, x, y)
    for right in range(min(columns, 3)):
        for up in range(min(rows, 3)):
            j = state.first[_beside(column, right, columns), _beside(row, up, rows)]
            while j != NONE:
                energy = _pair(region, state, x - state.x[j], y - state.y[j])
                state.energies[j] += sign * energy
                total, j = total + energy, state.following[j]
    return total


@kernel
def _beside(index: int, turn: int, count: int) -> np.uint32:
    """Return the index itself, then the next and the previous one, round the torus."""
    index += turn - 3 * (turn == 2)
    return np.uint32(index + count * ((index < 0) - (index >= count)))


@kernel
def _pair(region: Region, state: State, dx: float, dy: float) -> float:
    dx, dy = min(abs(dx), region.width - abs(dx)), min(abs(dy), region.height - abs(dy))
    steps = math.sqrt(dx * dx + dy * dy) * (1 / STEP)
    return float(state.table[np.uint32(min(steps, len(state.table) - 1))])


@kernel
def _insert(region: Region, state: State, i: int) -> None:
    cell = _cell(region, state, state.x[i], state.y[i])
    state.energies[i] = _spread(region, state, i, 1.0)
    state.following[i], state.first[cell] = state.first[cell], i


@kernel
def _remove(region: Region, state: State, i: int) -> None:
    cell = _cell(region, state, state.x[i], state.y[i])
    j = state.first[cell]
    if j == i:
        state.first[cell] = state.following[i]
    else:
        while state.following[j] != i:
            j = state.following[j]
        state.following[j] = state.following[i]
    _spread(region, state, i, -1.0)
