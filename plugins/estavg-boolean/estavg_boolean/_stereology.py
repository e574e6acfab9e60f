"""Estimate a set's perimeter and the intensity of its germs from pixels.

Each count is of a small figure of pixels, and is taken only where the whole figure lies
in the window. So the window's edge is never mistaken for the set's.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._canvas import Canvas, Mask, Patch
from ._measures import Measures, check_partly_covered

Indices: TypeAlias = NDArray[np.intp]


class _Strips(NamedTuple):
    """The stretches in which a row and the next are both in the window.

    Their first and last pixels, in the upper row, are counted along the rows.
    """

    first: Indices
    last: Indices

    @classmethod
    def of(cls, inside: Mask) -> _Strips:
        pairs = inside[:-1] & inside[1:]
        row, column = np.nonzero(np.diff(pairs, axis=1, prepend=False, append=False))
        ends = row * inside.shape[1] + column
        return cls(ends[::2], ends[1::2] - 1)

    def hold(self, first: Indices, last: Indices) -> Mask:
        """Tell which stretches lie wholly in a strip."""
        return self.first.searchsorted(first, "right") > self.last.searchsorted(last)


class _Room(NamedTuple):
    """Where the figures fit in a canvas. Strips and places are for rows, then columns."""

    #: The 2 × 2 blocks of each patch that are in the window, or None for all.
    blocks: list[Mask | None]
    total: int
    strips: list[list[_Strips]]
    #: Entry k counts the places for a run of k pixels, its two ends and the row beside.
    places: list[Indices]


@functools.lru_cache(maxsize=2)
def _room(canvas: Canvas) -> _Room:
    insides = [patch.inside for patch in canvas.patches]
    strips = [
        [_Strips.of(turn(i)) for i in insides] for turn in (np.asarray, np.transpose)
    ]
    places = []
    for along in strips:
        spans = np.bincount(np.concatenate([s.last - s.first for s in along]))
        # A strip of n pixels has n − k − 1 places.
        places.append(np.append(spans[:0:-1].cumsum().cumsum()[::-1], 0))
    blocks = [_whole_blocks(patch) for patch in canvas.patches]
    return _Room(blocks, int(places[0][0]), strips, places)


def _whole_blocks(patch: Patch) -> Mask | None:
    if patch.is_whole:
        return None
    pairs = patch.inside[:-1] & patch.inside[1:]
    return pairs[:, :-1] & pairs[:, 1:]


def measure_masks(masks: Sequence[Mask], canvas: Canvas) -> Measures:
    """Measure a set, given its mask on each patch of the canvas."""
    (width, height), room = canvas.pixel, _room(canvas)
    counts = np.sum(list(map(_empty_counts, masks, room.blocks)), axis=0)
    q, across, down, diagonal, square = (counts / room.total).tolist()
    check_partly_covered(q if square else 0.0, has_boundary=square < q)
    # Crofton's formula, with q·log(q/Q) in place of q − Q. That form allows for the
    # gaps that are thinner than a pixel.
    share = math.atan2(height, width) / math.pi
    crossings = (
        share * math.log(q / across) / width
        + (0.5 - share) * math.log(q / down) / height
        + 0.5 * math.log(q / diagonal) / math.hypot(width, height)
    )
    turned = [mask.T for mask in masks]
    tips = (
        _weighted_tips(masks, room.strips[0], room.places[0], q / across) / down
        + _weighted_tips(turned, room.strips[1], room.places[1], q / down) / across
    )
    euler = math.log(across * down / (q * square))
    area = width * height
    return Measures(q, math.pi * q * crossings, tips / (4 * area), euler / area)


def _empty_counts(mask: Mask, blocks: Mask | None) -> list[float]:
    """Add up, over the 2 × 2 blocks, the shares of wholly empty parts.

    The parts are corners, pairs across, pairs down, diagonal pairs and the block.
    """
    empty = ~mask
    a, b, c, d = empty[:-1, :-1], empty[:-1, 1:], empty[1:, :-1], empty[1:, 1:]
    across, down, falling, rising = (
        empty[:, :-1] & empty[:, 1:],
        empty[:-1] & empty[1:],
        a & d,
        b & c,
    )
    parts = [
        (a, b, c, d),
        (across[:-1], across[1:]),
        (down[:, :-1], down[:, 1:]),
        (falling, rising),
        (falling & rising,),
    ]
    return [
        sum(int(np.count_nonzero(p if blocks is None else p & blocks)) for p in part)
        / len(part)
        for part in parts
    ]


def _weighted_tips(
    masks: Sequence[Mask], strips: Sequence[_Strips], places: Indices, hiding: float
) -> float:
    """Count, per pixel, the runs along a row that have an empty row above or below.

    Such a run is where a grain is tangent to the rows. Other grains hide a long one
    more often than a short one, by the factor `hiding` for each pixel of its length.
    """
    sides = zip(*map(_tip_lengths, masks, strips), strict=True)
    lengths = (np.concatenate(side) for side in sides)
    return float(sum(np.sum(hiding ** (k + 1.0) / places[k]) for k in lengths))


def _tip_lengths(mask: Mask, strips: _Strips) -> list[Indices]:
    """Return the lengths of the tips that point up, and of those that point down."""
    rows, columns = mask.shape
    # Change number k lies between pixels k and k + 1, counted along the rows.
    changed = mask[:, :-1] != mask[:, 1:]
    if changed.flags.c_contiguous:
        row, column = np.divmod(np.flatnonzero(changed), columns - 1)
    else:
        column, row = np.divmod(np.flatnonzero(changed.T), rows)
    changes = np.sort(row * columns + column)
    row, column = np.divmod(changes, columns)
    runs = np.flatnonzero((row[:-1] == row[1:]) & ~mask[row[:-1], column[:-1]])
    lengths = []
    for side in (-1, 1):
        run = runs[(row[runs] + side >= 0) & (row[runs] + side < rows)]
        start, end = changes[run] + side * columns, changes[run + 1] + side * columns
        uniform = changes.searchsorted(start) == changes.searchsorted(end, side="right")
        is_tip = uniform & ~mask[row[run] + side, column[run]]
        start, end = (ends[is_tip] - max(side, 0) * columns for ends in (start, end))
        lengths.append((end - start)[strips.hold(start, end + 1)])
    return lengths
