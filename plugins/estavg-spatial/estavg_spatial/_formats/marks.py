"""Point out the columns beside x and y that make the points no single planar pattern."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg.io import Table

from .ascii_grid import Array
from .messages import remark

Rows: TypeAlias = NDArray[np.intp]

# So many points show as much of a column as all of them would.
_SAMPLED = 400


def remark_on_marks(
    table: Table, used: Sequence[int], points: Array, depth: int | None
) -> None:
    """Give notices on a third coordinate, and on groups that lie on top of each other."""
    others = [place for place in range(len(table.header)) if place not in used]
    if not others or len(points) < 2:
        return
    layout = _Layout(points)
    if depth is not None and depth in others and len(set(table.text(depth))) > 1:
        remark(
            f"The column {table.header[depth]!r} seems to be a third coordinate, z. It "
            "is ignored, so the points are flattened onto the plane. To fit one slice, "
            "keep its rows only, as with --where or --by."
        )
    table.remark_on_groups(
        *used,
        *([] if depth is None else [depth]),
        matter=layout.overlays,
        is_label=lambda place: layout.keeps_apart(table, place),
    )


class _Layout:
    """Where the points lie, as seen in two samples of them."""

    def __init__(self, points: Array) -> None:
        self.points = points
        self.spread = np.linspace(
            0, len(points) - 1, min(len(points), _SAMPLED)
        ).astype(int)

    @functools.cached_property
    def neighbours(self) -> tuple[Rows, Rows]:
        """The rows of a patch, and the place in it of each one's nearest."""
        x, y = (self.points - np.median(self.points[self.spread], axis=0)).T
        size = len(self.spread)
        patch = np.sort(np.argpartition(x * x + y * y, size - 1)[:size])
        x, y = x[patch], y[patch]
        squares = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
        np.fill_diagonal(squares, np.inf)
        return patch, squares.argmin(axis=1)

    def keeps_apart(self, table: Table, place: int) -> bool:
        """Tell whether neighbours share a value far more often than they would a score."""
        own, nearest = self.neighbours
        codes = np.unique(table.take(own).text(place), return_inverse=True)[1]
        chance = np.sum((np.bincount(codes) / len(own)) ** 2)
        agreement = np.mean(codes == codes[nearest])
        # Neighbours come in pairs, so half as many count. Four standard errors, or a third.
        least = max(4 * np.sqrt(2 * chance * (1 - chance) / len(own)), (1 - chance) / 3)
        return bool(agreement - chance > least)

    def overlays(self, codes: Rows) -> bool:
        """Tell whether most points lie within the boxes of several groups, unlike tiles."""
        sizes = np.bincount(codes)
        centres = _means(self.points, codes, sizes)
        offsets = self.points - centres[codes]
        # The boxes lie along the groups, which may be slanted strips.
        axes = np.linalg.eigh(offsets.T @ offsets)[1]
        # A uniform law reaches √3 standard deviations from its mean.
        reach = np.sqrt(3 * _means((offsets @ axes) ** 2, codes, sizes))
        largest = np.argsort(sizes)[-_SAMPLED:]
        gaps = np.abs((self.points[self.spread, None] - centres[largest]) @ axes)
        within = (gaps <= reach[largest]).all(axis=2)
        foreign = within & (largest != codes[self.spread, None])
        return bool(foreign.any(axis=1).mean() > 0.4)


def _means(values: Array, codes: Rows, sizes: Rows) -> Array:
    return np.column_stack([np.bincount(codes, column) / sizes for column in values.T])
