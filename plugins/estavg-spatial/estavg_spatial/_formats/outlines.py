"""Tell the outlines of cells from the annotations around them, in a file that has both."""

from __future__ import annotations

import functools
from typing import Any

import attrs
import numpy as np

from estavg.io import Table

from .columns import layer_table
from .messages import remark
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
        remark(f"The points of {name} are {fact}.{rest * (not objects.all())}")
    table = layer_table(name, _some(attrs.evolve(shapes, geometry=geometry), objects))
    return attrs.evolve(table, about={**table.about, **about})


def window_layer(name: str, shapes: Shapes) -> Shapes:
    """Return the polygons of a layer, without any cells or points that lie among them."""
    objects, regions = _roles(shapes)
    if not (objects.any() and regions.any()):
        return shapes
    geometry, lost = _array(shapes), ""
    cells = geometry[objects & _is(geometry, _POLYGONS)]
    if _declared_roles(shapes) is None and (count := _beyond(geometry[regions], cells)):
        lost = (
            f" Smaller polygons are taken for cells and left out, and {count:,} of them "
            "reach beyond it. If those are plots, dissolve the layer into one feature."
        )
    return _announced(name, _some(shapes, regions), lost)


def _beyond(regions: np.ndarray, cells: np.ndarray) -> int:
    import shapely

    union = shapely.union_all(shapely.make_valid(regions))
    shapely.prepare(union)
    return int(np.sum(~shapely.covers(union, shapely.make_valid(cells))))


def _some(shapes: Shapes, kept: np.ndarray) -> Shapes:
    rows = np.flatnonzero(kept)
    attributes = {key: column.take(rows) for key, column in shapes.attributes.items()}
    return Shapes(_array(shapes)[rows], shapes.crs, attributes)


def _announced(name: str, annotations: Shapes, lost: str = "") -> Shapes:
    count = len(annotations.geometry)
    which = (
        "the annotation" if count == 1 else f"the union of the {count:,} annotations"
    )
    remark(f"The window is {which} in {name}.{lost}")
    return annotations


def _array(shapes: Shapes) -> np.ndarray:
    return np.array(shapes.geometry, dtype=object)


def _is(geometry: np.ndarray, types: tuple[int, int]) -> np.ndarray:
    import shapely

    return np.isin(shapely.get_type_id(geometry), types)


def _declared_roles(shapes: Shapes) -> tuple[np.ndarray, np.ndarray] | None:
    for column in _KIND_COLUMNS:
        kinds = np.asarray(shapes.attributes.get(column, ())).astype(str)
        if (cells := np.isin(kinds, _CELLS)).any():
            return cells, _is(_array(shapes), _POLYGONS) & np.isin(kinds, _REGIONS)
    return None


def _roles(shapes: Shapes) -> tuple[np.ndarray, np.ndarray]:
    """Mark the features that stand for points, and those that are regions."""
    import shapely

    if (declared := _declared_roles(shapes)) is not None:
        return declared
    geometry = _array(shapes)
    polygons = _is(geometry, _POLYGONS)
    points = shapely.get_num_coordinates(geometry[_is(geometry, _POINTS)]).sum()
    if points >= polygons.sum():
        return ~polygons, polygons
    tree = shapely.STRtree(shapely.centroid(geometry))
    holder, held = tree.query(geometry, predicate="contains")
    areas = np.nan_to_num(shapely.area(geometry))
    holder, held = np.array([holder, held])[:, areas[holder] > areas[held]]
    regions = np.bincount(holder, minlength=len(geometry)) >= _LEAST_HELD
    if regions.any():
        # A region that holds few cells is still nearer in size to the others than to a cell.
        regions |= (
            areas**2 > areas[regions].min() * np.median(areas[~regions]) * _LEAST_HELD
        )
        # Nor is a polygon a cell if it has room for as many of the largest in any region.
        if (inner := areas[held[regions[holder] & ~regions[held]]]).any():
            regions |= areas >= _LEAST_HELD * inner.max()
    return ~regions, regions
