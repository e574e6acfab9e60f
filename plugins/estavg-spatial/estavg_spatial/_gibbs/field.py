"""A trend on the torus of a chain, and about how dense it makes the points."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._geometry.window import Array
from .._trends.covariates import Basis
from .interaction import STEP
from .plane import Plane

_CELL, _MOST_CELLS = 0.125, 2**20
_SAMPLED = 1000
Mask = NDArray[np.bool_]


class Slopes(NamedTuple):
    """A trend: the slopes of standardised covariates."""

    basis: Basis
    values: Array

    def on_torus(self, plane: Plane, width: float, height: float) -> tuple[Array, Mask]:
        """Return its logarithm on a grid of cells, and which of them are in the window."""
        covariates, inside = _tabulated(self.basis, plane, width, height)
        return covariates @ self.values, inside


@functools.lru_cache(maxsize=2)
def _tabulated(
    basis: Basis, plane: Plane, width: float, height: float
) -> tuple[Array, Mask]:
    """Beyond the window, each covariate keeps its nearest value."""
    from scipy.ndimage import distance_transform_edt

    sides = np.array([width, height])
    shape = np.ceil(sides / max(_CELL, math.sqrt(sides.prod() / _MOST_CELLS))).astype(
        int
    )
    places = (np.argwhere(np.ones(shape, bool)) + 0.5) * sides / shape
    inside = plane.contains(places)
    values = np.zeros((len(places), len(basis.scale)))
    values[inside] = basis.at(*plane.points_at(places[inside]).T).T
    values, inside = values.reshape(*shape, -1), inside.reshape(shape)
    # With the window in the middle, the frame's far half joins its near edge.
    turn = ((1 - plane.sides / sides) * shape / 2).astype(int)
    outside = np.roll(~inside, turn, (0, 1))
    nearest = distance_transform_edt(
        outside, return_distances=False, return_indices=True
    )
    filled = np.roll(values, turn, (0, 1))[tuple(nearest)]
    return np.roll(filled, -turn, (0, 1)), inside


def densities(field: Array, inside: Mask, table: Array) -> tuple[Array, Array]:
    """Return rising values of the trend's logarithm, and about the intensity at each.

    Repulsion flattens a trend f: log ρ + Gρ = f + c, where G is the integral of 1 − h
    (Baddeley & Nair, 2012). The mean of ρ in the window is 1.
    """
    rings = 2 * math.pi * (np.arange(len(table)) + 0.5) * STEP**2
    rho = np.geomspace(1e-4, 1e3, 100)
    levels = np.log(rho) + max(float(-np.expm1(-table) @ rings), 0.0) * rho
    own = field[inside]
    own = np.sort(own[:: len(own) // _SAMPLED + 1])
    low, high = levels[0] - own[-1], np.interp(1, rho, levels) - own[0]
    for _ in range(20):
        middle = (low + high) / 2
        is_sparse = np.interp(own + middle, levels, rho).mean() < 1
        low, high = (middle, high) if is_sparse else (low, middle)
    return levels - middle, rho
