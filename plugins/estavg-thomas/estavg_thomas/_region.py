"""Where the hidden parents live, and how much of each one's cluster is seen."""

from __future__ import annotations

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import kernel

Array = NDArray[np.float64]

# Interpolating this table is good to 3e-6, and several times faster than erf.
_CDF_STEPS = 100
_CDF_LIMIT = 5.0
_CDF = np.array([NormalDist().cdf(k / _CDF_STEPS - _CDF_LIMIT) for k in range(1002)])


class ParentRegion(NamedTuple):
    """The window's box from (0, 0), grown by `margin` to hold the parents.

    `weights` has, for each cell of the box, its share in the window times the
    intensity there relative to the mean. `across` is working space for a row.
    """

    width: float
    height: float
    margin: float
    weights: Array
    across: Array


@kernel
def outer_sides(region: ParentRegion) -> tuple[float, float]:
    return region.width + 2 * region.margin, region.height + 2 * region.margin


@kernel
def visible_mass(region: ParentRegion, x: float, y: float, sigma: float) -> float:
    """Return M: the Gaussian mass about (x, y) that falls on the weighted window."""
    rows, columns = region.weights.shape
    dx, dy, reach = region.width / columns, region.height / rows, 4 * sigma
    first, last = (
        int(max((x - reach) / dx, 0.0)),
        int(min((x + reach) / dx + 1, columns)),
    )
    for column in range(first, last + 1):
        region.across[column] = _normal_cdf((column * dx - x) / sigma)
    total, bottom = 0.0, int(max((y - reach) / dy, 0.0))
    below = _normal_cdf((bottom * dy - y) / sigma)
    for row in range(bottom, int(min((y + reach) / dy + 1, rows))):
        above, strip = _normal_cdf(((row + 1) * dy - y) / sigma), 0.0
        for column in range(first, last):
            share = region.across[column + 1] - region.across[column]
            strip += region.weights[row, column] * share
        total, below = total + strip * (above - below), above
    return total


@kernel
def _normal_cdf(z: float) -> float:
    place = min(max(z + _CDF_LIMIT, 0.0), 2 * _CDF_LIMIT) * _CDF_STEPS
    below = np.uint32(place)
    return float(_CDF[below] + (place - below) * (_CDF[below + 1] - _CDF[below]))
