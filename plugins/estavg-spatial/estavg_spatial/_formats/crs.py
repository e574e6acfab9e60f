"""Coordinate reference systems, each kept as text that PROJ understands."""

from __future__ import annotations

import functools
import importlib
import logging
import re
from typing import Any

import numpy as np

from estavg import InputError

# For use without pyproj. EPSG numbers most of its geographic systems 4xxx.
_GEOGRAPHIC = re.compile(
    r"CRS:?(84|83|27)|\D(4\d{3}|6318|6668|6706|7844)$|^GEOGC", re.IGNORECASE
)


def gis_module(name: str, purpose: str) -> Any:
    """Import a library of the extra `gis`, or say how to get it."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {name.partition('.')[0]}, which is not installed. Install the "
            'extra `gis`: in a clone of estavg, pip install ".[gis]".'
        ) from error


def not_projected(evidence: str) -> InputError:
    return InputError(
        f"The coordinates are longitude and latitude ({evidence}), in which distances "
        "are distorted. Project them first, for instance with geopandas: "
        "data.to_crs(data.estimate_utm_crs())."
    )


@functools.lru_cache(maxsize=32)
def _parsed(crs: str) -> Any:
    """Return pyproj's CRS, or None if pyproj is missing or does not know it."""
    try:
        import pyproj

        return pyproj.CRS.from_user_input(crs).to_2d()
    except (ImportError, RuntimeError, ValueError):
        return None


def as_crs(crs: Any) -> str | None:
    """Return the shortest text for a CRS, such as "EPSG:27700"; None for none."""
    text = crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs or "").strip()
    if not text or text == "EPSG:0" or (parsed := _parsed(text)) is None:
        return text if text not in ("", "EPSG:0") else None
    if parsed.is_engineering or parsed.name.lower().startswith("undefined"):
        return None
    code = parsed.to_authority(min_confidence=90)
    return ":".join(code) if code else text


def name_of(crs: str) -> str:
    parsed = _parsed(crs)
    return crs[:60] if parsed is None else parsed.name + f" ({crs})" * (len(crs) < 20)


def check_planar(crs: str | None, coordinates: Any) -> None:
    """Refuse a geographic CRS."""
    if crs is None:
        return
    if (parsed := _parsed(crs)) is not None:
        geographic = parsed.is_geographic
    else:
        # A few projected systems have 4xxx numbers too, and their coordinates are large.
        geographic = _GEOGRAPHIC.search(crs) and within_degrees(coordinates)
    # Some programs label any GeoJSON as WGS 84, whatever it holds.
    if geographic and within_degrees(coordinates):
        raise not_projected(f"their CRS is {name_of(crs)}")
    if parsed is None and within_degrees(coordinates):
        remark_on_degrees(f"The CRS {name_of(crs)} could not be looked up")


def within_degrees(coordinates: Any) -> bool:
    return bool((np.abs(coordinates) <= [360, 90]).all())


def remark_on_degrees(fact: str) -> None:
    logging.getLogger("estavg").warning(
        "%s, so the coordinates are read as planar. They could be degrees: if they are "
        "longitude and latitude, project them first.",
        fact,
    )


def shared_crs(**named: str | None) -> str | None:
    """Return the one CRS of all that have any. Each keyword says whose it is."""
    known = [
        (owner if " " in owner else owner.replace("_", " "), crs)
        for owner, crs in named.items()
        if crs
    ]
    for owner, crs in known[1:]:
        first, other = _parsed(known[0][1]), _parsed(crs)
        if crs != known[0][1] and not (
            first and other and first.equals(other, ignore_axis_order=True)
        ):
            raise InputError(
                f"The CRS of {known[0][0]} is {name_of(known[0][1])}, but that of {owner} is "
                f"{name_of(crs)}. Reproject one of them, for instance with geopandas' to_crs, "
                "ogr2ogr or gdalwarp."
            )
    return known[0][1] if known else None
