"""The state of the chain: the parents, and the sums f_i that they give the points."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import lean_kernel

from ._blocks import LANES, Blocks, blocks_near
from ._region import ParentRegion, holds, visible_mass
from ._terms import ADD, BACKGROUND, REACH, Bump, add_terms

#: A parent's place and M, then its count of children and the sums of their offsets.
PARENT = np.dtype(
    [(name, float) for name in ("x", "y", "mass", "children", "dx", "dy", "squares")],
    align=True,
)


class Parameters(NamedTuple):
    kappa: float
    sigma: float
    mu: float


class Chain(NamedTuple):
    """`parents` has room to grow, so their count is passed beside it."""

    points: Blocks
    region: ParentRegion
    parents: NDArray[np.void]
    # Working space for the numbers of the blocks near a parent.
    near: NDArray[np.uint32]


@lean_kernel
def refresh(chain: Chain, count: int, sigma: float) -> None:
    """Compute every f_i and M(c_j) anew."""
    (points, region, parents, near), blocks = chain, chain.points.blocks
    for block in blocks:
        for k in range(LANES):
            block.f[k] = BACKGROUND
    for j in range(count):
        x, y = parents[j].x, parents[j].y
        parents[j].mass = visible_mass(region, x, y, sigma)
        for b in range(blocks_near(points, x, y, REACH * sigma, near)):
            add_terms(blocks[near[b]], Bump(x, y, 1 / sigma**2), ADD)


@lean_kernel
def keep_within(chain: Chain, count: int) -> int:
    """Drop the parents that are outside the region; return how many are left."""
    parents, kept = chain.parents, 0
    for j in range(count):
        if holds(chain.region, parents[j].x, parents[j].y):
            parents[kept] = parents[j]
            kept += 1
    return kept


@lean_kernel
def seed_parents(chain: Chain, lanes: NDArray[np.intp]) -> int:
    """Make a parent of each point, in turn, that is not yet near one. Here σ is 1."""
    (points, _, parents, near), blocks, count = chain, chain.points.blocks, 0
    for lane in lanes:
        block, k = blocks[lane // LANES], lane % LANES
        if block.f[k] < math.exp(-3):
            x, y = np.float64(block.x[k]), np.float64(block.y[k])
            parents[count].x, parents[count].y = x, y
            count += 1
            for b in range(blocks_near(points, x, y, REACH, near)):
                add_terms(blocks[near[b]], Bump(x, y, 1.0), ADD)
    return count
