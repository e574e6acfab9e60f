"""What the libraries that read pictures and layers really return."""

import struct

import imagecodecs
import numpy as np
import pyogrio
import pytest
import rasterio
import shapely
import tifffile

from estavg import DataWarning, InputError
from estavg_spatial import read_pattern, read_patterns

pytestmark = pytest.mark.filterwarnings("ignore::estavg.DataWarning")


def cells(rows, columns):
    numbers = np.arange(1, rows * columns + 1).reshape(rows, columns)
    return np.kron(numbers, np.pad(np.ones((3, 3), int), 1)).astype("uint16")


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("planes", [3, 4, 5])
def test_a_stack_of_labels_is_refused(tmp_path, planes):
    tifffile.imwrite(path := tmp_path / "a.tif", np.stack([cells(5, 5)] * planes))
    with pytest.raises(InputError, match=f"holds {planes} images"):
        read_pattern(path)


@pytest.mark.parametrize(("orientation", "sides"), [(1, (25, 6.25)), (6, (6.25, 25))])
def test_a_scale_in_micrometres_turns_with_its_pixels(tmp_path, orientation, sides):
    scale = {"resolution": (2, 4), "resolutionunit": "MICROMETER"}
    tags = [(274, "H", 1, orientation)]
    tifffile.imwrite(path := tmp_path / "a.tif", cells(5, 10), extratags=tags, **scale)
    assert read_pattern(path).window.sides == pytest.approx(sides)


def test_labels_that_wrapped_round_are_pointed_out(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", cells(18, 20).astype("uint8"))
    with pytest.warns(DataWarning, match="only 8 bits"):
        read_pattern(path)


def test_deep_colours_are_labels(tmp_path):
    # The first two would be one, if each channel counted only up to 256.
    colours = np.array(
        [(0, 0, 0), (0, 1, 0), (0, 0, 256), (9, 8, 7), (700, 3, 1)], "uint16"
    )
    (path := tmp_path / "a.png").write_bytes(
        imagecodecs.png_encode(colours[cells(2, 2)])
    )
    assert len(read_pattern(path)) == 4


def test_a_huge_png_is_told_our_limit(tmp_path):
    head = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + struct.pack(">II", 60_000, 60_000)
    (path := tmp_path / "a.png").write_bytes(head)
    with pytest.raises(InputError, match="67,108,864"):
        read_pattern(path)


def test_no_data_may_be_declared_beside_the_labels(tmp_path):
    image = np.hstack([cells(10, 5), np.full((50, 25), 65535, "uint16")])
    place = {"crs": "EPSG:32632", "transform": rasterio.Affine(2, 0, 5e5, 0, -2, 5e6)}
    shape = {"width": 50, "height": 50, "count": 1, "dtype": "uint16"}
    with rasterio.open(path := tmp_path / "a.tif", "w", **shape, **place) as file:
        file.write(image, 1)
    (tmp_path / "a.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>65535</NoDataValue>'
        "</PAMRasterBand></PAMDataset>"
    )
    pattern = read_pattern(path)
    assert (len(pattern), pattern.window.area) == (50, 5000)


def layer(path, corner, crs, *fields, **options):
    points = shapely.points(corner + np.random.default_rng(0).random((7, 2)))
    pyogrio.raw.write(
        path,
        shapely.to_wkb(points),
        fields,
        ["plot"] * len(fields),
        geometry_type="Point",
        crs=crs,
        **options,
    )
    return path


def test_degrees_are_refused_with_the_latitude_first(tmp_path):
    with pytest.raises(InputError, match="WGS 84"):
        read_pattern(layer(tmp_path / "a.gpkg", (61, -150), "EPSG:4326"), "bbox")


def test_long_ids_stay_apart_beside_a_null(tmp_path):
    ids = 2**60 + np.array([1, 1, 2, 2, 3, 3, 0])
    path = layer(
        tmp_path / "a.gpkg", (5e5, 5e6), "EPSG:32632", ids, field_mask=[ids == 2**60]
    )
    groups = read_patterns(path, (5e5, 5e5 + 1, 5e6, 5e6 + 1), by="plot")
    assert list(groups) == [*(str(2**60 + k) for k in (1, 2, 3)), "(empty)"]
