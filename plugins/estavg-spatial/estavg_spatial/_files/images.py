"""Find the rectangle that a picture shows, from the file and from the user's window."""

from __future__ import annotations

import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import read_bytes

from .._formats.calibration import METRES, calibration
from .._formats.crs import name_of, shared_crs
from .._formats.distortion import (
    check_lengths,
    ground_lengths,
    in_degrees,
    metres_per_unit,
    unit_of,
)
from .._formats.geotiff import georeferencing, placement_if_readable
from .._formats.messages import remark
from .._formats.pictures import read_pixels
from .._formats.placement import Placement, sidecar
from .._geometry.window import Array, Window
from .cutouts import TOLERANCE, cut_out
from .windows import read_window


def place_picture(
    levels: np.ndarray,
    path: str | PathLike[str],
    content: bytes,
    window: Any = None,
    *,
    extent: Any = None,
) -> tuple[np.ndarray, Window, str | None]:
    """Return a picture with row 0 at the top, its window, and the unit that the file confirms.

    Parameters
    ----------
    levels
        The pixels of the file at `path`, which holds `content`. If they are a masked
        array, a window that is a polygon or a mask hides the pixels outside it. The
        picture then shows the bounding box of the window that is returned.
    window
        As for `read_window`; "bbox" makes a pixel's width the unit. By default the
        file's georeferencing or calibration gives it. A rectangle that contradicts them
        is used, with a notice.
    extent
        Where the sides of a masked picture lie in the coordinates of the window, as
        (left, right, bottom, top).
    """
    known = _known_beside(path, levels)
    placement = _placement(path, content, window if extent is None else extent)
    if not np.ma.isMaskedArray(levels):
        return _on_rectangle(levels, placement, window, path)
    levels = np.ma.masked_array(levels, ~known)
    cut = cut_out(levels, placement, window, extent, path)
    _remark_on_missing(levels, cut.inside, path)
    levels = np.ma.masked_array(levels, ~cut.inside)
    if cut.placement is None:
        return _on_rectangle(levels, cut.borrowed or placement, cut.window, path)
    a, _, _, _, e, _ = cut.placement.transform
    frame = cut.window or Window(cut.placement.bounds(levels.shape))
    unit = _unit_of(frame, placement, levels.shape) if placement else None
    return levels[:: -int(np.sign(e)), :: int(np.sign(a))], frame, unit


def _remark_on_missing(levels: np.ndarray, inside: np.ndarray, path: object) -> None:
    share = np.sum(np.ma.getmaskarray(levels) & inside) / inside.sum()
    if share == 1:
        raise InputError(
            f"{path} has no data in the window: its pixels there are all transparent, NaN "
            "or nodata. Check the file and the window."
        )
    if share:
        remark(
            f"{path} has no data in {100 * share:.3g}% of the window, where it is "
            "transparent, NaN or nodata. Those pixels count as outside. If they are the "
            "background, make them black."
        )


def _on_rectangle(
    levels: np.ndarray, placement: Placement | None, window: Any, path: object
) -> tuple[np.ndarray, Window, str | None]:
    shape = levels.shape
    if placement is None:
        return levels, _unscaled(window, shape, 1), None
    a, b, _, d, e, _ = placement.transform
    if abs(a * b + d * e) > TOLERANCE * math.prod(placement.pixel):
        raise InputError(
            f"The pixels of {path} are sheared, so it shows no rectangle. Resample it with "
            "gdalwarp -dstalpha, and crop it to where it has data."
        )
    if placement.unit is None and not placement.is_rotated:
        levels = levels[:: -int(np.sign(e)), :: int(np.sign(a))]
    if in_degrees(placement.crs, _corners(placement, shape)):
        return levels, *_on_the_ground(placement, shape, window, path)
    placement.remark_if_degrees(shape, path)
    if window is None:
        return levels, _own_window(placement, shape, path), _unit(placement)
    if isinstance(window, str) and window in ("bbox", "hull"):
        check_lengths(placement.crs, placement.bounds(shape))
        width, height = placement.pixel
        return levels, _unscaled(window, shape, height / width), "a pixel's width"
    return levels, *_compared(read_window(window), placement, shape, path)


def _known_beside(path: str | PathLike[str], levels: np.ndarray) -> np.ndarray:
    """Mark the pixels with data, by the file where GDAL may keep a picture's mask."""
    if not (file := sidecar(path, f"{Path(path).suffix}.msk")):
        return np.ones(levels.shape, bool)
    known = read_pixels(read_bytes(file), file).levels != 0
    can_hide = np.ma.isMaskedArray(levels) and known.shape == levels.shape
    if not (can_hide or known.all()):
        raise InputError(
            f"{file} marks pixels of {path} as having no data, and they are neither in the "
            "set nor outside it. Crop the image to where it has data."
        )
    return known if can_hide else np.ones(levels.shape, bool)


def _placement(
    path: str | PathLike[str], content: bytes, window: Any
) -> Placement | None:
    if window is None:
        return georeferencing(path, content) or calibration(content)
    return placement_if_readable(path, content)


