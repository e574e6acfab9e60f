"""Draw a Gibbs process, given its number of points, with more points round the window.

Without that frame, the points would gather at the edge.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from estavg import InputError

from .._geometry.pattern import check_simulated
from .._geometry.window import Array
from .field import Slopes, densities
from .interaction import FORBIDDEN, NEGLIGIBLE, STEP, Interaction, midpoints
from .metropolis import NONE, Region, State, link, sweep
from .plane import MOST_REACH, Plane

_FRAME = 3.0
# The chain has forgotten its start once the mean point has made so many moves.
_MOVES, MOST_SWEEPS = 30, 600


def table_of(interaction: Interaction, values: Array) -> Array:
    table = interaction.energy(midpoints(MOST_REACH), values)
    if not np.isfinite(table).all():
        raise InputError(
            f"h must be a finite number at every distance, but is not for {values.tolist()}."
        )
    if abs(table[-1]) >= NEGLIGIBLE:
        raise InputError(
            f"The points still interact {MOST_REACH:g} mean spacings apart, with a range "
            f"of {values[0]:.3g} spacings. Lower the range, or the number of points."
        )
    felt = np.flatnonzero(np.abs(table) >= NEGLIGIBLE)
    return np.append(table[: felt.max(initial=-1) + 1], 0.0)


class Chain:
    """It starts from independent points. The torus has its origin at that of the plane."""

    def __init__(
        self,
        plane: Plane,
        count: int,
        table: Array,
        rng: np.random.Generator,
        trend: Slopes | None = None,
    ) -> None:
        reach, self._rng = len(table) * STEP, rng
        # A point may feel only the nearest image of another.
        sides = np.maximum(plane.sides + _FRAME, 2 * reach)
        self._region = _region(plane, *sides.tolist())
        field, density = np.zeros((1, 1)), None
        if trend is not None:
            field, inside = trend.on_torus(plane, *sides.tolist())
            density = functools.partial(
                _density, field, sides, densities(field, inside, table)
            )
        x, y = np.ascontiguousarray(_start(plane, self._region, count, rng, density).T)
        cells = np.maximum(sides / max(reach, 1) + 1e-9, 1).astype(int)
        first, following = np.full(cells, NONE), np.full(len(x), NONE)
        slack = math.inf if table.min() < 0 else 0.0
        self._state = State(
            x, y, count, first, following, table, np.zeros(len(x)), slack, field
        )
        link(self._region, self._state)

    @property
    def places(self) -> Array:
        """Those of the points in the window."""
        return np.column_stack([self._state.x, self._state.y])[: self._state.inside]

    def sweep(self) -> int:
        count = len(self._state.x)
        draws = self._rng.random((count, 3)), self._rng.standard_exponential(count)
        return sweep(self._region, self._state, *draws)

    def settle(self) -> bool:
        """Run until the start is forgotten. Give up, with False, if the points are jammed."""
        moves = itertools.accumulate(self.sweep() for _ in range(MOST_SWEEPS))
        state = self._state
        # With a hard core, no two points may still overlap.
        return any(
            made >= _MOVES * state.inside and state.energies.max() < FORBIDDEN - 1
            for made in moves
        )


@functools.lru_cache(maxsize=4)
def _region(plane: Plane, width: float, height: float) -> Region:
    shape = (np.array([width, height]) / _FRAME + 1e-9).astype(int)
    allowed = np.full(shape, plane.window.is_compact)
    if not plane.window.is_compact:
        # A corridor needs points only in its own blocks, and in those beside them.
        touched = plane.window.cells_touched(
            plane.spacing * np.divide([width, height], shape)
        )
        for step in np.ndindex(3, 3):
            allowed[tuple(((touched + step - 1) % shape).T)] = True
    edges = plane.edges[plane.edges[:, 1] != plane.edges[:, 3]]
    low, high = np.sort(edges[:, 1::2]).T
    bands = [edges[(low < k + 1) & (high >= k)] for k in range(int(height) + 1)]
    starts = np.cumsum([0, *map(len, bands)])
    blocks = np.ascontiguousarray(np.argwhere(allowed))
    return Region(width, height, allowed, blocks, np.concatenate(bands), starts)


def _density(
    field: Array, sides: Array, curve: tuple[Array, Array], places: Array
) -> Array:
    cells = np.minimum(
        places / sides * field.shape, np.subtract(field.shape, 1)
    ).astype(int)
    return np.asarray(np.interp(field[tuple(cells.T)], *curve))


def _start(
    plane: Plane,
    region: Region,
    count: int,
    rng: np.random.Generator,
    density: Callable[[Array], Array] | None,
) -> Array:
    """Return `count` places in the window, then others as dense as its edge calls for."""
    block = np.divide([region.width, region.height], region.allowed.shape)
    check_simulated(area := len(region.blocks) * block.prod())
    wanted, found = (count, math.floor(area - count + 0.4999)), [np.empty((0, 2))] * 2
    while any(len(places) < n for places, n in zip(found, wanted, strict=True)):
        corners = region.blocks[rng.integers(len(region.blocks), size=2 * sum(wanted))]
        places = (corners + rng.random(corners.shape)) * block
        inside = plane.contains(places)
        found = [
            np.vstack([found[0], places[inside]]),
            np.vstack([found[1], places[~inside]]),
        ]
    if density is None:
        return np.vstack([places[:n] for places, n in zip(found, wanted, strict=True)])
    masses = [density(places) for places in found]
    wanted = (count, round(wanted[1] * masses[1].mean()))
    chosen = (
        rng.choice(p, n, p=m / m.sum())
        for p, m, n in zip(found, masses, wanted, strict=True)
    )
    # Points that start on one spot part at their first move.
    return np.vstack([*chosen])
