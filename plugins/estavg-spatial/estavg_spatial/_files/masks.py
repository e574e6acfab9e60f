"""Turn a mask image into a window."""

from __future__ import annotations

import logging
from os import PathLike
from typing import Any

import numpy as np

from estavg import InputError

from .._formats.pictures import is_georeferenced, picture_levels
from .._geometry.raster import Raster
from .._geometry.window import MAX_VERTICES, Window


def mask_window(path: str | PathLike[str], content: bytes) -> Window:
    """Return the white pixels of a picture, or a raster's cells that are known and not 0."""
    levels = None if is_georeferenced(content) else picture_levels(content, path)
    if levels is None:
        raster = Raster.read(path)
        known = np.nan_to_num(raster.values) != 0
        return _outline(known, raster.bounds, raster.crs, path)
    logging.getLogger("estavg").warning(
        "%s has no coordinates, so its pixels are the unit: x counts them from the left, "
        "and y from the top.",
        path,
    )
    values = levels.astype(np.float32) - levels.min() * (levels.min() < levels.max())
    if len(np.unique(values)) > 2:
        raise InputError(
            f"{path} is no mask: it has more than two grey levels. Make the window white "
            "and the rest black."
        )
    return _outline(values != 0, (0, levels.shape[1], 0, levels.shape[0]), None, path)


def _outline(mask: np.ndarray, bounds: Any, crs: str | None, path: object) -> Window:
    import shapely

    row, column = np.nonzero(np.diff(mask, axis=1, prepend=False, append=False))
    if not 0 < len(row) <= 2 * MAX_VERTICES:
        fault = (
            "is too ragged. Smooth or coarsen it"
            if len(row)
            else "is empty. Make the window white"
        )
        raise InputError(f"The mask {path} {fault}.")
    # In whole pixels the union is exact, and its straight stretches merge.
    runs = shapely.box(column[::2], row[::2], column[1::2], row[::2] + 1)
    outline = shapely.union_all(runs).simplify(0)
    xmin, xmax, ymin, ymax = bounds
    size = (xmax - xmin) / mask.shape[1], (ymax - ymin) / mask.shape[0]
    return Window(
        shapely.transform(outline, lambda xy: xy * size + (xmin, ymin)), crs=crs
    )
