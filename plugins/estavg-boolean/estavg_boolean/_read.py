"""Read and write sets: pictures, NumPy masks and tables of discs."""

from __future__ import annotations

import io
from os import PathLike
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from estavg import InputError
from estavg.io import Table, read_bytes, read_table, recording, write_bytes, write_table
from estavg_spatial import (
    coordinate_columns,
    picture_levels,
    place_picture,
    read_window,
)

from ._discs import Discs
from ._image import BinaryImage, check_shape
from ._stereology import Mask

_MAX_BYTES = 2**29


def read_set(
    path: str | PathLike[str] | Table,
    window: Any = None,
    *,
    invert: bool = False,
    threshold: float | None = None,
    x: str | None = None,
    y: str | None = None,
    radius: str | None = None,
) -> BinaryImage | Discs:
    """Read a PNG or TIFF image, a .npy mask, or a table of discs.

    Parameters
    ----------
    window
        As for `estavg_spatial.read_window`. For an image, it is the rectangle shown,
        by default as the file's calibration or georeferencing gives it; "bbox" makes a
        pixel's width the unit of length.
    invert
        The set is white, or the brighter of two colours, unless this is true.
    threshold
        For an image of more than two values: the least grey level that is white.
    x, y, radius
        For a table: its columns, by name or number, if they have other names.
    """
    with recording() as given:
        data = _read(path, window, invert, threshold, x=x, y=y, radius=radius)
    notices = {str(notice): notice for notice in (*given, *data.notices)}
    return attrs.evolve(data, notices=tuple(notices.values())) if given else data


def _read(
    path: str | PathLike[str] | Table,
    window: Any,
    invert: bool,
    threshold: float | None,
    **columns: str | None,
) -> BinaryImage | Discs:
    content = b"" if isinstance(path, Table) else read_bytes(path, max_bytes=_MAX_BYTES)
    if isinstance(path, Table) or (levels := picture_levels(content, path)) is None:
        table = path if isinstance(path, Table) else read_table(content, name=str(path))
        if invert or threshold is not None:
            raise InputError(
                f"{table.name} is not an image. Leave out invert and threshold."
            )
        discs = coordinate_columns(table, **columns)
        return Discs(discs, read_window(window, discs[:, :2]))
    if any(columns.values()):
        raise InputError(f"{path} is an image, not a table. Leave out x, y and radius.")
    check_shape(levels.shape)
    mask = _binary(levels, threshold, path) ^ invert
    mask, region, unit = place_picture(mask, path, content, window)
    return BinaryImage(mask, region, unit=unit)


def _binary(levels: np.ndarray, threshold: float | None, path: object) -> Mask:
    if not (known := np.isfinite(levels)).all():
        raise InputError(
            f"{path} has no data in {1 - known.mean():.1%} of its pixels, which are NaN or "
            "infinite, and so neither in the set nor outside it. Crop the image to where "
            "it has data, or make them 0 if they are the background."
        )
    if threshold is not None:
        return np.asarray(levels >= threshold)
    darkest, brightest = levels.min(), levels.max()
    white = levels == brightest
    if not (white | (levels == darkest)).all():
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
    Image.fromarray(data.mask).save(buffer, formats[suffix])
    write_bytes(path, buffer.getvalue())
