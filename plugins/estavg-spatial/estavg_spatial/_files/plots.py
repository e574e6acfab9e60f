"""Give each group of a table its own polygons, from a layer that has the group's column."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from estavg import DataWarning, InputError
from estavg.io import Table, notify

from .._formats.shapes import Shapes, crs_of
from .._geometry.window import Array

# A shapefile cuts the names of its columns to this length.
_SHORT_NAME = 10


def own_polygons(
    layer: Any, name: str, chosen: Mapping[str, str] | None, points: Array | None
) -> Any:
    """Keep the polygons that have the `chosen` values. A single one serves every group."""
    shapes = _as_shapes(layer) if chosen else None
    if not chosen or shapes is None or len(shapes.geometry) < 2:
        return layer
    geometry, where = np.array(shapes.geometry, dtype=object), {}
    if shapes.attributes:
        table = Table.from_columns(name, shapes.attributes)
        headers = {header.lower(): header for header in table.header}
        for column, label in chosen.items():
            if found := headers.get(key := column.lower()) or headers.get(
                key[:_SHORT_NAME]
            ):
                where[found] = label
    if not where:
        _remark_on_one_piece(geometry, name, chosen, points)
        return layer
    try:
        return Shapes(geometry[table.select(where).rows], shapes.crs)
    except InputError as error:
        raise InputError(
            f"{error} Add that group's polygon or, if the groups share them all, rename the "
            "column."
        ) from None


def _as_shapes(layer: Any) -> Shapes | None:
    if not (hasattr(layer, "geometry") and hasattr(layer, "columns")):
        return layer if isinstance(layer, Shapes) else None
    columns = {
        str(n): layer[n].to_numpy() for n in layer.columns if n != layer.geometry.name
    }
    return Shapes(layer.geometry.to_numpy(), crs_of(layer), columns)


def _remark_on_one_piece(
    geometry: Any, name: str, chosen: Mapping[str, str], points: Array | None
) -> None:
    import shapely

    if points is None or len(points) < 2:
        return
    holds = shapely.covers(geometry, shapely.multipoints(points))
    areas = np.nan_to_num(shapely.area(geometry))
    # Points that were spread over all the polygons would hardly ever do this.
    if holds.any() and (areas[holds].min() / areas.sum()) ** len(points) < 1e-6:
        column = " or ".join(chosen)
        notify(
            DataWarning(
                f"The points lie in one of the {len(geometry)} polygons of {name}, but all are "
                f"taken as their window, since it has no column {column}. If each group has "
                "its own polygon, add that column."
            )
        )
