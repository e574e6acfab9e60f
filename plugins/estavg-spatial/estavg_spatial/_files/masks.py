"""Turn a mask image into a window."""

from __future__ import annotations

import math
from os import PathLike

import numpy as np

from estavg import DataWarning, InputError
from estavg.io import notify

from .._formats.calibration import calibration
from .._formats.geotiff import georeferencing, is_geotiff, read_geotiff
from .._formats.pictures import is_picture, read_pixels, remark_on_inversion
from .._formats.placement import PIXELS, Placement
from .._formats.scanlines import outline_of
from .._formats.voids import undeclared_codes
from .._geometry.raster import Raster
from .._geometry.window import Array, Window

# The chance below which points did not all fall into a part of their window by luck.
_NO_CHANCE = 1e-6


def mask_window(
    path: str | PathLike[str], content: bytes, points: Array | None
) -> Window:
    """Return the white pixels of a picture, or a raster's cells that are known and not 0."""
    if is_geotiff(content):
        values, placement = read_geotiff(path, content)
        return _outline(_set_cells(values, path), placement, path)
    if not is_picture(content):
        raster = Raster.read(path)
        (xmin, xmax, ymin, ymax), (rows, columns) = raster.bounds, raster.values.shape
        transform = (xmax - xmin) / columns, 0, xmin, 0, (ymax - ymin) / rows, ymin
        mask = _set_cells(raster.values, path)
        return _outline(mask, Placement(transform, raster.crs), path)
    mask = _white_pixels(content, path)
    if (on_map := georeferencing(path, content)) is not None:
        return _outline(mask, on_map, path)
    return _off_the_map(mask, calibration(content), points, path)


def mask_pixels(path: str | PathLike[str], content: bytes) -> np.ndarray:
    """Mark the pixels of a picture that `mask_window` takes, in the file's order."""
    if is_geotiff(content):
        return _set_cells(read_geotiff(path, content)[0], path)
    return _white_pixels(content, path)


def _set_cells(values: Array, path: object) -> np.ndarray:
    mask: np.ndarray = np.isfinite(values) & (values != 0)
    for code in undeclared_codes(values):
        if code:
            mask &= values != code
            notify(
                DataWarning(
                    f"The mask {path} holds {code:.10g}, which looks like a code for no data "
                    "but is not declared as one. Those cells are left out of the window."
                )
            )
    if mask.any():
        low, high = values[mask].min(), values[mask].max()
        if (
            low < high
            and ((values == low) | (values == high))[np.isfinite(values)].all()
        ):
            notify(
                DataWarning(
                    f"The mask {path} holds only {low:g} and {high:g}, and both count as the "
                    "window. If one of them is the outside, make it 0 or nodata."
                )
            )
    return mask


def _white_pixels(content: bytes, path: object) -> np.ndarray:
    pixels = read_pixels(content, path)
    shown = pixels.shown()
    if not shown.any():
        return shown
    whole = shown.all()
    levels = pixels.levels if whole else pixels.levels[shown]
    darkest, brightest = levels.min(), levels.max()
    if not ((levels == darkest) | (levels == brightest)).all():
        raise InputError(
            f"{path} is no mask: it has more than two grey levels. Make the window white "
            "and the rest black."
        )
    if pixels.inverted:
        remark_on_inversion(path, "window. If the window is black, invert the image")
    # A shape of one colour on a background of no data is the window, even in black.
    all_black = whole and darkest == brightest == 0
    return np.asarray(shown & (pixels.levels == brightest) & (not all_black))


def _off_the_map(
    mask: np.ndarray, scale: Placement | None, points: Array | None, path: object
) -> Window:
    """Measure a mask by its calibration, unless the points are clearly in pixels."""
    window = _outline(mask, scale or PIXELS, path)
    fact = "has no coordinates, so its pixels are the unit"
    if scale is not None:
        size = f"{scale.pixel[0]:.6g} x {scale.pixel[1]:.6g} {scale.unit}"
        fact = f"gives its pixels as {size}, so the unit is {scale.unit}"
        counted = _outline(mask, PIXELS, path)
        if points is not None and _suits_better(counted, window, points):
            window = counted
            fact = (
                f"gives its pixels as {size}, but the points suit it only in pixels, so "
                "those are the unit"
            )
    notify(DataWarning(f"{path} {fact}: x counts from the left, and y from the top."))
    return window


def _suits_better(window: Window, other: Window, points: Array) -> bool:
    held, held_by_other = (int(w.contains(points).sum()) for w in (window, other))
    if held != held_by_other:
        return held > held_by_other
    return held * math.log(window.area / other.area) < math.log(_NO_CHANCE)


def _outline(mask: np.ndarray, placement: Placement, path: object) -> Window:
    import shapely

    outline = outline_of(mask, path)
    window = Window(shapely.transform(outline, placement), crs=placement.crs)
    placement.remark_if_degrees(mask.shape, path)
    return window
