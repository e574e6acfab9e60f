"""Read and write sets: pictures, NumPy masks and tables of discs."""

from __future__ import annotations

import io
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from estavg import InputError
from estavg.io import (
    Table,
    read_bytes,
    read_table,
    recording,
    tables_in,
    write_bytes,
    write_table,
)
from estavg_spatial import (
    coordinate_columns,
    picture_levels,
    place_picture,
    read_window,
)

from ._canvas import Mask
from ._discs import Discs
from ._image import BinaryImage, check_shape

_MAX_BYTES = 2**29


def read_set(
    path: str | PathLike[str] | Table,
    window: Any = None,
    *,
    extent: Any = None,
    invert: bool = False,
    threshold: float | None = None,
    x: str | None = None,
    y: str | None = None,
    radius: str | None = None,
    encoding: str | None = None,
) -> BinaryImage | Discs:
    """Read a PNG or TIFF image, a .npy mask, or a table of discs.

    Parameters
    ----------
    window
        As for `estavg_spatial.read_window`. For an image, a rectangle is what it shows,
        by default as the file's calibration or georeferencing gives it; "bbox" makes a
        pixel's width the unit of length. A polygon or a mask picks the pixels that
        count. Those with no data never do.
    extent
        Where an image's sides lie in the coordinates of the window, as (left, right,
        bottom, top).
    invert
        The set is white, or the brighter of two colours, unless this is true.
    threshold
        For an image of more than two values: the least grey level that is white.
    x, y, radius
        For a table: its columns, by name or number, if they have other names.
    encoding
        That of a text table, if it is neither Unicode nor Windows-1252.
    """
    with recording() as given, tables_in(encoding):
        data = _read(path, window, extent, invert, threshold, x=x, y=y, radius=radius)
    notices = {str(notice): notice for notice in (*given, *data.notices)}
    return attrs.evolve(data, notices=tuple(notices.values())) if given else data


def _read(
    path: str | PathLike[str] | Table,
    window: Any,
    extent: Any,
    invert: bool,
    threshold: float | None,
    **columns: str | None,
) -> BinaryImage | Discs:
    content = b"" if isinstance(path, Table) else read_bytes(path, max_bytes=_MAX_BYTES)
    levels = picture_levels(content, path, masked=True)
    if isinstance(path, Table) or levels is None:
        table = path if isinstance(path, Table) else read_table(content, name=str(path))
        if invert or threshold is not None or extent is not None:
            raise InputError(
                f"{table.name} is not an image. Leave out extent, invert and threshold."
            )
        discs = coordinate_columns(table, **columns)
        chosen = table.about.get("chosen")
        return Discs(discs, read_window(window, discs[:, :2], chosen=chosen))
    if any(columns.values()):
        raise InputError(f"{path} is an image, not a table. Leave out x, y and radius.")
    check_shape(levels.shape)
    levels, region, unit = place_picture(levels, path, content, window, extent=extent)
    inside = ~np.ma.getmaskarray(levels)
    mask = _binary(np.asarray(levels), inside, threshold, path) ^ invert
    return BinaryImage(mask, region, inside=inside, unit=unit)


def _binary(
    levels: np.ndarray, inside: Mask, threshold: float | None, path: object
) -> Mask:
    if threshold is not None:
        return np.asarray(levels >= threshold)
    counted = levels if inside.all() else levels[inside]
    darkest, brightest = counted.min(), counted.max()
    white = levels == brightest
    if not (white | (levels == darkest) | ~inside).all():
        raise InputError(
            f"{path} is not binary: it has more than two grey levels, from {darkest:g} to "
            f"{brightest:g}. Say from which level a pixel is white, with --threshold."
        )
    return np.asarray(white if darkest < brightest else levels > 0)


def write_set(data: BinaryImage | Discs, path: str) -> None:
    suffix = Path(path).suffix.lower()
    formats = {".png": "PNG", ".tif": "TIFF", ".tiff": "TIFF"}
    if isinstance(data, BinaryImage) != (suffix in formats):
        raise InputError(
            f"Cannot write {data} to {path}. An image, made with --pixels, goes to a .png "
            "or .tif file, and discs go to a table."
        )
    if isinstance(data, Discs):
        write_table(
            path, dict(zip(("x", "y", "radius"), data.discs.T.tolist(), strict=True))
        )
        return
    from PIL import Image

    buffer = io.BytesIO()
    picture = Image.fromarray(data.mask)
    if data.inside is not None:
        picture = picture.convert("L")
        picture.putalpha(Image.fromarray(data.inside))
    picture.save(buffer, formats[suffix])
    write_bytes(path, buffer.getvalue())
