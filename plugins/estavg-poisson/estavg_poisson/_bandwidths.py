"""The rules that choose a bandwidth from the data."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from estavg_spatial import PointPattern, Window

from ._diggle import diggle_criterion
from ._edges import log_edge_masses
from ._pixels import Array, pixels_of
from ._sums import kernel_sums, log_sums_bound, nearest_distances

_CANDIDATES = 16
# In log-likelihood per point.
_FALLEN = 0.05


class Bandwidth(NamedTuple):
    """The kernel's standard deviations, and whether a search ended on its edge."""

    x: float
    y: float
    on_edge: bool = False


def _default(pattern: PointPattern, pixels: int) -> Bandwidth:
    sigma = pattern.window.breadth / 8
    return Bandwidth(sigma, sigma)


def _constant(pattern: PointPattern, pixels: int) -> Bandwidth:
    return Bandwidth(math.inf, math.inf)


def _scott(pattern: PointPattern, pixels: int) -> Bandwidth:
    spread = pattern.points.std(axis=0, ddof=1) * len(pattern) ** (-1 / 6)
    # Points in a line have no spread across it.
    fallback = _default(pattern, pixels).x
    return Bandwidth(
        *np.where(spread > pattern.window.resolution, spread, fallback).tolist()
    )


def _diggle(pattern: PointPattern, pixels: int) -> Bandwidth:
    sigmas, criterion = diggle_criterion(pattern)
    return _least(sigmas, criterion) if len(sigmas) else _default(pattern, pixels)


def _ppl(pattern: PointPattern, pixels: int) -> Bandwidth:
    return _least(candidates(pattern), -ppl_criterion(pattern, pixels))


def _cvl(pattern: PointPattern, pixels: int) -> Bandwidth:
    return _least(candidates(pattern), cvl_criterion(pattern))


RULES: dict[str, Callable[[PointPattern, int], Bandwidth]] = {
    "default": _default,
    "diggle": _diggle,
    "ppl": _ppl,
    "scott": _scott,
    "cvl": _cvl,
    "constant": _constant,
}


def choose(pattern: PointPattern, rule: str, pixels: int) -> Bandwidth:
    """Apply a rule, or the default one to a sample that is too small for it."""
    if rule not in ("default", "constant") and not has_spacing(pattern):
        rule = "default"
    return pattern.cached(RULES[rule], pixels)


def has_spacing(pattern: PointPattern) -> bool:
    """Tell whether some point has a nearest neighbour at a positive distance."""
    return len(pattern) > 1 and bool(pattern.cached(nearest_distances).any())


def without_duplicates(pattern: PointPattern) -> PointPattern:
    return PointPattern(np.unique(pattern.points, axis=0), pattern.window)


def candidates(pattern: PointPattern) -> Array:
    """Return bandwidths from the least spacing to half the window's diameter."""
    nearest = pattern.cached(nearest_distances)
    least, most = nearest[nearest > 0].min(), _diameter(pattern.window) / 2
    return np.asarray(
        least * (most / least) ** (np.arange(_CANDIDATES) / (_CANDIDATES - 1))
    )


def ppl_criterion(pattern: PointPattern, pixels: int) -> Array:
    """Return the leave-one-out Poisson log-likelihood of each candidate.

    A candidate that provably cannot win is skipped, and gets −∞.
    """
    sigmas = candidates(pattern)
    penalties = len(pattern) * np.log(2 * math.pi * sigmas**2)
    penalties += _edge_and_integral(pattern, pixels, sigmas)
    # As σ falls, every term of s_i falls at least as fast as the nearest one does.
    nearest_terms = -np.sum(pattern.cached(nearest_distances) ** 2) / (2 * sigmas**2)
    criterion, best = np.full(len(sigmas), -math.inf), -math.inf
    last, others, log_sums = -1, math.inf, np.empty(0)
    # A sum that underflows gives −∞, which rightly loses. A floor would not.
    with np.errstate(divide="ignore"):
        for k in reversed(range(len(sigmas))):
            needed = best + penalties[k]
            if others + nearest_terms[k] < needed or (
                # The closer bound costs more, so it waits until the criterion has fallen.
                criterion[last] < best - _FALLEN * len(pattern)
                and log_sums_bound(pattern, sigmas[k], sigmas[last], log_sums) < needed
            ):
                continue
            last, log_sums = k, np.log(kernel_sums(pattern, sigmas[k]))
            total = log_sums.sum()
            criterion[k], others = total - penalties[k], total - nearest_terms[k]
            best = max(best, criterion[k])
    return criterion


def _edge_and_integral(pattern: PointPattern, pixels: int, sigmas: Array) -> Array:
    """Return Σ_i log(kernel mass in the window) plus the integral of the image."""
    grid = pixels_of(pattern.window, pixels)
    if pattern.window.is_rectangle:
        return log_edge_masses(pattern, sigmas) + grid.integrals(pattern, sigmas)
    terms = (grid.masked_terms(pattern, sigma) for sigma in sigmas)
    return np.array([np.log(masses).sum() + integral for masses, integral in terms])


def cvl_criterion(pattern: PointPattern) -> Array:
    """Return Cronie & van Lieshout's squared gap between Σ 1/intensity and the area."""
    sigmas = candidates(pattern)
    inverse = np.array([np.sum(1 / (1 + kernel_sums(pattern, s))) for s in sigmas])
    return np.asarray((2 * math.pi * sigmas**2 * inverse - pattern.window.area) ** 2)


def _least(sigmas: Array, criterion: Array) -> Bandwidth:
    best = int(criterion.argmin())
    return Bandwidth(
        float(sigmas[best]), float(sigmas[best]), best in (0, len(sigmas) - 1)
    )


@functools.lru_cache(maxsize=4)
def _diameter(window: Window) -> float:
    if window.is_rectangle:
        return math.hypot(*window.sides)
    hull = np.array(window.polygon.convex_hull.exterior.coords)
    return max(float(np.hypot(*(hull - vertex).T).max()) for vertex in hull)
