"""Fit a pair profile by minimum contrast or by Palm likelihood."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from estavg import InputError

from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .._summaries.pairs import k_function, pair_correlation, pair_range, varying
from .._trends.trend import Trend
from .palm import NODES, palm_counts
from .profile import PairProfile
from .search import Objective, minimise

Method: TypeAlias = Literal["K", "pcf", "palm"]
"""Minimum contrast on K or on g, or Palm likelihood."""
METHODS: tuple[Method, ...] = ("K", "pcf", "palm")
"""Every `Method`."""

# A pattern without clusters has no finite optimum, so the search stays in a box:
# scales from 1/128 to 4 times rmax, μ ≥ 0.001, and κ|W| ≥ 0.01.
CLUSTER_SCAN = np.linspace(math.log(1 / 128), math.log(4), 14)
_LEAST_SIZE = 1e-3
_LEAST_PARENTS = 1e-2
LEAST_REPULSION = 1e-3
"""The least scale that `fit_repulsion` returns, as a share of its `max_scale`."""
_REPULSION_SCAN = np.log([LEAST_REPULSION, 0.02, 0.05, *np.linspace(0.1, 1, 10)])
# Below this share of rmax, ĝ is too noisy to show repulsion: 0.01 on a unit square.
_REPULSION_FROM = 0.04
# In a pattern of so many points, that would skip the repulsion itself. The contrast then
# starts where it does for the paper's 100 points: at this share of 1/√intensity.
_MANY, _FROM_SPACING = 2500, 0.1
_NONE = np.zeros(0)


class PairFit(NamedTuple):
    """The strength and scale of a `PairProfile`, and whether either is on a bound."""

    strength: float
    scale: float
    on_bound: bool


def fit_clusters(
    pattern: PointPattern,
    profile: PairProfile,
    method: Method,
    trend: Trend | None = None,
) -> PairFit:
    """Fit a positive strength 1/κ and a scale. Contrasts use the power 1/4.

    The fit is cached on the pattern.
    """
    return pattern.cached(_fit_clusters, profile, method, varying(trend))


def _fit_clusters(
    pattern: PointPattern, profile: PairProfile, method: Method, trend: Trend | None
) -> PairFit:
    pattern.require(2)
    unit = pair_range(pattern)
    area = pattern.window.area / unit**2
    bounds = (
        math.log(_LEAST_SIZE * area / len(pattern)),
        math.log(area / _LEAST_PARENTS),
    )
    objective = _objective(pattern, profile, method, trend, False, bounds)
    # One close pair can make a deeper minimum at a tiny scale. So the search is local,
    # as spatstat's is, and looks everywhere only if it finds no minimum nearby.
    start, last = pattern.cached(start_of_scan, trend), len(CLUSTER_SCAN) - 1
    for span in ((start - 1, start + 1), (0, last)):
        log_scale = minimise(objective, CLUSTER_SCAN, *span)
        log_strength = float(objective.log_strength[0])
        on_bound = log_strength in bounds or log_scale in CLUSTER_SCAN[::last].tolist()
        if not on_bound:
            break
    return PairFit(
        math.exp(log_strength) * unit**2, math.exp(log_scale) * unit, on_bound
    )


def start_of_scan(pattern: PointPattern, trend: Trend | None) -> int:
    """Return the place in the scan of twice the radius that holds one neighbour."""
    r, k = k_function(pattern, trend)
    spacing = max(int(k.searchsorted(1 / pattern.mean_intensity)), 1) / (len(r) - 1)
    return 1 + int(np.abs(CLUSTER_SCAN[1:-1] - math.log(2 * spacing)).argmin())


def fit_repulsion(
    pattern: PointPattern,
    profile: PairProfile,
    method: Method,
    max_scale: float,
    trend: Trend | None = None,
) -> PairFit:
    """Fit a scale up to `max_scale`, with g(0) = 0. Contrasts use the power 1/2.

    The fit is cached on the pattern.
    """
    return pattern.cached(_fit_repulsion, profile, method, max_scale, varying(trend))


def _fit_repulsion(
    pattern: PointPattern,
    profile: PairProfile,
    method: Method,
    max_scale: float,
    trend: Trend | None,
) -> PairFit:
    pattern.require(2)
    peak = float(profile.tables[1][0, 0])
    objective = _objective(
        pattern, profile, method, trend, True, (-math.log(peak),) * 2
    )
    scan = _REPULSION_SCAN + math.log(max_scale / pair_range(pattern))
    log_scale = minimise(objective, scan, 0, len(scan) - 1)
    scale = max_scale * math.exp(log_scale - scan[-1])
    return PairFit(-(scale**2) / peak, scale, log_scale in (scan[0], scan[-1]))


def _objective(
    pattern: PointPattern,
    profile: PairProfile,
    method: Method,
    trend: Trend | None,
    repulsive: bool,
    bounds: tuple[float, float],
) -> Objective:
    r, observed, expected = observations(pattern, method, trend)
    if method == "pcf" and repulsive:
        first = math.ceil(_repulsion_from(pattern) * len(r)) - 1
        r, observed = r[first:], observed[first:]
    if method != "palm":
        observed = np.sqrt(observed if repulsive else np.sqrt(observed))
    base = math.pi * r**2 if method == "K" else np.ones(len(r))
    table = profile.tables[method != "K"]
    work = np.empty(len(r)), np.array([sum(bounds) / 2])
    return Objective(
        r, base, observed, expected, table, method != "K", repulsive, *bounds, *work
    )


def _repulsion_from(pattern: PointPattern) -> float:
    if len(pattern) < _MANY:
        return _REPULSION_FROM
    spacing = pattern.mean_intensity**-0.5 / pair_range(pattern)
    return min(_REPULSION_FROM, _FROM_SPACING * spacing)


def observations(
    pattern: PointPattern, method: Method, trend: Trend | None
) -> tuple[Array, Array, Array]:
    """Return radii, the observed K, g or pair counts, and for Palm the expected counts.

    Their unit is rmax, so that a fit is the same in any other.
    """
    unit = pair_range(pattern)
    if method == "K":
        r, k = k_function(pattern, trend)
        # At r = 0 the model's K is 0 whatever its parameters.
        return r[1:] / unit, k[1:] / unit**2, _NONE
    if method == "pcf":
        r, g = pair_correlation(pattern, trend)
        return r / unit, g, _NONE
    if method == "palm":
        return NODES / 2, *palm_counts(pattern, trend)
    raise InputError(
        f"There is no method {method!r}. Choose from: {', '.join(METHODS)}."
    )


def cluster_bounds(pattern: PointPattern, fit: PairFit) -> tuple[str, ...]:
    """Name the bounds of the search on which a fit of `fit_clusters` ended."""
    unit = pair_range(pattern)
    shares = {
        "the least scale": fit.scale / unit / math.exp(CLUSTER_SCAN[0]),
        "the greatest scale": fit.scale / unit / math.exp(CLUSTER_SCAN[-1]),
        "the least mu": fit.strength * pattern.mean_intensity / _LEAST_SIZE,
        "the least kappa": pattern.window.area / fit.strength / _LEAST_PARENTS,
    }
    return tuple(name for name, share in shares.items() if math.isclose(share, 1))
