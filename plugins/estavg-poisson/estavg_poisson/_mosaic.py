"""Images on the packed parts of a window, and their way back to true coordinates."""

from __future__ import annotations

import math
from os import PathLike

import attrs
import numpy as np
from numpy.typing import ArrayLike

from estavg import DataWarning
from estavg.io import notify
from estavg_spatial import Packing, Raster, Window

from ._pixels import Array

# The most cells along a side of the image on the bounding box, and in all.
_MOST_SIDE, _MOST_CELLS = 2**15, 2**22


def packing_of(window: Window, pixels: int) -> Packing | None:
    """Return the packing on which the pixels lie, if it at least halves their area."""
    if window.is_compact:
        return None
    # The default kernel dies out within this gap.
    gap = window.breadth / 2
    packing = Packing.of(window, gap, cut=False)
    # Nothing is smoothed across a cut, so a corridor is cut only if pixels would miss it.
    if max((packing.window if packing else window).sides) / pixels > gap:
        packing = Packing.of(window, gap) or packing
    if packing and 2 * math.prod(packing.window.sides) <= math.prod(window.sides):
        return packing
    return None


def with_rim(image: Array) -> Array:
    """Give each missing pixel that is beside known ones their mean.

    In a narrow window, much of the area lies in pixels whose centre is outside.
    """
    known = np.isfinite(image)
    layers = np.pad([np.where(known, image, 0), known], ((0, 0), (1, 1), (1, 1)))
    layers = layers[:, :-2] + layers[:, 1:-1] + layers[:, 2:]
    total, count = layers[:, :, :-2] + layers[:, :, 1:-1] + layers[:, :, 2:]
    return np.where(known, image, total / np.where(count, count, np.nan))


def marked(image: Array) -> Array:
    """Add a column of NaN. The shape then tells a packed image from one on the box."""
    return np.column_stack([image, np.full(len(image), np.nan)])


def is_marked(image: Array, pixels: int) -> bool:
    return image.shape == (pixels, pixels + 1)


def unmarked(image: Array) -> Array:
    """Return the square pixels of a fit's image."""
    return image[:, : len(image)]


def packed_raster(image: ArrayLike, frames: Array) -> Raster:
    width, height = (frames[:, 3:5] + frames[:, 5:]).max(axis=0)
    return Raster(unmarked(np.asarray(image)), (0, width, 0, height))


def look_up(packed: Raster, frames: Array, x: ArrayLike, y: ArrayLike) -> Array:
    """Return the values at true places, given the `frames` of a `Packing`."""
    x, y = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    values = np.full(x.shape, np.nan)
    for x0, y0, angle, width, height, u, v in frames:
        cosine, sine = math.cos(angle), math.sin(angle)
        across = cosine * (x - x0) + sine * (y - y0)
        up = cosine * (y - y0) - sine * (x - x0)
        slack = 1e-6 * min(width, height)
        here = np.isnan(values) & (np.abs(across - width / 2) <= width / 2 + slack)
        here &= np.abs(up - height / 2) <= height / 2 + slack
        values[here] = packed(
            u + np.clip(across[here], 0, width), v + np.clip(up[here], 0, height)
        )
    return values


@attrs.frozen(eq=False)
class Mosaic(Raster):
    """A packed image, put back in place. Calling it reads the image's own pixels."""

    packed: Raster = attrs.field(kw_only=True, repr=False)
    frames: Array = attrs.field(kw_only=True, repr=False)

    @classmethod
    def of(
        cls, image: ArrayLike, frames: Array, bounds: ArrayLike, crs: str | None
    ) -> Mosaic:
        packed, (low, high) = packed_raster(image, frames), np.reshape(bounds, (2, 2)).T
        sides = high - low
        # Half of a pixel, since the two grids are not in step.
        cell = max(
            _pixel(packed).min() / 2,
            math.sqrt(sides.prod() / _MOST_CELLS),
            sides.max() / _MOST_SIDE,
        )
        shape = np.ceil(sides / cell).astype(int)
        x, y = (
            a + cell * (np.arange(n) + 0.5) for a, n in zip(low, shape, strict=True)
        )
        values = np.full(shape[::-1], np.nan)
        for frame in frames:
            columns, rows = map(slice, *_span(frame, low, cell))
            found = look_up(packed, frame[None], x[columns], y[rows, None])
            if np.isnan(found).all():
                # A part between the cells' centres must not vanish.
                found.flat[0] = _mean_on(packed, frame)
            np.copyto(values[rows, columns], found, where=~np.isnan(found))
        box = np.ravel([low, low + cell * shape], "F")
        return cls(values, box, crs=crs, packed=packed, frames=frames)

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        return look_up(self.packed, self.frames, x, y)

    def write(self, path: str | PathLike[str]) -> None:
        cell, pixel = _pixel(self).max(), _pixel(self.packed).max()
        if cell > pixel:
            notify(
                DataWarning(
                    f"{path} spans the space between the parts of the window, so its cells "
                    f"have the side {cell:.3g}, and those of the fit {pixel:.3g}. For the "
                    "full detail, call intensity_surface(result) at the places you need."
                )
            )
        Raster(self.values, self.bounds, crs=self.crs).write(path)


def _pixel(raster: Raster) -> Array:
    return np.asarray(np.diff(raster.bounds)[::2] / raster.values.shape[::-1])


def _mean_on(packed: Raster, frame: Array) -> float:
    *_, width, height, u, v = frame
    rows, columns = (
        np.abs(centres - low - side / 2) <= side / 2
        for centres, low, side in ((packed.y, v, height), (packed.x, u, width))
    )
    values = packed.values[np.ix_(rows, columns)]
    return float(np.nanmean(values)) if np.isfinite(values).any() else math.nan


def _span(frame: Array, low: Array, cell: float) -> Array:
    """Return the first column and row that a frame meets, and those after the last."""
    x, y, angle, width, height = frame[:5]
    unit = np.array([0, width, 1j * height, width + 1j * height]) * np.exp(1j * angle)
    corners = (np.c_[x + unit.real, y + unit.imag] - low) / cell
    return np.maximum([corners.min(axis=0), corners.max(axis=0) + 1], 0).astype(int)
