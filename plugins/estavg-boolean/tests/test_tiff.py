"""Every TIFF of one picture gives one answer, or an error that names the cause."""

import numpy as np
import pytest
import rasterio
import tifffile

from estavg import InputError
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


def test_nodata_and_stacks_are_refused_by_name(tmp_path):
    values = np.where(np.eye(32, 48), 255, MASK).astype(np.uint8)
    with pytest.raises(InputError, match="nodata"):
        read_set(gdal(tmp_path / "a.tif", values, nodata=255), "bbox", threshold=1)
    tifffile.imwrite(tmp_path / "b.tif", np.stack([GREY, ~GREY]), imagej=True)
    with pytest.raises(InputError, match="2 images"):
        read_set(tmp_path / "b.tif", "bbox")


def test_an_inverting_lut_suggests_invert(tmp_path, caplog):
    tifffile.imwrite(tmp_path / "a.tif", GREY, photometric="miniswhite")
    np.testing.assert_array_equal(
        read_set(tmp_path / "a.tif", "bbox", invert=True).mask, MASK
    )
    assert "--invert" in caplog.text


def test_a_fax_image_with_nodata_is_refused(tmp_path):
    options = {"nbits": 1, "compress": "ccittfax4", "nodata": 1}
    path = gdal(tmp_path / "a.tif", values=MASK.astype(np.uint8), **options)
    with pytest.raises(InputError):
        read_set(path, "bbox")
