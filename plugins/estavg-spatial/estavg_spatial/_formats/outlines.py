"""Tell the outlines of cells from the annotations around them, in a file that has both."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np

from estavg import DataWarning
from estavg.io import Table, notify

from .columns import layer_table
from .shapes import Shapes

_POINTS, _POLYGONS = (0, 4), (3, 6)
# QuPath's column, in new and in old versions, and its kinds of object.
_KIND_COLUMNS = ("objectType", "object_type")
_CELLS, _REGIONS = ("cell", "detection"), ("annotation", "tmaCore", "tma_core")
# Cells may overlap or hold a nucleus, but none covers the centres of so many others.
_LEAST_HELD = 5


def point_layer(name: str, shapes: Shapes) -> Table:
    """Return the points of a layer, or the centroids of its outlines, and any annotation."""
    import shapely

    geometry = _array(shapes)
    objects, regions = _roles(shapes)
    outlines = objects & _is(geometry, _POLYGONS)
    # A lone polygon is a window, which was given in the wrong place.
    if not regions.any() and outlines.sum() < 2:
        return layer_table(name, shapes)
    about: dict[str, Any] = {}
    if regions.any():
        about["annotations"] = annotations = Shapes(geometry[regions], shapes.crs)
        about["window"] = functools.partial(_announced, name, annotations)
    if outlines.any():
        geometry[outlines] = shapely.centroid(geometry[outlines])
        about["centroids"] = "outlines"
    if outlines.any() or not objects.all():
        fact = f"the centroids of its {outlines.sum():,} outlines"
        if others := int(np.sum(objects & ~outlines)):
            fact = (
                f"{fact} and " * bool(outlines.any())
                + f"its {others:,} features of points"
            )
        rest = f" Annotations and other shapes ({np.sum(~objects):,}) give no points."
        notify(
            DataWarning(f"The points of {name} are {fact}.{rest * (not objects.all())}")
        )
    rows = np.flatnonzero(objects)
    attributes = {key: column.take(rows) for key, column in shapes.attributes.items()}
    table = layer_table(name, Shapes(geometry[rows], shapes.crs, attributes))
    return attrs.evolve(table, about={**table.about, **about})


def window_layer(name: str, shapes: Shapes) -> Shapes:
    """Return the polygons of a layer, without any cells or points that lie among them."""
    objects, regions = _roles(shapes)
    if not (objects.any() and regions.any()):
        return shapes
    return _announced(name, Shapes(_array(shapes)[regions], shapes.crs))


def _announced(name: str, annotations: Shapes) -> Shapes:
    count = len(annotations.geometry)
    which = (
        "the annotation" if count == 1 else f"the union of the {count:,} annotations"
    )
    notify(DataWarning(f"The window is {which} in {name}."))
    return annotations


def _array(shapes: Shapes) -> np.ndarray:
    return np.array(shapes.geometry, dtype=object)


def _is(geometry: np.ndarray, types: tuple[int, int]) -> np.ndarray:
    import shapely

    return np.isin(shapely.get_type_id(geometry), types)


def _roles(shapes: Shapes) -> tuple[np.ndarray, np.ndarray]:
    """Mark the features that stand for points, and those that are regions."""
    import shapely

    geometry = _array(shapes)
    polygons = _is(geometry, _POLYGONS)
    for column in _KIND_COLUMNS:
        kinds = np.asarray(shapes.attributes.get(column, ())).astype(str)
        if (cells := np.isin(kinds, _CELLS)).any():
            return cells, polygons & np.isin(kinds, _REGIONS)
    points = shapely.get_num_coordinates(geometry[_is(geometry, _POINTS)]).sum()
    if points >= polygons.sum():
        return ~polygons, polygons
    tree = shapely.STRtree(shapely.centroid(geometry))
    holder, held = tree.query(geometry, predicate="contains")
    areas = np.nan_to_num(shapely.area(geometry))
    holder = holder[areas[holder] > areas[held]]
    regions = np.bincount(holder, minlength=len(geometry)) >= _LEAST_HELD
    if regions.any():
        # A region that holds few cells is still nearer in size to the others than to a cell.
        regions |= (
            areas**2 > areas[regions].min() * np.median(areas[~regions]) * _LEAST_HELD
        )
    return ~regions, regions
