"""Fill a polygon with pixels."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .ascii_grid import Array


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
