"""Read point patterns from files."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

from estavg import InputError
from estavg.io import Table, read_bytes, read_table, recording

from .._formats.columns import coordinate_places, layer_table, read_coordinates
from .._geometry.pattern import MAX_POINTS, PointPattern, as_points, remark_on_units
from .windows import read_shapes, read_window


def read_pattern(
    path: str | PathLike[str] | Table,
    window: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
    where: Mapping[str, object] | None = None,
    drop_missing: bool = False,
) -> PointPattern:
    """Read points from a table, GeoJSON, WKT, a shapefile, a GeoPackage or GeoParquet.

    Parameters
    ----------
    window
        Anything that `read_window` takes. It is never guessed.
    x, y
        The columns of the coordinates, by name or number, if they have unusual names.
    where
        Keeps only the rows in which each of these columns has this value.
    drop_missing
        Drops the rows that lack a coordinate, with a notice of how many.
    """
    with recording() as given:
        table = (
            path
            if isinstance(path, Table)
            else point_table(path, None if where else MAX_POINTS)
        )
        rows = table.select(where, drop_missing=drop_missing)
        pattern = _pattern(rows, window, x, y)
        remark_on_units(pattern.points, pattern.window, given)
    return pattern.noting(given)


def _pattern(table: Table, window: Any, x: str | None, y: str | None) -> PointPattern:
    if "crs" in table.about and (x or y):
        raise InputError(
            f"{table.name} holds geometries, not columns. Leave out x and y."
        )
    places = coordinate_places(table, {"x": x, "y": y})
    table, coordinates = read_coordinates(table, places)
    points = as_points(coordinates)
    region = read_window(window, points)
    return PointPattern(
        points,
        region.in_crs(table.about.get("crs")),
        rows=table.rows,
        notices=getattr(region, "notices", ()),
    )


def read_patterns(
    path: str | PathLike[str], window: Any = None, *, by: str, **options: Any
) -> dict[str, PointPattern]:
    """Read a pattern for each value of the column `by`, for `estavg.average_groups`.

    The other arguments are those of `read_pattern`.
    """
    with recording() as given:
        groups = point_table(path).select(options.pop("where", None)).groups(by)
    return {
        name: read_pattern(rows, window, **options).noting(given)
        for name, rows in groups.items()
    }


def point_table(path: str | PathLike[str], max_rows: int | None = None) -> Table:
    """Read any file of points as a table. Geometries become the columns x and y."""
    content = read_bytes(path)
    if (shapes := read_shapes(path, content, "Point")) is None:
        return read_table(content, name=str(path), max_rows=max_rows)
    return layer_table(str(path), shapes)
