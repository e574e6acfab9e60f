"""GeoTIFF, through GDAL. In the arrays here, row 0 is at the lowest y."""

from __future__ import annotations

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import write_bytes

from .ascii_grid import MAX_CELLS, Array
from .crs import as_crs, gis_module

SUFFIXES = (".tif", ".tiff")


def read_geotiff(path: str | PathLike[str]) -> tuple[Array, list[float], str | None]:
    """Return the values, the bounds (xmin, xmax, ymin, ymax) and the CRS."""
    rasterio = gis_module("rasterio", f"Reading {path}")
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(Path(path), driver="GTiff") as file,
        ):
            dx, skew_x, x, skew_y, dy, y = file.transform[:6]
            if fault := _fault(file, bool(skew_x or skew_y)):
                raise InputError(f"{path} cannot be used as a raster: {fault}.")
            values = file.read(1, masked=True).astype(float).filled(np.nan)
            values = values * file.scales[0] + file.offsets[0]
            bounds = [
                *sorted([x, x + dx * file.width]),
                *sorted([y, y + dy * file.height]),
            ]
            return (
                values[:: int(np.sign(dy)), :: int(np.sign(dx))],
                bounds,
                as_crs(file.crs),
            )
    except (rasterio.errors.RasterioError, OSError) as error:
        raise InputError(
            f"{path} is not a readable GeoTIFF ({error}). Export it again."
        ) from error


def _fault(file: Any, rotated: bool) -> str:
    if file.transform.is_identity:
        return "it has no coordinates. Export it from a GIS as a GeoTIFF"
    if rotated:
        return "its grid is rotated. Turn it north up with gdalwarp"
    if sum(colour.name != "alpha" for colour in file.colorinterp) > 1:
        return f"it has {file.count} bands. Save the one that you mean alone"
    if file.width * file.height > MAX_CELLS:
        return f"it has more than the limit of {MAX_CELLS:,} cells. Crop or coarsen it"
    return ""


def write_geotiff(
    path: str | PathLike[str], values: Array, bounds: tuple[float, ...], crs: str | None
) -> None:
    rasterio = gis_module("rasterio", f"Writing {path}")
    (rows, columns), (xmin, xmax, ymin, ymax) = values.shape, bounds
    transform = rasterio.Affine(
        (xmax - xmin) / columns, 0, xmin, 0, (ymin - ymax) / rows, ymax
    )
    options = {"count": 1, "dtype": "float64", "nodata": np.nan, "compress": "deflate"}
    with warnings.catch_warnings(action="ignore"), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=columns,
            height=rows,
            crs=crs,
            transform=transform,
            **options,
        ) as file:
            file.write(values[::-1], 1)
        write_bytes(path, memory.read())
