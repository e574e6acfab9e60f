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
        (xmin, width), (ymin, height) = _extent(x), _extent(y)
        # Smaller cells waste fewer distances, but each row of them takes time to start.
        sparse = max(math.sqrt(width * height / len(x)), (width + height) / len(x))
        scale = 1 / (max(reach / 4, min(reach, 2.5 * sparse), sparse) or 1.0)
        columns, rows = int(width * scale) + 1, int(height * scale) + 1
        order, starts = np.empty(len(x), np.intp), np.zeros(rows * columns + 2, np.intp)
        _sort_by_cell(x, y, (xmin, ymin, scale), columns, order, starts)
        return cls(
            x[order], y[order], order, starts[:-1], xmin, ymin, scale, columns, rows
        )

    def buffers(self) -> tuple[NDArray[np.uint32], Array]:
        """Return arrays for `neighbours` to fill."""
        return np.empty(len(self.x), np.uint32), np.empty(len(self.x))


def _extent(values: Array) -> tuple[float, float]:
    # On a small pattern, min and max take several times as long to set up.
    least = float(values[values.argmin()])
    return least, float(values[values.argmax()]) - least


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
    # Unsigned indices spare the compiled loop a test for negative ones.
    count = np.uint64(0)
    low, high = _rows_near(grid, y, reach)
    for row in range(low, high):
        if grid.starts[row * grid.columns] >= before:
            break
        begin, end = _run_near(grid, place, reach, row, before)
        for j in range(begin, end):
            square = (grid.x[j] - x) ** 2 + (grid.y[j] - y) ** 2
            # Writing always, and advancing only on a hit, avoids an erratic branch.
            found[count], squares[count] = j, square
            count += np.uint64(square <= reach * reach)
    return np.int64(count)  # type: ignore[return-value]


@strict_kernel
def earlier_candidates(grid: CellGrid, i: int, reach: float, x: Array, y: Array) -> int:
    """Count the `earlier_neighbours` of point i, with some points that are a little further.

    Their coordinates go to `x` and `y`. A loop over those can be vectorised, which more
    than repays the points that it must pass over.
    """
    place, count = (grid.x[i], grid.y[i]), np.uint64(0)
    low, high = _rows_near(grid, grid.y[i], reach)
    for row in range(low, high):
        if grid.starts[row * grid.columns] >= i:
            break
        begin, end = _run_near(grid, place, reach, row, i)
        for j in range(begin, end):
            x[count], y[count] = grid.x[j], grid.y[j]
            count += np.uint64(1)
    return np.int64(count)  # type: ignore[return-value]


@strict_kernel
def offer_nearest(
    grid: CellGrid, x: float, y: float, reach: float, squares: Array
) -> None:
    """Lower `squares` to the squared distances from (x, y), at least for those in `reach`."""
    low, high = _rows_near(grid, y, reach)
    for row in range(low, high):
        begin, end = _run_near(grid, (x, y), reach, row, len(grid.x))
        for j in range(begin, end):
            squares[j] = min(squares[j], (grid.x[j] - x) ** 2 + (grid.y[j] - y) ** 2)


@strict_kernel
def _rows_near(grid: CellGrid, y: float, reach: float) -> tuple[int, int]:
    up, span = (y - grid.ymin) * grid.cells_per_unit, _span(grid, reach)
    return int(max(up - span, 0.0)), int(min(up + span + 1, grid.rows))


@strict_kernel
def _run_near(
    grid: CellGrid, place: tuple[float, float], reach: float, row: int, before: int
) -> tuple[np.uint64, np.uint64]:
    """Return the range of the points in those cells of a row that the disc touches."""
    across = (place[0] - grid.xmin) * grid.cells_per_unit
    up = (place[1] - grid.ymin) * grid.cells_per_unit
    gap = max(row - up, up - row - 1, 0.0)
    half_chord = math.sqrt(max(_span(grid, reach) ** 2 - gap * gap, 0.0))
    first = int(min(max(across - half_chord, 0.0), grid.columns))
    last = int(min(max(across + half_chord + 1, 0.0), grid.columns))
    begin, end = (
        grid.starts[row * grid.columns + first],
        grid.starts[row * grid.columns + last],
    )
    return np.uint64(begin), np.uint64(min(end, before))


@strict_kernel
def _span(grid: CellGrid, reach: float) -> float:
    return reach * grid.cells_per_unit * (1 + 1e-9)
