"""Accept geometry as users hold it: WKT, GeoJSON, shapely or geopandas."""

from __future__ import annotations

import itertools
import json
import re
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from estavg import InputError

from .crs import as_crs, check_planar, remark_on_degrees, shared_crs, within_degrees
from .messages import refusing

GEOMETRY_TEXT = re.compile(
    r'[\s"]*(\{|\[\s*\{|SRID=|(MULTI)?(POINT|POLYGON)\s*(Z?M?\s*\(|Z))', re.IGNORECASE
)
_MAX_NESTING = 50
_MAX_PARTS = 2_000_000


@attrs.frozen(eq=False)
class Shapes:
    """The geometries of a file, with their CRS and their columns of attributes."""

    geometry: Any
    crs: str | None = None
    attributes: Mapping[str, Any] = attrs.Factory(dict)


def crs_of(source: Any) -> str | None:
    """Return the CRS that a layer, a GeoDataFrame or a GeoJSON mapping declares."""
    if isinstance(source, dict):
        return _declared(source) if "type" in source else None
    crs = getattr(source, "crs", None)
    # A data frame's column of that name is no CRS.
    return None if hasattr(crs, "dtype") else as_crs(crs)


def frame_shapes(source: Any) -> Shapes | None:
    """Return a GeoDataFrame as `Shapes`. Those stay as they are, and the rest gives None."""
    if not (hasattr(source, "geometry") and hasattr(source, "columns")):
        return source if isinstance(source, Shapes) else None
    names = (name for name in source.columns if name != source.geometry.name)
    columns = {str(name): source[name].to_numpy() for name in names}
    return Shapes(source.geometry.to_numpy(), crs_of(source), columns)


def is_geometry(source: Any) -> bool:
    if isinstance(source, list | tuple | np.ndarray) and len(source):
        source = source[0]
    return (
        isinstance(source, Shapes)
        or hasattr(source, "__geo_interface__")
        or (isinstance(source, dict) and isinstance(source.get("type"), str))
    )


def parts_of(source: Any, kind: str) -> list[Any]:
    """Return the points or the polygons of a geometry, which must hold nothing else."""
    import shapely

    parts = []
    for row, geometry in enumerate(_geometries(source), 1):
        if geometry is None or any(
            part.is_empty for part in _flattened(geometry) or [geometry]
        ):
            raise InputError(f"The geometry in row {row} is missing. Remove that row.")
        for part in _flattened(geometry):
            if part.geom_type != kind:
                raise InputError(
                    f"Expected {kind} geometries, but row {row} holds a {part.geom_type}. "
                    "Check that the points and the window are not exchanged."
                )
            parts.append(part)
    check_planar(crs_of(source), shapely.get_coordinates(parts))
    return parts


def _flattened(geometry: Any) -> list[Any]:
    if not hasattr(geometry, "geoms"):
        return [geometry]
    return [part for member in geometry.geoms for part in _flattened(member)]


def _geometries(source: Any) -> list[Any]:
    import shapely

    if source is None or isinstance(source, shapely.Geometry):
        return [source]
    if hasattr(source, "geometry"):
        return list(source.geometry)
    if isinstance(source, list | tuple | np.ndarray):
        return [geometry for item in source for geometry in _geometries(item)]
    return list(
        _from_geojson(
            getattr(source, "__geo_interface__", source), "The GeoJSON"
        ).geometry
    )


def point_coordinates(source: Any) -> Any:
    import shapely

    # A layer of single points, the usual case, needs no loop.
    if isinstance(source, Shapes) and isinstance(source.geometry, np.ndarray):
        coordinates = shapely.get_coordinates(source.geometry)
        if (
            len(coordinates) == len(source.geometry)
            and not shapely.get_type_id(source.geometry).any()
        ):
            check_planar(source.crs, coordinates)
            return coordinates
    return shapely.get_coordinates(parts_of(source, "Point"))


def parse_geometry(text: str, name: str) -> Shapes:
    """Read GeoJSON, or one or more geometries in WKT."""
    if (
        text.count(",") > 2 * _MAX_PARTS
        or text.count("[") + text.count("{") + text.count("(") > _MAX_PARTS
    ):
        raise InputError(
            f"{name} is past the limit of {_MAX_PARTS:,} parts. Simplify it, or save it as a "
            "GeoPackage or a table."
        )
    text = text.strip()
    if not text.startswith(("{", "[")):
        return _from_wkt(text, name)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid JSON: {error}.") from error
    # QuPath may write the features as a bare list.
    return _from_geojson({"features": content} if text[0] == "[" else content, name)


def _from_wkt(text: str, name: str) -> Shapes:
    import shapely

    if text.upper().count("GEOMETRYCOLLECTION") > _MAX_NESTING:
        raise InputError(
            f"{name} has too many nested collections. Save a MULTIPOLYGON."
        )
    # Each geometry ends where its brackets close, on whichever line that is.
    ends, depth = [0], 0
    for bracket in re.finditer(r"[()]", text):
        depth += 1 if bracket[0] == "(" else -1
        ends += [bracket.end()] * (depth == 0)
    pieces = [
        text[a:b].strip(' \t\r\n",;') for a, b in itertools.pairwise([*ends, len(text)])
    ]
    parts = [re.match(r"(?:SRID=(\d+);)?(.*)", p, re.I | re.S) for p in pieces if p]
    try:
        with warnings.catch_warnings(action="ignore"):
            geometries = shapely.from_wkt([part[2] for part in parts if part] or [text])
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        raise InputError(
            f"{name} is neither GeoJSON nor valid WKT ({str(error).strip():.200}). Each ring "
            "must end where it starts: POLYGON ((0 0, 1 0, 0 1, 0 0))."
        ) from error
    codes = dict.fromkeys(part[1] for part in parts if part and part[1])
    return Shapes(
        geometries,
        shared_crs(**{f"geometries {c}": as_crs(f"EPSG:{c}") for c in codes}),
    )


def _declared(content: Any) -> str | None:
    if not isinstance(crs := content.get("crs"), dict):
        return as_crs(crs)
    if not isinstance(properties := crs.get("properties"), dict):
        return as_crs(properties)
    code = properties.get("code")
    return as_crs(f"EPSG:{code}" if code else properties.get("name"))


def _named(value: Any) -> Any:
    """Reduce a class such as QuPath's {"name": "Tumor", "color": …} to its name."""
    return value.get("name", value) if isinstance(value, dict) else value


def _from_geojson(content: Any, name: str) -> Shapes:
    import shapely
    from shapely.geometry import shape

    with refusing(f"{name} is not valid GeoJSON", "Export it again."):
        features = content.get("features", [content])
        members = [f["geometry"] if f["type"] == "Feature" else f for f in features]
        with warnings.catch_warnings(action="ignore"):
            geometries = [
                None if member is None else shape(member) for member in members
            ]
        crs, rows = _declared(content), [f.get("properties") or {} for f in features]
        keys = dict.fromkeys(key for row in rows for key in row)
        attributes = {
            k: np.fromiter((_named(row.get(k)) for row in rows), object) for k in keys
        }
    if crs is None and within_degrees(shapely.get_coordinates(geometries)):
        remark_on_degrees(f"{name} names no CRS")
    return Shapes(geometries, crs, attributes)
