"""Read point patterns from files."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import Any

import attrs
import numpy as np

from estavg import InputError
from estavg.io import Table, read_bytes, read_table, recording, tables_in

from .._formats.columns import coordinate_places, named_unit, read_coordinates
from .._formats.labels import label_table
from .._formats.messages import remark
from .._formats.outlines import point_layer
from .._formats.pictures import is_picture
from .._formats.r_objects import is_r_file
from .._formats.spatstat import r_table, split_choice
from .._geometry.pattern import MAX_POINTS, PointPattern, as_points, remark_on_units
from .._geometry.window import Array, Window
from .holes import remark_on_holes
from .masks import mask_on_picture
from .sites import Sites, Survey
from .windows import is_file, read_shapes, window_for


def read_pattern(
    path: str | PathLike[str] | Table,
    window: Any = None,
    *,
    x: str | None = None,
    y: str | None = None,
    where: Mapping[str, object] | None = None,
    drop_missing: bool = False,
    encoding: str | None = None,
) -> PointPattern:
    """Read points from a table, a GIS file, or an R file that holds a spatstat `ppp`.

    A label image or a file of outlines gives the centroids of its objects.

    Parameters
    ----------
    window
        Anything that `read_window` takes. By default it is the file's own: that of a
        `ppp`, an annotation, or the whole of a label image. It is never guessed.
    x, y
        The columns of the coordinates, by name or number, if they have unusual names.
    where
        Keeps only the rows in which each of these columns has this value.
    drop_missing
        Drops the rows that lack a coordinate, with a notice of how many.
    encoding
        That of a text table, if it is neither Unicode nor Windows-1252.
    """
    with recording() as given, tables_in(encoding):
        table = (
            _surveyed(path)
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
    is_own = window is None and "window" in table.about
    # Annotations have the columns of the objects in them, with meanings of their own.
    chosen = None if "annotations" in table.about else table.about.get("chosen")
    source = table.about["window"]() if is_own else window
    unit = _unit(table, places[0])
    sites = Sites(points, chosen, table.about["survey"], tuple(places), unit)
    aligned = None
    if "picture" in table.about and is_file(window):
        aligned = mask_on_picture(window, read_bytes(window), *table.about["picture"])
    region = aligned or window_for(source, sites)
    placed, rows = region.in_crs(table.about.get("crs")), table.rows
    if "centroids" in table.about:
        kept = _centroids_within(points, placed, table, aligned is not None)
        points, rows = points[kept], rows[kept]
    if is_own and table.about.get("centroids") == "image":
        remark_on_holes(points, placed)
    return PointPattern(
        points, placed, rows=rows, notices=getattr(region, "notices", ())
    )


def _unit(table: Table, place: int) -> str | None:
    if "picture" in table.about:
        return str(table.about["picture"][1].unit or "map units")
    return "map units" if table.about.get("crs") else named_unit(table.header[place])


def _centroids_within(
    points: Array, window: Window, table: Table, is_aligned: bool
) -> np.ndarray:
    """Mark the objects to keep. Segmentation finds them whether they are wanted or not."""
    inside = window.contains(points)
    if inside.all():
        return inside
    # With most of them outside, the units may differ, and an error is safer.
    if inside.mean() < 1 / 2 and not (is_aligned or _is_annotation(window, table)):
        return np.ones_like(inside)
    remark(
        f"{np.sum(~inside):,} of the {len(inside):,} objects of {table.name} have their "
        "centroid outside the window, and are left out."
    )
    return inside


def _is_annotation(window: Window, table: Table) -> bool:
    regions = table.about.get("annotations")
    return regions is not None and bool(Window(regions).polygon.covers(window.polygon))


def read_patterns(
    path: str | PathLike[str], window: Any = None, *, by: str, **options: Any
) -> dict[str, PointPattern]:
    """Read a pattern for each value of the column `by`, for `estavg.average_groups`.

    The other arguments are those of `read_pattern`. Each group has its own window if
    `window` is a path with {} for the group's name, or polygons with the column `by`.
    """
    with recording() as given, tables_in(options.get("encoding")):
        groups = point_table(path).select(options.pop("where", None)).groups(by)
    text = str(window) if isinstance(window, str | PathLike) else ""
    # GeoJSON, which has quotes, is no path.
    is_template = "{}" in text and '"' not in text
    return {
        name: read_pattern(
            rows, text.replace("{}", name) if is_template else window, **options
        ).noting(given)
        for name, rows in groups.items()
    }


def point_table(path: str | PathLike[str], max_rows: int | None = None) -> Table:
    """Read any file of points as a table. Geometries become the columns x and y."""
    return _surveyed(_any_table(path, max_rows))


def _surveyed(table: Table) -> Table:
    """Let the rows that are chosen from a table know of the others."""
    return attrs.evolve(table, about={"survey": Survey(table), **table.about})


def _any_table(path: str | PathLike[str], max_rows: int | None) -> Table:
    file, choice = split_choice(path)
    content = read_bytes(file)
    if is_r_file(content):
        return r_table(content, file, choice)
    if is_picture(content):
        return label_table(content, path)
    if (shapes := read_shapes(path, content, "Point")) is None:
        return read_table(content, name=str(path), max_rows=max_rows)
    return point_layer(str(path), shapes)
