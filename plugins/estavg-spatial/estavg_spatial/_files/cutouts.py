"""Find the pixels of a picture that lie in a polygon or a mask."""

from __future__ import annotations

import math
import re
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from estavg import InputError
from estavg.io import read_bytes

from .._formats.crs import shared_crs
from .._formats.distortion import in_degrees
from .._formats.geotiff import placement_if_readable
from .._formats.messages import remark
from .._formats.pictures import is_picture
from .._formats.placement import PIXELS, Placement
from .._formats.scanlines import pixels_inside
from .._geometry.window import Array, Window
from .masks import mask_pixels
from .windows import is_file, read_window

# An outline that is drawn by hand may stray past the picture by this share of a side.
_OVERHANG = 0.05
# No set can be studied in a window of fewer pixels across.
_LEAST_PIXELS = 25
# People round the sides that they type.
TOLERANCE = 0.01
# A blank outside may still have the soft edge of the window in it.
_BLANK = 0.98


class Cutout(NamedTuple):
    """The pixels in a window. With a placement, that overrules the file's own scale.

    The picture shows the bounding box of `window`, if there is one. `borrowed` is a
    mask's scale, which stands for the file's own.
    """

    inside: np.ndarray
    window: Any = None
    placement: Placement | None = None
    borrowed: Placement | None = None


class _Mask(NamedTuple):
    inside: np.ndarray
    placement: Placement | None


def cut_out(
    levels: np.ndarray, own: Placement | None, window: Any, extent: Any, path: object
) -> Cutout:
    """Lay a window on a picture, whose file gives the placement `own`."""
    shape, whole = levels.shape, np.ones(levels.shape, bool)
    given = None if extent is None else Placement.showing(_limits(extent), shape)
    if window is None or (isinstance(window, str) and window in ("bbox", "hull")):
        return Cutout(whole, None if given else window, given)
    if is_file(window) and (mask := _aligned_mask(window, shape, own, path)):
        if given:
            return Cutout(mask.inside, None, given)
        return _with_scale(mask, own, window, path)
    region = read_window(window)
    if given:
        return Cutout(_within(region, given, shape, path), None, given)
    if own is None or own.unit is not None:
        if region.is_rectangle:
            return Cutout(whole, region)
        return _off_the_map(levels, own, region, path)
    if region.is_rectangle and not _is_plot(region, own, shape, is_file(window)):
        return Cutout(whole, region)
    shared_crs(the_image=own.crs, the_window=region.crs)
    inside = _within(region, own, shape, path)
    # A pixel counts by its centre, so an overhang of under half a pixel loses none.
    corners, sides = _corners(region, own), np.array(shape[::-1])
    if (np.abs(corners - sides / 2) > (sides + 1) / 2).any():
        remark(
            f"The window {region} reaches beyond {path}, which shows "
            f"{Window(own.bounds(shape))}. Only the part on the image counts."
        )
    return Cutout(inside)


def _is_plot(
    region: Window, own: Placement, shape: tuple[int, ...], from_file: bool
) -> bool:
    """Tell a rectangle that lies on a picture's map from one that says what it shows."""
    corners, sides = _corners(region, own), np.array(shape[::-1])
    low, high = corners.min(axis=0) / sides, corners.max(axis=0) / sides
    is_frame = np.abs([low, high - 1]).max() <= TOLERANCE
    # A picture in degrees needs its size on the ground, in whichever CRS.
    if is_frame or in_degrees(own.crs, own([(0, 0), shape[::-1]])):
        return False
    if not (from_file or region.crs):
        return False
    # A corner at 0 asks for local coordinates, unless it suits the picture's.
    if not region.origin.any():
        return _is_part(region, own, shape)
    if own.crs and region.crs:
        return True
    return bool((low < 1).all() and (high > 0).all())


def _with_scale(
    mask: _Mask, own: Placement | None, file: object, path: object
) -> Cutout:
    """Place a picture by its own file or its mask's. A map tells more than a calibration."""
    place = mask.placement
    if place and in_degrees(place.crs, place([(0, 0), mask.inside.shape[::-1]])):
        place = None
    if place and (own is None or (own.unit and not place.unit)):
        if place.unit:
            remark(f"{path} takes its scale, in {place.unit}, from {file}.")
        return Cutout(mask.inside, borrowed=place)
    if own:
        return Cutout(mask.inside)
    remark(f"{path} has no scale, so its pixels are the unit.")
    return Cutout(mask.inside, "bbox")


