"""Move the parts of a window together, so that no work is spent on the space between."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from . import pieces
from .pattern import PointPattern
from .pieces import Frame
from .window import Array, MovedWindow, Window, geos_lock

Place: TypeAlias = tuple[Array, Array]


@attrs.frozen(eq=False)
class Packing:
    """Parts of a window, each moved rigidly to a place of its own in a compact box.

    Distances within a part are kept. A `Trend` on the packed `window` takes its
    covariates from the true places.

    Attributes
    ----------
    frames
        A row (x, y, angle, width, height, u, v) for each part. Its rectangle has a corner
        at (x, y), about which it is turned by the angle, and is packed upright at (u, v).

    Examples
    --------
    >>> from shapely import box
    >>> plots = Window(box(0, 0, 1, 1) | box(900, 0, 901, 1))
    >>> packing = Packing.of(plots, gap=1)
    >>> packing.window.sides, packing.pack(np.array([[900.5, 0.5]]))
    ((3.0, 1.0), array([[2.5, 0.5]]))
    """

    _whole: Window
    _regions: Sequence[Any]
    frames: Array

    @staticmethod
    def of(
        window: Window, gap: float, *, cut: bool = True, turn: bool = True
    ) -> Packing | None:
        """Pack the parts `gap` apart, or return None if that would save no space.

        Pieces that are closer than `gap` move as one. With `turn`, a slanted part is laid
        level. With `cut`, a winding one is cut into stretches, and pairs of points across
        a cut are lost: that suits an estimator, but not a simulator.
        """
        return None if window.is_compact else _packing(window, gap, cut, turn)

    @functools.cached_property
    def window(self) -> Window:
        """The packed window."""
        import shapely

        moved = [
            shapely.transform(region, functools.partial(_forth, frame))
            for region, frame in zip(self._regions, self.frames, strict=True)
        ]
        # Turned level, a rectangle is one again but for rounding.
        for k, (*_, width, height, u, v) in enumerate(self.frames):
            if math.isclose(moved[k].area, width * height, rel_tol=1e-9):
                moved[k] = shapely.box(u, v, u + width, v + height)
        polygon = shapely.multipolygons(shapely.get_parts(moved))
        return MovedWindow(polygon, self._whole, self.unpack)

    def pack(self, points: Array) -> Array:
        """Return the packed places of rows (x, y) in the window."""
        owners = _boxes_of(points, self._boxes)
        if (unsure := owners < 0).any():
            import shapely

            with geos_lock:
                owners[unsure] = self._tree.nearest(shapely.points(points[unsure]))
        return _forth(self.frames[owners].T, points)

    def unpack(self, points: Array) -> Array:
        """Return the true places of rows (x, y) in the packed window."""
        owners = _boxes_of(points, self._packed_boxes) if len(self.frames) > 1 else [0]
        x, y, angle, _, _, u, v = self.frames[owners].T
        return _moved(points, (u, v), angle, (x, y))

    def pattern(self, pattern: PointPattern) -> PointPattern:
        """Return the points, in the same order, in the packed window."""
        return pattern.cached(_packed_pattern, self)

    @functools.cached_property
    def _boxes(self) -> Array:
        slack = 1e-9 * max(self._whole.sides) + 8 * self._whole.resolution
        bounds = np.array([region.bounds for region in self._regions])
        return np.asarray(bounds + slack * np.array([-1, -1, 1, 1]))

    @functools.cached_property
    def _packed_boxes(self) -> Array:
        sides, low = self.frames[:, 3:5], self.frames[:, 5:]
        slack = 1e-9 * max(self._whole.sides) + 8 * self._whole.resolution
        return np.hstack([low - slack, low + sides + slack])

    @functools.cached_property
    def _tree(self) -> Any:
        import shapely

        return shapely.STRtree(self._regions)


def _forth(frame: Array, points: Array) -> Array:
    x, y, angle, _, _, u, v = frame
    return _moved(points, (x, y), -angle, (u, v))


def _moved(points: Array, start: Place, angle: Array, end: Place) -> Array:
    """Turn the points about `start`, and take that to `end`. Each may have its own move."""
    x, y = points[:, 0] - start[0], points[:, 1] - start[1]
    cosine, sine = np.cos(angle), np.sin(angle)
    return np.column_stack(
        [end[0] + (cosine * x - sine * y), end[1] + (sine * x + cosine * y)]
    )


def _boxes_of(points: Array, boxes: Array) -> NDArray[np.intp]:
    """Return the box (xmin, ymin, xmax, ymax) of each point, or −1 unless it has just one."""
    order = points[:, 0].argsort()
    x, y = points[order].T
    owners, counts = np.zeros((2, len(points)), np.intp)
    for k, (first, last) in enumerate(x.searchsorted(boxes[:, ::2]).tolist()):
        strip = y[first:last]
        within = order[first:last][(strip >= boxes[k, 1]) & (strip <= boxes[k, 3])]
        owners[within] = k
        counts[within] += 1
    return np.where(counts == 1, owners, -1)


def _packed_pattern(pattern: PointPattern, packing: Packing) -> PointPattern:
    return PointPattern(
        packing.pack(pattern.points),
        packing.window,
        simulated=pattern.simulated,
        chosen_range=pattern.chosen_range,
    )


@functools.lru_cache(maxsize=16)
def _packing(window: Window, gap: float, cut: bool, turn: bool) -> Packing | None:
    with geos_lock:
        regions = (
            list(pieces.stretches(window.polygon, gap, turn=turn))
            if cut
            else pieces.groups(window.polygon, gap)
        )
    frames = [*map(pieces.snug_frame if turn else pieces.upright_frame, regions)]
    sides = np.array([frame.sides for frame in frames])
    places = _shelved(sides, gap)
    if (places + sides).max(axis=0).prod() >= (1 - 1e-9) * math.prod(window.sides):
        return None
    return Packing(window, regions, _rows(frames, places))


def _rows(frames: Sequence[Frame], places: Array) -> Array:
    rows = np.c_[[[*corner, angle, *sides] for corner, angle, sides in frames], places]
    rows.flags.writeable = False
    return np.asarray(rows)


def _shelved(sides: Array, gap: float) -> Array:
    """Return corners for boxes in rows that make about a square, the tallest first."""
    length = math.sqrt((sides + gap).prod(axis=1).sum())
    places, x, y, height = np.empty_like(sides), 0.0, 0.0, 0.0
    # Boxes of nearly one height keep their order, whatever their last digits.
    for k in np.argsort(-np.rint(2 * np.log2(sides[:, 1] / gap)), kind="stable"):
        if x and x + sides[k, 0] > 1.1 * length:
            x, y, height = 0.0, y + height + gap, 0.0
        places[k] = x, y
        x, height = x + sides[k, 0] + gap, max(height, sides[k, 1])
    return places


def packing_for(window: Window, reach: float, *, cut: bool) -> Packing | None:
    """Return a packing whose parts are at least `reach` apart. A moved window needs none."""
    if window.is_compact or isinstance(window, MovedWindow):
        return None
    # Powers of two let bootstrap samples share their packing.
    doublings = math.ceil(math.log2(reach / window.breadth) - 1e-9)
    return Packing.of(window, window.breadth * 2.0**doublings, cut=cut)


def gathered(pattern: PointPattern, reach: float) -> PointPattern:
    """Return a pattern with the same pairs and edges up to `reach`, and less empty space."""
    window = pattern.window
    packing = packing_for(window, max(reach, window.breadth), cut=False)
    return packing.pattern(pattern) if packing else pattern


@functools.lru_cache(maxsize=8)
def lone_parts(window: Window, gap: float) -> tuple[Packing, ...]:
    """Return a packing of each part by itself. It stays in place unless it is turned."""
    with geos_lock:
        regions = pieces.groups(window.polygon, gap)
    found = []
    for region in regions:
        frame, upright = pieces.snug_frame(region), pieces.upright_frame(region)
        frame = frame if upright.sides.prod() > 2 * frame.sides.prod() else upright
        found.append(Packing(window, [region], _rows([frame], frame.corner[None])))
    return tuple(found)


def share_of(pattern: PointPattern, part: Packing) -> PointPattern:
    """Return the points that lie in one of the `lone_parts`."""
    return PointPattern.clipped(_forth(part.frames[0], pattern.points), part.window)


def separate_parts(window: Window) -> list[Window]:
    """Return the windows in which a model of short range is simulated, one by one.

    These are the parts that lie a `breadth` apart, each turned level if it is slanted.
    """
    if window.is_compact:
        return [window]
    return [part.window for part in lone_parts(window, window.breadth)]


def scattered(window: Window, intensity: float, rng: np.random.Generator) -> Array:
    """Draw a Poisson process in the window."""
    packing = Packing.of(window, window.breadth / 4)
    box = packing.window if packing else window
    count = rng.poisson(intensity * math.prod(box.sides))
    points = box.origin + rng.random((count, 2)) * box.sides
    points = points[box.contains(points)]
    return packing.unpack(points) if packing else points
