"""Nodes and weights for integrals over a window."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from .pieces import stretches
from .window import Array, MovedWindow, Window, geos_lock

_GAUSS_NODES = 32


class Nodes(NamedTuple):
    """Points in the window, with the area that each stands for; 0 for none."""

    x: Array
    y: Array
    area: Array


def patches(window: Window) -> list[Window]:
    """Cut a window into parts that each deserve a grid on their bounding box."""
    if window.is_compact:
        return [window]
    gap = window.breadth
    with geos_lock:
        regions = list(stretches(window.polygon, gap, turn=False))
    return [MovedWindow(region, window, np.asarray) for region in regions]


def gauss_nodes(window: Window) -> Nodes:
    """Return a rule for a rectangle that is exact, to rounding, for any usual trend."""
    roots, weights = np.polynomial.legendre.leggauss(_GAUSS_NODES)
    x, y = (window.origin + np.outer((roots + 1) / 2, window.sides)).T
    columns, rows = np.meshgrid(x, y)
    return Nodes(columns, rows, np.outer(weights, weights) * window.area / 4)


@functools.lru_cache(maxsize=8)
def pixel_nodes(window: Window, rows: int, columns: int) -> Nodes:
    """Cut the bounding box into equal cells."""
    xmin, xmax, ymin, ymax = window.bounds
    x_edges, y_edges = (
        np.linspace(xmin, xmax, columns + 1),
        np.linspace(ymin, ymax, rows + 1),
    )
    return cell_nodes(window, x_edges, y_edges)


def cell_nodes(window: Window, x_edges: Array, y_edges: Array) -> Nodes:
    """Return, for each cell, the exact area and the centre of its part in the window."""
    x, y = np.meshgrid(
        (x_edges[:-1] + x_edges[1:]) / 2, (y_edges[:-1] + y_edges[1:]) / 2
    )
    area = np.outer(np.diff(y_edges), np.diff(x_edges))
    if window.is_rectangle:
        return Nodes(x, y, area)
    import shapely

    # A copy near the origin: precise, and not shared with any other thread.
    x0, y0 = window.origin
    polygon = shapely.transform(window.polygon, lambda xy: xy - window.origin)
    outline = polygon.boundary
    shapely.prepare([polygon, outline])
    left, bottom = x_edges - x0, (y_edges - y0)[:, None]
    boxes = shapely.box(left[:-1], bottom[:-1], left[1:], bottom[1:])
    inside = shapely.contains_xy(polygon, x - x0, y - y0)
    cut = shapely.intersects(outline, boxes)
    pieces = shapely.intersection(boxes[cut], polygon)
    # Slivers are rounding, and may lie over a covariate's missing cells.
    real = shapely.area(pieces) > 1e-6 * area[cut]
    area[cut | ~inside] = 0
    cut[cut], pieces = real, pieces[real]
    area[cut] = shapely.area(pieces)
    centres = shapely.centroid(pieces)
    astray = ~shapely.intersects(pieces, centres)
    centres[astray] = shapely.point_on_surface(pieces[astray])
    x[cut], y[cut] = (shapely.get_coordinates(centres) + window.origin).T
    return Nodes(x, y, area)
