"""The Cauchy and variance-gamma clusters, in spatstat's parameters."""

from __future__ import annotations

import functools
import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import ClusterKernel, PairProfile

Array: TypeAlias = NDArray[np.float64]


def _cauchy_cdf(u: Array) -> Array:
    return -np.expm1(-np.log1p(u**2 / 4) / 2)


def _cauchy_density(u: Array) -> Array:
    return np.asarray((1 + u**2 / 4) ** -1.5 / (8 * math.pi))


def _cauchy_offsets(rng: np.random.Generator, count: int) -> Array:
    normals = rng.standard_normal((count, 3))
    return normals[:, :2] / np.abs(normals[:, 2:])


CAUCHY = ClusterKernel(
    parameter="scale",
    profile=PairProfile(_cauchy_cdf, _cauchy_density),
    offsets=_cauchy_offsets,
    reach=math.inf,
)


def matern(order: float, u: Array) -> Array:
    """Return u^order K_order(u), scaled to be 1 at zero."""
    from scipy.special import kve

    # Outside this range the Bessel function overflows, or the result is 0 anyway.
    u = np.clip(u, 1e-100 ** (1 / max(order, 1)), 1e3)
    logarithm = order * np.log(u / 2) - u - math.lgamma(order)
    return np.asarray(2 * np.exp(logarithm) * kve(order, u))


def gamma_distance_cdf(nu: float, u: Array) -> Array:
    """Return the law of a child's distance from its parent."""
    return 1 - matern(nu + 1, u)


def _gamma_cdf(nu: float, u: Array) -> Array:
    return 1 - matern(2 * nu + 2, u)


def _gamma_density(nu: float, u: Array) -> Array:
    return matern(2 * nu + 1, u) / (4 * math.pi * (2 * nu + 1))


def _gamma_offsets(nu: float, rng: np.random.Generator, count: int) -> Array:
    return rng.standard_normal((count, 2)) * np.sqrt(rng.gamma(nu + 1, 2, (count, 1)))


@functools.lru_cache(maxsize=8)
def variance_gamma(nu: float) -> ClusterKernel:
    cdf, density = (functools.partial(f, nu) for f in (_gamma_cdf, _gamma_density))
    return ClusterKernel(
        parameter="scale",
        profile=PairProfile(cdf, density),
        offsets=functools.partial(_gamma_offsets, nu),
        reach=math.inf,
    )
