"""Births and deaths of parents, by Metropolis-Hastings. They split and merge clusters."""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import lean_kernel

from ._blocks import blocks_near
from ._region import anywhere, visible_mass
from ._state import Chain, Parameters
from ._terms import ADD, REACH, REMOVE, Bump, add_terms, gain

# Few proposals succeed among large clusters, so they get one for every so many children.
_CHILDREN_PER_PROPOSAL, _MOST_PROPOSALS = 4.0, 6.0


@lean_kernel
def births_and_deaths(
    chain: Chain, count: int, theta: Parameters, rng: np.random.Generator
) -> int:
    """Make one or more proposals for each parent that is expected; return the new count."""
    (points, region, parents, near), blocks = chain, chain.points.blocks
    expected, sigma = theta.kappa * region.area, theta.sigma
    each = min(max(theta.mu / _CHILDREN_PER_PROPOSAL, 1.0), _MOST_PROPOSALS)
    for _ in range(max(round(each * expected), 1)):
        if rng.random() < 0.5:
            j, sign, (x, y) = count, ADD, anywhere(region, rng)
            mass, odds = visible_mass(region, x, y, sigma), expected / (count + 1)
        else:
            j, sign = int(rng.random() * count), REMOVE
            x, y, mass, odds = (
                parents[j].x,
                parents[j].y,
                parents[j].mass,
                count / expected,
            )
        bump, found = (
            Bump(x, y, 1 / sigma**2),
            blocks_near(points, x, y, REACH * sigma, near),
        )
        ratio, cost = odds / rng.random(), sign * theta.mu * mass
        for b in range(found):
            ratio *= gain(blocks[near[b]], bump, sign)
            # One block cannot take the product from here out of a float's range.
            if not 1e-100 < ratio < 1e100:
                ratio, cost = 1.0, cost - math.log(ratio)
        if ratio > math.exp(cost) and j < len(parents):
            for b in range(found):
                add_terms(blocks[near[b]], bump, sign)
            if sign == ADD:
                parents[j].x, parents[j].y, parents[j].mass = x, y, mass
            else:
                parents[j] = parents[count - 1]
            count += int(sign)
    return count
