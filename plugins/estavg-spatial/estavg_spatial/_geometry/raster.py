"""Values on a regular grid."""

from __future__ import annotations

import math
from os import PathLike
from pathlib import Path
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from estavg import DataWarning, InputError
from estavg.io import decode, read_bytes, recording

from .._formats.ascii_grid import MAX_CELLS, read_grid, write_grid
from .._formats.crs import as_crs, check_planar
from .._formats.geotiff import SUFFIXES, north_up, read_geotiff, write_geotiff
from .._formats.pictures import TIFF, is_picture
from .._formats.placement import sidecar_crs
from .window import Array, Window, rounding_slack


def nearest_cell(
    coordinates: ArrayLike, low: float, high: float, cells: int
) -> NDArray[np.intp]:
    """Return the cell of each coordinate when [low, high] is cut into `cells`.

    A tie goes to the even index. Near the origin, floating point decides what is a
    tie, as in spatstat. Map coordinates have lost digits, so there it is restored.
    """
    size = (high - low) / cells
    position = (np.asarray(coordinates) - (low + size / 2)) / size
    half = np.floor(position) + 0.5
    magnitude = max(abs(low), abs(high))
    blur = (
        rounding_slack(low, high) / size
        if magnitude > 100 * (high - low)
        else 2 * math.ulp(cells)
    )
    nearest = np.rint(np.where(np.abs(position - half) <= blur, half, position))
    return np.asarray(np.clip(nearest, 0, cells - 1), dtype=np.intp)


def _as_grid(values: ArrayLike) -> Array:
    try:
        grid: Array = np.array(np.ma.filled(np.ma.asarray(values, dtype=float), np.nan))
    except (TypeError, ValueError):
        raise InputError(f"A raster must hold numbers; got {values!r:.60}.") from None
    if grid.ndim != 2 or not 0 < grid.size <= MAX_CELLS:
        raise InputError(
            f"A raster must be a 2-D array of at most {MAX_CELLS:,} cells; got shape "
            f"{grid.shape}. Give a map of the whole window, coarsened if it is too large."
        )
    grid.flags.writeable = False
    return grid


def _as_bounds(bounds: Any) -> tuple[float, float, float, float]:
    return Window(bounds).bounds


@attrs.frozen(eq=False)
class Raster:
    """A surface that is constant on the cells of a grid.

    Attributes
    ----------
    values
        Indexed [row, column], with **row 0 at ymin**. NaN marks missing cells.
    bounds
        The outer edges of the grid, as (xmin, xmax, ymin, ymax).
    crs
        The coordinate reference system, if it is known.
    notices
        What was pointed out when the raster was read. A fit of a trend repeats it.

    Examples
    --------
    >>> Raster([[1, 2], [3, 4]], (0, 2, 0, 2))([0.2, 1.7, 5.0], [1.9, 0.1, 0.0])
    array([ 3.,  2., nan])
    """

    values: Array = attrs.field(converter=_as_grid, repr=lambda v: f"<{v.shape}>")
    bounds: tuple[float, float, float, float] = attrs.field(converter=_as_bounds)
    crs: str | None = attrs.field(
        default=None,
        converter=as_crs,
        kw_only=True,
        repr=False,
        metadata={"recorded": "if set"},
    )
    notices: tuple[DataWarning, ...] = attrs.field(
        default=(), kw_only=True, repr=False, metadata={"recorded": "never"}
    )

    @property
    def x(self) -> Array:
        """The centres of the columns."""
        return np.linspace(*self.bounds[:2], 2 * self.values.shape[1] + 1)[1::2]

    @property
    def y(self) -> Array:
        """The centres of the rows."""
        return np.linspace(*self.bounds[2:], 2 * self.values.shape[0] + 1)[1::2]

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        """Return the value of the nearest cell, or NaN off the grid."""
        x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
        xmin, xmax, ymin, ymax = self.bounds
        slack = rounding_slack(*self.bounds)
        within = (x >= xmin - slack) & (x <= xmax + slack)
        within = within & (y >= ymin - slack) & (y <= ymax + slack)
        rows = nearest_cell(np.where(within, y, ymin), ymin, ymax, self.values.shape[0])
        columns = nearest_cell(
            np.where(within, x, xmin), xmin, xmax, self.values.shape[1]
        )
        return np.where(within, self.values[rows, columns], np.nan)

    @classmethod
    def read(cls, path: str | PathLike[str]) -> Self:
        """Read a GeoTIFF, or an ESRI ASCII grid with any .prj file beside it."""
        content = read_bytes(path, max_bytes=2**28)
        if content.startswith(TIFF):
            values, placement = read_geotiff(path, content)
            bounds, crs = placement.bounds(values.shape), placement.crs
            raster = cls(north_up(values, placement, path), bounds, crs=crs)
        elif is_picture(content):
            raise InputError(
                f"{path} is a picture or a bare array, and a raster needs values with "
                "their coordinates. Save it as a GeoTIFF or an ESRI ASCII grid, or in "
                "Python pass Raster(values, bounds)."
            )
        else:
            raster = read_grid(decode(content, path), path, cls)
            if crs := sidecar_crs(path):
                raster = attrs.evolve(raster, crs=crs)
        with recording() as given:
            check_planar(raster.crs, np.reshape(raster.bounds, (2, 2)).T)
        return attrs.evolve(raster, notices=tuple(given)) if given else raster

    def write(self, path: str | PathLike[str]) -> None:
        """Write a GeoTIFF if the path ends in .tif, and else an ESRI ASCII grid.

        The latter has no CRS and square cells, so oblong ones are sampled at their
        shorter side.
        """
        if Path(path).suffix.lower() in SUFFIXES:
            write_geotiff(path, self.values, self.bounds, self.crs)
            return
        xmin, xmax, ymin, ymax = self.bounds
        sides = np.array([ymax - ymin, xmax - xmin])
        size = float(min(sides / self.values.shape))
        rows, columns = np.rint(sides / size).astype(int)
        if rows * columns > MAX_CELLS:
            raise InputError(
                f"With square cells, this grid would have {rows} x {columns}, past the "
                f"limit of {MAX_CELLS:,}. Use fewer pixels, or save it as JSON."
            )
        x, y = (
            xmin + size * (np.arange(columns) + 0.5),
            ymin + size * (np.arange(rows) + 0.5),
        )
        grid = self(np.minimum(x, xmax), np.minimum(y, ymax)[:, None])
        write_grid(path, grid, (xmin, ymin), size)
