"""Find the points near a place, in time that does not grow with their number."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._compile import strict_kernel
from .window import Array


class CellGrid(NamedTuple):
    """Points sorted by square cell, row by row, for `neighbours` to search.

    Sorted point k is row `order[k]` of the input. Those of cell c are numbered
    from `starts[c]` up to `starts[c + 1]`.
    """

    x: Array
    y: Array
    order: NDArray[np.intp]
    starts: NDArray[np.intp]
    xmin: float
    ymin: float
    cells_per_unit: float
    columns: int
    rows: int

    @classmethod
    def of(cls, points: Array, reach: float) -> CellGrid:
        """Index one or more rows (x, y), for searches of about radius `reach`."""
        x, y = np.ascontiguousarray(points.T)
        xmin, ymin = float(x.min()), float(y.min())
        width, height = float(x.max()) - xmin, float(y.max()) - ymin
        # Smaller cells waste fewer distances, until most of them are empty.
        sparse = max(math.sqrt(width * height / len(x)), (width + height) / len(x))
        scale = 1 / max(reach / 4, sparse)
        columns, rows = int(width * scale) + 1, int(height * scale) + 1
        order, starts = np.empty(len(x), np.intp), np.zeros(rows * columns + 2, np.intp)
        _sort_by_cell(x, y, (xmin, ymin, scale), columns, order, starts)
        return cls(
            x[order], y[order], order, starts[:-1], xmin, ymin, scale, columns, rows
        )

    def buffers(self) -> tuple[NDArray[np.uint32], Array]:
        """Return arrays for `neighbours` to fill."""
        return np.empty(len(self.x), np.uint32), np.empty(len(self.x))


@strict_kernel
def _sort_by_cell(
    x: Array,
    y: Array,
    frame: tuple[float, float, float],
    columns: int,
    order: NDArray[np.intp],
    starts: NDArray[np.intp],
) -> None:
    """Sort by counting. Filling a cell moves the entry after its start to its end."""
    xmin, ymin, scale = frame
    for i in range(len(x)):
        starts[
            int((y[i] - ymin) * scale) * columns + int((x[i] - xmin) * scale) + 2
        ] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in range(len(x)):
        entry = int((y[i] - ymin) * scale) * columns + int((x[i] - xmin) * scale) + 1
        order[starts[entry]] = i
        starts[entry] += 1


@strict_kernel
def neighbours(
    grid: CellGrid,
    x: float,
    y: float,
    reach: float,
    found: NDArray[np.uint32],
    squares: Array,
) -> int:
    """Count the points within `reach` of (x, y), one at that very place included.

    Their numbers in the grid go to `found`, and their squared distances to `squares`.
    """
    return _search(grid, (x, y), reach, len(grid.x), found, squares)


@strict_kernel
def earlier_neighbours(
    grid: CellGrid, i: int, reach: float, found: NDArray[np.uint32], squares: Array
) -> int:
    """Find the `neighbours` of point i that come before it, so as to see each pair once."""
    return _search(grid, (grid.x[i], grid.y[i]), reach, i, found, squares)


@strict_kernel
def _search(
    grid: CellGrid,
    place: tuple[float, float],
    reach: float,
    before: int,
    found: NDArray[np.uint32],
    squares: Array,
) -> int:
    x, y = place
    across = (x - grid.xmin) * grid.cells_per_unit
    up = (y - grid.ymin) * grid.cells_per_unit
    span = reach * grid.cells_per_unit * (1 + 1e-9)
    # Unsigned indices spare the compiled loop a test for negative ones.
    count = np.uint64(0)
    for row in range(int(max(up - span, 0.0)), int(min(up + span + 1, grid.rows))):
        gap = max(row - up, up - row - 1, 0.0)
        half_chord = math.sqrt(max(span * span - gap * gap, 0.0))
        first = int(min(max(across - half_chord, 0.0), grid.columns))
        last = int(min(max(across + half_chord + 1, 0.0), grid.columns))
        begin = np.uint64(grid.starts[row * grid.columns + first])
        end = np.uint64(min(grid.starts[row * grid.columns + last], before))
        for j in range(begin, end):
            square = (grid.x[j] - x) ** 2 + (grid.y[j] - y) ** 2
            # Writing always, and advancing only on a hit, avoids an erratic branch.
            found[count], squares[count] = j, square
            count += np.uint64(square <= reach * reach)
    return np.int64(count)  # type: ignore[return-value]
