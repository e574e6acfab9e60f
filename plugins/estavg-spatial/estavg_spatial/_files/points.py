"""Read point patterns from files."""

from __future__ import annotations

import re
from collections.abc import Sequence
from os import PathLike
from typing import Any

from estavg import InputError
from estavg.io import Table, decode, read_bytes, read_table

from .._formats.shapes import GEOMETRY_TEXT, not_projected, parse_geometry
from .._geometry.pattern import DEGREE_NAMES, PointPattern, as_points
from .._geometry.window import Array
from .windows import read_window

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
    if not content.startswith(b"PK") and GEOMETRY_TEXT.match(
        text := decode(content, path)
    ):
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
