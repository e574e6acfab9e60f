"""Read a picture as it is displayed: the brightness of each pixel, with row 0 on top."""

from __future__ import annotations

import io
import math
import re
import struct
import warnings
from typing import Any

import attrs
import numpy as np

from estavg import InputError

from .messages import refusing, remark
from .voids import sample, undeclared_codes

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
NUMPY = b"\x93NUMPY"
_PNG = b"\x89PNG"
_OTHERS = (b"\xff\xd8\xff", b"GIF8")
# A ZIP archive names its first member from byte 30 on.
_NUMPY_ARCHIVE = re.compile(rb"(?s)PK\x03\x04.{26}[\w .-]+\.npy")
_MAX_PIXELS = 8192**2
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)
_WHITE_IS_ZERO, _PALETTE, _INKS = 0, 3, 5
# YCbCr and three kinds of L*a*b*, whose first channel is the brightness.
_BRIGHTNESS_FIRST = (6, 8, 9, 10)
_JPEG = (6, 7, 33007, 34892)
_ORIENTATION, _NO_DATA = 274, 42113


@attrs.frozen(eq=False)
class Pixels:
    """Grey levels, and what the file says of those that it does not show."""

    levels: np.ndarray
    alpha: np.ndarray | None = None
    #: The pixels that hold the declared code for no data, and that code.
    marked: np.ndarray | None = None
    marker: float | None = None
    #: Whether high values are shown as black.
    inverted: bool = False
    #: If the stored levels stand for colours, that of black, or 0 if none is black.
    black: int | None = None

    def shown(self) -> np.ndarray:
        """Mark the pixels that have a value, and are more opaque than not."""
        shown: np.ndarray = np.isfinite(self.levels)
        if self.alpha is not None:
            # Programs disagree on the alpha that is opaque: 1, 255, 32767 or 65535.
            shown &= self.alpha > np.nanmax(self.alpha, initial=0) / 2
        return shown if self.marked is None else shown & ~self.marked

    def upright(self, orientation: int) -> Pixels:
        """Apply an orientation: 2 to 4 mirror the picture, and 5 to 8 transpose it too."""
        down, across = ((1, 1), (1, -1), (-1, -1), (-1, 1))[max(orientation - 1, 0) % 4]
        turned: dict[str, Any] = {
            name: (plane.T if orientation > 4 else plane)[::down, ::across]
            for name in ("levels", "alpha", "marked")
            if (plane := getattr(self, name)) is not None
        }
        return attrs.evolve(self, **turned)


def is_picture(content: bytes) -> bool:
    starts = (*TIFF, NUMPY, _PNG, *_OTHERS)
    return content.startswith(starts) or bool(_NUMPY_ARCHIVE.match(content))


def picture_levels(
    content: bytes, name: object, *, masked: bool = False
) -> np.ndarray | None:
    """Return the grey levels of a PNG, TIFF, JPEG, GIF or .npy file; None for any other.

    Transparent pixels and those marked as having no data are an `InputError`. With
    `masked`, the result is a masked array that hides them, and any NaN.
    """
    if not is_picture(content):
        return None
    pixels = _with_background(read_pixels(content, name), name)
    shown = pixels.shown()
    if not (masked and shown.any()):
        _check_shown(pixels, name)
    _remark_on_codes(pixels.levels if shown.all() else pixels.levels[shown], name)
    if pixels.inverted:
        remark_on_inversion(name, "set. If the objects are black, add --invert")
    return np.ma.masked_array(pixels.levels, ~shown) if masked else pixels.levels


def _check_shown(pixels: Pixels, name: object) -> None:
    if pixels.alpha is not None and not 0 < pixels.alpha.min() == pixels.alpha.max():
        raise InputError(
            f"{name} has transparent pixels, which could be the set or not. Crop the image "
            "to where it has data, or flatten it onto a black or a white background."
        )
    if pixels.marked is not None and pixels.marked.any():
        raise InputError(
            f"{name} has nodata pixels: {pixels.marked.mean():.1%} of them hold "
            f"{pixels.marker:g}, and they are neither in the set nor outside it. Crop the "
            "image to where it has data."
        )


def _with_background(pixels: Pixels, name: object) -> Pixels:
    """Unmark the zeros around a shape of one level, which rasterising often calls nodata."""
    if pixels.marked is None or pixels.marker != 0 or not pixels.marked.any():
        return pixels
    others = pixels.levels[pixels.shown()]
    if not others.size or others.min() != others.max():
        return pixels
    remark(f"{name} marks its zeros as nodata. They are read as the background.")
    return attrs.evolve(pixels, marked=None)


