"""How lengths on a map compare with those on the ground."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estavg import DataWarning
from estavg.io import notify

from .crs import check_planar, name_of, parsed_crs, projection, within_degrees

# National grids and UTM zones stay within a tenth of this.
_MOST_STRETCH = 0.01
# Far above the error of an inverse projection, and far below the Earth's radius.
_STEP_METRES = 100.0


def in_degrees(crs: str | None, coordinates: ArrayLike) -> bool:
    parsed = crs and parsed_crs(crs)
    return bool(parsed and parsed.is_geographic and within_degrees(coordinates))


def unit_of(crs: str) -> str | None:
    parsed = parsed_crs(crs)
    if parsed is None or not parsed.is_projected:
        return None
    name = str(parsed.axis_info[0].unit_name)
    return "m" if name == "metre" else name


def ground_lengths(crs: str, starts: ArrayLike, ends: ArrayLike) -> Any:
    """Return the metres between rows (x, y), or NaN where the CRS does not tell."""
    first, second = np.transpose(starts), np.transpose(ends)
    if not in_degrees(crs, starts):
        if (project := projection(crs)) is None or not project.crs.is_projected:
            return np.full(first.shape[1], np.nan)
        first, second = project(*first, inverse=True), project(*second, inverse=True)
    return np.asarray(parsed_crs(crs).get_geod().inv(*first, *second)[2])


def metres_per_unit(crs: str) -> float:
    parsed = parsed_crs(crs)
    projected = parsed and parsed.is_projected
    return float(parsed.axis_info[0].unit_conversion_factor) if projected else 1.0


@functools.lru_cache(maxsize=32)
def _stretch(crs: str, bounds: tuple[float, ...]) -> tuple[float, float]:
    """Return the least and the greatest scale of the map, over places and directions."""
    x, y = np.linspace(*bounds[:2], 3), np.linspace(*bounds[2:], 3)  # type: ignore[call-overload]
    turns = np.linspace(0, np.pi, 12, endpoint=False)
    x, y, turns = (grid.ravel() for grid in np.meshgrid(x, y, turns))
    places, step = np.c_[x, y], _STEP_METRES / metres_per_unit(crs)
    ends = places + step * np.c_[np.cos(turns), np.sin(turns)]
    # Proj.get_factors would measure Web Mercator against a sphere, not the Earth.
    lengths = ground_lengths(crs, places, ends)
    scales = _STEP_METRES / lengths[lengths > 0]
    return (scales.min(), scales.max()) if len(scales) else (1, 1)


def check_lengths(crs: str | None, bounds: tuple[float, ...]) -> None:
    """Refuse degrees, and point out a projection that distorts within the bounds."""
    if crs is not None:
        check_planar(crs, np.reshape(bounds, (2, 2)).T)
        for notice in distortions(crs, bounds):
            notify(notice)


def distortions(crs: str, bounds: tuple[float, ...]) -> Iterator[DataWarning]:
    least, most = _stretch(crs, bounds)
    if max(most - 1, 1 - least) <= _MOST_STRETCH:
        return
    effect = (
        f"{(least + most) / 2:.2f} times those on the ground, and areas "
        f"{least * most:.2f} times, and the estimates are in those stretched units"
        if most / least - 1 <= _MOST_STRETCH
        else f"{least:.2f} to {most:.2f} times those on the ground, by place and "
        "direction, and the models take them to be true"
    )
    yield (
        DataWarning(
            f"The projection {name_of(crs)} distorts these data: lengths are {effect}. "
            "Reproject them to a local CRS, for instance with geopandas, "
            "data.to_crs(data.estimate_utm_crs()), or a raster with gdalwarp -dstalpha."
        )
    )
