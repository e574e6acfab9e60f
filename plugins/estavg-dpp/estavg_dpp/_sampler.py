"""The spectral sampler of Lavancier, Møller & Rubak (2015), in real arithmetic."""

from __future__ import annotations

import math
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import Window, lean_kernel

from ._spectrum import Array, draw_frequencies

# Single precision halves the memory traffic that bounds the sampler's speed.
Singles: TypeAlias = NDArray[np.float32]

# With a smaller top eigenvalue, under one pattern in 100 differs from a Poisson one.
_POISSON = 1e-5
# The box is treated as a torus, which is accurate once it spans a few α.
_LEAST_SIDE = 4.0
# Rows start on a line of the cache, and fill whole vector registers.
_LINE, _ROW_MULTIPLE = 64, 32
# cos(2πz) as a series in z², good to 1e-6 for |z| ≤ 1/2. It can be vectorised.
_COSINE = tuple(
    np.float32((-4 * math.pi**2) ** n / math.factorial(2 * n)) for n in range(8, -1, -1)
)


class _Scratch(NamedTuple):
    """Working space: v(x), its coordinates in the basis, and a reflection's normal."""

    values: Singles
    along: Singles
    mirror: Singles


def sample(
    intensity: float, alpha: float, window: Window, rng: np.random.Generator
) -> Array:
    """Draw a stationary Gaussian DPP on a box that holds the window."""
    sides = np.maximum(window.sides, _LEAST_SIDE * alpha)
    peak = min(intensity * math.pi * alpha**2, 1.0)
    if peak < _POISSON:
        unit_points = rng.random((rng.poisson(intensity * sides.prod()), 2))
    else:
        unit_points = _projection_points(
            draw_frequencies(peak, math.pi * alpha / sides, rng), rng
        )
    return window.origin + sides * unit_points


def _projection_points(frequencies: Array, rng: np.random.Generator) -> Array:
    """Draw one point for each function: √2 cos in a half plane, √2 sin in the other."""
    count = len(frequencies)
    # Opposite frequencies have opposite keys.
    keys = frequencies @ (2.0**26, 1.0)
    # Functions that are zero fill up the rows.
    waves = np.zeros((4, count + -count % _ROW_MULTIPLE))
    waves[:2, :count] = frequencies.T
    waves[2, :count], waves[3, :count] = (keys < 0) / 4, np.where(keys, math.sqrt(2), 1)
    # A cosine and a sine of one frequency have squares that sum to 2, not 4.
    distinct = set(np.abs(keys).tolist())
    bound = 2.0 * len(distinct) - (0 in distinct)
    rows = _aligned_zeros(3 + count, waves.shape[1])
    scratch, basis = _Scratch(*rows[:3]), rows[3:]
    np.fill_diagonal(basis, 1)
    points = np.empty((count, 2))
    _place(waves, bound, basis, points, scratch, rng)
    return points


def _aligned_zeros(rows: int, columns: int) -> Singles:
    memory = np.zeros(rows * columns + _LINE, np.float32)
    first = -memory.ctypes.data % _LINE // memory.itemsize
    return memory[first : first + rows * columns].reshape(rows, columns)


@lean_kernel
def _place(
    waves: Array,
    bound: float,
    basis: Singles,
    points: Array,
    scratch: _Scratch,
    rng: np.random.Generator,
) -> None:
    """Draw each point with density ∝ the squared part of v(x) that is still unused.

    The first `left` rows of `basis` are an orthonormal basis of that unused space.
    """
    values, along, mirror = scratch
    for left in range(len(points), 0, -1):
        while True:
            x, y, threshold = rng.random(), rng.random(), rng.random() * bound
            # The whole of v(x) bounds its part, and is far cheaper.
            if _evaluate(waves, x, y, values) > threshold:
                square = _project(basis, left, values, along)
                if square > threshold:
                    break
        points[left - 1, 0], points[left - 1, 1] = x, y
        _drop_direction(basis, left, along, math.sqrt(square), mirror)


@lean_kernel
def _evaluate(waves: Array, x: float, y: float, values: Singles) -> float:
    """Set v(x), from rows of k1, k2, phase and amplitude; return its squared norm."""
    square = np.float32(0)
    for j in range(len(values)):
        turns = waves[0, j] * x + waves[1, j] * y + waves[2, j]
        z, cosine = np.float32(turns - np.rint(turns)), np.float32(0)
        for term in range(len(_COSINE)):
            cosine = cosine * (z * z) + _COSINE[term]
        values[j] = value = np.float32(waves[3, j]) * cosine
        square += value * value
    return float(square)


@lean_kernel
def _project(basis: Singles, left: int, values: Singles, along: Singles) -> float:
    square = 0.0
    for i in range(left):
        total = np.float32(0)
        for j in range(len(values)):
            total += basis[i, j] * values[j]
        along[i] = total
        square += float(total * total)
    return square


@lean_kernel
def _drop_direction(
    basis: Singles, left: int, along: Singles, norm: float, mirror: Singles
) -> None:
    """Reflect the basis so that its last row is the used direction (Householder)."""
    last = left - 1
    along[last] += math.copysign(norm, along[last])
    for j in range(len(mirror)):
        mirror[j] = 0
    for i in range(left):
        weight = along[i]
        for j in range(len(mirror)):
            mirror[j] += weight * basis[i, j]
    for i in range(last):
        weight = np.float32(along[i] / (norm * abs(along[last])))
        for j in range(len(mirror)):
            basis[i, j] -= weight * mirror[j]