def _unscaled(window: Any, shape: tuple[int, ...], aspect: float) -> Window:
    rows, columns = shape
    if window is None:
        raise InputError(
            f"No window was given, so the size of the {columns} x {rows} pixels is unknown: "
            "the file has no calibration, and a printer's dpi is none. Give the rectangle "
            "shown as --window XMIN,XMAX,YMIN,YMAX, or use --window bbox to measure in "
            "pixels. Give --max-radius in the same unit."
        )
    return read_window(window, _corners(Placement((1, 0, 0, 0, aspect, 0)), shape))


def _corners(placement: Placement, shape: tuple[int, ...]) -> Array:
    rows, columns = shape
    return placement([(0, 0), (columns, 0), (columns, rows), (0, rows)])


def _sides(placement: Placement, shape: tuple[int, ...]) -> Array:
    return np.asarray(np.multiply(placement.pixel, shape[::-1]))


def _ground_sides(placement: Placement, shape: tuple[int, ...]) -> Array:
    """Return the metres across and down the middle of a picture, or NaN."""
    if placement.crs is None:
        return np.full(2, np.nan)
    rows, columns = shape
    starts = placement([(0, rows / 2), (columns / 2, 0)])
    ends = placement([(columns, rows / 2), (columns / 2, rows)])
    return np.asarray(ground_lengths(placement.crs, starts, ends))


def _unit(placement: Placement) -> str:
    return placement.unit or (placement.crs and unit_of(placement.crs)) or "map units"


def _agreeing_unit(window: Window, metres: Array) -> str | None:
    """Return the unit in which the window has these sides, if there is one."""
    units = (u for u, size in METRES.items() if _agree(window.sides, metres / size))
    return next(units, None)


def _unit_of(
    window: Window, placement: Placement, shape: tuple[int, ...]
) -> str | None:
    """Return the unit in which the window's box has the size that the file gives."""
    sides, own = _sides(placement, shape), _unit(placement)
    size = METRES.get(own) or (
        metres_per_unit(placement.crs) if placement.crs else np.nan
    )
    return own if _agree(window.sides, sides) else _agreeing_unit(window, sides * size)


def _agree(sides: tuple[float, float], others: Array) -> bool:
    return bool(np.allclose(sides, others, rtol=TOLERANCE, atol=0))


def _own_window(placement: Placement, shape: tuple[int, ...], path: object) -> Window:
    if not placement.is_rotated:
        return Window(placement.bounds(shape), crs=placement.crs)
    check_lengths(placement.crs, placement.bounds(shape))
    remark(
        f"{path} is rotated on the map. It keeps its size, but x and y run along its "
        "own sides."
    )
    width, height = _sides(placement, shape)
    return Window((0, width, 0, height))


def _on_the_ground(
    placement: Placement, shape: tuple[int, ...], window: Any, path: object
) -> tuple[Window, str | None]:
    """Accept a picture in degrees only with a window that is not in degrees itself."""
    sides, crs = _ground_sides(placement, shape), str(placement.crs)
    corners = _corners(placement, shape)
    given = None if window is None else read_window(window, corners)
    edges = ground_lengths(crs, corners, np.roll(corners, 1, axis=0))
    advice = "Project it, as with gdalwarp -dstalpha, and crop it to where it has data."
    if np.allclose(edges, np.tile(sides[::-1], 2), rtol=TOLERANCE):
        if given is not None and (unit := _agreeing_unit(given, sides)):
            return given, unit
        advice = (
            "To measure it on the ground, in metres, give --window "
            "0,{:.5g},0,{:.5g}.".format(*sides)
        )
    fact = (
        f"The coordinates of {path} are longitude and latitude "
        f"(its CRS is {name_of(crs)})"
    )
    spans = np.ptp(corners, axis=0)
    if (
        given is None
        or _agree(given.sides, spans)
        or (np.abs(given.origin - corners.min(axis=0)) < spans).all()
    ):
        raise InputError(f"{fact}, in which distances are distorted. {advice}")
    remark(
        f"{fact}, and the window {given} is not its size on the ground. The whole image "
        f"is laid on that window. {advice}"
    )
    return given, None


def _compared(
    window: Window, placement: Placement, shape: tuple[int, ...], path: object
) -> tuple[Window, str | None]:
    """Point out a window that is not the file's, in its unit or in any other."""
    shared_crs(the_image=placement.crs, the_window=window.crs)
    sides, own, bounds = (
        _sides(placement, shape),
        _unit(placement),
        placement.bounds(shape),
    )
    unit = _unit_of(window, placement, shape)
    if not unit and (true := _agreeing_unit(window, _ground_sides(placement, shape))):
        return window, true
    if window.crs is None:
        check_lengths(placement.crs, bounds)
    # Only a map has a right place, and a corner at 0 asks for local coordinates.
    moved = np.abs(window.origin - bounds[::2]) > TOLERANCE * sides
    misplaced = (
        unit == own
        and placement.unit is None
        and not placement.is_rotated
        and moved.any()
        and window.origin.any()
    )
    if not unit or misplaced:
        place = " from ({:.10g}, {:.10g})".format(*bounds[::2]) * (not placement.unit)
        remark(
            f"{path} says that it shows {sides[0]:.6g} x {sides[1]:.6g} {own}{place}, "
            f"but the window is {window}. The whole image is laid on that window, and "
            "none of it is cropped. Leave out --window to use the file's own."
        )
    return window, unit
