"""The points in blocks of neighbours, each as wide as the processor's vector registers."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import lean_kernel

from ._region import Array

LANES = 16
_CELLS_PER_POINT = 16
# Single precision is twice as fast, and up to this side it is good to 0.004 units.
_SINGLE_UP_TO = 1e5
_NOWHERE = -1e9


class Blocks(NamedTuple):
    """Points sorted by horizontal strip, then by x, and cut into `blocks`.

    A block has a lane for each point's x, y, f and parent. The
    last one of a strip is filled up with points that are out of any parent's reach.
    The points of a cell start at the lane `starts[strip, cell]`, counted over all blocks.
    """

    blocks: NDArray[Any]
    starts: NDArray[np.uint32]
    strips_per_unit: float
    cells_per_unit: float
    points: int

    @classmethod
    def of(cls, points: Array, sides: tuple[float, float], reach: float) -> Blocks:
        """Index rows (x, y) in a box from (0, 0), for searches of about radius `reach`."""
        spacing = math.sqrt(math.prod(sides) / len(points))
        square = math.sqrt(LANES) * spacing
        height = max(min(square, 4 * reach), reach, spacing / 4)
        width = max(reach / 8, spacing**2 / (height * _CELLS_PER_POINT))
        rows, columns = int(sides[1] / height) + 1, int(sides[0] / width) + 1
        x, y = points.T
        row = np.clip((y / height).astype(int), 0, rows - 1)
        cell = row * (columns + 1) + np.clip((x / width).astype(int), 0, columns - 1)
        order = np.lexsort([y, x, cell])
        counts = np.bincount(cell + 1, minlength=rows * (columns + 1))
        spare = -np.bincount(row, minlength=rows) % LANES
        skipped = spare.cumsum() - spare
        starts = counts.cumsum().reshape(rows, columns + 1) + skipped[:, None]
        places = np.full((len(points) + spare.sum(), 2), _NOWHERE)
        places[np.arange(len(points)) + skipped[row[order]]] = points[order]
        blocks = _filled(places, single=max(sides) < _SINGLE_UP_TO)
        return cls(blocks, starts.astype(np.uint32), 1 / height, 1 / width, len(points))

    def lanes(self) -> NDArray[np.intp]:
        """Return the lanes that hold a point."""
        return np.flatnonzero(self.blocks["x"] > _NOWHERE)


def _filled(places: Array, *, single: bool) -> NDArray[Any]:
    lanes = (np.float32 if single else np.float64, (LANES,))
    layout = np.dtype(
        [("x", *lanes), ("y", *lanes), ("f", *lanes), ("parent", np.int32, (LANES,))],
        align=True,
    )
    blocks = np.zeros(len(places) // LANES, layout)
    blocks["x"], blocks["y"] = places.T.reshape(2, -1, LANES)
    return blocks


@lean_kernel
def blocks_near(
    points: Blocks, x: float, y: float, reach: float, found: NDArray[np.uint32]
) -> int:
    """List in `found` the blocks with a point that may be in reach; return their count."""
    strips, cells = points.starts.shape[0], points.starts.shape[1] - 1
    # Unsigned indices spare the compiled loop a test for negative ones.
    left = np.uint32(min(max((x - reach) * points.cells_per_unit, 0.0), cells))
    right = np.uint32(min(max((x + reach) * points.cells_per_unit + 1, 0.0), cells))
    bottom = np.uint32(max((y - reach) * points.strips_per_unit, 0.0))
    top = np.uint32(min(max((y + reach) * points.strips_per_unit + 1, 0.0), strips))
    count = np.uint64(0)
    for strip in range(bottom, top):
        first, last = points.starts[strip, left], points.starts[strip, right]
        block = first // LANES
        while first < last and block * LANES < last:
            found[count] = block
            count, block = count + np.uint64(1), block + 1
    return count  # type: ignore[return-value]
