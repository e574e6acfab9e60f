"""Where the pixels of a picture or a grid lie, and the files beside it that say so."""

from __future__ import annotations

import math
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import attrs
import numpy as np
from numpy.typing import ArrayLike

from estavg import InputError
from estavg.io import read_text

from .ascii_grid import Array
from .crs import as_crs, remark_on_degrees, within_degrees


@attrs.frozen
class Placement:
    """The map x = a × column + b × row + c, y = d × column + e × row + f.

    Columns and rows count from the outer corner of the first pixel. A calibration has
    a `unit`. Georeferencing has none, and may have a `crs`.
    """

    transform: tuple[float, ...]
    crs: str | None = None
    unit: str | None = None

    def __call__(self, pixels: ArrayLike) -> Array:
        """Return the places of rows (column, row)."""
        a, b, c, d, e, f = self.transform
        column, row = np.transpose(pixels)
        return np.column_stack([a * column + b * row + c, d * column + e * row + f])

    def pixels_at(self, places: Array) -> Array:
        """Return (column, row) for rows (x, y)."""
        a, b, c, d, e, f = self.transform
        return np.asarray(np.linalg.solve([[a, b], [d, e]], (places - (c, f)).T).T)

    def in_unit(self, unit: str, factor: float) -> Placement:
        """Return a calibration in another unit, of which `factor` make its own."""
        return Placement(tuple(factor * term for term in self.transform), unit=unit)

    @classmethod
    def showing(cls, extent: Sequence[float], shape: tuple[int, ...]) -> Placement:
        """Lay a picture's sides on (left, right, bottom, top)."""
        (left, right, bottom, top), (rows, columns) = extent, shape
        return cls(((right - left) / columns, 0, left, 0, (bottom - top) / rows, top))

    @property
    def pixel(self) -> tuple[float, float]:
        """The width and the height of a pixel."""
        a, b, _, d, e, _ = self.transform
        return math.hypot(a, d), math.hypot(b, e)

    @property
    def is_rotated(self) -> bool:
        # Warping leaves rounding errors in the place of zeros.
        _, b, _, d, _, _ = self.transform
        return max(abs(b), abs(d)) > 1e-9 * min(self.pixel)

    def bounds(self, shape: tuple[int, ...]) -> tuple[float, float, float, float]:
        rows, columns = shape
        x, y = self([(0, 0), (columns, 0), (0, rows), (columns, rows)]).T.tolist()
        return min(x), max(x), min(y), max(y)

    def remark_if_degrees(self, shape: tuple[int, ...], name: object) -> None:
        """Point out a small patch far from the origin, on a map that names no CRS."""
        corners = np.reshape(self.bounds(shape), (2, 2)).T
        far = np.abs(corners).min(axis=0).max() > 3 * max(
            1, np.ptp(corners, axis=0).max()
        )
        if not (self.crs or self.unit) and within_degrees(corners) and far:
            remark_on_degrees(f"{name} names no CRS")


PIXELS = Placement((1, 0, 0, 0, 1, 0), unit="pixels")


def sidecar(path: str | PathLike[str], *suffixes: str) -> Path | None:
    """Return the first file that has the same stem and one of these endings."""
    path = Path(path)
    names = (path.stem + form for s in suffixes for form in (s, s.lower(), s.upper()))
    return next((p for name in names if (p := path.parent / name).is_file()), None)


def sidecar_crs(path: str | PathLike[str]) -> str | None:
    if (file := sidecar(path, ".prj")) is None:
        return None
    text = read_text(file)
    # ArcInfo's old form has keywords in place of WKT.
    if text.lower().split()[:2] == ["projection", "geographic"]:
        return "EPSG:4326"
    is_crs = "[" in text or text.lstrip().lower().startswith(("+proj", "epsg:"))
    return as_crs(text) if is_crs else None


def world_file(path: str | PathLike[str]) -> Placement | None:
    """Read the world file of a picture: for a.png, it is a.pgw, a.pngw or a.wld."""
    suffix = Path(path).suffix
    file = suffix and sidecar(path, f"{suffix[:2]}{suffix[-1]}w", f"{suffix}w", ".wld")
    if not file:
        return None
    # Some GIS programs write the decimal mark of their locale.
    words = read_text(file).replace(",", ".").replace("−", "-").split()
    try:
        a, d, b, e, x, y = map(float, words)
    except ValueError:
        a = d = b = e = x = y = math.nan
    if not 0 < abs(a * e - b * d) < math.inf or not math.isfinite(x + y):
        raise InputError(
            f"The world file {file} must hold six numbers: a pixel's width, two "
            "rotations, minus its height, and x and y of the first pixel. It holds "
            f"{' '.join(words)!r:.100}. Mend or remove it."
        )
    # It gives the centre of the first pixel.
    transform = a, b, x - (a + b) / 2, d, e, y - (d + e) / 2
    return Placement(transform, sidecar_crs(path))
