"""Stochastic EM over the hidden parents of a Thomas process.

Let f_i = Σ_j exp(−|x_i − c_j|² / 2σ²), and M(c) the share of a parent's children
that would be seen. Given the points, m parents c_j have a density proportional to

    κ^m · exp(−μ Σ_j M(c_j)) · Π_i f_i.

A sweep updates the parents by Metropolis-Hastings, then κ, σ and μ given them.
"""

from __future__ import annotations

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import CellGrid, kernel, neighbours

Array = NDArray[np.float64]

REACH = 5.0
# What a parent at the limit of its reach gives. With it, no f_i is ever zero.
_BACKGROUND = math.exp(-(REACH**2) / 2)
_PROPOSALS_PER_PARENT = 4
_BIRTHS = 0.3
_MOVE = 0.8
# A handful of points can lose all their parents, and an unbounded μ would bar new ones.
_LEAST_SEEN = 0.25
# Interpolating this table is good to 3e-6, and several times faster than erf.
_CDF_STEPS = 100
_CDF = np.array([NormalDist().cdf(k / _CDF_STEPS - REACH) for k in range(1002)])


class Field(NamedTuple):
    """The window's box from (0, 0), grown by `margin` to hold the parents.

    `weights` has, for each cell of the box, its share in the window times the
    intensity there relative to the mean. `across` is working space for a row.
    """

    width: float
    height: float
    margin: float
    weights: Array
    across: Array


class Patch(NamedTuple):
    """The points near one parent, with their squared distances and its terms of f.

    In a proposal, `terms` holds the change in f instead.
    """

    found: NDArray[np.uint32]
    squares: Array
    terms: Array


@kernel
def run_chain(
    grid: CellGrid,
    field: Field,
    parents: Array,
    count: int,
    limits: tuple[float, float, float],
    trace: Array,
    f: Array,
    patch: Patch,
    rng: np.random.Generator,
) -> int:
    """Fill `trace` with rows (κ, σ, μ) from its first, and return the parents' count.

    `parents` has rows (x, y, M) and room to grow. `limits` holds the most κ, and the
    least and the most σ.
    """
    area = (field.width + 2 * field.margin) * (field.height + 2 * field.margin)
    for sweep in range(1, len(trace)):
        kappa, sigma, mu = trace[sweep - 1, 0], trace[sweep - 1, 1], trace[sweep - 1, 2]
        _refresh(grid, field, parents[:count], sigma, f, patch)
        count = _sweep(
            grid, field, parents, count, kappa * area, sigma, mu, f, patch, rng
        )
        sigma, seen = _maximise(grid, field, parents[:count], sigma, f, patch)
        trace[sweep, 0] = min(count / area, limits[0])
        trace[sweep, 1] = min(max(sigma, limits[1]), limits[2])
        trace[sweep, 2] = len(f) / max(seen, _LEAST_SEEN)
    return count


@kernel
def _sweep(
    grid: CellGrid,
    field: Field,
    parents: Array,
    count: int,
    expected: float,
    sigma: float,
    mu: float,
    f: Array,
    patch: Patch,
    rng: np.random.Generator,
) -> int:
    """Propose births, deaths and moves: each takes a parent away, adds one, or both."""
    width, height = field.width + 2 * field.margin, field.height + 2 * field.margin
    for _ in range(round(_PROPOSALS_PER_PARENT * expected)):
        kind, j = rng.random(), int(rng.random() * count)
        u, v, luck = rng.random(), rng.random(), rng.random()
        born, dies = kind < _BIRTHS, _BIRTHS <= kind < 2 * _BIRTHS
        old = new = parents[j, 0], parents[j, 1]
        if born:
            old = new = u * width - field.margin, v * height - field.margin
            j, luck = count, luck * (count + 1) / expected
        elif dies:
            luck *= expected / count
        else:
            new = (
                old[0] + _MOVE * sigma * (2 * u - 1),
                old[1] + _MOVE * sigma * (2 * v - 1),
            )
        inside = (
            0 <= new[0] + field.margin <= width and 0 <= new[1] + field.margin <= height
        )
        if not inside or j == len(parents) or (dies and count == 1):
            continue
        mass = 0.0 if dies else _mass(field, new[0], new[1], sigma)
        cost = mu * (mass - (0.0 if born else parents[j, 2]))
        near = _changes(grid, old, not born, new, not dies, sigma, patch)
        if _log_gain(f, patch, near, 1 / luck) > cost:
            for k in range(near):
                f[patch.found[k]] += patch.terms[k]
            count = _record(parents, count, j, dies, new[0], new[1], mass)
    return count


@kernel
def _record(
    parents: Array, count: int, j: int, dies: bool, x: float, y: float, mass: float
) -> int:
    """Write a parent into row j, or fill that row with the last. Return the count."""
    if dies:
        x, y, mass = parents[count - 1, 0], parents[count - 1, 1], parents[count - 1, 2]
    parents[j, 0], parents[j, 1], parents[j, 2] = x, y, mass
    return count - 1 if dies else max(count, j + 1)


@kernel
def _term(square: float) -> float:
    """Return exp(−square / 2), or 0 out of reach, in a form that can be vectorised."""
    t = -square / 64
    root = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120)))))
    for _ in range(5):
        root *= root
    # Meeting zero at the limit, it does not matter which side rounding puts a point on.
    return max(root - _BACKGROUND, 0.0)