def _remark_on_codes(levels: np.ndarray, name: object) -> None:
    some = sample(levels).astype(float)
    for code in undeclared_codes(some):
        others = some[some != code]
        # A pure black or white beside dim greys is part of the picture.
        if not 0 <= code < 2**32 or (code and set(np.unique(others)) == {0, 1}):
            remark(
                f"{name} holds {code:.10g}, which looks like a code for no data but is "
                "not declared as one, so it is read as a grey level. If it is a code, "
                "crop the image to where it has data."
            )


def remark_on_inversion(name: object, white: str) -> None:
    remark(
        f"{name} shows its high values as black, as ImageJ's inverting LUT does. It is "
        f"read as it is shown, so white is the {white}."
    )


def read_pixels(content: bytes, name: object, *, stored: bool = False) -> Pixels:
    """Decode what `is_picture` accepts.

    With `stored`, the levels are the file's own numbers, and one for each colour.
    """
    with (
        refusing(f"{name} is damaged or too large", "Save it again."),
        warnings.catch_warnings(action="ignore"),
    ):
        if content.startswith((NUMPY, b"PK")):
            return Pixels(_array(content, name))
        return (_tiff if content.startswith(TIFF) else _pillow)(content, name, stored)


def _array(content: bytes, name: object) -> np.ndarray:
    if not content.startswith(NUMPY):
        raise InputError(
            f"{name} is an archive of arrays. Save the mask alone, with numpy.save."
        )
    if b"'|O'" in content[:4096].partition(b"\n")[0]:
        raise InputError(
            f"{name} holds a pickled dictionary or other Python object, as Cellpose's "
            "_seg.npy does. It is never opened, since that could run code. Use the PNG of "
            "the masks, or save their array alone with numpy.save."
        )
    levels: np.ndarray = np.load(io.BytesIO(content), allow_pickle=False)
    if levels.dtype.kind not in "buif":
        raise InputError(
            f"{name} holds {levels.dtype}, not real numbers. Save an array of 0 and 1."
        )
    _check_shape(levels.shape, name)
    return levels


def _check_shape(shape: tuple[int, ...], name: object) -> None:
    if len(shape) != 2 or 0 in shape:
        raise InputError(
            f"{name} must have two dimensions, rows and columns; it has shape {shape}. Save "
            "the plane or the channel that you mean alone."
        )
    if math.prod(shape) > _MAX_PIXELS:
        raise InputError(
            f"{name} has shape {shape}, and the limit is {_MAX_PIXELS:,} pixels. Crop or "
            "coarsen it."
        )


def _check_one(count: int, name: object) -> None:
    if count > 1:
        raise InputError(
            f"{name} holds {count} images. Save the one that you mean alone."
        )


def _brightness(colours: np.ndarray) -> np.ndarray:
    red, green, blue = (colours[..., i].copy() for i in range(3))
    # Rounding would put a grey just below a threshold that equals it.
    grey = np.array_equal(red, green) and np.array_equal(red, blue)
    return np.asarray(red if grey else colours[..., :3] @ _LUMA)


def _codes(colours: np.ndarray) -> np.ndarray:
    if (colours == colours[..., :1]).all():
        return colours[..., 0]
    base = 256 if colours.itemsize == 1 else 65536
    return np.asarray(colours[..., :3] @ base ** np.arange(colours.shape[-1])[2::-1])


def _first(indices: np.ndarray) -> int:
    return int(indices.min()) if indices.size else 0


def _pillow(content: bytes, name: object, stored: bool) -> Pixels:
    from PIL import Image, ImageOps

    if content.startswith(_PNG):
        # Pillow would refuse a huge one in its own words. The header has the size.
        _check_shape(struct.unpack(">II", content[16:24])[::-1], name)
    image: Image.Image = Image.open(io.BytesIO(content))
    _check_shape(image.size[::-1], name)
    _check_one(getattr(image, "n_frames", 1), name)
    # Pillow cuts colour and alpha to 8 bits. The depth is byte 24 of a PNG.
    if (
        content.startswith(_PNG)
        and content[24] == 16
        and (len(image.getbands()) > 1 or image.has_transparency_data)
    ):
        return _deep_png(content, stored).upright(image.getexif().get(_ORIENTATION, 1))
    ImageOps.exif_transpose(image, in_place=True)
    if stored and image.mode == "P":
        colours = np.asarray(image.convert("RGBA"))
        indices, is_black = np.asarray(image), ~colours[..., :3].any(axis=-1)
        return Pixels(indices, colours[..., 3], black=_first(indices[is_black]))
    alpha = None
    if image.has_transparency_data:
        image = image.convert("RGBA")
        alpha = np.asarray(image.getchannel("A"))
    if len(image.getbands()) == 1 and image.mode != "P":
        return Pixels(np.asarray(image))
    if stored:
        return Pixels(_codes(np.asarray(image.convert("RGB"))), alpha, black=0)
    # Fractional grey levels keep apart colours that would round to the same one.
    return Pixels(np.asarray(image.convert("RGB").convert("F")), alpha)


