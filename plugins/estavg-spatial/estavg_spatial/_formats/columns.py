"""Find the coordinates among a table's columns."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import Table

from .ascii_grid import Array
from .calibration import METRES
from .crs import not_projected
from .marks import remark_on_marks
from .shapes import Shapes, point_coordinates

_DEGREE_NAMES = (
    *("lon", "long", "lng", "longitude", "decimallongitude"),
    *("lat", "latitude", "decimallatitude"),
)
# In order of preference. The last three lines are of CellProfiler, of QuPath, and of
# Xenium, TrackMate and ForestGEO.
_FORMS = (
    *("{}", "{}_coord", "{}coord", "coord_{}", "point_{}"),
    *("location_center_{}", "areashape_center_{}"),
    *("centroid {} µm", "centroid {} μm", "centroid {} um", "centroid {} px"),
    *("{}_centroid", "{}_location", "position_{}", "g{}"),
)
_ALIASES = {
    "x": ("x", "easting", "east", *(form.format("x") for form in _FORMS), "coords.x1"),
    "y": (
        "y",
        "northing",
        "north",
        *(form.format("y") for form in _FORMS),
        "coords.x2",
    ),
    "z": (*(form.format("z") for form in _FORMS), "coords.x3"),
    "radius": ("radius", "r", "radii"),
}
_LENGTHS = ("km", "m", "cm", "mm", "µm", "um", "ft", "px")
_UNITS = {unit: unit for unit in METRES} | {"um": "µm", "μm": "µm"}
_UNITS |= dict.fromkeys(("px", "pixel", "pixels"), "pixels")
# The names that R and spreadsheets make up for columns that had none.
_MADE_UP = re.compile(r"(v|x|col|column ?)\d+|\d+", re.IGNORECASE)


def layer_table(name: str, shapes: Shapes) -> Table:
    """Return a row for each point of a layer: x, y, any z, and its feature's attributes."""
    import shapely

    geometry = np.array(shapes.geometry, dtype=object)
    present = ~(shapely.is_missing(geometry) | shapely.is_empty(geometry))
    # A feature without a place is a row with missing coordinates, which can be dropped.
    counts = np.where(present, shapely.get_num_coordinates(geometry), 1)
    axes = "xyz" if shapely.has_z(geometry).any() else "xy"
    points, placed = np.full((counts.sum(), len(axes)), np.nan), present.repeat(counts)
    points[placed, :2] = point_coordinates(Shapes(geometry[present], shapes.crs))
    if "z" in axes:
        points[placed, 2] = shapely.get_coordinates(geometry, include_z=True)[:, 2]
    columns: dict[str, Any] = dict(zip(axes, points.T, strict=True))
    features = np.arange(len(geometry)).repeat(counts)
    for key, column in shapes.attributes.items():
        if key not in ("x", "y"):
            columns[str(key)] = column if (counts == 1).all() else column.take(features)
    return Table.from_columns(name, columns, crs=shapes.crs)


def coordinate_columns(table: Table, **wanted: str | None) -> Array:
    """Return the columns x, y and perhaps radius, each under a given or a usual name."""
    return read_coordinates(table, coordinate_places(table, wanted))[1]


def read_coordinates(table: Table, places: Sequence[int]) -> tuple[Table, Array]:
    """Return the rows that have these coordinates, and their values, with any notices."""
    table = table.complete(*places)
    values = table.numbers(*places)
    if len(places) > 1:
        remark_on_marks(table, places, values[:, :2], _named_depth(table, *places[:2]))
    return table, values


def coordinate_places(
    table: Table, wanted: Mapping[str, str | None], advice: str = ""
) -> list[int]:
    """Find the column of each role. `advice` says how to choose them, if not by flags."""
    places = [
        table.find(*([str(given)] if given is not None else _ALIASES[role]))
        for role, given in wanted.items()
    ]
    found = [place for place in places if place is not None]
    _check_units(
        [table.header[p] for p in found] if None not in places else table.header
    )
    if len(set(found)) < len(wanted) and not any(wanted.values()):
        numeric = table.numeric_columns
        unnamed = [p for p in numeric if _MADE_UP.fullmatch(table.header[p])]
        # pandas counts columns from 0, and may have an index with a name before them.
        is_counted = [table.header[p] for p in unnamed] == ["0", "1"]
        if len(unnamed) == len(wanted) and (unnamed == numeric or is_counted):
            found = unnamed
    if len(set(found)) < len(wanted):
        sought = " and ".join(repr(given or role) for role, given in wanted.items())
        flags = " ".join(f"--{role} NAME" for role in wanted)
        raise InputError(
            f"{table.name} has no separate columns {sought}; its columns are: "
            f"{', '.join(table.header):.200}. "
            + (advice or f"Choose them by name or number with {flags}.")
        )
    return found


def named_unit(header: str) -> str | None:
    """Return the unit with which a column's name ends, as "Centroid X µm" does."""
    words = re.findall(r"[a-zµμ]+", header.lower())
    return _UNITS.get(words[-1]) if len(words) > 1 else None


def _named_depth(table: Table, x: int, y: int) -> int | None:
    """Find z by a usual name, or by that which continues the names of x and y."""
    first, second = table.header[x], table.header[y]
    names = [
        f"{second[:k]}{chr(ord(b) + 1)}{second[k + 1 :]}"
        for k, (a, b) in enumerate(zip(first, second, strict=False))
        if a + b in ("xy", "XY") and first[:k] + b + first[k + 1 :] == second
    ]
    try:
        return table.find(*names, *_ALIASES["z"])
    except InputError:
        # That columns which are not used share a name is no fault.
        return None


def _check_units(names: Sequence[str]) -> None:
    units = {}
    for name in names:
        words = re.findall(r"[a-zµ°]+", name.lower())
        if words and (
            words[0] in _DEGREE_NAMES or words[-1] in ("°", "deg", "degrees")
        ):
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
