"""Accept geometry as users hold it: WKT, GeoJSON, shapely or geopandas."""

from __future__ import annotations

import json
import logging
import re
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from estavg import InputError

if TYPE_CHECKING:
    from shapely import Geometry

# EPSG numbers its geographic systems 4xxx, apart from a few recent ones.
_GEOGRAPHIC = re.compile(r"CRS:?(84|83|27)|\D(4\d{3}|6318|6668|7844)$", re.IGNORECASE)
GEOMETRY_TEXT = re.compile(
    r"\s*(\{|SRID=|(MULTI)?(POINT|POLYGON)\s*[Z(])", re.IGNORECASE
)
_MAX_NESTING = 50


def not_projected(evidence: str) -> InputError:
    return InputError(
        f"The coordinates are longitude and latitude ({evidence}), in which distances "
        "are distorted. Project them first, for instance with geopandas: "
        "data.to_crs(data.estimate_utm_crs())."
    )


def is_geometry(source: Any) -> bool:
    if isinstance(source, list | tuple | np.ndarray) and len(source):
        source = source[0]
    return hasattr(source, "__geo_interface__") or (
        isinstance(source, dict) and isinstance(source.get("type"), str)
    )


def parts_of(source: Any, kind: str) -> list[Any]:
    """Return the points or the polygons of a geometry, which must hold nothing else."""
    if getattr(getattr(source, "crs", None), "is_geographic", False):
        raise not_projected(f"their CRS is {source.crs.name}")
    parts = []
    for row, geometry in enumerate(_geometries(source), 1):
        if geometry is None or geometry.is_empty:
            raise InputError(f"The geometry in row {row} is missing. Remove that row.")
        for part in _flattened(geometry):
            if part.geom_type != kind:
                raise InputError(
                    f"Expected {kind} geometries, but row {row} holds a {part.geom_type}. "
                    "Check that the points and the window are not exchanged."
                )
            parts.append(part)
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
    return _from_geojson(getattr(source, "__geo_interface__", source), "The GeoJSON")


def parse_geometry(text: str, name: str) -> list[Geometry | None]:
    """Read WKT or GeoJSON."""
    import shapely

    text = text.strip()
    if text.startswith("{"):
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"{name} is not valid JSON: {error}.") from error
        return _from_geojson(content, name)
    srid, _, body = (
        text.rpartition(";") if text[:5].upper() == "SRID=" else ("", "", text)
    )
    if text.upper().count("GEOMETRYCOLLECTION") > _MAX_NESTING:
        raise InputError(
            f"{name} has too many nested collections. Save a MULTIPOLYGON."
        )
    try:
        with warnings.catch_warnings(action="ignore"):
            geometry = shapely.from_wkt(body.strip('"'))
    except (shapely.errors.ShapelyError, NotImplementedError, UnicodeError) as error:
        raise InputError(
            f"{name} is neither GeoJSON nor valid WKT ({str(error).strip()}). Each ring "
            "must end where it starts: POLYGON ((0 0, 1 0, 0 1, 0 0))."
        ) from error
    _check_crs(srid, [geometry])
    return [geometry]


def _from_geojson(content: Any, name: str) -> list[Any]:
    import shapely
    from shapely.geometry import shape

    try:
        features = content.get("features", [content])
        members = [f["geometry"] if f["type"] == "Feature" else f for f in features]
        with warnings.catch_warnings(action="ignore"):
            geometries = [
                None if member is None else shape(member) for member in members
            ]
        crs = content.get("crs")
        declared = ":".join(["", *map(str, crs["properties"].values())]) if crs else ""
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        raise InputError(
            f"{name} is not valid GeoJSON ({type(error).__name__}: {error}). Export it again."
        ) from error
    _check_crs(declared, geometries)
    if not declared and _could_be_degrees(geometries):
        logging.getLogger("estavg").warning(
            "%s names no CRS, and is read as planar. If it holds longitude and latitude, "
            "project it first.",
            name,
        )
    return geometries


def _check_crs(declared: str, geometries: list[Any]) -> None:
    # A few projected systems have 4xxx numbers too, and their coordinates are large.
    if _GEOGRAPHIC.search(declared) and _could_be_degrees(geometries):
        raise not_projected(f"the file declares {declared.lstrip(':')}")


def _could_be_degrees(geometries: list[Any]) -> bool:
    import shapely

    return bool((np.abs(shapely.get_coordinates(geometries)) <= [360, 90]).all())
