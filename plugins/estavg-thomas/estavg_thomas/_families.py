"""Draw each point's parent, and then the parents given their children (Gibbs sampling)."""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import lean_kernel

from ._blocks import LANES, blocks_near
from ._region import anywhere, holds, visible_mass
from ._state import Chain, Parameters
from ._terms import REACH, Bump, offer_parent


@lean_kernel
def choose_parents(
    chain: Chain, count: int, sigma: float, rng: np.random.Generator
) -> None:
    """Give each point a parent, with a chance in proportion to its term. This spends f."""
    (points, _, parents, near), blocks = chain, chain.points.blocks
    for block in blocks:
        for k in range(LANES):
            block.f[k] *= rng.random()
            block.parent[k] = -1
    for j in range(count):
        x, y = parents[j].x, parents[j].y
        for b in range(blocks_near(points, x, y, REACH * sigma, near)):
            offer_parent(blocks[near[b]], Bump(x, y, 1 / sigma**2), j)


@lean_kernel
def sum_children(chain: Chain, count: int) -> None:
    parents = chain.parents
    for j in range(count):
        parents[j].children = parents[j].dx = parents[j].dy = parents[j].squares = 0.0
    for block in chain.points.blocks:
        for k in range(LANES):
            if block.parent[k] >= 0:
                parent = parents[block.parent[k]]
                dx, dy = block.x[k] - parent.x, block.y[k] - parent.y
                parent.children += 1
                parent.dx += dx
                parent.dy += dy
                parent.squares += dx * dx + dy * dy


@lean_kernel
def move_to_children(
    chain: Chain, count: int, theta: Parameters, rng: np.random.Generator
) -> tuple[int, float]:
    """Draw each parent about its children's mean, and drop those that have none.

    Return the count that is left, and the children's mean squared offset.
    """
    region, parents = chain.region, chain.parents
    kept, squares, children = 0, 0.0, 1e-9
    for j in range(count):
        parent, size = parents[j], parents[j].children
        if size:
            spread = theta.sigma / math.sqrt(size)
            dx = parent.dx / size + spread * rng.standard_normal()
            dy = parent.dy / size + spread * rng.standard_normal()
            x, y = parent.x + dx, parent.y + dy
            mass = (
                visible_mass(region, x, y, theta.sigma)
                if holds(region, x, y)
                else math.inf
            )
            # Near the edge, a parent had better be where fewer children would be seen.
            if theta.mu * (mass - parent.mass) < rng.standard_exponential():
                parent.x, parent.y, parent.mass = x, y, mass
                squares += size * (dx * dx + dy * dy) - 2 * (
                    dx * parent.dx + dy * parent.dy
                )
            squares, children = squares + parent.squares, children + size
            parents[kept] = parent
            kept += 1
    return kept, max(squares, 0.0) / children


@lean_kernel
def add_childless(
    chain: Chain, count: int, theta: Parameters, rng: np.random.Generator
) -> int:
    """Whatever the points, these parents are Poisson, with the intensity κ exp(−μM)."""
    region, parents = chain.region, chain.parents
    clock = rng.standard_exponential()
    while clock < theta.kappa * region.area and count < len(parents):
        x, y = anywhere(region, rng)
        mass = visible_mass(region, x, y, theta.sigma)
        parents[count].x, parents[count].y, parents[count].mass = x, y, mass
        count += theta.mu * mass < rng.standard_exponential()
        clock += rng.standard_exponential()
    return count
