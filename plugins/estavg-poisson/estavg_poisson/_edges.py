"""The share of each point's kernel that lies in a rectangular window."""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import PointPattern, lean_kernel

from ._pixels import Array

# Φ − 1/2 up to 7, where it is 1/2 to 1e-12. Cubic pieces hold it to 1e-10.
_PER_UNIT, _LIMIT = 64, 7
_WITHIN = np.linspace(0, 1, 4)
_PIECES = (
    np.array(
        [
            [math.erf((piece + t) / _PER_UNIT / math.sqrt(2)) / 2 for t in _WITHIN]
            for piece in range(_PER_UNIT * _LIMIT + 1)
        ]
    )
    @ np.linalg.inv(np.vander(_WITHIN, increasing=True)).T
)


def log_edge_masses(pattern: PointPattern, sigmas: Array) -> Array:
    """Return Σ_i log(the kernel's mass in the window) for each σ."""
    totals, window = np.zeros(len(sigmas)), pattern.window
    for places, side in zip(
        (pattern.points - window.origin).T, window.sides, strict=True
    ):
        _add_log_masses(
            np.sort(np.abs(np.minimum(places, side - places))), side, sigmas, totals
        )
    return totals


@lean_kernel
def _add_log_masses(depths: Array, side: float, sigmas: Array, totals: Array) -> None:
    """Add the masses along one axis, for the points' rising distances from its nearer end."""
    for s in range(len(sigmas)):
        unit, product = 1 / sigmas[s], 1.0
        for depth in depths:
            if depth * unit > _LIMIT:
                break
            product *= _half_mass(depth * unit) + _half_mass((side - depth) * unit)
            if product < 1e-200:
                totals[s], product = totals[s] + math.log(product), 1.0
        totals[s] += math.log(product)


@lean_kernel
def _half_mass(z: float) -> float:
    place = min(z, _LIMIT) * _PER_UNIT
    piece = np.uint32(place)
    t = place - piece
    cubic = _PIECES[piece, 1] + t * (_PIECES[piece, 2] + t * _PIECES[piece, 3])
    return float(_PIECES[piece, 0] + t * cubic)
