"""GeoTIFF, and the other georeferencing of pictures, through GDAL."""

from __future__ import annotations

import contextlib
import io
import re
import warnings
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import write_bytes

from .ascii_grid import MAX_CELLS, Array
from .calibration import calibration
from .crs import as_crs, name_of, parsed_crs
from .messages import library, remark
from .pictures import NUMPY, TIFF
from .placement import Placement, sidecar, sidecar_crs, world_file

SUFFIXES = (".tif", ".tiff")
# ModelPixelScale and ModelTransformation.
_GEO_TAGS = (33550, 34264)


def is_geotiff(content: bytes) -> bool:
    if not content.startswith(TIFF):
        return False
    import tifffile

    try:
        with tifffile.TiffFile(io.BytesIO(content)) as file:
            return any(tag in file.pages.first.tags for tag in _GEO_TAGS)
    except Exception:
        # Reading it as a plain picture then names the fault.
        return False


def georeferencing(path: str | PathLike[str], content: bytes) -> Placement | None:
    """Return a picture's place on the map, from its tags or the files beside it."""
    if content.startswith(NUMPY):
        return None
    extra = sidecar(path, f"{Path(path).suffix}.aux.xml")
    placed = extra and any(t in extra.read_bytes() for t in (b"<SRS", b"<GeoTransform"))
    if not (placed or is_geotiff(content)):
        return world_file(path)
    with _opened(path, content) as file:
        return _placement(file, path)


def marked_beside(path: str | PathLike[str], content: bytes) -> Any:
    """Return the pixels without data, if a file beside the picture declares a code for them."""
    extra = sidecar(path, f"{Path(path).suffix}.aux.xml")
    if not (extra and b"<NoDataValue" in extra.read_bytes()):
        return np.False_
    with _opened(path, content) as file:
        return file.dataset_mask() == 0


def placement_if_readable(
    path: str | PathLike[str], content: bytes
) -> Placement | None:
    """Return a picture's map or calibration, where the caller can do without the map."""
    try:
        return georeferencing(path, content) or calibration(content)
    except InputError as error:
        remark(f"The place of {path} on its map is not checked. {error}")
        return calibration(content)


@contextlib.contextmanager
def _opened(path: str | PathLike[str], content: bytes) -> Iterator[Any]:
    rasterio = library("rasterio", f"Reading the georeferencing of {path}")
    # GDAL finds the files beside one on disk. A pipe cannot be read again.
    source = Path(path).resolve() if Path(path).is_file() else io.BytesIO(content)
    driver = "GTiff" if content.startswith(TIFF) else None
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(source, driver=driver) as file,
        ):
            yield file
    except (rasterio.errors.RasterioError, OSError) as error:
        raise InputError(
            f"{path} is not a readable GeoTIFF ({error.__cause__ or error}). Export it again."
        ) from error


def _placement(file: Any, path: str | PathLike[str]) -> Placement | None:
    transform = file.transform[:6]
    if file.transform.is_identity or not 0 < abs(file.transform.determinant) < np.inf:
        if (world := world_file(path)) is None:
            return None
        transform = world.transform
    return Placement(transform, as_crs(file.crs) or sidecar_crs(path))


def read_geotiff(path: str | PathLike[str], content: bytes) -> tuple[Array, Placement]:
    """Return the values in the file's order, NaN where there are none, and their place."""
    with _opened(path, content) as file:
        placement = _placement(file, path)
        alphas = [i for i in file.indexes if file.colorinterp[i - 1].name == "alpha"]
        bands = [i for i in file.indexes if i not in alphas] or [alphas.pop(0)]
        if placement is None:
            raise _unusable(
                path, "it has no coordinates. Export it from a GIS as a GeoTIFF"
            )
        if len(bands) > 1:
            raise _unusable(
                path, f"it has {len(bands)} bands. Save the one that you mean alone"
            )
        if "complex" in file.dtypes[0]:
            raise _unusable(path, "its values are complex. Save their amplitude")
        if file.width * file.height > MAX_CELLS:
            raise _unusable(
                path,
                f"it has more than the limit of {MAX_CELLS:,} cells. Crop or coarsen it",
            )
        (band,) = bands
        values = file.read(band, masked=True).astype(float).filled(np.nan)
        # GDAL applies alpha only to 8 and 16 unsigned bits, and not beside a nodata value.
        for alpha in alphas:
            values[~(file.read(alpha) > 0)] = np.nan
        return values * file.scales[band - 1] + file.offsets[band - 1], placement


def _unusable(path: object, fault: str) -> InputError:
    return InputError(f"{path} cannot be used as a raster: {fault}.")


def north_up(values: Array, placement: Placement, path: object) -> Array:
    """Return the values with row 0 at the lowest y, and column 0 at the lowest x."""
    if placement.is_rotated:
        raise _unusable(
            path,
            "its grid is rotated. Turn it north up, and keep its new corners empty, with "
            "gdalwarp -dstalpha IN.tif OUT.tif",
        )
    dx, _, _, _, dy, _ = placement.transform
    return values[:: int(np.sign(dy)), :: int(np.sign(dx))]


def write_geotiff(
    path: str | PathLike[str], values: Array, bounds: tuple[float, ...], crs: str | None
) -> None:
    """Write values whose row 0 is at the lowest y."""
    rasterio = library("rasterio", f"Writing {path}")
    (rows, columns), (xmin, xmax, ymin, ymax) = values.shape, bounds
    transform = rasterio.Affine(
        (xmax - xmin) / columns, 0, xmin, 0, (ymin - ymax) / rows, ymax
    )
    options = {"count": 1, "dtype": "float64", "nodata": np.nan, "compress": "deflate"}
    system = _known_to_gdal(rasterio, crs, path) if crs else None
    with warnings.catch_warnings(action="ignore"), rasterio.MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            width=columns,
            height=rows,
            crs=system,
            transform=transform,
            **options,
        ) as file:
            file.write(values[::-1], 1)
        write_bytes(path, memory.read())


def _known_to_gdal(rasterio: Any, crs: str, path: object) -> Any:
    # GDAL would take any other text for a path or a URL, and open it.
    if parsed_crs(crs) is not None or re.fullmatch(r"(?s)EPSG:\d+|\w+\[.*", crs):
        with contextlib.suppress(ValueError), rasterio.Env():
            return rasterio.CRS.from_user_input(crs)
    remark(
        f"The CRS {name_of(crs)!r} could not be looked up, so {path} has the data's "
        "coordinates but names no CRS. Assign one in your GIS."
    )
    return None
