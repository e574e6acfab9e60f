"""Find the coordinates among a table's columns."""

from __future__ import annotations

import re
from collections.abc import Sequence

from estavg import DataWarning, InputError
from estavg.io import Table, notify

from .._formats.crs import not_projected
from .._geometry.pattern import DEGREE_NAMES
from .._geometry.window import Array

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
    "z": tuple(form.format("z") for form in _FORMS),
    "radius": ("radius", "r", "radii"),
}
_LENGTHS = ("km", "m", "cm", "mm", "µm", "um", "ft", "px")
# The names that R and spreadsheets make up for columns that had none.
_MADE_UP = re.compile(r"(v|x|col|column ?)\d+|\d+", re.IGNORECASE)


def coordinate_columns(table: Table, **wanted: str | None) -> Array:
    """Return the columns x, y and perhaps radius, each under a given or a usual name."""
    return table.numbers(*coordinate_places(table, **wanted))


def coordinate_places(table: Table, **wanted: str | None) -> list[int]:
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
    table.remark_on_groups()
    _remark_on_depth(table, found)
    return found


def _remark_on_depth(table: Table, used: Sequence[int]) -> None:
    place = table.find(*_ALIASES["z"])
    if place is not None and place not in used and len(set(table.text(place))) > 1:
        notify(
            DataWarning(
                f"The column {table.header[place]!r} of {table.name} seems to be a third "
                "coordinate, z. It is ignored, so the points are flattened onto the "
                "plane. To fit one slice, use --where or --by."
            )
        )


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
