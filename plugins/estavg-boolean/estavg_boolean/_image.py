"""A set that is known on a grid of pixels."""

from __future__ import annotations

import functools
import math
from typing import Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from estavg import DataWarning, InputError
from estavg_spatial import Window, as_window, kernel

from ._arcs import Array
from ._measures import Measures
from ._stereology import Mask, measure_mask

MAX_PIXELS = 8192**2


def check_shape(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or min(shape) < 3 or math.prod(shape) > MAX_PIXELS:
        raise InputError(
            f"An image must have two dimensions of 3 or more pixels, and at most "
            f"{MAX_PIXELS:,} pixels; got shape {shape}. Crop or coarsen a large one."
        )


def _as_mask(source: ArrayLike) -> Mask:
    values = np.asarray(source)
    check_shape(values.shape)
    if np.ma.is_masked(source) or (
        values.dtype != bool and not np.isin(values, (0, 1)).all()
    ):
        raise InputError(
            f"A mask must hold only True and False, or 1 and 0; got {values.dtype} with "
            "other values. Apply a threshold, as in image > 127."
        )
    mask = values.astype(bool, order="C")
    mask.flags.writeable = False
    return mask


@attrs.frozen(eq=False, repr=False)
class BinaryImage:
    """A picture of a set.

    Parameters
    ----------
    mask
        True where the set covers a pixel's centre. Row 0 is the top, as in a file.
    window
        The rectangle (xmin, xmax, ymin, ymax) that the picture shows.
    unit
        The window's unit, if the file's own scale confirms the size of the pixels.
    notices
        What was pointed out on reading, which a fit keeps. By default, the window's.
    """

    mask: Mask = attrs.field(converter=_as_mask)
    window: Window = attrs.field(converter=as_window)
    unit: str | None = attrs.field(
        default=None, kw_only=True, metadata={"recorded": "never"}
    )
    notices: tuple[DataWarning, ...] = attrs.field(
        default=attrs.Factory(lambda self: self.window.notices, takes_self=True),
        kw_only=True,
        metadata={"recorded": "never"},
    )

    def __attrs_post_init__(self) -> None:
        if not self.window.is_rectangle:
            raise InputError(
                f"The window of an image must be a rectangle; got a {self.window}. "
                "Crop the image to one."
            )

    @property
    def pixel(self) -> tuple[float, float]:
        """The width and the height of a pixel."""
        (width, height), (rows, columns) = self.window.sides, self.mask.shape
        return width / columns, height / rows

    @functools.cached_property
    def measures(self) -> Measures:
        """What the estimators use: the vacant share, the boundary and tangent counts."""
        return measure_mask(self.mask, *self.pixel)

    @functools.cached_property
    def despeckled(self) -> BinaryImage:
        """The image with each pixel flipped that differs from all its neighbours."""
        return BinaryImage(self.mask ^ isolated_pixels(self.mask), self.window)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return f"{self.mask.shape[1]} x {self.mask.shape[0]} pixels in {self.window}"


def isolated_pixels(mask: Mask) -> Mask:
    """Mark the pixels that differ from all eight of their neighbours."""
    rows, columns = mask.shape
    padded, isolated = np.pad(mask, 1, mode="reflect"), np.ones_like(mask)
    for down, right in np.ndindex(3, 3):
        if (down, right) != (1, 1):
            isolated &= mask ^ padded[down : down + rows, right : right + columns]
    return isolated


def rasterise(discs: Array, like: BinaryImage) -> BinaryImage:
    """Draw rows (x, y, radius) on the grid of `like`."""
    xmin, _, _, ymax = like.window.bounds
    mask = np.zeros_like(like.mask)
    _paint((discs - (xmin, ymax, 0)) * (1, -1, 1), *like.pixel, mask)
    return BinaryImage(mask, like.window, unit=like.unit, notices=())


def picture_of(discs: Array, window: Window, shape: tuple[int, int]) -> BinaryImage:
    """Draw what the window shows of the discs, on a grid over its bounding box."""
    image = rasterise(discs, BinaryImage(np.zeros(shape, bool), window.bounds))
    return BinaryImage(image.mask & pixels_within(window, shape), window.bounds)


@functools.lru_cache(maxsize=2)
def pixels_within(window: Window, shape: tuple[int, int]) -> Mask:
    """Mark the pixels of the bounding box whose centre is in the window."""
    if window.is_rectangle:
        return np.ones(shape, bool)
    up, across = ((np.arange(count) + 0.5) / count for count in shape)
    unit = np.stack(np.meshgrid(across, up[::-1]), axis=-1).reshape(-1, 2)
    return window.contains(window.origin + unit * window.sides).reshape(shape)


@kernel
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


@kernel
def _centres_within(
    middle: float, half: float, step: float, count: int
) -> tuple[int, int]:
    first, last = (
        np.ceil((middle - half) / step - 0.5),
        np.floor((middle + half) / step + 0.5),
    )
    return int(min(max(first, 0), count)), int(min(max(last, 0), count))
