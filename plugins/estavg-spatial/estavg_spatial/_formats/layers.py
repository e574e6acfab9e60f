"""Vector layers: shapefile, GeoPackage and GeoParquet."""

from __future__ import annotations

import io
import json
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from estavg import InputError

from .crs import as_crs, gis_module
from .shapes import Shapes

_SHAPEFILE, _GEOPACKAGE, _PARQUET = b"\0\0\x27\x0a", b"SQLite format 3", b"PAR1"
_MAX_FEATURES = 2_000_000


def read_layer(path: str | PathLike[str], content: bytes, kind: str) -> Shapes | None:
    """Return a file's points or polygons, or None if it is of no such format."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if content.startswith(_PARQUET):
                return _geoparquet(content, path)
            zipped = content.startswith(b"PK") and Path(path).suffix.lower() == ".zip"
            if zipped or content.startswith((_SHAPEFILE, _GEOPACKAGE)):
                return _with_gdal(path, kind)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is not a readable GIS layer ({type(error).__name__}: {error}). Export "
            "it again. A shapefile needs its .shx and .dbf files beside it."
        ) from error
    return None


def _with_gdal(path: str | PathLike[str], kind: str) -> Shapes:
    import shapely

    pyogrio = gis_module("pyogrio", f"Reading {path}")
    source = str(Path(path).resolve())
    layers = {name: shape for name, shape in pyogrio.list_layers(source) if shape}
    # A package may hold the points and their window side by side.
    names = [name for name, shape in layers.items() if kind in shape] or list(layers)
    if len(names) != 1:
        raise InputError(
            f"{path} has {len(names)} layers that could be meant ({', '.join(names)}). Save "
            "the one that you mean as a file of its own."
        )
    _check_count(pyogrio.read_info(source, layer=names[0])["features"], path)
    about, _, geometry, fields = pyogrio.raw.read(source, layer=names[0])
    attributes = dict(zip(about["fields"], fields, strict=True))
    return Shapes(shapely.from_wkb(geometry), as_crs(about["crs"]), attributes)


def _geoparquet(content: bytes, path: object) -> Shapes | None:
    import shapely

    file = gis_module("pyarrow.parquet", f"Reading {path}").ParquetFile(
        io.BytesIO(content)
    )
    if not (text := (file.schema_arrow.metadata or {}).get(b"geo")):
        return None
    _check_count(file.metadata.num_rows, path)
    about = json.loads(text)
    name = about["primary_column"]
    column, table = about["columns"][name], file.read()
    geometry: Any
    if column["encoding"] == "point":
        geometry = shapely.points(
            *(part.to_numpy() for part in table[name].flatten()[:2])
        )
    else:
        geometry = shapely.from_wkb(table[name].to_numpy())
    # By the standard, no entry means WGS 84, and an empty one means that it is unknown.
    crs = column.get("crs", "OGC:CRS84")
    attributes = {
        n: np.asarray(table[n].to_numpy()) for n in table.column_names if n != name
    }
    return Shapes(
        geometry, as_crs(json.dumps(crs) if isinstance(crs, dict) else crs), attributes
    )


def _check_count(count: int, path: object) -> None:
    if count > _MAX_FEATURES:
        raise InputError(
            f"{path} has {count:,} features, and the limit is {_MAX_FEATURES:,}. Export "
            "a part of it."
        )