def _limits(extent: Any) -> list[float]:
    words = re.split(r"[,\s]+", extent.strip()) if isinstance(extent, str) else extent
    try:
        left, right, bottom, top = map(float, words)
    except (TypeError, ValueError):
        left = right = bottom = top = math.nan
    if not 0 < abs((right - left) * (top - bottom)) < math.inf:
        raise InputError(
            f"The extent must be four numbers that enclose an area; got {extent!r:.60}. "
            "Give LEFT,RIGHT,BOTTOM,TOP, such as 0,400,300,0 for pixels counted from the top."
        )
    return [left, right, bottom, top]


def _aligned_mask(
    file: str | PathLike[str],
    shape: tuple[int, ...],
    own: Placement | None,
    path: object,
) -> _Mask | None:
    """Return a mask that goes with the picture pixel by pixel; None for any other window."""
    if not is_picture(content := read_bytes(file)):
        return None
    place = placement_if_readable(file, content)
    on_one_map = bool(place and own and not (place.unit or own.unit))
    if on_one_map and place != own:
        return None
    inside = mask_pixels(file, content)
    if inside.shape != shape:
        # A frame with a scale of its own says what the picture shows, at any resolution.
        if on_one_map or (place and inside.all()):
            return None
        raise InputError(
            "The mask {} has {} x {} pixels, but {} has {} x {}. Give a mask of the same "
            "size.".format(file, *inside.shape[::-1], path, *shape[::-1])
        )
    if not inside.any():
        raise InputError(f"The mask {file} is empty. Make the window white.")
    return _Mask(inside, place)


def _corners(region: Window, placement: Placement) -> Array:
    return placement.pixels_at(region.edges.reshape(-1, 2))


def _fits(region: Window, placement: Placement, shape: tuple[int, ...]) -> bool:
    corners = _corners(region, placement)
    return bool(
        np.abs(corners / shape[::-1] - 0.5).max() <= 0.5 + _OVERHANG
        and np.ptp(corners, axis=0).max() >= min(_LEAST_PIXELS, min(shape) / 2)
    )


def _is_part(region: Window, placement: Placement, shape: tuple[int, ...]) -> bool:
    spans = np.ptp(_corners(region, placement), axis=0) / shape[::-1]
    return _fits(region, placement, shape) and bool(spans.min() < 0.99)


def _within(
    region: Window, placement: Placement, shape: tuple[int, ...], path: object
) -> np.ndarray:
    inside = pixels_inside(_corners(region, placement).reshape(-1, 4), shape)
    if not inside.any():
        raise InputError(
            f"No pixel of {path} lies in the window {region}: the image shows "
            f"{Window(placement.bounds(shape))}. Give both in the same coordinates, or say "
            "where the image lies with --extent LEFT,RIGHT,BOTTOM,TOP."
        )
    return inside


def _off_the_map(
    levels: np.ndarray, scale: Placement | None, region: Window, path: object
) -> Cutout:
    """Find the coordinates of a polygon: the picture's own, or any whose box it shows."""
    shape = levels.shape
    boxed = Placement.showing(region.bounds, shape)
    ways = [way for way in (scale, PIXELS) if way and _fits(region, way, shape)]
    width, height = np.divide(boxed.pixel, (scale or PIXELS).pixel)
    if math.isclose(width, height, rel_tol=_OVERHANG):
        # An outline of a part seldom has both the picture's shape and its corner.
        is_whole = not region.origin.any() and all(
            _is_part(region, way, shape) for way in ways
        )
        ways.insert(0 if is_whole else len(ways), boxed)
    if not ways:
        raise InputError(
            f"The window, a {region}, does not lie within the {shape[1]} x {shape[0]} pixels "
            f"of {path}, nor has its box their shape. Say where the image lies, with "
            "--extent LEFT,RIGHT,BOTTOM,TOP."
        )
    insides = [_within(region, way, shape, path) for way in ways]
    best = max(range(len(ways)), key=lambda k: _is_blank(levels[~insides[k]]))
    fact = (
        f"{path} is taken to show the bounding box of the window, with y upwards"
        if ways[best] is boxed
        else f"The window is taken to be in {ways[best].unit} from the top left of {path}"
    )
    remark(f"{fact}. If not, give --extent LEFT,RIGHT,BOTTOM,TOP.")
    if ways[best] is boxed:
        return Cutout(insides[best], region, boxed)
    return Cutout(insides[best], None if scale else "bbox")


def _is_blank(outside: Any) -> bool:
    """Tell whether these pixels were cleared, which shows that the window lies right."""
    levels = outside.compressed()
    others = np.sum(levels != np.median(levels)) if levels.size else 0
    return bool(others < (1 - _BLANK) * outside.size)
