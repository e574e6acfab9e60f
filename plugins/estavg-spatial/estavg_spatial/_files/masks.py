"""Turn a mask image into a window."""

from __future__ import annotations

import math
from os import PathLike

import numpy as np

from estavg import InputError

from .._formats.calibration import METRES, calibration
from .._formats.geotiff import (
    georeferencing,
    is_geotiff,
    placement_if_readable,
    read_geotiff,
)
from .._formats.messages import remark
from .._formats.pictures import is_picture, read_pixels, remark_on_inversion
from .._formats.placement import PIXELS, Placement
from .._formats.scanlines import outline_of
from .._formats.voids import undeclared_codes
from .._geometry.raster import Raster
from .._geometry.window import Array, Window
from .sites import Sites

# A file's own scale is overruled only at these odds against it.
_CLEAR_ODDS = 1e6
# The share of points that may miss their region, as slips and the centres of discs do.
_ASTRAY = 0.01


def mask_window(path: str | PathLike[str], content: bytes, sites: Sites) -> Window:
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
    if sites.points is None:
        own = georeferencing(path, content) or calibration(content)
    else:
        own = placement_if_readable(path, content)
    return _outline(mask, _reading(mask, own, sites, path), path)


def mask_on_picture(
    path: str | PathLike[str], content: bytes, shape: tuple[int, ...], place: Placement
) -> Window | None:
    """Lay a mask pixel on pixel on a picture. None if it has another size, or a map."""
    if not is_picture(content) or georeferencing(path, content) is not None:
        return None
    mask = _white_pixels(content, path)
    return _outline(mask, place, path) if mask.shape == shape else None


def mask_pixels(path: str | PathLike[str], content: bytes) -> np.ndarray:
    """Mark the pixels of a picture that `mask_window` takes, in the file's order."""
    if is_geotiff(content):
        return _set_cells(read_geotiff(path, content)[0], path)
    return _white_pixels(content, path)


def _set_cells(values: Array, path: object) -> np.ndarray:
    mask: np.ndarray = np.isfinite(values) & (values != 0)
    for code in undeclared_codes(values):
        if code:
            fate = "count as a plot. If they are outside, make them 0 or nodata"
            if not _could_number_a_plot(code):
                mask &= values != code
                fate = "are left out of the window"
            remark(
                f"The mask {path} holds {code:.10g}, which looks like a code for no data "
                f"but is not declared as one. Those cells {fate}."
            )
    if mask.any():
        low, high = values[mask].min(), values[mask].max()
        if (
            low < high
            and ((values == low) | (values == high))[np.isfinite(values)].all()
        ):
            remark(
                f"The mask {path} holds only {low:g} and {high:g}, and both count as the "
                "window. If one of them is the outside, make it 0 or nodata."
            )
    return mask


def _could_number_a_plot(code: float) -> bool:
    """People give plots numbers such as 99. Programs fill with the end of an integer type."""
    ends = [np.iinfo(kind).max for kind in (np.uint8, np.int16, np.uint16)]
    return 0 < code < np.iinfo(np.int32).max and code.is_integer() and code not in ends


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


def _reading(
    mask: np.ndarray, own: Placement | None, sites: Sites, path: object
) -> Placement:
    """Measure a mask as its file says, unless the points are in another unit."""
    place, fact = own or PIXELS, "has no coordinates, so its pixels are the unit"
    if own is not None:
        size = f"{own.pixel[0]:.6g} x {own.pixel[1]:.6g} {own.unit}"
        fact = f"gives its pixels as {size}" if own.unit else "lies on a map"
        if sites.unit == PIXELS.unit or (
            sites.unit is None and _are_in_pixels(sites.points, mask, own)
        ):
            place = PIXELS
            fact += ", but the points suit it only in pixels, so those are the unit"
        elif own.unit is None:
            return own
        else:
            if own.unit in METRES and sites.unit in METRES:
                place = own.in_unit(sites.unit, METRES[own.unit] / METRES[sites.unit])
            fact += f", so the unit is {place.unit}"
    remark(f"{path} {fact}: x counts from the left, and y from the top.")
    return place


def _are_in_pixels(points: Array | None, mask: np.ndarray, own: Placement) -> bool:
    """Tell whether the points are far likelier in pixels than in the file's coordinates.

    They are taken to spread evenly over the mask or over the whole picture, since the mask
    may pick some of them. So both empty parts and points outside count against a reading.
    """
    if points is None or not mask.any():
        return False
    xy = np.asarray(points, dtype=float)
    # A point that is astray is as unlikely in either reading.
    astray = math.log(_ASTRAY / (mask.size * max(1, math.prod(own.pixel))))

    def log_likelihood(place: Placement) -> float:
        pixels = place.pixels_at(xy)
        seen = pixels[((pixels >= 0) & (pixels < mask.shape[::-1])).all(axis=1)]
        columns, rows = seen.astype(np.intp).T
        regions = (mask[rows, columns].sum(), mask.sum()), (len(seen), mask.size)
        return max(
            (len(xy) - int(held)) * astray
            - int(held) * math.log(size * math.prod(place.pixel))
            for held, size in regions
        )

    return log_likelihood(PIXELS) - log_likelihood(own) > math.log(_CLEAR_ODDS)


def _outline(mask: np.ndarray, placement: Placement, path: object) -> Window:
    import shapely

    outline = outline_of(mask, path)
    window = Window(shapely.transform(outline, placement), crs=placement.crs)
    placement.remark_if_degrees(mask.shape, path)
    return window