@kernel
def _gather(grid: CellGrid, x: float, y: float, sigma: float, patch: Patch) -> int:
    count = neighbours(grid, x, y, REACH * sigma, patch.found, patch.squares)
    for k in range(count):
        patch.terms[k] = _term(patch.squares[k] * (1 / sigma**2))
    return count


@kernel
def _changes(
    grid: CellGrid,
    old: tuple[float, float],
    leaves: bool,
    new: tuple[float, float],
    arrives: bool,
    sigma: float,
    patch: Patch,
) -> int:
    """Set the change in f if a parent leaves `old`, one arrives at `new`, or both."""
    dx, dy = new[0] - old[0], new[1] - old[1]
    x, y, step2 = old[0] + dx / 2, old[1] + dy / 2, dx * dx + dy * dy
    count = neighbours(
        grid, x, y, REACH * sigma + math.sqrt(step2) / 2, patch.found, patch.squares
    )
    for k in range(count):
        patch.terms[k] = (grid.x[patch.found[k]] - x) * dx + (
            grid.y[patch.found[k]] - y
        ) * dy
    for k in range(count):
        middle, nearer = patch.squares[k] + step2 / 4, patch.terms[k]
        gained, lost = (
            _term((middle - nearer) * (1 / sigma**2)),
            _term((middle + nearer) * (1 / sigma**2)),
        )
        patch.terms[k] = arrives * gained - leaves * lost
    return count


@kernel
def _log_gain(f: Array, patch: Patch, count: int, factor: float) -> float:
    """Return the logarithm of `factor` times the ratio of the new Π f_i to the old."""
    total = 0.0
    # One logarithm serves many factors: 32 of them cannot leave the range of a float.
    for start in range(0, count, 32):
        before, after = 1.0, factor
        for k in range(np.uint64(start), np.uint64(min(start + 32, count))):
            before *= f[patch.found[k]]
            after *= f[patch.found[k]] + patch.terms[k]
        total, factor = total + math.log(after / before), 1.0
    return total if count else math.log(factor)


@kernel
def _mass(field: Field, x: float, y: float, sigma: float) -> float:
    """Return M: the Gaussian mass about (x, y) that falls on the weighted window."""
    rows, columns = field.weights.shape
    dx, dy, reach = field.width / columns, field.height / rows, 4 * sigma
    first, last = (
        int(max((x - reach) / dx, 0.0)),
        int(min((x + reach) / dx + 1, columns)),
    )
    for column in range(first, last + 1):
        field.across[column] = _normal_cdf((column * dx - x) / sigma)
    total, bottom = 0.0, int(max((y - reach) / dy, 0.0))
    below = _normal_cdf((bottom * dy - y) / sigma)
    for row in range(bottom, int(min((y + reach) / dy + 1, rows))):
        above, strip = _normal_cdf(((row + 1) * dy - y) / sigma), 0.0
        for column in range(first, last):
            share = field.across[column + 1] - field.across[column]
            strip += field.weights[row, column] * share
        total, below = total + strip * (above - below), above
    return total


@kernel
def _normal_cdf(z: float) -> float:
    place = min(max(z + REACH, 0.0), 2 * REACH) * _CDF_STEPS
    below = np.uint32(place)
    return float(_CDF[below] + (place - below) * (_CDF[below + 1] - _CDF[below]))


@kernel
def _refresh(
    grid: CellGrid, field: Field, parents: Array, sigma: float, f: Array, patch: Patch
) -> None:
    for i in range(len(f)):
        f[i] = _BACKGROUND
    for j in range(len(parents)):
        parents[j, 2] = _mass(field, parents[j, 0], parents[j, 1], sigma)
        for k in range(_gather(grid, parents[j, 0], parents[j, 1], sigma, patch)):
            f[patch.found[k]] += patch.terms[k]


@kernel
def _maximise(
    grid: CellGrid, field: Field, parents: Array, sigma: float, f: Array, patch: Patch
) -> tuple[float, float]:
    """Return the next σ, and Σ M."""
    scatter, seen, wider = 0.0, 1e-9, 1e-9
    for j in range(len(parents)):
        for k in range(_gather(grid, parents[j, 0], parents[j, 1], sigma, patch)):
            scatter += patch.terms[k] * patch.squares[k] / f[patch.found[k]]
        seen += parents[j, 2]
        wider += _mass(field, parents[j, 0], parents[j, 1], sigma * math.exp(0.005))
    # The window hides the children that strayed furthest, and this slope of log Σ M
    # against log σ² makes up for them.
    slope = (wider / seen - 1) / 0.01
    return math.sqrt(scatter / (2 * len(f) * max(1 + slope, 0.25))), seen


@kernel
def seed_parents(
    grid: CellGrid, ranks: NDArray[np.intp], parents: Array, f: Array, patch: Patch
) -> int:
    """Make a parent of each point, in turn, that is further than √6 from all so far."""
    count = 0
    for i in ranks:
        if f[i] == 0 and count < len(parents):
            parents[count, 0], parents[count, 1] = grid.x[i], grid.y[i]
            count += 1
            near = neighbours(
                grid, grid.x[i], grid.y[i], math.sqrt(6), patch.found, patch.squares
            )
            for k in range(near):
                f[patch.found[k]] = 1
    return count
