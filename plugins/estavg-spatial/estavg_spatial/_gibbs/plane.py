"""A window in units of its points' mean spacing, without the space between its plots."""

from __future__ import annotations

import functools
import math

import attrs
import numpy as np
from numpy.typing import NDArray

from .._geometry.packing import Packing, packing_for
from .._geometry.pattern import PointPattern
from .._geometry.window import Array, Window

# No interaction may reach further.
MOST_REACH = 8.0


@attrs.frozen(eq=False)
class Plane:
    """Places run from (0, 0) to `sides`. The window's area is its number of points."""

    window: Window
    spacing: float
    packing: Packing | None

    @staticmethod
    def of(pattern: PointPattern) -> Plane:
        pattern.require(2)
        return _plane(pattern.window, len(pattern))

    @property
    def sides(self) -> Array:
        return np.divide(self.window.sides, self.spacing)

    @property
    def edges(self) -> Array:
        return np.asarray(
            (self.window.edges - np.tile(self.window.origin, 2)) / self.spacing
        )

    def places_of(self, pattern: PointPattern) -> Array:
        points = (self.packing.pattern(pattern) if self.packing else pattern).points
        return np.asarray((points - self.window.origin) / self.spacing)

    def points_at(self, places: Array) -> Array:
        points = self._in_window(places)
        return self.packing.unpack(points) if self.packing else points

    def contains(self, places: Array) -> NDArray[np.bool_]:
        return self.window.contains(self._in_window(places))

    def depth(self, places: Array) -> Array:
        """Return the distances to the boundary."""
        return self.window.boundary_distance(self._in_window(places)) / self.spacing

    def cells(self, side: float) -> tuple[Array, Array]:
        """Return the corners of cells that cover the window, and their sides, up to `side`."""
        shape = np.ceil(self.sides / side - 1e-6).astype(int)
        steps = self.sides / shape
        if self.window.is_compact:
            return np.argwhere(np.ones(shape, bool)) * steps, steps
        return self.window.cells_touched(steps * self.spacing) * steps, steps

    def _in_window(self, places: Array) -> Array:
        return np.asarray(self.window.origin + places * self.spacing)


# Every simulation has the window and the count of the data, and so shares this.
@functools.lru_cache(maxsize=4)
def _plane(window: Window, count: int) -> Plane:
    spacing = math.sqrt(window.area / count)
    packing = packing_for(window, MOST_REACH * spacing, cut=False)
    return Plane(packing.window if packing else window, spacing, packing)
