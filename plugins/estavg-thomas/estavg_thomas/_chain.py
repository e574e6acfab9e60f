"""Stochastic EM over the hidden parents of a Thomas process.

Let f_i = Σ_j exp(−|x_i − c_j|² / 2σ²), and M(c) the share of a parent's children
that would be seen. Given the points, m parents c_j have a density proportional to

    κ^m · exp(−μ Σ_j M(c_j)) · Π_i f_i.

A sweep updates the parents by Metropolis-Hastings, then κ, σ and μ given them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import CellGrid, kernel, neighbours

from ._region import Array, ParentRegion, outer_sides, visible_mass

REACH = 5.0
# What a parent at the limit of its reach gives. With it, no f_i is ever zero.
_BACKGROUND = math.exp(-(REACH**2) / 2)
_PROPOSALS_PER_PARENT = 4
_BIRTHS = 0.3
_MOVE = 0.8
# A handful of points can lose all their parents, and an unbounded μ would bar new ones.
_LEAST_SEEN = 0.25


class Parameters(NamedTuple):
    kappa: float
    sigma: float
    mu: float


class Limits(NamedTuple):
    most_kappa: float
    least_sigma: float
    most_sigma: float


class Parents(NamedTuple):
    """The c_j and their M(c_j), in arrays with room to grow."""

    x: Array
    y: Array
    mass: Array


class Nearby(NamedTuple):
    """The points near one parent, with their squared distances and its terms of f.

    In a proposal, `terms` holds the change in f instead.
    """

    found: NDArray[np.uint32]
    squares: Array
    terms: Array


class Chain(NamedTuple):
    """The points and the state of the chain. The count of parents goes beside it."""

    points: CellGrid
    region: ParentRegion
    parents: Parents
    f: Array
    near: Nearby


class Proposal(NamedTuple):
    """Parent j `leaves` its old place, `arrives` at a new one, or both."""

    j: int
    leaves: bool
    arrives: bool
    old: tuple[float, float]
    new: tuple[float, float]
    # It is accepted if the density rises by more than this factor.
    threshold: float


@kernel
def run_chain(
    chain: Chain,
    count: int,
    theta: Parameters,
    limits: Limits,
    trace: Array,
    rng: np.random.Generator,
) -> int:
    """Fill `trace` with a row (κ, σ, μ) for each sweep; return the count of parents."""
    width, height = outer_sides(chain.region)
    area = width * height
    for sweep in range(len(trace)):
        _refresh(chain, count, theta.sigma)
        count = _sweep(chain, count, theta, theta.kappa * area, rng)
        sigma, seen = _maximise(chain, count, theta.sigma)
        theta = Parameters(
            min(count / area, limits.most_kappa),
            min(max(sigma, limits.least_sigma), limits.most_sigma),
            len(chain.f) / max(seen, _LEAST_SEEN),
        )
        trace[sweep, 0], trace[sweep, 1], trace[sweep, 2] = theta
    return count


@kernel
def _sweep(
    chain: Chain,
    count: int,
    theta: Parameters,
    expected: float,
    rng: np.random.Generator,
) -> int:
    points, region, parents, f, near = chain
    for _ in range(round(_PROPOSALS_PER_PARENT * expected)):
        step = _propose(region, parents, count, expected, theta.sigma, rng)
        if not _is_possible(step, region, count, len(parents.x)):
            continue
        x, y = step.new
        mass = visible_mass(region, x, y, theta.sigma) if step.arrives else 0.0
        cost = theta.mu * (mass - (parents.mass[step.j] if step.leaves else 0.0))
        changed = _changes(points, step, theta.sigma, near)
        if _log_gain(f, near, changed, 1 / step.threshold) > cost:
            for k in range(changed):
                f[near.found[k]] += near.terms[k]
            count = _accept(parents, count, step, mass)
    return count


@kernel
def _propose(
    region: ParentRegion,
    parents: Parents,
    count: int,
    expected: float,
    sigma: float,
    rng: np.random.Generator,
) -> Proposal:
    """Draw a birth, a death or a move. `expected` is κ times the region's area."""
    kind, j = rng.random(), int(rng.random() * count)
    u, v, luck = rng.random(), rng.random(), rng.random()
    old = parents.x[j], parents.y[j]
    if kind < _BIRTHS:
        width, height = outer_sides(region)
        new = u * width - region.margin, v * height - region.margin
        return Proposal(count, False, True, new, new, luck * (count + 1) / expected)
    if kind < 2 * _BIRTHS:
        return Proposal(j, True, False, old, old, luck * (expected / count))
    new = old[0] + _MOVE * sigma * (2 * u - 1), old[1] + _MOVE * sigma * (2 * v - 1)
    return Proposal(j, True, True, old, new, luck)


