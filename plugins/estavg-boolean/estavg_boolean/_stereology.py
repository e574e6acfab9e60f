"""Estimate a set's perimeter and the intensity of its germs from pixels."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._measures import Measures, check_partly_covered

Mask: TypeAlias = NDArray[np.bool_]


def measure_mask(mask: Mask, width: float, height: float) -> Measures:
    """Measure a mask whose pixels have this width and height."""
    q, across, down, diagonal, square = _empty_shares(mask)
    check_partly_covered(q if square else 0.0, has_boundary=square < q)
    # Crofton's formula, with q·log(q/Q) in place of q − Q. That form allows for the
    # gaps that are thinner than a pixel.
    share = math.atan2(height, width) / math.pi
    crossings = (
        share * math.log(q / across) / width
        + (0.5 - share) * math.log(q / down) / height
        + 0.5 * math.log(q / diagonal) / math.hypot(width, height)
    )
    tips = (
        _weighted_tips(mask, q / across) / down
        + _weighted_tips(mask.T, q / down) / across
    )
    euler = math.log(across * down / (q * square))
    area = width * height
    return Measures(q, math.pi * q * crossings, tips / (4 * area), euler / area)


def _empty_shares(mask: Mask) -> list[float]:
    """Return, over all 2 × 2 blocks, the shares of wholly empty parts.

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
        int(sum(map(np.count_nonzero, part))) / (len(part) * a.size) for part in parts
    ]


def _weighted_tips(mask: Mask, hiding: float) -> float:
    """Count, per pixel, the runs along a row that have an empty row above or below.

    Such a run is where a grain is tangent to the rows. Other grains hide a long one
    more often than a short one, by the factor `hiding` for each pixel of its length.
    """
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
    total = 0.0
    for side in (-1, 1):
        run = runs[(row[runs] + side >= 0) & (row[runs] + side < rows)]
        start, end = changes[run] + side * columns, changes[run + 1] + side * columns
        uniform = changes.searchsorted(start) == changes.searchsorted(end, side="right")
        length = (end - start)[uniform & ~mask[row[run] + side, column[run]]]
        total += np.sum(
            hiding ** (length + 1.0) / ((rows - 1) * (columns - length - 1))
        )
    return float(total)
