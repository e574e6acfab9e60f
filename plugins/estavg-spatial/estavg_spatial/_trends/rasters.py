"""Fit a raster to a window: fill slivers along its edge, and split classes apart."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from estavg import DataWarning, InputError

from .._formats.crs import name_of, not_projected
from .._formats.distortion import distortions, in_degrees
from .._formats.voids import undeclared_codes
from .._geometry.quadrature import Nodes
from .._geometry.raster import Raster, nearest_cell
from .._geometry.window import Array, Window

# On a coarser raster, a cell is a large part of the window and no sliver.
_LEAST_CELLS = 4
_MOST_SHARE = 0.2
_MOST_CLASSES = 50
_HINT_CLASSES = 12
# Nearest first.
_NEIGHBOURS = ((0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1))


def with_edge_filled(raster: Raster, window: Window) -> Raster:
    """Give each missing cell that the window's edge touches its nearest neighbour's value.

    A raster that was clipped to the window lacks the cells whose centre is outside.
    """
    rows, columns = raster.values.shape
    if min(rows, columns) < _LEAST_CELLS:
        return raster
    xmin, xmax, ymin, ymax = raster.bounds
    dx, dy = (xmax - xmin) / columns, (ymax - ymin) / rows
    known = np.pad(raster.values, 2, constant_values=np.nan)
    values, present = known[1:-1, 1:-1].copy(), np.isfinite(known)
    beside = np.zeros(values.shape, bool)
    for up, right in _NEIGHBOURS:
        beside |= present[1 + up : rows + 3 + up, 1 + right : columns + 3 + right]
    row, column = np.nonzero(beside & np.isnan(values))
    centres = np.column_stack([xmin + (column - 0.5) * dx, ymin + (row - 0.5) * dy])
    on_edge = ~window.contains(centres)
    on_edge |= window.boundary_distance(centres) < 0.51 * math.hypot(dx, dy)
    row, column = row[on_edge], column[on_edge]
    for up, right in _NEIGHBOURS[::-1]:
        other = known[row + 1 + up, column + 1 + right]
        values[row, column] = np.where(np.isfinite(other), other, values[row, column])
    return PaddedRaster(
        values, (xmin - dx, xmax + dx, ymin - dy, ymax + dy), given=raster
    )


@attrs.frozen(eq=False)
class PaddedRaster(Raster):
    """A raster with a rim of filled cells. The `given` one decides wherever it can."""

    given: Raster = attrs.field(kw_only=True)

    def __call__(self, x: Array, y: Array) -> Array:  # type: ignore[override]
        values = np.array(self.given(x, y))
        if (missing := np.isnan(values)).any():
            values[missing] = super().__call__(x[missing], y[missing])
        return values


def remarks_on(
    name: str, raster: Raster, window: Window, nodes: Nodes
) -> Iterator[DataWarning]:
    """Yield what may be wrong with a raster in the window, whose nodes are given."""
    given, (x, y, weights) = getattr(raster, "given", raster), nodes
    yield from given.notices
    if given.crs and not window.crs:
        if in_degrees(given.crs, window.edges[:, :2]):
            raise not_projected(f"the CRS of {name!r} is {name_of(given.crs)}")
        yield from distortions(given.crs, window.bounds)
    yield from _codes(name, given, window, x, y)
    if not isinstance(raster, PaddedRaster):
        return
    share = float(weights @ np.isnan(raster.given(x, y)))
    if share > _MOST_SHARE:
        raise InputError(
            f"The covariate {name!r} is missing inside the window, on {share:.0%} of it. "
            "Fill it in, or shrink the window to where it is known."
        )
    if share:
        yield (
            DataWarning(
                f"The covariate {name!r} is missing on slivers along the window's edge, "
                f"{100 * share:.2g}% of its area. They take the value of the nearest cell."
            )
        )


def _codes(
    name: str, given: Raster, window: Window, x: Array, y: Array
) -> Iterator[DataWarning]:
    (xmin, xmax, ymin, ymax), (rows, columns) = given.bounds, given.values.shape
    for code in undeclared_codes(given.values):
        coded = given.values == code
        # The nodes find the cells that the window's edge cuts, but skip fine ones.
        used = np.zeros_like(coded)
        used[
            nearest_cell(y, ymin, ymax, rows), nearest_cell(x, xmin, xmax, columns)
        ] = True
        row, column = np.nonzero(coded)
        centres, inside = np.c_[given.x[column], given.y[row]], used[coded]
        inside |= window.contains(centres)
        if count := int(inside.sum()):
            east, north = centres[inside.argmax()]
            yield (
                DataWarning(
                    f"The covariate {name!r} holds {code:.10g} in {count:,} "
                    f"cell{'s' * (count > 1)} of the window, as at ({east:.10g}, "
                    f"{north:.10g}). That is far from its other values, like a code for "
                    "no data, but none such is declared, so it is fitted as a value. If "
                    "it is a code, fill those cells in, or cut them out of the window."
                )
            )


def class_codes(name: str, values: Array) -> list[int]:
    codes = np.unique(values[np.isfinite(values)])
    if len(codes) > _MOST_CLASSES or (codes != np.rint(codes)).any():
        raise InputError(
            f"The factor {name!r} must hold at most {_MOST_CLASSES} whole class codes; "
            f"it has {len(codes):,} values, from {codes[0]:g} to {codes[-1]:g}. Leave "
            "it out of --factors."
        )
    return [int(code) for code in codes]


def hint_at_classes(name: str, values: Array) -> Iterator[DataWarning]:
    """Remark on a covariate that looks like class codes, but is fitted as a quantity."""
    codes = np.unique(values)
    # Two values need one slope, whether they are codes or not.
    if 2 < len(codes) <= _HINT_CLASSES and (codes == np.rint(codes)).all():
        yield (
            DataWarning(
                f"The covariate {name!r} has only {len(codes)} values, all whole numbers, "
                f"and gets one slope. If they are class codes, add --factors {name}."
            )
        )


def indicator(
    classes: Callable[[Array, Array], Array], code: int
) -> Callable[[Array, Array], Array]:
    def is_class(x: Array, y: Array) -> Array:
        values = classes(x, y)
        return np.where(np.isnan(values), np.nan, values == code)

    return is_class
