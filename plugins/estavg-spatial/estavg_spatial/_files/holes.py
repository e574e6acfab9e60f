"""Point out a large region without points, in a window that was only guessed.

Clusters leave empty regions too, so a hole is judged by how clustered the rest is. Let a
region meet a Poisson number of clusters, m on average, which put S points each into it.
Its count has mean m E S and variance m E S², so x = mean² / variance is at most m, and it
is empty with a chance exp(−m) ≤ exp(−x), whatever the clusters' size and shape. A window
has about x² / s distinct places for a disc that takes a share s of it (Aldous's clumping
heuristic). So some such disc is empty with a chance of about x² exp(−x) / s at most.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._formats.messages import remark
from .._geometry.window import Array, Window

# The level is strict, since a pattern of few clusters shows its variance only roughly.
_NO_CHANCE = 1e-6
_MOST_HOLES, _LEAST_CELLS, _LATTICE = 10, 16, 100
# Holes that take a share h of the window raise the pair correlation by about h.
_LEAST_SHARE = 0.05
# Thinning leaves clusters as they were, and so many points still show such holes.
_MOST_POINTS = 2000


def remark_on_holes(points: Array, window: Window) -> None:
    """Give a notice if the window has empty discs that chance does not explain."""
    if len(points) > _MOST_POINTS:
        ordered = points[np.lexsort(points.T)]
        points = np.random.default_rng(0).choice(ordered, _MOST_POINTS, replace=False)
    if len(points) < _LEAST_CELLS or not (holes := _holes(points, window)):
        return
    (x, y), width = holes[0].centre + window.origin, 2 * holes[0].radius
    # Enough digits to find the place, also in map coordinates.
    x, y, width = (round(v, 1 - math.floor(math.log10(width))) for v in (x, y, width))
    others = f"With {len(holes) - 1} more, it" if len(holes) > 1 else "It"
    remark(
        f"The window holds a large empty region, about {width:.10g} across, at "
        f"({x:.10g}, {y:.10g}). {others} takes {holes[-1].total:.0%} of the window, "
        "which the clustering of the rest does not explain. If no point could lie "
        "there, as in a hole in a tissue, it passes for clustering: give a window "
        "that leaves it out, as a polygon or a mask."
    )


class _Gap(NamedTuple):
    """The largest disc of an empty region, and the share that this and larger gaps take."""

    centre: Array
    radius: float
    total: float


def _holes(points: Array, window: Window) -> list[_Gap]:
    """Take out the gaps, largest first, and return those up to the last that is a hole."""
    centres, radii = _circumcircles(points, window)
    lattice = np.indices((_LATTICE, _LATTICE)).reshape(2, -1).T + 0.5
    rest = lattice / _LATTICE * window.sides
    rest = rest[window.contains(rest + window.origin)]
    gaps: list[_Gap] = []
    whole, count = len(rest), 0
    while len(radii) and len(rest) and len(gaps) < _MOST_HOLES:
        centre, radius = centres[radii.argmax()], radii.max()
        joined = np.hypot(*(centres - centre).T) < radii + radius
        # A hole is seldom round: the discs of half its width that meet it belong to it.
        for k in np.flatnonzero(joined & (radii >= radius / 2)):
            rest = rest[np.hypot(*(rest - centres[k]).T) > radii[k]]
        centres, radii = centres[~joined], radii[~joined]
        total, share = 1 - len(rest) / whole, math.pi * radius**2 / window.area
        # Without most of their gaps, even clusters would look even. Only a round
        # hole, as inside a ring of tissue, may take more than half.
        if total > max(1 / 2, 1.2 * share) or total == 1:
            break
        gaps.append(_Gap(centre, radius, total))
        if total >= _LEAST_SHARE:
            side = math.sqrt(window.area * min(share, 1 / _LEAST_CELLS))
            dispersion = _dispersion((points - window.origin) / side, rest / side)
            x = len(points) * share / (1 - total) / dispersion
            if x > 2 and x * x * math.exp(-x) / share < _NO_CHANCE:
                count = len(gaps)
    return gaps[:count]


def _dispersion(points: Array, even: Array) -> float:
    """Return variance / mean of the counts in unit cells, of a region that `even` fills.

    It is at least 1, so that a regular pattern is allowed the gaps of a Poisson one.
    """
    places = np.floor(np.vstack([points, even])) @ (1, 1j)
    distinct, cells = np.unique(places, return_inverse=True)
    counts, sizes = (
        np.bincount(part, minlength=len(distinct))
        for part in np.split(cells, [len(points)])
    )
    shares = sizes / max(len(even), 1)
    if not (poisson := len(points) * shares @ (1 - shares)):
        return math.inf
    return max(float(np.sum((counts - len(points) * shares) ** 2) / poisson), 1.0)


def _circumcircles(points: Array, window: Window) -> tuple[Array, Array]:
    """Return the circles of Delaunay's triangles, which are the largest that are empty."""
    import shapely

    # Points along the boundary keep the circles within it.
    spacing = max(
        math.sqrt(window.area / len(points)), window.polygon.length / _MOST_POINTS
    )
    rim = shapely.get_coordinates(window.polygon.segmentize(spacing))
    sites = np.vstack([points, rim]) - window.origin
    # GEOS can fail on points that are in line, or that nearly coincide.
    sites += np.random.default_rng(0).normal(0, spacing / 100, sites.shape)
    triangles = shapely.delaunay_triangles(shapely.multipoints(sites))
    corners = shapely.get_coordinates(triangles) @ (1, 1j)
    first, second, third, _ = corners.reshape(-1, 4).T
    u, v = second - first, third - first
    with np.errstate(all="ignore"):
        offsets = (abs(u) ** 2 * v - abs(v) ** 2 * u) / (2j * (u.conj() * v).imag)
    known = np.isfinite(offsets)
    places = (first + offsets)[known]
    centres = np.column_stack([places.real, places.imag])
    within = window.contains(centres + window.origin)
    return centres[within], abs(offsets[known])[within]
