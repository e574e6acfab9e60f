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

from estavg_spatial import kernel

from ._region import Array, ParentRegion, outer_sides, visible_mass
from ._strips import Box, Strips, box_around, run_of

REACH = 5.0
# What a parent at the limit of its reach gives. With it, no f_i is ever zero.
_BACKGROUND = math.exp(-(REACH**2) / 2)
_PROPOSALS_PER_PARENT = 4
_BIRTHS = 0.3
_MOVE = 0.8
# A handful of points can lose all their parents, and an unbounded μ would bar new ones.
_LEAST_SEEN = 0.25
# One logarithm serves many factors: so many of them cannot leave the range of a float.
_FACTORS = 48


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


class Chain(NamedTuple):
    """The points and the state of the chain. The count of parents goes beside it."""

    points: Strips
    region: ParentRegion
    parents: Parents
    f: Array
    # What the last proposal would add to f, at the points near it.
    changes: Array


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
    points, region, parents, f, changes = chain
    for _ in range(round(_PROPOSALS_PER_PARENT * expected)):
        step = _propose(region, parents, count, expected, theta.sigma, rng)
        if not _is_possible(step, region, count, len(parents.x)):
            continue
        x, y = step.new
        mass = visible_mass(region, x, y, theta.sigma) if step.arrives else 0.0
        cost = theta.mu * (mass - (parents.mass[step.j] if step.leaves else 0.0))
        box = _box_of(points, step, theta.sigma)
        if _log_gain(points, box, step, theta.sigma, f, changes) > cost:
            for strip in range(box.first_strip, box.last_strip):
                first, last = run_of(points, box, strip)
                for i in range(first, last):
                    f[i] += changes[i]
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
    t = -min(square, 32.0) / 64
    root = 1 + t * (1 + t * (1 / 2 + t * (1 / 6 + t * (1 / 24 + t * (1 / 120)))))
    for _ in range(5):
        root *= root
    # Meeting zero at the limit, it does not matter which side rounding puts a point on.
    return max(root - _BACKGROUND, 0.0)


@kernel
def _box_of(points: Strips, step: Proposal, sigma: float) -> Box:
    (x0, y0), (x1, y1) = step.old, step.new
    stride = max(abs(x1 - x0), abs(y1 - y0))
    return box_around(points, (x0 + x1) / 2, (y0 + y1) / 2, REACH * sigma + stride / 2)


@kernel
def _log_gain(
    points: Strips, box: Box, step: Proposal, sigma: float, f: Array, changes: Array
) -> float:
    """Set the changes in f; return the log of the rise in Π f_i over the threshold."""
    total, ratio, per_square = 0.0, 1 / step.threshold, 1 / sigma**2
    (x0, y0), (x1, y1) = step.old, step.new
    sign = 1.0 if step.arrives else -1.0
    for strip in range(box.first_strip, box.last_strip):
        start, end = run_of(points, box, strip)
        while start < end:
            stop: int = min(start + np.uint64(_FACTORS), end)  # type: ignore[assignment]
            if step.leaves and step.arrives:
                for i in range(start, stop):
                    x, y = points.x[i], points.y[i]
                    change = _term(((x - x1) ** 2 + (y - y1) ** 2) * per_square)
                    change -= _term(((x - x0) ** 2 + (y - y0) ** 2) * per_square)
                    changes[i] = change
                    ratio *= 1 + change / f[i]
            else:
                for i in range(start, stop):
                    square = (points.x[i] - x1) ** 2 + (points.y[i] - y1) ** 2
                    changes[i] = change = sign * _term(square * per_square)
                    ratio *= 1 + change / f[i]
            if not 1e-30 < ratio < 1e30:
                total, ratio = total + math.log(ratio), 1.0
            start = stop
    return total + math.log(ratio)


@kernel
def _refresh(chain: Chain, count: int, sigma: float) -> None:
    """Compute every f_i and M(c_j) anew, since σ has changed."""
    points, region, parents, f, _ = chain
    for i in range(len(f)):
        f[i] = _BACKGROUND
    for j in range(count):
        x, y = parents.x[j], parents.y[j]
        parents.mass[j] = visible_mass(region, x, y, sigma)
        box = box_around(points, x, y, REACH * sigma)
        for strip in range(box.first_strip, box.last_strip):
            first, last = run_of(points, box, strip)
            for i in range(first, last):
                square = (points.x[i] - x) ** 2 + (points.y[i] - y) ** 2
                f[i] += _term(square * (1 / sigma**2))


@kernel
def _maximise(chain: Chain, count: int, sigma: float) -> tuple[float, float]:
    """Return the next σ, and Σ M."""
    points, region, parents, f, _ = chain
    scatter, seen, wider = 0.0, 1e-9, 1e-9
    for j in range(count):
        x, y = parents.x[j], parents.y[j]
        box = box_around(points, x, y, REACH * sigma)
        for strip in range(box.first_strip, box.last_strip):
            first, last = run_of(points, box, strip)
            for i in range(first, last):
                square = (points.x[i] - x) ** 2 + (points.y[i] - y) ** 2
                scatter += _term(square * (1 / sigma**2)) * square / f[i]
        seen += parents.mass[j]
        wider += visible_mass(region, x, y, sigma * math.exp(0.005))
    # The window hides the children that strayed furthest, and this slope of log Σ M
    # against log σ² makes up for them.
    slope = (wider / seen - 1) / 0.01
    return math.sqrt(scatter / (2 * len(f) * max(1 + slope, 0.25))), seen


@kernel
def seed_parents(
    points: Strips, ranks: NDArray[np.intp], parents: Parents, f: Array
) -> int:
    """Make a parent of each point, in turn, that is further than √6 from all so far."""
    count = 0
    for k in ranks:
        if f[k] == 0 and count < len(parents.x):
            x, y = points.x[k], points.y[k]
            parents.x[count], parents.y[count] = x, y
            count += 1
            box = box_around(points, x, y, math.sqrt(6))
            for strip in range(box.first_strip, box.last_strip):
                first, last = run_of(points, box, strip)
                for i in range(first, last):
                    f[i] += (points.x[i] - x) ** 2 + (points.y[i] - y) ** 2 <= 6
    return count
