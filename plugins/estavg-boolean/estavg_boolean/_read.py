"""Read and write sets: pictures, NumPy masks and tables of discs."""

from __future__ import annotations

import io
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from estavg import InputError
from estavg.io import read_bytes, read_table, write_bytes, write_table
from estavg_spatial import coordinate_columns, read_window

from ._discs import Discs
from ._image import BinaryImage, check_shape
from ._stereology import Mask

_NUMPY = b"\x93NUMPY"
_PICTURES = (
    b"\x89PNG",
    b"II*\0",
    b"MM\0*",
    b"II+\0",
    b"MM\0+",
    b"\xff\xd8\xff",
    b"GIF8",
)
_MAX_BYTES = 2**29


def read_set(
    path: str | PathLike[str],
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
        As for `estavg_spatial.read_window`. For an image, it is the rectangle shown;
        "bbox" makes a pixel the unit of length.
    invert
        The set is white, or the brighter of two colours, unless this is true.
    threshold
        For an image of more than two values: the least grey level that is white.
    x, y, radius
        For a table: its columns, by name or number, if they have other names.
    """
    content = read_bytes(path, max_bytes=_MAX_BYTES)
    if not content.startswith((_NUMPY, *_PICTURES)):
        if invert or threshold is not None:
            raise InputError(f"{path} is not an image. Leave out invert and threshold.")
        table = read_table(content, name=str(path))
        discs = coordinate_columns(table, x=x, y=y, radius=radius)
        return Discs(discs, read_window(window, discs[:, :2]))
    if x or y or radius:
        raise InputError(f"{path} is an image, not a table. Leave out x, y and radius.")
    mask = _binary(_levels(content, path), threshold, path) ^ invert
    rows, columns = mask.shape
    if window is None:
        raise InputError(
            f"No window was given, so the size of the {columns} x {rows} pixels is unknown. "
            "Give the rectangle shown as --window XMIN,XMAX,YMIN,YMAX, or use --window bbox "
            "to measure in pixels. Give --max-radius in the same unit."
        )
    corners = np.array([(0.0, 0.0), (columns, 0), (columns, rows), (0, rows)])
    return BinaryImage(mask, read_window(window, corners))


def _levels(content: bytes, path: object) -> np.ndarray:
    """Return the grey level of each pixel."""
    try:
        with warnings.catch_warnings(action="ignore"):
            if not content.startswith(_NUMPY):
                return _picture_levels(content, path)
            levels: np.ndarray = np.load(io.BytesIO(content), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{path} is damaged or too large ({type(error).__name__}: {error}). Save it again."
        ) from error
    check_shape(levels.shape)
    return levels


def _picture_levels(content: bytes, path: object) -> np.ndarray:
    from PIL import Image, ImageOps

    image: Image.Image = Image.open(io.BytesIO(content))
    check_shape(image.size[::-1])
    if (frames := getattr(image, "n_frames", 1)) > 1:
        raise InputError(
            f"{path} holds {frames} images. Save the one that you mean alone."
        )
    ImageOps.exif_transpose(image, in_place=True)
    if image.has_transparency_data:
        image = image.convert("RGBA")
        if np.asarray(image.getchannel("A")).min() < 255:
            raise InputError(
                f"{path} has transparent pixels, which could be the set or not. Flatten it "
                "onto a black or a white background."
            )
    if len(image.getbands()) == 1 and image.mode != "P":
        return np.asarray(image)
    # Fractional grey levels keep apart colours that would round to the same one.
    return np.asarray(image.convert("RGB").convert("F"))


def _binary(levels: np.ndarray, threshold: float | None, path: object) -> Mask:
    if levels.dtype.kind not in "buif" or not np.isfinite(levels).all():
        raise InputError(
            f"{path} has pixels that are missing or not numbers. Fill them in."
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
