"""Read point patterns and windows from files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import Table, decode, read_bytes, read_table, read_text

from ._geometry import not_projected, parse_geometry
from ._pattern import DEGREE_NAMES, PointPattern, as_points, extent
from ._window import Array, Window, as_window

_ALIASES = {
    "x": (
        "x",
        "easting",
        "east",
        "x_coord",
        "xcoord",
        "coord_x",
        "point_x",
        "coords.x1",
    ),
    "y": (
        "y",
        "northing",
        "north",
        "y_coord",
        "ycoord",
        "coord_y",
        "point_y",
        "coords.x2",
    ),
    "radius": ("radius", "r", "radii"),
}
_LENGTHS = ("km", "m", "cm", "mm", "µm", "um", "ft", "px")
# The names that R and spreadsheets make up for columns that had none.
_MADE_UP = re.compile(r"(v|x|col|column ?)\d+|\d+", re.IGNORECASE)
_GEOMETRY = re.compile(r"\s*(\{|SRID=|(MULTI)?(POINT|POLYGON)\s*[Z(])", re.IGNORECASE)


def read_pattern(
    path: str | PathLike[str],
    window: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
) -> PointPattern:
    """Read points from a table or from GeoJSON.

    Parameters
    ----------
    window
        Anything that `read_window` takes. It is never guessed.
    x, y
        The columns of the coordinates, by name or number, if not "x" and "y".
    """
    content = read_bytes(path)
    if not content.startswith(b"PK") and _GEOMETRY.match(text := decode(content, path)):
        if x or y:
            raise InputError(
                f"{path} holds geometries, not columns. Leave out x and y."
            )
        points = as_points(parse_geometry(text, str(path)) or [])
    else:
        table = read_table(content, name=str(path))
        points = as_points(coordinate_columns(table, x=x, y=y))
    return PointPattern(points, read_window(window, points))


def coordinate_columns(table: Table, **wanted: str | None) -> Array:
    """Return the columns x, y and perhaps radius, each under a given or a usual name."""
    places = [
        table.find(*([str(given)] if given is not None else _ALIASES[role]))
        for role, given in wanted.items()
    ]
    found = [place for place in places if place is not None]
    _check_units(
        [table.header[p] for p in found] if None not in places else table.header
    )
    numeric = table.numeric_columns
    unnamed = all(_MADE_UP.fullmatch(table.header[place]) for place in numeric)
    if unnamed and len(numeric) == len(wanted) and not any(wanted.values()):
        found = numeric
    if len(set(found)) < len(wanted):
        sought = " and ".join(repr(given or role) for role, given in wanted.items())
        flags = " ".join(f"--{role} NAME" for role in wanted)
        raise InputError(
            f"{table.name} has no separate columns {sought}; its columns are: "
            f"{', '.join(table.header):.200}. Choose them by name or number with {flags}."
        )
    return table.numbers(*found)


def _check_units(names: Sequence[str]) -> None:
    units = {}
    for name in names:
        words = re.findall(r"[a-zµ°]+", name.lower())
        if words and (words[0] in DEGREE_NAMES or words[-1] in ("°", "deg", "degrees")):
            raise not_projected(f"a column is named {name!r}")
        if (
            len(words) == 2
            and words[0] in ("x", "y", "radius")
            and words[1] in _LENGTHS
        ):
            units[words[1]] = name
    if len(units) > 1:
        raise InputError(
            f"The columns {' and '.join(map(repr, units.values()))} have different units. "
            "Convert them to one."
        )


def read_window(source: Any, points: Array | None = None) -> Window:
    """Make a window from what `--window` takes, or from what `Window` does.

    The text may be "XMIN,XMAX,YMIN,YMAX", a file of WKT or GeoJSON, or "bbox" or
    "hull" for the bounding box or the convex hull of `points`.
    """
    if source is None:
        offer = ""
        if points is not None:
            offer = (
                f" Here {extent(points)}. If the region is unknown, --window bbox takes "
                "that box and --window hull their convex hull; both are a little too small."
            )
        raise InputError(
            "No window was given, and every estimate depends on it. Give the region that "
            f"was surveyed, as --window XMIN,XMAX,YMIN,YMAX or --window FILE.{offer}"
        )
    if not isinstance(source, str | PathLike):
        return as_window(source)
    text = str(source)
    if text in ("bbox", "hull"):
        return _around(points, text)
    if re.fullmatch(r"[-+\d.eE,;\s]+", text):
        limits = re.split(r"\s*,\s*|\s+", text.strip())
        return Window(limits)
    if _GEOMETRY.match(text):
        return _polygon(text, "The window")
    return _polygon(read_text(source), text)


def _polygon(text: str, name: str) -> Window:
    geometries = parse_geometry(text, name)
    if not geometries or geometries[0] is None:
        raise InputError(f"{name} does not begin with a polygon. Export it again.")
    return Window(geometries)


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
    return Window(hull if kind == "hull" else (xmin, xmax, ymin, ymax))
