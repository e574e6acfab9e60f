"""Stochastic EM over the hidden parents of a Thomas process.

Let f_i = Σ_j exp(−|x_i − c_j|² / 2σ²), and M(c) the share of a parent's children
that would be seen. Given the points, m parents c_j have a density proportional to

    κ^m · exp(−μ Σ_j M(c_j)) · Π_i f_i.

A sweep updates the parents, and then κ, σ and μ given them.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from estavg_spatial import lean_kernel

from ._births import births_and_deaths
from ._families import add_childless, choose_parents, move_to_children, sum_children
from ._region import Array, visible_mass
from ._state import Chain, Parameters, keep_within, refresh
from ._terms import SCATTER

# The likelihood is multiplied by μ/κ to this power. That takes away most of its bias
# towards many small clusters.
_PENALTY = 0.25


class Limits(NamedTuple):
    """The range of each parameter, and the most that κμ may be."""

    least: Parameters
    most: Parameters
    intensity: float = math.inf


@lean_kernel
def run_chain(
    chain: Chain,
    count: int,
    theta: Parameters,
    limits: Limits,
    trace: Array,
    rng: np.random.Generator,
) -> int:
    """Fill `trace` with a row (κ, σ, μ) for each sweep; return the count of parents."""
    count = keep_within(chain, count)
    for sweep in range(len(trace)):
        refresh(chain, count, theta.sigma)
        count = births_and_deaths(chain, count, theta, rng)
        choose_parents(chain, count, theta.sigma, rng)
        sum_children(chain, count)
        count, scatter = move_to_children(chain, count, theta, rng)
        count = add_childless(chain, count, theta, rng)
        theta = _within(_maximise(chain, count, theta.sigma, scatter), limits)
        trace[sweep, 0], trace[sweep, 1], trace[sweep, 2] = theta
    return count


@lean_kernel
def _maximise(chain: Chain, count: int, sigma: float, scatter: float) -> Parameters:
    seen, wider = 1e-9, 1e-9
    for j in range(count):
        parent = chain.parents[j]
        seen += parent.mass
        wider += visible_mass(chain.region, parent.x, parent.y, sigma * math.exp(0.005))
    # The window hides the children that strayed furthest, and this slope of log Σ M
    # against log σ² makes up for them.
    slope = (wider / seen - 1) / 0.01
    return Parameters(
        (count - _PENALTY) / chain.region.area,
        math.sqrt(scatter / (SCATTER * max(1 + slope, 0.25))),
        (chain.points.points + _PENALTY) / seen,
    )


@lean_kernel
def _within(theta: Parameters, limits: Limits) -> Parameters:
    least, most, intensity = limits
    kappa = min(max(theta.kappa, least.kappa), most.kappa)
    return Parameters(
        kappa,
        min(max(theta.sigma, least.sigma), most.sigma),
        min(max(theta.mu, least.mu), most.mu, intensity / kappa),
    )
