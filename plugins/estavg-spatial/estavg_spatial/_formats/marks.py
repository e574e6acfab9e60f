"""Point out the columns beside x and y that make the points no single planar pattern."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg import DataWarning
from estavg.io import Table, notify

Array: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]

# So many points show as much of a column as all of them would.
_SAMPLED = 400
_LEAST_POINTS = 30


def remark_on_marks(
    table: Table, used: Sequence[int], points: Array, named_depth: int | None
) -> None:
    """Give notices on a third coordinate, and on groups that lie on top of each other."""
    others = [place for place in range(len(table.header)) if place not in used]
    if not others or len(points) < 2:
        return
    layout = _Layout(points)
    depth = named_depth
    if depth in used or (depth is not None and len(set(table.text(depth))) < 2):
        depth = None
    elif depth is None:
        depth = _depth(table, others, layout)
    if depth is not None:
        notify(
            DataWarning(
                f"The column {table.header[depth]!r} seems to be a third coordinate, z. It "
                "is ignored, so the points are flattened onto the plane. To fit one slice, "
                "keep its rows only, as with --where or --by."
            )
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
    def neighbours(self) -> tuple[Rows, Rows, Array]:
        """The rows of a patch, the place in it of each one's nearest, and the distances."""
        x, y = (self.points - np.median(self.points[self.spread], axis=0)).T
        size = len(self.spread)
        patch = np.sort(np.argpartition(x * x + y * y, size - 1)[:size])
        x, y = x[patch], y[patch]
        squares = (x[:, None] - x) ** 2 + (y[:, None] - y) ** 2
        np.fill_diagonal(squares, np.inf)
        return patch, squares.argmin(axis=1), np.sqrt(squares.min(axis=1))

    def keeps_apart(self, table: Table, place: int) -> bool:
        """Tell whether neighbours share a value far more often than they would a score."""
        own, nearest, _ = self.neighbours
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


def _depth(table: Table, others: Sequence[int], layout: _Layout) -> int | None:
    """Return the one column whose values behave as x and y do."""
    if len(layout.points) < _LEAST_POINTS:
        return None
    sample, plane = table.take(layout.spread), layout.points[layout.spread]
    columns = {place: _numbers(sample, place) for place in others}
    likely = {
        place: z
        for place, z in columns.items()
        if z is not None and _is_measured_alike(z, plane)
    }
    found = [place for place, z in likely.items() if _fills_alike(z, plane)]
    if likely and not found:
        own, nearest, distances = layout.neighbours
        patch = table.take(own)
        for place in likely:
            z = _numbers(patch, place)
            if z is not None and _clusters_alike(z, nearest, distances):
                found.append(place)
    return found[0] if len(found) == 1 else None


def _numbers(table: Table, place: int) -> Array | None:
    try:
        values = np.array([float(cell.replace(",", ".")) for cell in table.text(place)])
    except ValueError:
        return None
    return values if np.abs(values).max() < 1e50 else None


def _is_measured_alike(z: Array, plane: Array) -> bool:
    """Ask for the decimals of x and y, in a column that neither copies them nor counts."""
    if len(set(z.tolist())) < _LEAST_POINTS / 2 or not np.ptp(plane, axis=0).all():
        return False
    if (np.diff(z) == np.diff(z).round()).all() and (np.diff(z) >= 0).mean() > 0.9:
        return False
    is_copy = np.abs(np.corrcoef(z, plane.T)[0, 1:]).max() > 0.9
    return not is_copy and _decimals(z) == _decimals(plane)


def _decimals(values: Array) -> int:
    """Count the decimals, up to the 4 that even single precision keeps."""
    slack = 1e-7 * np.abs(values).clip(max=100)
    return next(
        (d for d in range(4) if (abs(values - values.round(d)) <= slack).all()), 4
    )


def _fills_alike(z: Array, plane: Array) -> bool:
    """Tell whether z spreads evenly over the range of x or of y, as in a cube."""
    span = np.ptp(z)
    even = np.linspace(z.min(), z.max(), len(z))
    # The 99.9% point of Kolmogorov's distance.
    is_even = np.abs(np.sort(z) - even).max() < 1.95 * span / np.sqrt(len(z))
    # An end of a uniform sample is within 7/n of its law's. In a few points, much is.
    slack = span * min(7 / len(z), 0.06)
    ends = np.abs([plane.min(axis=0) - z.min(), plane.max(axis=0) - z.max()])
    return bool(is_even and (ends.max(axis=0) < slack).any())


def _clusters_alike(z: Array, nearest: Rows, distances: Array) -> bool:
    """Tell whether neighbours are near in z too, on the scale of their distance.

    A smooth surface, such as the ground's height, differs less between the closest ones.
    Sizes agree among seedlings and not among large trees, but a depth does at any level.
    """
    gaps, usual = np.abs(z - z[nearest]), np.median(distances)
    close = gaps[distances <= usual][z[distances <= usual].argsort(kind="stable")]
    gap, worst = np.median(close), max(map(np.median, np.array_split(close, 2)))
    unrelated = np.median(np.abs(z[:, None] - z[:: 1 + len(z) // 50]))
    return bool(usual / 2 < gap < 10 * usual and worst < unrelated / 3)
