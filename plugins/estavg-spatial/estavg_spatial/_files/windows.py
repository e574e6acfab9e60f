"""Read a window from a flag or a file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import decode, read_bytes, recording

from .._formats.layers import LAYERS, read_layer
from .._formats.outlines import window_layer
from .._formats.pictures import is_picture
from .._formats.r_objects import is_r_file
from .._formats.shapes import GEOMETRY_TEXT, Shapes, frame_shapes, parse_geometry
from .._formats.spatstat import r_window, split_choice
from .._geometry.pattern import extent
from .._geometry.window import Array, Window, as_window, with_notices
from .holes import remark_on_holes
from .masks import mask_window
from .plots import own_polygons
from .sites import Sites

_GRID = re.compile(r"\s*n(cols|rows)\s", re.IGNORECASE)


def read_window(
    source: Any, points: Array | None = None, *, chosen: Mapping[str, str] | None = None
) -> Window:
    """Make a window from what `--window` takes, or from what `Window` does.

    The text may be "XMIN,XMAX,YMIN,YMAX", a file of polygons, a mask image, an R file
    with a window, or "bbox" or "hull" for the bounding box or the convex hull of `points`.
    Of several polygons, only those count that have the `chosen` values, in such of those
    columns as name plots: the points must not lie in the polygons of other values.
    """
    return window_for(source, Sites(points, chosen))


def window_for(source: Any, sites: Sites) -> Window:
    """Do as `read_window`, with all that is known of the points."""
    if source is None:
        offer = ""
        if sites.points is not None:
            offer = (
                f" Here {extent(sites.points)}. If the region is unknown, --window bbox "
                "takes that box and --window hull their convex hull; both are a little too "
                "small."
            )
        raise InputError(
            "No window was given, and every estimate depends on it. Give the region that "
            f"was surveyed, as --window XMIN,XMAX,YMIN,YMAX or --window FILE.{offer}"
        )
    with recording() as given:
        if isinstance(source, str | PathLike):
            window = _from_text(source, sites)
        elif (shapes := frame_shapes(source)) is not None:
            window = _united(shapes, "the layer", sites)
        else:
            window = as_window(source)
    return with_notices(window, given)


def _from_text(source: str | PathLike[str], sites: Sites) -> Window:
    text = str(source)
    if text in ("bbox", "hull"):
        return _around(sites.points, text)
    if re.fullmatch(r"[-+\d.eE,;\s]+", text):
        limits = re.split(r"\s*,\s*|\s+", text.strip())
        return Window(limits)
    if GEOMETRY_TEXT.match(text):
        return _polygon(parse_geometry(text, "The window"), "The window", Sites())
    file, choice = split_choice(source)
    content = read_bytes(file)
    if is_r_file(content):
        return Window(r_window(content, file, choice))
    if is_picture(content) or _GRID.match(_beginning(content, source)):
        return mask_window(source, content, sites)
    shapes = read_shapes(source, content, "Polygon")
    return _polygon(shapes or parse_geometry(decode(content, text), text), text, sites)


def is_file(source: Any) -> bool:
    try:
        return isinstance(source, str | PathLike) and Path(source).is_file()
    except OSError:
        # A polygon that is written out is too long for a name.
        return False


def read_shapes(path: str | PathLike[str], content: bytes, kind: str) -> Shapes | None:
    """Return the geometries of a file, or None if it is of no format that holds any."""
    if (layer := read_layer(path, content, kind)) is not None:
        return layer
    if not GEOMETRY_TEXT.match(_beginning(content, path)):
        return None
    return parse_geometry(decode(content, path), str(path))


def _beginning(content: bytes, path: str | PathLike[str]) -> str:
    """Return the first lines of a text file, and nothing for a binary table or layer."""
    if content.startswith((b"PK", b"PAR1", b"\xd0\xcf", *LAYERS)):
        return ""
    try:
        return decode(
            content if content.startswith(b"\x1f\x8b") else content[:4096], path
        )
    except InputError:
        # It may be a table in a given encoding. If not, that reader names the fault.
        return ""


def _polygon(shapes: Shapes, name: str, sites: Sites) -> Window:
    if not len(shapes.geometry) or shapes.geometry[0] is None:
        raise InputError(f"{name} does not begin with a polygon. Export it again.")
    return _united(shapes, name, sites)


def _united(shapes: Shapes, name: str, sites: Sites) -> Window:
    # Cells go first, since they have the columns of a table of cells.
    return Window(own_polygons(window_layer(name, shapes), name, sites))


def _around(points: Array | None, kind: str) -> Window:
    import shapely

    hull: Any = shapely.convex_hull(
        shapely.multipoints(np.empty((0, 2)) if points is None else points)
    )
    if hull is None or not hull.area:
        raise InputError(
            f"--window {kind} needs three points that are not in line. Give the region "
            "as XMIN,XMAX,YMIN,YMAX or as a file."
        )
    xmin, ymin, xmax, ymax = hull.bounds
    window = Window(hull if kind == "hull" else (xmin, xmax, ymin, ymax))
    remark_on_holes(np.asarray(points, dtype=float), window)
    return window
