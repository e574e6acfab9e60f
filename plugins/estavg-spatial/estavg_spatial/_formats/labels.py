"""The objects of a label image, in which each has a number of its own."""

from __future__ import annotations

from os import PathLike
from typing import NamedTuple

import numpy as np

from estavg import InputError
from estavg.io import Table

from .ascii_grid import Array
from .calibration import calibration
from .crs import check_planar
from .geotiff import georeferencing, marked_beside
from .messages import remark
from .pictures import read_pixels
from .placement import PIXELS
from .scanlines import outline_of
from .shapes import Shapes

# A million objects that are twenty pixels high.
_MAX_RUNS = 20_000_000


class _Runs(NamedTuple):
    """The stretches of one value along the rows, in the order of value, row and column."""

    values: np.ndarray
    owner: np.ndarray
    row: np.ndarray
    start: np.ndarray
    stop: np.ndarray

    @classmethod
    def of(cls, labels: np.ndarray, path: object) -> _Runs:
        begins = np.ones(labels.shape, bool)
        begins[:, 1:] = labels[:, 1:] != labels[:, :-1]
        if np.count_nonzero(begins) > 2 * _MAX_RUNS:
            raise _no_labels(path, "most of its pixels differ from their neighbours")
        first = np.flatnonzero(begins)
        lengths, held = np.diff(first, append=labels.size), labels.flat[first]
        order = np.flatnonzero(held > 0)
        order = order[held[order].argsort(kind="stable")]
        row, start = np.divmod(first[order], labels.shape[1])
        values, owner = np.unique(held[order], return_inverse=True)
        return cls(values, owner, row, start, start + lengths[order])

    def sums(self, weights: np.ndarray) -> Array:
        return np.asarray(np.bincount(self.owner, weights), float)

    def euler_numbers(self, shape: tuple[int, ...]) -> Array:
        """Return each value's pieces less its holes: its runs, less the pairs that touch."""
        height, width = shape[0] + 1, shape[1] + 1
        line = (self.owner * height + self.row) * width
        starts, stops = line + self.start, line + self.stop
        below = starts.searchsorted(stops + width, "right") - stops.searchsorted(
            starts + width
        )
        return self.sums(1 - below)


def label_table(content: bytes, path: str | PathLike[str]) -> Table:
    """Return the centroid, label and area of each object. The image is their window."""
    pixels = read_pixels(content, path, stored=True)
    shown = pixels.shown() & ~marked_beside(path, content)
    labels = np.where(shown, pixels.levels, 0)
    if pixels.black is not None:
        # The numbers of colours mean nothing, so 0 may be an object like any other.
        labels = np.add(labels, shown, dtype=np.promote_types(labels.dtype, np.int32))
    if labels.dtype.kind == "f" and (labels % 1).any():
        raise _no_labels(path, "its values are not whole numbers")
    runs = _Runs.of(labels, path)
    sizes, pieces = runs.sums(runs.stop - runs.start), runs.euler_numbers(labels.shape)
    # A background that is not 0, as in a coloured picture, surrounds the others.
    is_object = (pieces > 0) | (sizes < max(sizes.max(initial=0), np.sum(labels <= 0)))
    has_common, values = not is_object.all(), runs.values
    has_background = (shown & (labels <= 0)).any()
    if pixels.black is not None:
        values = values - 1
        # Black is an object only as one piece, and on a background of something else.
        is_black = values == pixels.black
        is_object &= ~is_black | ((pieces == 1) & (has_common or not shown.all()))
        has_common, has_background = (~is_object & ~is_black).any(), not is_object.all()
    _check_objects(pieces[is_object], path)
    centres = ((runs.start + runs.stop) / 2, runs.row + 0.5)
    means = [runs.sums(c * (runs.stop - runs.start)) / sizes for c in centres]
    place = georeferencing(path, content) or calibration(content) or PIXELS
    points = place(np.column_stack(means)[is_object])
    check_planar(place.crs, points)
    where = f"in {place.unit} from the top left" if place.unit else "on its map"
    is_full = pixels.levels.dtype == np.uint8 and len(runs.values) >= 255
    split = int(np.sum(pieces[is_object] > 1))
    remark(
        f"{path} is read as a label image: the points are the centroids of its "
        f"{len(points):,} labels, {where}."
        + " Its commonest value is the background." * bool(has_common)
        + f" Labels in several pieces ({split:,}) give one point each." * bool(split)
        + " The image has only 8 bits, so labels above 255 may have wrapped round and "
        "merged objects: save it with 16." * bool(split and is_full)
    )
    # A background that is transparent or nodata is still part of the image.
    observed = shown if has_background else np.ones_like(shown)

    def window() -> Shapes:
        import shapely

        return Shapes([shapely.transform(outline_of(observed, path), place)], place.crs)

    columns = dict(zip("xy", points.T, strict=True)) | {
        "label": values[is_object],
        "area": sizes[is_object] * np.prod(place.pixel),
    }
    return Table.from_columns(
        str(path),
        columns,
        crs=place.crs,
        window=window,
        centroids="image",
        picture=(labels.shape, place),
    )


def _check_objects(pieces: Array, path: object) -> None:
    if len(pieces) < 2:
        raise _no_labels(path, "it has at most one value beside its background")
    if (split := np.sum(pieces > 1)) > len(pieces) / 2:
        raise _no_labels(
            path,
            f"{split:,} of its {len(pieces):,} values lie in several separate places",
        )


def _no_labels(path: object, evidence: str) -> InputError:
    return InputError(
        f"{path} is a picture, but no label image: {evidence}. For points, give each object "
        "a number of its own, as Cellpose, StarDist and skimage.measure.label do. To fit the "
        "covered set itself, use the model boolean."
    )
