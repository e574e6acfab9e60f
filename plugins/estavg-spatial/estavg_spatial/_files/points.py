"""Read point patterns from files."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

import numpy as np

from estavg import DataWarning, InputError
from estavg.io import Table, notify, read_bytes, read_table, recording

from .._formats.crs import remark_on_degrees
from .._formats.shapes import Shapes, point_coordinates
from .._geometry.pattern import MAX_POINTS, PointPattern, as_points, extent
from .columns import coordinate_places
from .windows import read_shapes, read_window

# Even a few clusters seldom leave the points' box a smaller share of the window's.
_LEAST_FILL = 0.35
_LEAST_POINTS = 30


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
    return pattern.noting(given)


def _pattern(table: Table, window: Any, x: str | None, y: str | None) -> PointPattern:
    if "crs" in table.about and (x or y):
        raise InputError(
            f"{table.name} holds geometries, not columns. Leave out x and y."
        )
    places = coordinate_places(table, x=x, y=y)
    table = table.complete(*places)
    points = as_points(table.numbers(*places))
    region = read_window(window, points)
    pattern = PointPattern(
        points,
        region.in_crs(table.about.get("crs")),
        rows=table.rows,
        notices=getattr(region, "notices", ()),
    )
    _remark_on_units(pattern, table)
    return pattern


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
    return Table.from_columns(str(path), _columns(shapes), crs=shapes.crs)


def _columns(shapes: Shapes) -> dict[str, Any]:
    import shapely

    geometry = np.array(shapes.geometry, dtype=object)
    present = ~(shapely.is_missing(geometry) | shapely.is_empty(geometry))
    # A feature without a place is a row with missing coordinates, which can be dropped.
    counts = np.where(present, shapely.get_num_coordinates(geometry), 1)
    points = np.full((counts.sum(), 2), np.nan)
    points[present.repeat(counts)] = point_coordinates(
        Shapes(geometry[present], shapes.crs)
    )
    others = {
        str(k): v.repeat(counts)
        for k, v in shapes.attributes.items()
        if k not in ("x", "y")
    }
    return {"x": points[:, 0], "y": points[:, 1], **others}


def _remark_on_units(pattern: PointPattern, table: Table) -> None:
    """Give a notice if the points look like degrees, or like another unit than the window."""
    if len(pattern) < 2:
        return
    points, window = pattern.points, pattern.window
    spans, offset = np.ptp(points, axis=0), np.abs(points).min(axis=0).max()
    unknown = window.crs is None and "crs" not in table.about
    # A small patch far from the origin, as a map in degrees is and a plot in metres is not.
    if (
        (np.abs(points) <= [180, 90]).all()
        and offset > max(3, 3 * max(window.sides))
        and unknown
    ):
        remark_on_degrees(f"{table.name} names no CRS")
    fill = float(np.prod(spans / window.sides))
    if len(pattern) >= _LEAST_POINTS and 1e-4 < fill < _LEAST_FILL:
        notify(
            DataWarning(
                f"The points fill only {fill:.0%} of the window {window}: "
                f"{extent(points)}. Check that both are in one unit, such as pixels or "
                "µm, and that all of the window was surveyed."
            )
        )
