"""A set that is known on a grid of pixels."""

from __future__ import annotations

import copy
import functools
import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from estavg import DataWarning, InputError
from estavg_spatial import Window, as_window, pixels_inside

from ._arcs import Array
from ._canvas import Canvas, Mask, Patch, Slices, blocks_of
from ._measures import Measures
from ._stereology import measure_masks

MAX_PIXELS = 8192**2


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or min(shape) < 3 or math.prod(shape) > MAX_PIXELS:
        raise InputError(
            f"An image must have two dimensions of 3 or more pixels, and at most "
            f"{MAX_PIXELS:,} pixels; got shape {shape}. Crop or coarsen a large one."
        )


def _inside(source: Any, window: Window, given: ArrayLike | None) -> Mask:
    """Mark the pixels that have data, and their centre in the window."""
    values = np.asarray(source)
    inside = ~np.ma.getmaskarray(source)
    if values.dtype.kind == "f":
        inside &= ~np.isnan(values)
    if given is not None:
        if np.shape(given) != values.shape:
            raise InputError(
                f"inside has shape {np.shape(given)}, and the mask {values.shape}. Give "
                "True or False for each pixel."
            )
        inside &= np.asarray(given, bool)
    if not window.is_rectangle:
        corners = (window.edges.reshape(-1, 2) - window.origin) / window.sides
        edges = (corners * values.shape[::-1]).reshape(-1, 4)
        inside &= pixels_inside(edges, values.shape)[::-1]
    if not (
        inside[:-1, :-1] & inside[1:, :-1] & inside[:-1, 1:] & inside[1:, 1:]
    ).any():
        raise InputError(
            f"Only {inside.sum()} pixels have data and lie in the window, and no four of "
            "them form a square. Check the window, and which pixels have no data."
        )
    return inside


def _binary(values: np.ndarray, inside: Mask) -> Mask:
    if values.dtype != bool and not (np.isin(values, (0, 1)) | ~inside).all():
        raise InputError(
            f"A mask must hold only True and False, or 1 and 0; got {values.dtype} with "
            "other values. Apply a threshold, as in image > 127."
        )
    return np.ascontiguousarray(values.astype(bool, copy=False) & inside)


@attrs.frozen(eq=False, repr=False, init=False, slots=False)
class BinaryImage:
    """A picture of a set.

    Parameters
    ----------
    mask
        True where the set covers a pixel's centre. Row 0 is the top, as in a file.
        Pixels that are NaN or masked have no data, and count as outside the window.
    window
        The rectangle (xmin, xmax, ymin, ymax) that the picture shows, or a polygon, of
        which it shows the bounding box.
    inside
        True for the pixels that were observed. As an attribute, it marks those that
        count, and is None if all do.
    unit
        The window's unit, if the file's own scale confirms the size of the pixels.
    notices
        What was pointed out on reading, which a fit keeps. By default, the window's.
    """

    mask: Mask
    window: Window
    inside: Mask | None = attrs.field(metadata={"recorded": "if set"})
    unit: str | None = attrs.field(metadata={"recorded": "never"})
    notices: tuple[DataWarning, ...] = attrs.field(metadata={"recorded": "never"})

    def __init__(
        self,
        mask: ArrayLike,
        window: Any,
        *,
        inside: ArrayLike | None = None,
        unit: str | None = None,
        notices: tuple[DataWarning, ...] | None = None,
    ) -> None:
        values, region = np.asarray(mask), as_window(window)
        check_shape(values.shape)
        counted = _inside(mask, region, inside)
        covered = _binary(values, counted)
        covered.flags.writeable = counted.flags.writeable = False
        kept = region.notices if notices is None else notices
        self.__attrs_init__(
            covered, region, None if counted.all() else counted, unit, kept
        )

    @property
    def pixel(self) -> tuple[float, float]:
        """The width and the height of a pixel."""
        (width, height), (rows, columns) = self.window.sides, self.mask.shape
        return width / columns, height / rows

    @property
    def area(self) -> float:
        """The area of the pixels that count."""
        return sum(p.count for p in self.canvas.patches) * math.prod(self.pixel)

    @functools.cached_property
    def _blocks(self) -> list[Slices]:
        whole = slice(0, self.mask.shape[0]), slice(0, self.mask.shape[1])
        return [whole] if self.inside is None else list(blocks_of(self.inside))

    @functools.cached_property
    def canvas(self) -> Canvas:
        if self.inside is None:
            box = self.window.origin, np.array(self.window.sides)
            return Canvas(self.pixel, (Patch(*box, np.ones_like(self.mask)),))
        patches = []
        for rows, columns in self._blocks:
            inside = self.inside[rows, columns].copy()
            corner = np.multiply(
                (columns.start, len(self.mask) - rows.stop), self.pixel
            )
            sides = np.multiply(inside.shape[::-1], self.pixel)
            patches.append(Patch(self.window.origin + corner, sides, inside))
        return Canvas(self.pixel, tuple(patches))

    @property
    def parts(self) -> list[Mask]:
        """The set on each patch of the canvas."""
        return [np.ascontiguousarray(self.mask[block]) for block in self._blocks]

    def showing(self, parts: Sequence[Mask]) -> Self:
        """Return another set on these pixels, which shares all that is known of them."""
        mask = parts[0]
        if mask.shape != self.mask.shape:
            mask = np.zeros(self.mask.shape, bool)
            for block, part in zip(self._blocks, parts, strict=True):
                mask[block] = part
        mask.flags.writeable = False
        image = copy.copy(self)
        vars(image).update(
            mask=mask, notices=(), canvas=self.canvas, _blocks=self._blocks
        )
        return image

    @functools.cached_property
    def measures(self) -> Measures:
        """What the estimators use: the vacant share, the boundary and tangent counts."""
        return measure_masks(self.parts, self.canvas)

    @functools.cached_property
    def despeckled(self) -> BinaryImage:
        """The image with each pixel flipped that differs from all its neighbours."""
        flips = isolated_pixels(self)
        return self.showing([p ^ f for p, f in zip(self.parts, flips, strict=True)])

    def __getstate__(self) -> dict[str, Any]:
        # A copy leaves behind what was worked out for this set.
        return attrs.asdict(self, recurse=False)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        some = "" if self.inside is None else f"{self.inside.sum():,} of "
        rows, columns = self.mask.shape
        return f"{some}{columns} x {rows} pixels in {self.window}"


def isolated_pixels(image: BinaryImage) -> list[Mask]:
    """Mark, on each patch, the pixels that differ from all their neighbours in the window."""
    marks = []
    for mask, patch in zip(image.parts, image.canvas.patches, strict=True):
        rows, columns = mask.shape
        # What is outside, as 2, differs from both the set and the background.
        padded = np.pad(mask + np.uint8(2) * ~patch.inside, 1, constant_values=2)
        isolated = patch.inside.copy()
        for down, right in np.ndindex(3, 3):
            if (down, right) != (1, 1):
                isolated &= mask != padded[down : down + rows, right : right + columns]
        marks.append(isolated)
    return marks


def rasterise(discs: Array, like: BinaryImage) -> BinaryImage:
    """Draw rows (x, y, radius) on the pixels of `like`."""
    return like.showing(like.canvas.paint(discs))
