"""Coordinate reference systems, each kept as text that PROJ understands."""

from __future__ import annotations

import contextlib
import functools
import re
from typing import Any

import numpy as np

from estavg import InputError

from .messages import remark

# For use without pyproj. EPSG numbers most of its geographic systems 4xxx.
_GEOGRAPHIC = re.compile(
    r"CRS:?(84|83|27)|\D(4\d{3}|6318|6668|6706|7844)$|^GEOGC", re.IGNORECASE
)
# Descriptions round their parameters, which moves a place by centimetres at most.
_SAME_PLACE = 0.1


def not_projected(evidence: str) -> InputError:
    return InputError(
        f"The coordinates are longitude and latitude ({evidence}), in which distances "
        "are distorted. Project them first, for instance with geopandas: "
        "data.to_crs(data.estimate_utm_crs())."
    )


@functools.lru_cache(maxsize=32)
def parsed_crs(crs: str) -> Any:
    """Return pyproj's plane CRS, or None if pyproj is missing or does not know it."""
    try:
        import pyproj

        parsed = pyproj.CRS.from_user_input(crs).to_2d()
    except (ImportError, RuntimeError, ValueError):
        return None
    # TOWGS84 binds a CRS to a way of leaving it, which changes none of its coordinates.
    return parsed.source_crs if parsed.is_bound else parsed


@functools.lru_cache(maxsize=32)
def projection(crs: str) -> Any:
    """Return the map from longitude and latitude to x and y, if PROJ has it."""
    if (parsed := parsed_crs(crs)) is None:
        return None
    import pyproj

    try:
        return pyproj.Proj(parsed)
    except RuntimeError:
        return None


def as_crs(crs: Any) -> str | None:
    """Return the shortest text for a CRS, such as "EPSG:27700"; None for none."""
    text = crs.to_wkt() if hasattr(crs, "to_wkt") else str(crs or "").strip()
    return None if text in ("", "EPSG:0") else _shortest(text)


@functools.lru_cache(maxsize=32)
def _shortest(text: str) -> str | None:
    if (parsed := parsed_crs(text)) is None:
        return text
    if parsed.is_engineering or parsed.name.lower().startswith("undefined"):
        return None
    if code := parsed.to_authority(min_confidence=90):
        return ":".join(code)
    # Each library has its own edition of EPSG's database, and datums get new names.
    if own := parsed.to_json_dict().get("id"):
        code = f"{own['authority']}:{own['code']}"
        return code if _project_alike(text, code) else text
    return text


def _project_alike(first: str, second: str) -> bool:
    """Tell whether two systems give the same x and y to places all over the Earth."""
    maps = projection(first), projection(second)
    if maps[0] is None or maps[1] is None:
        return False
    places = np.meshgrid(np.arange(-175.0, 180, 10), np.arange(-85.0, 90, 10))
    one, other = (np.reshape(project(*places), (2, -1)) for project in maps)
    mapped = np.isfinite([one, other]).all(axis=(0, 1))
    apart = np.hypot(*(one[:, mapped] - other[:, mapped]))
    # The median, since a projection loses its digits on the far side of the Earth.
    return bool(mapped.any() and np.median(apart) < _SAME_PLACE)


def _is_same(first: str, second: str) -> bool:
    """Compare what two systems do, since their names and orders of axes vary."""
    one, other = parsed_crs(first), parsed_crs(second)
    if one is None or other is None:
        return False
    if one.equals(other, ignore_axis_order=True):
        return True
    # A PROJ string names no datum, and so contradicts none.
    datums = _datum_code(one), _datum_code(other)
    return (not all(datums) or datums[0] == datums[1]) and _project_alike(first, second)


def _datum_code(parsed: Any) -> Any:
    """Return the datum's code, which WKT 2 leaves to its geographic CRS to give."""
    if (base := parsed.geodetic_crs) is None:
        return None
    if code := base.to_json_dict().get("id"):
        with contextlib.suppress(RuntimeError):
            base = type(base).from_authority(code["authority"], code["code"])
    return base.datum.to_json_dict().get("id")


def name_of(crs: str) -> str:
    if (parsed := parsed_crs(crs)) is None:
        return crs[:60]
    if parsed.name.lower() in ("unknown", "unnamed") and (project := projection(crs)):
        return str(project.srs.removesuffix(" +no_defs"))
    return str(parsed.name + f" ({crs})" * (len(crs) < 20))


def check_planar(crs: str | None, coordinates: Any) -> None:
    """Refuse a geographic CRS."""
    if crs is None:
        return
    if (parsed := parsed_crs(crs)) is not None:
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
    # EPSG:4326 has the latitude first.
    return any((np.abs(coordinates) <= most).all() for most in ([360, 90], [90, 180]))


def remark_on_degrees(fact: str) -> None:
    remark(
        f"{fact}, so the coordinates are read as planar. They could be degrees: if "
        "they are longitude and latitude, project them first."
    )


def shared_crs(**named: str | None) -> str | None:
    """Return the one CRS of all that have any. Each keyword says whose it is."""
    known = [
        (owner if " " in owner else owner.replace("_", " "), crs)
        for owner, crs in named.items()
        if crs
    ]
    for owner, crs in known[1:]:
        if crs != known[0][1] and not _is_same(known[0][1], crs):
            raise InputError(
                f"The CRS of {known[0][0]} is {name_of(known[0][1])}, but that of {owner} is "
                f"{name_of(crs)}. Reproject one of them, for instance with geopandas' to_crs, "
                "ogr2ogr or gdalwarp."
            )
    return known[0][1] if known else None
