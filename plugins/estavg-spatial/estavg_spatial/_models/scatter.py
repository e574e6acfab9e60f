"""Draw the children of a Neyman-Scott process that may fall in a window."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._geometry.packing import scattered
from .._geometry.pattern import check_simulated
from .._geometry.window import Array, Window

# Offsets are drawn so many at a time, since those of wide clusters are mostly lost.
_BATCH = 2**18
_MOST_LOST = 20


class Clusters(NamedTuple):
    """The intensity of parents, their mean number of children, and a child's offset."""

    kappa: float
    size: float
    offsets: Callable[[np.random.Generator, int], Array]


def children_within(
    clusters: Clusters, margin: float, window: Window, rng: np.random.Generator
) -> Array:
    """Draw the children of all parents within `margin` of the box."""
    kappa, size, offsets = clusters
    width, height = (side + 2 * margin for side in window.sides)
    check_simulated(kappa * size * width * height)
    # Only parents with children are drawn, since with a small μ few have any.
    fertile = -math.expm1(-size)
    count = rng.poisson(kappa * fertile * width * height)
    parents = rng.random((count, 2)) * (width, height) + (window.origin - margin)
    # Children are arrivals in [0, μ]. After the first, the rest are Poisson.
    sizes = 1 + rng.poisson(
        np.maximum(size + np.log1p(-fertile * rng.random(count)), 0)
    )
    check_simulated(total := int(sizes.sum()))
    return parents.repeat(sizes, axis=0) + offsets(rng, total)


def children_from_afar(
    clusters: Clusters, window: Window, rng: np.random.Generator
) -> Array:
    """Draw exactly the clusters that touch the box, however far their parents are.

    Let children be born at times in [0, μ]. Each cluster is found through its first
    child in the box: propose a child there, place its parent, and keep the two if no
    elder sibling lands in the box too. This follows Brix & Kendall (2002).
    A window that is not compact takes the place of its box.
    """
    kappa, size, offsets = clusters
    if window.is_compact:
        check_simulated(expected := kappa * size * math.prod(window.sides))
        children = rng.random((rng.poisson(expected), 2)) * window.sides
    else:
        check_simulated(kappa * size * window.area)
        children = scattered(window, kappa * size, rng) - window.origin
    parents = children - offsets(rng, len(children))
    births = size * rng.random(len(children))
    first, elders, tried = np.ones(len(children), bool), rng.poisson(births), 1
    # Most proposals fall at their first elder, so the rest are drawn ever faster.
    while len(open_ := (first & (elders > 0)).nonzero()[0]):
        counts = np.minimum(elders[open_], tried)
        owners, _ = _in_box(parents.take(open_, axis=0), counts, clusters, window, rng)
        first[open_[owners]] = False
        elders[open_], tried = elders[open_] - counts, 4 * tried
    younger = rng.poisson(size - births[first])
    parents, children = (rows.compress(first, axis=0) for rows in (parents, children))
    _, siblings = _in_box(parents, younger, clusters, window, rng)
    return np.asarray(window.origin + np.concatenate([children, siblings]))


def _in_box(
    parents: Array,
    counts: np.ndarray,
    clusters: Clusters,
    window: Window,
    rng: np.random.Generator,
) -> tuple[np.ndarray, Array]:
    """Give the parents `counts` children; return those in the box, and whose they are."""
    total, ends = int(counts.sum()), counts.cumsum()
    check_simulated(total / _MOST_LOST)
    owners, points = [np.empty(0, np.intp)], [np.empty((0, 2))]
    for start in range(0, total, _BATCH):
        whose = ends.searchsorted(np.arange(start, min(start + _BATCH, total)), "right")
        # `take` and `compress` move rows several times as fast as an index does.
        placed = parents.take(whose, axis=0) + clusters.offsets(rng, len(whose))
        x, y = placed.T
        inside = (x >= 0) & (x <= window.sides[0]) & (y >= 0) & (y <= window.sides[1])
        if not window.is_compact:
            inside = window.contains(window.origin + placed)
        owners.append(whose[inside])
        points.append(placed.compress(inside, axis=0))
    return np.concatenate(owners), np.concatenate(points)
