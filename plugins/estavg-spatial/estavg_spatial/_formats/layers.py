"""Vector layers: shapefile, GeoPackage and GeoParquet."""

from __future__ import annotations

import contextlib
import io
import json
import re
import shutil
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estavg import InputError

from .crs import as_crs
from .messages import library, refusing, remark
from .shapes import Shapes

_SHAPEFILE, _GEOPACKAGE, _PARQUET = b"\0\0\x27\x0a", b"SQLite format 3", b"PAR1"
LAYERS = (_SHAPEFILE, _GEOPACKAGE)
_MAX_FEATURES = 2_000_000
# The copies that macOS adds to an archive begin with "._".
_ZIPPED_LAYER = re.compile(r"(.*/)?(?!\._)[^/]*\.(shp|gpkg|geojson)", re.IGNORECASE)
_NATIVE = {
    name.lower(): name
    for simple in ("Point", "LineString", "Polygon")
    for name in (simple, f"Multi{simple}")
}


class _Layer(NamedTuple):
    source: str
    name: str
    kind: str


def read_layer(path: str | PathLike[str], content: bytes, kind: str) -> Shapes | None:
    """Return a file's points or polygons, or None if it is of no such format."""
    beside = "A shapefile needs its .shx and .dbf files beside it."
    advice = f"Export it again. {beside * content.startswith((_SHAPEFILE, b'PK'))}"
    with (
        refusing(f"{path} is not a readable GIS layer", advice),
        warnings.catch_warnings(action="ignore"),
    ):
        if content.startswith(_PARQUET):
            return _geoparquet(content, path)
        is_zip = content.startswith(b"PK") and Path(path).suffix.lower() == ".zip"
        if not (is_zip or content.startswith(LAYERS)):
            return None
        with _plainly_named(Path(path), content) as plain:
            shapes, unread = _with_gdal(path, _sources(plain, content), kind)
    if unread:
        remark(
            f"The shapefile in {path} is read, and not {', '.join(unread):.200}. To read "
            "another, unpack it."
        )
    return shapes


@contextlib.contextmanager
def _plainly_named(path: Path, content: bytes) -> Iterator[Path]:
    """Yield the file, or a copy if it was piped or pyogrio would take it for a URL."""
    if path.is_file() and not re.search("[!;?]", str(path.resolve())):
        yield path.resolve()
        return
    with tempfile.TemporaryDirectory() as folder:
        suffix = ".gpkg" if content.startswith(_GEOPACKAGE) else path.suffix
        (copy := Path(folder, f"layer{suffix}")).write_bytes(content)
        for other in path.parent.iterdir() if content.startswith(_SHAPEFILE) else ():
            if other.stem == path.stem and other.is_file():
                shutil.copyfile(other, copy.with_suffix(other.suffix))
        yield copy


def _sources(path: Path, content: bytes) -> list[str]:
    """Return what GDAL should open. By itself it looks only at the top of an archive."""
    if not content.startswith(b"PK"):
        return [str(path)]
    members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    layers = filter(_ZIPPED_LAYER.fullmatch, members)
    return [f"/vsizip/{path}/{member}" for member in layers] or [str(path)]


def _layers(pyogrio: Any, source: str) -> Iterator[_Layer]:
    import shapely

    for name, kind in pyogrio.list_layers(source):
        if kind == "Unknown":
            # A layer of the type GEOMETRY is told by what it holds.
            first = pyogrio.raw.read(source, layer=name, columns=[], max_features=100)[
                2
            ]
            kind += " ".join(g.geom_type for g in shapely.from_wkb(first) if g)
        if kind:
            yield _Layer(source, name, kind)


def _with_gdal(path: object, sources: list[str], kind: str) -> tuple[Shapes, list[str]]:
    """Return the layer that is meant, and the names of files that it was preferred to."""
    import shapely

    pyogrio = library("pyogrio", f"Reading {path}")
    layers = [layer for source in sources for layer in _layers(pyogrio, source)]
    if not layers:
        raise InputError(
            f"{path} has no layer of geometries. Save a table of coordinates as CSV, "
            "outside any archive."
        )
    # A package may hold the points and their window side by side.
    layers = [layer for layer in layers if kind in layer.kind] or layers
    # A shapefile is what gets zipped, and downloads add copies in other formats.
    shapefiles = [layer for layer in layers if layer.source.lower().endswith(".shp")]
    others = {Path(layer.source).name for layer in layers if layer not in shapefiles}
    layers, unread = (shapefiles, sorted(others)) if shapefiles else (layers, [])
    if len(layers) > 1:
        raise InputError(
            f"{path} has {len(layers)} layers that could be meant "
            f"({', '.join(layer.name for layer in layers)}). Save the one that you mean as "
            "a file of its own."
        )
    source, name, _ = layers[0]
    _check_count(pyogrio.read_info(source, layer=name)["features"], path)
    about, _, geometry, fields = pyogrio.raw.read(source, layer=name)
    attributes = dict(zip(about["fields"], fields, strict=True))
    for field, kind in zip(about["fields"], about["dtypes"], strict=True):
        values = attributes[field]
        # With a null among them, integers come as floats, which merge long serial numbers.
        if (
            kind == "int64"
            and values.dtype.kind == "f"
            and (abs(values) >= 2**53).any()
        ):
            table = pyogrio.raw.read_arrow(source, layer=name, columns=[field])[1]
            attributes[field] = table[field]
    return Shapes(shapely.from_wkb(geometry), as_crs(about["crs"]), attributes), unread


def _geoparquet(content: bytes, path: object) -> Shapes | None:
    file = library("pyarrow.parquet", f"Reading {path}").ParquetFile(
        io.BytesIO(content)
    )
    if not (text := (file.schema_arrow.metadata or {}).get(b"geo")):
        return None
    _check_count(file.metadata.num_rows, path)
    about = json.loads(text)
    name = about["primary_column"]
    column, table = about["columns"][name], file.read()
    # By the standard, no entry means WGS 84, and an empty one means that it is unknown.
    crs = column.get("crs", "OGC:CRS84")
    attributes = {
        n: table[n]
        for n in table.column_names
        if n != name and "__index_level_" not in n
    }
    return Shapes(
        _decoded(table[name], column["encoding"].lower()),
        as_crs(json.dumps(crs) if isinstance(crs, dict) else crs),
        attributes,
    )


def _decoded(column: Any, encoding: str) -> Any:
    """Return the geometries of a column in WKB, or in one of GeoArrow's nested lists."""
    import shapely
    from shapely.geometry import shape

    if encoding == "point":
        names = [field.name for field in column.type]
        axes = zip(names, column.flatten(), strict=True)
        xyz = np.column_stack([axis.to_numpy() for name, axis in axes if name != "m"])
        return np.where(np.isnan(xyz[:, 0]), None, shapely.points(xyz))  # type: ignore[call-overload]
    if encoding not in _NATIVE:
        return shapely.from_wkb(column.to_numpy())
    kind = _NATIVE[encoding]
    return [
        shape({"type": kind, "coordinates": _coordinates(row)}) if row else None
        for row in column.to_pylist()
    ]


def _coordinates(nested: Any) -> Any:
    if isinstance(nested, dict):
        return [nested[axis] for axis in "xyz" if axis in nested]
    return [_coordinates(item) for item in nested]


def _check_count(count: int, path: object) -> None:
    if count > _MAX_FEATURES:
        raise InputError(
            f"{path} has {count:,} features, and the limit is {_MAX_FEATURES:,}. Export "
            "a part of it."
        )
