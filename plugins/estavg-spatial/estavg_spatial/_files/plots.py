"""Give each group of a table its own polygons, from a layer that has the group's column."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from estavg import InputError
from estavg.io import Table

from .._formats.messages import remark
from .._formats.shapes import Shapes
from .._geometry.window import Array
from .sites import Sites

# A shapefile cuts the names of its columns to this length.
_SHORT_NAME = 10
# For each point in its own polygon, so many in another are slips, and no namesake. Any
# one value may have a few.
_SLIPS, _FEW = 0.05, 3


class _Tally(NamedTuple):
    """For each value, how many points lie in its polygons, and how many contradict them."""

    home: np.ndarray
    astray: np.ndarray

    @property
    def are_slips(self) -> bool:
        in_each = (self.astray <= np.maximum(_SLIPS * self.home, _FEW)).all()
        return bool(in_each and self.astray.sum() <= _SLIPS * self.home.sum())


def own_polygons(shapes: Shapes, name: str, sites: Sites) -> Shapes:
    """Keep the polygons of the chosen plots. A single one serves every group."""
    if not sites.chosen or len(shapes.geometry) < 2:
        return shapes
    geometry, where = np.array(shapes.geometry, dtype=object), {}
    if shapes.attributes:
        table = Table.from_columns(name, shapes.attributes)
        headers = {header.lower(): header for header in table.header}
        for column, label in sites.chosen.items():
            found = headers.get(key := column.lower()) or headers.get(key[:_SHORT_NAME])
            if found and _names_plots(geometry, table, found, column, sites):
                where[found] = label
    if not where:
        _remark_on_one_piece(geometry, name, sites.chosen, sites.points)
        return shapes
    try:
        own = table.select(where).rows
    except InputError as error:
        raise InputError(
            f"{error} Add that group's polygon or, if the groups share them all, rename the "
            "column."
        ) from None
    return Shapes(geometry[own], shapes.crs)


def _names_plots(
    geometry: np.ndarray, layer: Table, header: str, column: str, sites: Sites
) -> bool:
    """Tell plots from a namesake, such as a stand's main species beside that of each tree."""
    if sites.points is None or sites.chosen is None:
        return True
    if (survey := sites.survey) is None:
        groups = {sites.chosen[column]: np.asarray(sites.points, dtype=float)}
        tally = _tally(geometry, layer, header, groups, may_overhang=True)
    else:
        # The rows that were not chosen count too: all the oaks may be in the oak stand.
        key = column, sites.places, *geometry, *layer.text(layer.header.index(header))
        if key not in survey.findings:
            groups = survey.points_by(column, sites.places)
            survey.findings[key] = _tally(geometry, layer, header, groups)
        tally = survey.findings[key]
    if tally.are_slips:
        return True
    if tally.home.any():
        remark(
            f"The column {header} of {layer.name} picks no polygons, since "
            f"{tally.astray.sum():,} of the points lie in one with another value. If "
            "it names plots, mend those rows."
        )
    return False


def _tally(
    geometry: np.ndarray,
    layer: Table,
    header: str,
    groups: Mapping[str, Array],
    *,
    may_overhang: bool = False,
) -> _Tally:
    """Compare the points of each value with its polygons. Those in none tell nothing."""
    import shapely

    owner = np.full(len(geometry), -1)
    for number, label in enumerate(groups):
        with contextlib.suppress(InputError):
            owner[layer.select({header: label}).rows] = number
    points = np.asarray(shapely.points(np.concatenate([*groups.values()])))
    polygon, point = shapely.STRtree(points).query(geometry, predicate="intersects")
    values = np.repeat(range(len(groups)), [*map(len, groups.values())])
    group = values[point]
    home = np.unique(point[owner[polygon] == group])
    astray = ~np.isin(point, home)
    if home.size or len(groups) > 1:
        # A value that has a polygon to itself is a plot, under a label that the layer lacks.
        mixed = np.bincount(np.unique([polygon, group], axis=1)[0]) > 1
        astray &= np.isin(group, owner) | mixed[polygon]
    if home.size and may_overhang:
        # The centre of a disc may lie over the border, but not deep in the next plot.
        own = shapely.geometrycollections(geometry[owner >= 0])
        middles = shapely.centroid(geometry)[polygon]
        beyond = shapely.distance(points[point], own)
        astray &= beyond > shapely.distance(points[point], middles)
    kinds = home, np.unique(point[astray])
    return _Tally(*(np.bincount(values[kind], minlength=len(groups)) for kind in kinds))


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
        remark(
            f"The points lie in one of the {len(geometry)} polygons of {name}, but all are "
            f"taken as their window, since it has no column {column} that names "
            "plots. If each group has its own polygon, add that column."
        )
