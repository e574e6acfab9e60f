"""The pixels of a window, as patches that leave out the empty space between its pieces."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from estavg_spatial import Window, lean_kernel, pixels_inside

from ._arcs import Array
from ._tiles import tiles_of

Mask: TypeAlias = NDArray[np.bool_]
Slices: TypeAlias = tuple[slice, slice]

# A patch has about the overhead of so many pixels, so a cut must save more.
_LEAST_SAVING = 2**14


@attrs.frozen(eq=False)
class Patch:
    """A block of pixels: its box, and which of them are in the window. Row 0 is the top."""

    origin: Array
    sides: Array
    inside: Mask

    @functools.cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.inside))

    @property
    def is_whole(self) -> bool:
        return self.count == self.inside.size


@attrs.frozen(eq=False)
class Canvas:
    """Patches whose pixels have one width and height. A set on it is a mask for each."""

    pixel: tuple[float, float]
    patches: tuple[Patch, ...]

    def paint(self, discs: Array) -> list[Mask]:
        """Mark the pixels of the window whose centre a row (x, y, radius) covers."""
        masks = []
        for patch in self.patches:
            corner = patch.origin[0], patch.origin[1] + patch.sides[1], 0
            mask = np.zeros(patch.inside.shape, bool)
            _paint((discs - corner) * (1, -1, 1), *self.pixel, mask)
            masks.append(mask if patch.is_whole else mask & patch.inside)
        return masks


@functools.lru_cache(maxsize=4)
def canvas_over(window: Window, pixel: float, most_side: int) -> Canvas:
    """Lay pixels of about this size on a window, but at most `most_side`² of them."""
    tiles = tiles_of(window)
    sides = np.array([tile.sides for tile in tiles])
    areas = sides.prod(axis=1)
    pixel = max(pixel, max(sides.max(), math.sqrt(areas.sum())) / most_side)
    largest = sides[areas.argmax()]
    size = largest / np.maximum(np.ceil(largest / pixel - 1e-6), 3)
    patches = []
    for tile in tiles:
        counts = np.maximum(np.ceil(tile.sides / size - 1e-6), 1)
        columns, rows = counts.astype(int).tolist()
        inside = pixels_inside(tile.edges / np.tile(size, 2), (rows, columns))
        patches.append(Patch(tile.origin, counts * size, inside[::-1].copy()))
    return Canvas((float(size[0]), float(size[1])), tuple(patches))


def blocks_of(inside: Mask) -> Iterator[Slices]:
    """Yield blocks that hold the marked pixels, cut apart along wide empty bands."""
    waiting = [(slice(0, inside.shape[0]), slice(0, inside.shape[1]))]
    while waiting:
        rows, columns = waiting.pop()
        block = inside[rows, columns]
        downs = _stretches(block.any(axis=1), rows.start, block.shape[1])
        acrosses = _stretches(block.any(axis=0), columns.start, block.shape[0])
        if len(acrosses) > 1:
            waiting += [(rows, across) for across in acrosses[::-1]]
        elif len(downs) > 1:
            waiting += [(down, acrosses[0]) for down in downs]
        else:
            yield downs[0], acrosses[0]


def _stretches(used: ArrayLike, start: int, breadth: int) -> list[slice]:
    lines = np.flatnonzero(used) + start
    cuts = np.flatnonzero((np.diff(lines) - 1) * breadth >= _LEAST_SAVING) + 1
    return [slice(int(run[0]), int(run[-1]) + 1) for run in np.split(lines, cuts)]


@lean_kernel
def _paint(discs: Array, width: float, height: float, mask: Mask) -> None:
    rows, columns = mask.shape
    for i in range(len(discs)):
        x, y, radius = discs[i, 0], discs[i, 1], discs[i, 2]
        top, bottom = _centres_within(y, radius, height, rows)
        for row in range(top, bottom):
            half = math.sqrt(max(radius**2 - ((row + 0.5) * height - y) ** 2, 0.0))
            first, last = _centres_within(x, half, width, columns)
            for column in range(np.uint64(first), np.uint64(last)):
                mask[row, column] = True


@lean_kernel
def _centres_within(
    middle: float, half: float, step: float, count: int
) -> tuple[int, int]:
    first, last = (
        np.ceil((middle - half) / step - 0.5),
        np.floor((middle + half) / step + 0.5),
    )
    return int(min(max(first, 0), count)), int(min(max(last, 0), count))
