"""Where the hidden parents live, and how much of each one's cluster is seen."""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import lean_kernel

Array = NDArray[np.float64]

# Interpolating this table is good to 3e-6, and several times faster than erf.
_CDF_STEPS = 100
_CDF_LIMIT = 5.0
_Z = np.arange(1002) / _CDF_STEPS - _CDF_LIMIT
_CDF = np.array([NormalDist().cdf(z) for z in _Z])
# All three in σ.
_MARGIN, _SPACING, _FINE_CELL = 3.0, 0.5, 2.0
_MOST_NODES = 2**18
# M at that margin from a straight edge. Parents that show less only slow the chain.
_LEAST_MASS = NormalDist().cdf(-_MARGIN)


class ParentRegion(NamedTuple):
    """The window's box from (0, 0), grown by `margin` to hold the parents.

    `weights` has, for each cell of the box, its share in the window times the
    intensity there relative to the mean. `across` is working space for a row.

    Where a cluster spans many cells, M is read from `lattice` instead. At nodes
    `spacing` apart, it has M at `sigma` and the slope of M against σ. The region then
    leaves out the places where M is below `least_mass`, and `area` is what remains.
    """

    width: float
    height: float
    margin: float
    weights: Array
    across: Array
    sigma: float
    spacing: float
    lattice: Array
    least_mass: float
    area: float

    @classmethod
    def of(
        cls, sides: tuple[float, float], weights: Array, sigma: float
    ) -> ParentRegion:
        """Make the region for clusters of about this σ."""
        margin, spacing = _MARGIN * sigma, _SPACING * sigma
        lattice, across = (
            _lattice(sides, weights, sigma),
            np.empty(weights.shape[1] + 1),
        )
        # In a narrow window, no parent shows much.
        least = _LEAST_MASS * min(float(lattice[..., 0].max(initial=0)), 1.0)
        area = (sides[0] + 2 * margin) * (sides[1] + 2 * margin)
        if len(lattice):
            area = _useful_area(sides, margin, spacing, lattice[..., 0] > least)
        return cls(
            *sides, margin, weights, across, sigma, spacing, lattice, least, area
        )


def _lattice(sides: tuple[float, float], weights: Array, sigma: float) -> Array:
    """Tabulate M and its slope, or return no nodes where summing the cells is quicker."""
    margin, spacing = _MARGIN * sigma, _SPACING * sigma
    cell = min(np.divide(sides, weights.shape[::-1]))
    if weights.size == 1 or cell >= _FINE_CELL * sigma:
        return np.empty((0, 0, 2))
    nodes = [np.arange(-margin, side + margin + 2 * spacing, spacing) for side in sides]
    if len(nodes[0]) * len(nodes[1]) > _MOST_NODES:
        return np.empty((0, 0, 2))
    low, high = (_masses(sides, weights, nodes, f * sigma) for f in (0.9, 1.1))
    return np.stack([(low + high) / 2, (high - low) / (0.2 * sigma)], axis=-1)


def _useful_area(
    sides: tuple[float, float], margin: float, spacing: float, useful: NDArray[np.bool_]
) -> float:
    """Return the area in the grown box whose nearest node is useful."""
    across, up = (
        np.diff(np.clip((np.arange(count + 1) - 0.5) * spacing, 0, side + 2 * margin))
        for side, count in zip(sides, useful.shape[::-1], strict=True)
    )
    return float(up @ useful @ across)


def _masses(
    sides: tuple[float, float], weights: Array, nodes: list[Array], sigma: float
) -> Array:
    # Interpolating between the nodes blurs M too, as this much more variance would.
    sigma *= math.sqrt(1 - _SPACING**2 / 6)
    across, up = (
        np.diff(
            np.interp(
                (np.linspace(0, side, cells + 1) - places[:, None]) / sigma, _Z, _CDF
            )
        )
        for side, cells, places in zip(sides, weights.shape[::-1], nodes, strict=True)
    )
    return np.asarray(up @ weights @ across.T)


@lean_kernel
def outer_sides(region: ParentRegion) -> tuple[float, float]:
    return region.width + 2 * region.margin, region.height + 2 * region.margin


@lean_kernel
def holds(region: ParentRegion, x: float, y: float) -> bool:
    """Tell whether a parent may be at (x, y): near the box, and near the window too."""
    (width, height), across, up = (
        outer_sides(region),
        x + region.margin,
        y + region.margin,
    )
    if not (0 <= across <= width and 0 <= up <= height):
        return False
    if not len(region.lattice):
        return True
    row, column = (
        np.uint32(up / region.spacing + 0.5),
        np.uint32(across / region.spacing + 0.5),
    )
    return bool(region.lattice[row, column, 0] > region.least_mass)


@lean_kernel
def anywhere(region: ParentRegion, rng: np.random.Generator) -> tuple[float, float]:
    """Draw a place that the region holds."""
    width, height = outer_sides(region)
    while True:
        x, y = (
            rng.random() * width - region.margin,
            rng.random() * height - region.margin,
        )
        if holds(region, x, y):
            return x, y


@lean_kernel
def visible_mass(region: ParentRegion, x: float, y: float, sigma: float) -> float:
    """Return M: the Gaussian mass about (x, y) that falls on the weighted window."""
    if len(region.lattice):
        return _interpolated_mass(region, x, y, sigma)
    if region.weights.size == 1:
        across = _normal_cdf((region.width - x) / sigma) - _normal_cdf(-x / sigma)
        return across * (
            _normal_cdf((region.height - y) / sigma) - _normal_cdf(-y / sigma)
        )
    return _summed_mass(region, x, y, sigma)


@lean_kernel
def _interpolated_mass(region: ParentRegion, x: float, y: float, sigma: float) -> float:
    across, up = (
        (x + region.margin) / region.spacing,
        (y + region.margin) / region.spacing,
    )
    column, row = np.uint32(max(across, 0.0)), np.uint32(max(up, 0.0))
    total, rise = 0.0, sigma - region.sigma
    for i, height in ((row, row + 1 - up), (np.uint32(row + 1), up - row)):
        for j, width in (
            (column, column + 1 - across),
            (np.uint32(column + 1), across - column),
        ):
            total += (
                height
                * width
                * (region.lattice[i, j, 0] + rise * region.lattice[i, j, 1])
            )
    return max(total, 0.0)


@lean_kernel
def _summed_mass(region: ParentRegion, x: float, y: float, sigma: float) -> float:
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


@lean_kernel
def _normal_cdf(z: float) -> float:
    place = min(max(z + _CDF_LIMIT, 0.0), 2 * _CDF_LIMIT) * _CDF_STEPS
    below = np.uint32(place)
    return float(_CDF[below] + (place - below) * (_CDF[below + 1] - _CDF[below]))