@kernel
def _is_possible(step: Proposal, region: ParentRegion, count: int, room: int) -> bool:
    (x, y), (width, height) = step.new, outer_sides(region)
    inside = 0 <= x + region.margin <= width and 0 <= y + region.margin <= height
    return inside and step.j < room and (step.arrives or count > 1)


@kernel
def _accept(parents: Parents, count: int, step: Proposal, mass: float) -> int:
    """Write parent j, or put the last in its place. Return the new count."""
    (x, y), j, last = step.new, step.j, count - 1
    if not step.arrives:
        x, y, mass = parents.x[last], parents.y[last], parents.mass[last]
    parents.x[j], parents.y[j], parents.mass[j] = x, y, mass
    return count + step.arrives - step.leaves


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
def _gather(points: CellGrid, x: float, y: float, sigma: float, near: Nearby) -> int:
    count = neighbours(points, x, y, REACH * sigma, near.found, near.squares)
    for k in range(count):
        near.terms[k] = _term(near.squares[k] * (1 / sigma**2))
    return count


@kernel
def _changes(points: CellGrid, step: Proposal, sigma: float, near: Nearby) -> int:
    """Set the change in f that a proposal would make, and count the points it affects."""
    dx, dy = step.new[0] - step.old[0], step.new[1] - step.old[1]
    x, y, step2 = step.old[0] + dx / 2, step.old[1] + dy / 2, dx * dx + dy * dy
    reach = REACH * sigma + math.sqrt(step2) / 2
    count = neighbours(points, x, y, reach, near.found, near.squares)
    for k in range(count):
        i = near.found[k]
        near.terms[k] = (points.x[i] - x) * dx + (points.y[i] - y) * dy
    for k in range(count):
        middle, nearer = near.squares[k] + step2 / 4, near.terms[k]
        gained = _term((middle - nearer) * (1 / sigma**2))
        lost = _term((middle + nearer) * (1 / sigma**2))
        near.terms[k] = step.arrives * gained - step.leaves * lost
    return count


@kernel
def _log_gain(f: Array, near: Nearby, count: int, factor: float) -> float:
    """Return the logarithm of `factor` times the ratio of the new Π f_i to the old."""
    total = 0.0
    # One logarithm serves many factors: 32 of them cannot leave the range of a float.
    for start in range(0, count, 32):
        before, after = 1.0, factor
        for k in range(np.uint64(start), np.uint64(min(start + 32, count))):
            before *= f[near.found[k]]
            after *= f[near.found[k]] + near.terms[k]
        total, factor = total + math.log(after / before), 1.0
    return total if count else math.log(factor)


@kernel
def _refresh(chain: Chain, count: int, sigma: float) -> None:
    """Compute every f_i and M(c_j) anew, since σ has changed."""
    points, region, parents, f, near = chain
    for i in range(len(f)):
        f[i] = _BACKGROUND
    for j in range(count):
        parents.mass[j] = visible_mass(region, parents.x[j], parents.y[j], sigma)
        for k in range(_gather(points, parents.x[j], parents.y[j], sigma, near)):
            f[near.found[k]] += near.terms[k]


@kernel
def _maximise(chain: Chain, count: int, sigma: float) -> tuple[float, float]:
    """Return the next σ, and Σ M."""
    points, region, parents, f, near = chain
    scatter, seen, wider = 0.0, 1e-9, 1e-9
    for j in range(count):
        x, y = parents.x[j], parents.y[j]
        for k in range(_gather(points, x, y, sigma, near)):
            scatter += near.terms[k] * near.squares[k] / f[near.found[k]]
        seen += parents.mass[j]
        wider += visible_mass(region, x, y, sigma * math.exp(0.005))
    # The window hides the children that strayed furthest, and this slope of log Σ M
    # against log σ² makes up for them.
    slope = (wider / seen - 1) / 0.01
    return math.sqrt(scatter / (2 * len(f) * max(1 + slope, 0.25))), seen


@kernel
def seed_parents(
    points: CellGrid, ranks: NDArray[np.intp], parents: Parents, f: Array, near: Nearby
) -> int:
    """Make a parent of each point, in turn, that is further than √6 from all so far."""
    count = 0
    for i in ranks:
        if f[i] == 0 and count < len(parents.x):
            x, y = points.x[i], points.y[i]
            parents.x[count], parents.y[count] = x, y
            count += 1
            for k in range(
                neighbours(points, x, y, math.sqrt(6), near.found, near.squares)
            ):
                f[near.found[k]] = 1
    return count
