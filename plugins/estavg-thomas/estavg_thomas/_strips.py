"""The points in horizontal strips, so that those near a place lie in a few long runs."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import kernel

from ._region import Array

# Runs of about this length repay the cost of starting a vectorised loop.
_RUN = 32
_CELLS_PER_POINT = 16


class Strips(NamedTuple):
    """Points sorted by strip, then by x. Those of a cell start at `starts[strip, cell]`."""

    x: Array
    y: Array
    starts: NDArray[np.uint32]
    strips_per_unit: float
    cells_per_unit: float

    @classmethod
    def of(cls, points: Array, sides: tuple[float, float], reach: float) -> Strips:
        """Index rows (x, y) in a box from (0, 0), for searches of about radius `reach`."""
        spacing = math.sqrt(math.prod(sides) / len(points))
        height = max(
            min(_RUN * spacing**2 / (2 * reach), 2 * reach), reach / 2, spacing / 4
        )
        width = max(reach / 8, spacing**2 / (height * _CELLS_PER_POINT))
        rows, columns = int(sides[1] / height) + 1, int(sides[0] / width) + 1
        x, y = points.T
        cell = np.clip((y / height).astype(int), 0, rows - 1) * (columns + 1)
        cell += np.clip((x / width).astype(int), 0, columns - 1)
        order = np.lexsort([y, x, cell])
        counts = np.bincount(cell + 1, minlength=rows * (columns + 1))
        starts = counts.cumsum().reshape(rows, columns + 1).astype(np.uint32)
        return cls(x[order], y[order], starts, 1 / height, 1 / width)


class Box(NamedTuple):
    """A range of strips, and in each of them a range of cells."""

    first_strip: int
    last_strip: int
    first_cell: int
    last_cell: int


@kernel
def box_around(points: Strips, x: float, y: float, reach: float) -> Box:
    strips, cells = points.starts.shape[0], points.starts.shape[1] - 1
    return Box(
        int(max((y - reach) * points.strips_per_unit, 0.0)),
        int(min((y + reach) * points.strips_per_unit + 1, strips)),
        int(min(max((x - reach) * points.cells_per_unit, 0.0), cells)),
        int(min(max((x + reach) * points.cells_per_unit + 1, 0.0), cells)),
    )


@kernel
def run_of(points: Strips, box: Box, strip: int) -> tuple[int, int]:
    """Return the numbers of a strip's first point in the box, and of the next beyond it."""
    # Unsigned indices spare the compiled loop a test for negative ones.
    row, first, last = (
        np.uint32(strip),
        np.uint32(box.first_cell),
        np.uint32(box.last_cell),
    )
    return np.uint64(points.starts[row, first]), np.uint64(points.starts[row, last])  # type: ignore[return-value]
