"""Fill a polygon with pixels, and outline pixels with a polygon."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estavg import InputError

from .ascii_grid import Array

_MAX_RUNS = 100_000


def pixels_inside(edges: Array, shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """Mark the pixels whose centre lies in a polygon.

    Parameters
    ----------
    edges
        A row (x0, y0, x1, y1) for each edge of every ring, in pixels: the pixel
        [row, column] has its centre at x = column + ½ and y = row + ½.

    Examples
    --------
    >>> edges = np.array([(0, 0, 4, 0), (4, 0, 0, 2), (0, 2, 0, 0)])
    >>> pixels_inside(edges, (2, 4)).astype(int)
    array([[1, 1, 1, 0],
           [1, 0, 0, 0]])
    """
    rows, columns = shape
    ends = np.clip(np.ceil(np.sort(edges[:, 1::2]) - 0.5), 0, rows).astype(np.intp)
    crossed = np.zeros((rows, columns + 1), bool)
    # In batches, since each edge may cross every row.
    for batch in np.array_split(np.arange(len(edges)), 1 + len(edges) // 512):
        first, counts = ends[batch, 0], ends[batch, 1] - ends[batch, 0]
        row = np.arange(counts.sum()) + (first + counts - counts.cumsum()).repeat(
            counts
        )
        x0, y0, x1, y1 = edges[batch].repeat(counts, axis=0).T
        x = x0 + (row + 0.5 - y0) / (y1 - y0) * (x1 - x0)
        column = np.clip(np.ceil(x - 0.5), 0, columns).astype(np.intp)
        np.logical_xor.at(crossed, (row, column), True)
    return np.logical_xor.accumulate(crossed[:, :-1], axis=1)


def outline_of(mask: np.ndarray, name: object) -> Any:
    """Return the marked pixels as a shapely geometry, in (column, row)."""
    import shapely

    row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    if not 0 < len(row) <= 2 * _MAX_RUNS:
        fault = (
            "is too ragged. Smooth or coarsen it"
            if len(row)
            else "is empty. Make the window white"
        )
        raise InputError(f"The mask {name} {fault}.")
    # In whole pixels the union is exact, and its straight stretches merge.
    runs = shapely.box(column[::2], row[::2], column[1::2], row[::2] + 1)
    return shapely.union_all(runs).simplify(0)
