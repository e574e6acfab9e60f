"""Every file of one picture gives one answer, or an error that names the cause."""

import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image

from estavg import DataWarning, InputError
from estavg_boolean import read_set

MASK = np.random.default_rng(0).random((32, 48)) < 0.3
GREY = (255 * MASK).astype(np.uint8)
RGB = np.dstack([GREY] * 3)
RAMP = np.tile(np.arange(256, dtype=np.uint16) * 257, (3, 1))

pytestmark = pytest.mark.filterwarnings(
    "ignore::rasterio.errors.NotGeoreferencedWarning"
)


def gdal(path, values=GREY, overviews=False, **options):
    shape = {"width": 48, "height": 32, "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", driver="GTiff", **shape, **options) as file:
        file.write(values, 1)
        if overviews:
            file.build_overviews([2, 4])
    return path


@pytest.mark.parametrize(
    ("values", "options"),
    [
        *(
            (MASK.astype(t), {"photometric": "minisblack"})
            for t in ("?", "u1", "i1", "u2", "i2", "u4", "f4", "f8")
        ),
        *(
            ((~MASK).astype(t), {"photometric": "miniswhite"})
            for t in ("?", "u1", "i1", "u2", "u4", "f4")
        ),
        (GREY, {"compression": "lzw", "predictor": True}),
        (GREY, {"tile": (16, 16), "bigtiff": True, "byteorder": ">"}),
        (GREY, {"imagej": True}),
        (~GREY, {"photometric": "palette", "colormap": RAMP[:, ::-1]}),
        (RGB.astype(np.uint16) * 257, {"photometric": "rgb"}),
        (RGB.astype(np.uint16) // 255, {"photometric": "rgb"}),
        (np.moveaxis(RGB, 2, 0), {"photometric": "rgb", "planarconfig": "separate"}),
        (np.dstack([RGB, np.full_like(GREY, 255)]), {"photometric": "rgb"}),
        (GREY[::-1], {"extratags": [(274, "H", 1, 4)]}),
        (np.rot90(GREY), {"extratags": [(274, "H", 1, 6)]}),
        (np.rot90(GREY, -1), {"extratags": [(274, "H", 1, 8)]}),
    ],
)
def test_tifffile(tmp_path, values, options):
    tifffile.imwrite(tmp_path / "a.tif", values, **options)
    np.testing.assert_array_equal(read_set(tmp_path / "a.tif", "bbox").mask, MASK)


@pytest.mark.parametrize(
    "options",
    [
        {"overviews": True},
        {"compress": "zstd"},
        {"values": MASK.astype(np.uint8), "nbits": 1, "compress": "ccittfax4"},
        {"values": MASK.astype(np.uint8), "nbits": 2},
        {"nodata": 0},
        {"nodata": 7},
    ],
)
def test_gdal(tmp_path, options):
    np.testing.assert_array_equal(
        read_set(gdal(tmp_path / "a.tif", **options), "bbox").mask, MASK
    )


def assert_outside(path, missing, **options):
    with pytest.warns(DataWarning, match="count as outside"):
        image = read_set(path, "bbox", **options)
    np.testing.assert_array_equal(image.inside, ~missing)
    np.testing.assert_array_equal(image.mask, MASK & ~missing)


def test_nodata_is_outside_and_stacks_are_refused(tmp_path):
    values = np.where(np.eye(32, 48), 255, MASK).astype(np.uint8)
    assert_outside(gdal(tmp_path / "a.tif", values, nodata=255), values == 255)
    np.save(tmp_path / "a.npy", np.where(values == 255, np.nan, MASK))
    assert_outside(tmp_path / "a.npy", values == 255)
    tifffile.imwrite(tmp_path / "b.tif", np.stack([GREY, ~GREY]), imagej=True)
    with pytest.raises(InputError, match="2 images"):
        read_set(tmp_path / "b.tif", "bbox")


def test_an_inverting_lut_suggests_invert(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", GREY, photometric="miniswhite")
    with pytest.warns(DataWarning, match="--invert"):
        image = read_set(tmp_path / "a.tif", "bbox", invert=True)
    np.testing.assert_array_equal(image.mask, MASK)


@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_png_keeps_its_16_bits(tmp_path, channels):
    samples = np.dstack([np.where(MASK, 40_001, 40_000).astype("u2")] * channels)
    if channels % 2 == 0:
        samples[..., -1] = 65_535
    (path := tmp_path / "a.png").write_bytes(imagecodecs.png_encode(samples))
    np.testing.assert_array_equal(read_set(path, "bbox", threshold=40_001).mask, MASK)


def test_a_transparent_level_matters_only_if_it_occurs(tmp_path):
    image = Image.fromarray(np.where(MASK, 40_000, 9000).astype("u2"))
    image.save(path := tmp_path / "a.png", transparency=0)
    np.testing.assert_array_equal(read_set(path, "bbox").mask, MASK)
    image.save(path, transparency=40_000)
    assert_outside(path, MASK, threshold=10_000)


@pytest.mark.parametrize("mode", ["YCbCr", "LAB", "CMYK"])
def test_other_spaces_of_colour(tmp_path, mode):
    Image.fromarray(RGB).convert(mode).save(path := tmp_path / "a.tif")
    np.testing.assert_array_equal(read_set(path, "bbox", threshold=200).mask, MASK)


def test_jpeg_in_a_tiff_is_read_by_its_brightness(tmp_path):
    green = np.full((32, 48, 3), (0, 255, 0), "u1")
    tifffile.imwrite(path := tmp_path / "a.tif", green, compression="jpeg")
    assert read_set(path, "bbox", threshold=140).mask.all()


@pytest.mark.parametrize(
    ("kind", "opaque"), [("f4", 255), ("f4", 1), ("i2", 32_767), ("u2", 255)]
)
def test_alpha_on_any_scale(tmp_path, kind, opaque):
    samples = np.dstack([MASK, np.full(MASK.shape, opaque)]).astype(kind)
    options = {"photometric": "minisblack", "extrasamples": ["unassalpha"]}
    tifffile.imwrite(path := tmp_path / "a.tif", samples, **options)
    np.testing.assert_array_equal(read_set(path, "bbox").mask, MASK)
    samples[0, 0, 1] = 0
    tifffile.imwrite(path, samples, **options)
    assert_outside(path, samples[..., 1] == 0)


@pytest.mark.parametrize("code", [255, -9999])
def test_an_undeclared_code_is_not_thresholded_in_silence(tmp_path, code):
    np.save(path := tmp_path / "a.npy", np.where(np.eye(32, 48), code, MASK))
    with pytest.warns(DataWarning, match=f"holds {code}, which looks like a code"):
        read_set(path, "bbox", threshold=1)


@pytest.mark.parametrize(
    ("save", "content", "cause"),
    [
        (np.save, {"masks": MASK}, "pickled dictionary.*never opened.*PNG"),
        (np.savez, MASK, "archive of arrays"),
        (np.save, RGB, "two dimensions.*channel"),
        (np.save, MASK.astype(str), "not real numbers"),
        (np.save, MASK * np.nan, "no data in .* NaN"),
    ],
)
def test_arrays_are_refused_by_their_cause(tmp_path, save, content, cause):
    save(tmp_path / "a", content)
    with pytest.raises(InputError, match=cause):
        read_set(next(tmp_path.iterdir()), "bbox")


def test_a_fax_image_with_nodata_is_not_read_as_a_set(tmp_path):
    options = {"nbits": 1, "compress": "ccittfax4", "nodata": 1}
    path = gdal(tmp_path / "a.tif", values=MASK.astype(np.uint8), **options)
    if tifffile.COMPRESSION.CCITT_T6 in tifffile.TIFF.DECOMPRESSORS:
        assert_outside(path, MASK)
    else:
        # Older versions of imagecodecs cannot read it at all.
        with pytest.raises(InputError, match="not supported"):
            read_set(path)
