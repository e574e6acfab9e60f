"""Read a picture as it is displayed: the brightness of each pixel, with row 0 on top."""

from __future__ import annotations

import io
import logging
import math
import warnings
from typing import Any

import numpy as np

from estavg import InputError

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NUMPY = b"\x93NUMPY"
_OTHERS = (b"\x89PNG", b"\xff\xd8\xff", b"GIF8")
_MAX_PIXELS = 8192**2
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_WHITE_IS_ZERO, _PALETTE, _INKS = 0, 3, 5
_ORIENTATION, _NO_DATA = 274, 42113
# ModelPixelScale and ModelTransformation.
_GEO_TAGS = (33550, 34264)


def is_picture(content: bytes) -> bool:
    return content.startswith((*TIFF, _NUMPY, *_OTHERS))


def is_georeferenced(content: bytes) -> bool:
    import tifffile

    if not content.startswith(TIFF):
        return False
    try:
        with tifffile.TiffFile(io.BytesIO(content)) as file:
            return any(tag in file.pages.first.tags for tag in _GEO_TAGS)
    except Exception:
        # Reading it as a plain picture then names the fault.
        return False


def picture_levels(content: bytes, name: object) -> np.ndarray | None:
    """Return the grey levels of a PNG, TIFF, JPEG, GIF or .npy file; None for any other.

    Transparent pixels and those marked as having no data are an `InputError`.
    """
    if not is_picture(content):
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            if content.startswith(_NUMPY):
                levels: np.ndarray = np.load(io.BytesIO(content), allow_pickle=False)
                _check_shape(levels.shape, name)
                return levels
            read = _tiff_levels if content.startswith(TIFF) else _pillow_levels
            return read(content, name)
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} is damaged or too large ({type(error).__name__}: {error}). Save it again."
        ) from error


def _check_shape(shape: tuple[int, ...], name: object) -> None:
    if len(shape) != 2 or math.prod(shape) > _MAX_PIXELS:
        raise InputError(
            f"{name} must have two dimensions and at most {_MAX_PIXELS:,} pixels; it has shape "
            f"{shape}. Crop or coarsen a large one."
        )


def _check_one(count: int, name: object) -> None:
    if count > 1:
        raise InputError(
            f"{name} holds {count} images. Save the one that you mean alone."
        )


def _transparent(name: object) -> InputError:
    return InputError(
        f"{name} has transparent pixels, which could be the set or not. Flatten it onto a "
        "black or a white background."
    )


def _pillow_levels(content: bytes, name: object) -> np.ndarray:
    from PIL import Image, ImageOps

    image: Image.Image = Image.open(io.BytesIO(content))
    _check_shape(image.size[::-1], name)
    _check_one(getattr(image, "n_frames", 1), name)
    ImageOps.exif_transpose(image, in_place=True)
    if image.has_transparency_data:
        image = image.convert("RGBA")
        if np.asarray(image.getchannel("A")).min() < 255:
            raise _transparent(name)
    if len(image.getbands()) == 1 and image.mode != "P":
        return np.asarray(image)
    # Fractional grey levels keep apart colours that would round to the same one.
    return np.asarray(image.convert("RGB").convert("F"))


def _tiff_levels(content: bytes, name: object) -> np.ndarray:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        pages: Any = list(file.pages)
        # Overviews and masks are pages too.
        page, *others = [
            p for p in pages if not p.is_reduced and not p.is_mask
        ] or pages[:1]
        stacked = (file.imagej_metadata or {}).get("images", 1)
        _check_one(max(1 + len(others), page.imagedepth, stacked), name)
        _check_shape((page.imagelength, page.imagewidth), name)
        if any(p.is_mask and not p.is_reduced and not p.asarray().all() for p in pages):
            raise _transparent(name)
        # Older versions of imagecodecs lack the fax codes. Pillow has them, but it would
        # read pixels that are marked as having no data like any others.
        if (
            page.compression not in tifffile.TIFF.DECOMPRESSORS
            and _NO_DATA not in page.tags
        ):
            return _pillow_levels(content, name)
        samples = page.asarray()
        if page.samplesperpixel == 1:
            samples = samples.reshape(page.imagelength, page.imagewidth, 1)
        samples = np.moveaxis(samples, page.axes.find("S"), -1)
        _check_no_data(samples, page.tags.valueof(_NO_DATA), name)
        return _upright(
            _displayed(page, samples, name), page.tags.valueof(_ORIENTATION, 1)
        )


def _check_no_data(samples: np.ndarray, marker: str | None, name: object) -> None:
    if marker is None or not (missing := (samples == float(marker)).all(axis=-1)).any():
        return
    # Rasterising a shape often marks its background of zeros in this way.
    if (
        float(marker) == 0
        and np.ptp(samples[~missing].astype(float), axis=0).max() == 0
    ):
        logging.getLogger("estavg").warning(
            "%s marks its zeros as nodata. They are read as the background.", name
        )
        return
    raise InputError(
        f"{name} has nodata pixels: {missing.mean():.1%} of them hold {marker}, and they are "
        "neither in the set nor outside it. Crop the image to where it has data."
    )


def _displayed(page: Any, samples: np.ndarray, name: object) -> np.ndarray:
    colours = samples.shape[-1] - len(page.extrasamples)
    opaque = 2**page.bitspersample - 1 if samples.dtype.kind in "bu" else 1
    for place, kind in enumerate(page.extrasamples, colours):
        if kind and samples[..., place].min() < opaque:
            raise _transparent(name)
        if not kind and (samples[..., place] != samples[..., 0]).any():
            raise InputError(
                f"{name} has {samples.shape[-1]} channels. Save the one that you mean alone."
            )
    if page.photometric == _INKS:
        inks = 1 - samples[..., :4] / np.float32(opaque)
        return np.asarray(255 * (inks[..., :3] * inks[..., 3:]) @ _LUMA)
    if colours >= 3:
        return np.asarray(samples[..., :3] @ _LUMA)
    levels = samples[..., 0]
    if page.photometric == _PALETTE:
        brightness = _LUMA @ page.colormap / (257 if page.colormap.max() > 255 else 1)
        if (np.diff(brightness) < 0).all():
            _remark_on_inversion(name)
        return np.asarray(brightness[levels.astype(np.intp)])
    if page.photometric != _WHITE_IS_ZERO:
        return levels
    _remark_on_inversion(name)
    if levels.dtype.kind == "b":
        return ~levels
    if levels.dtype.kind == "u":
        return np.asarray(opaque - levels)
    return np.asarray(float(levels.max()) + float(levels.min()) - levels.astype(float))


def _remark_on_inversion(name: object) -> None:
    logging.getLogger("estavg").warning(
        "%s shows its high values as black, as ImageJ's inverting LUT does. It is read as it "
        "is shown, so white is the set. If the objects are black, add --invert.",
        name,
    )


def _upright(levels: np.ndarray, orientation: int) -> np.ndarray:
    """Apply TIFF's orientation: 2 to 4 mirror the picture, and 5 to 8 transpose it too."""
    if orientation > 4:
        levels = levels.T
    down, across = ((1, 1), (1, -1), (-1, -1), (-1, 1))[(orientation - 1) % 4]
    return levels[::down, ::across]