def _deep_png(content: bytes, stored: bool) -> Pixels:
    import imagecodecs

    samples = np.atleast_3d(imagecodecs.png_decode(content))
    channels = samples.shape[-1]
    alpha = None if channels % 2 else samples[..., -1]
    if stored and channels > 2:
        return Pixels(_codes(samples[..., :3]), alpha, black=0)
    return Pixels(_brightness(samples) if channels > 2 else samples[..., 0], alpha)


def _tiff(content: bytes, name: object, stored: bool) -> Pixels:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        pages: Any = list(file.pages)
        # Overviews and masks are pages too.
        page, *others = [
            p for p in pages if not p.is_reduced and not p.is_mask
        ] or pages[:1]
        stacked = (file.imagej_metadata or {}).get("images", 1)
        # tifffile stores 3 or 4 planes as one page of colours, but records their shape.
        shape = (file.shaped_metadata or [{}])[0].get("shape", ())
        if tuple(shape[-2:]) == (page.imagelength, page.imagewidth):
            stacked = max(
                stacked, math.prod(shape[:-2]) * (stored or page.samplesperpixel == 1)
            )
        _check_one(max(1 + len(others), page.imagedepth, stacked), name)
        _check_shape((page.imagelength, page.imagewidth), name)
        masks = [p.asarray() for p in pages if p.is_mask and not p.is_reduced]
        # Older versions of imagecodecs lack the fax codes. Pillow has them, but it would
        # read pixels that are marked as having no data like any others.
        if (
            page.compression not in tifffile.TIFF.DECOMPRESSORS
            and _NO_DATA not in page.tags
            and all(mask.all() for mask in masks)
        ):
            return _pillow(content, name, stored)
        samples = page.asarray()
        if page.samplesperpixel == 1:
            samples = samples.reshape(page.imagelength, page.imagewidth, 1)
        samples = np.moveaxis(samples, page.axes.find("S"), -1)
        colours, alphas = _without_alpha(page, samples, name)
        pixels = (_stored if stored else _displayed)(page, colours)
        if alphas := alphas + masks:
            alpha = math.prod((a > 0 for a in alphas[1:]), start=alphas[0])
            pixels = attrs.evolve(pixels, alpha=alpha)
        if (marker := page.tags.valueof(_NO_DATA)) is not None:
            marked = (colours == float(marker)).all(axis=-1)
            pixels = attrs.evolve(pixels, marked=marked, marker=float(marker))
        return pixels.upright(page.tags.valueof(_ORIENTATION, 1))


def _without_alpha(
    page: Any, samples: np.ndarray, name: object
) -> tuple[np.ndarray, list[Any]]:
    colours, alphas = samples.shape[-1] - len(page.extrasamples), []
    for place, is_alpha in enumerate(page.extrasamples, colours):
        if is_alpha:
            alphas.append(samples[..., place])
        elif (samples[..., place] != samples[..., 0]).any():
            raise InputError(
                f"{name} has {samples.shape[-1]} channels. Save the one that you mean alone."
            )
    return samples[..., :colours], alphas


def _stored(page: Any, samples: np.ndarray) -> Pixels:
    codes = _codes(samples)
    if page.photometric != _PALETTE:
        return Pixels(codes, black=0 if samples.shape[-1] > 1 else None)
    is_black = ~page.colormap.any(axis=0)[codes.astype(np.intp)]
    return Pixels(codes, black=_first(codes[is_black]))


def _displayed(page: Any, samples: np.ndarray) -> Pixels:
    full = 2**page.bitspersample - 1 if samples.dtype.kind in "bu" else 1
    if page.photometric == _INKS:
        inks = 1 - samples[..., :4] / np.float32(full)
        return Pixels(_brightness(255 * inks[..., :3] * inks[..., 3:]))
    # JPEG's decoder has already turned YCbCr into RGB.
    is_rgb = page.photometric not in _BRIGHTNESS_FIRST or page.compression in _JPEG
    if samples.shape[-1] >= 3 and is_rgb:
        return Pixels(_brightness(samples))
    levels = samples[..., 0]
    if page.photometric == _PALETTE:
        shades = _brightness(page.colormap.T) / (
            257 if page.colormap.max() > 255 else 1
        )
        inverted = bool((np.diff(shades) < 0).all())
        return Pixels(
            shades.astype(np.float32)[levels.astype(np.intp)], inverted=inverted
        )
    if page.photometric != _WHITE_IS_ZERO:
        return Pixels(levels)
    if levels.dtype.kind == "b":
        return Pixels(~levels, inverted=True)
    if levels.dtype.kind != "u":
        levels = levels.astype(float)
        full = np.nanmax(levels) + np.nanmin(levels)
    return Pixels(full - levels, inverted=True)
