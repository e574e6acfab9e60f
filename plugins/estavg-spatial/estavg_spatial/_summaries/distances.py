"""The laws of the distance to the nearest point: G from a point, F from a place."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estavg import InputError

from .._compile import kernel
from .._geometry.cells import CellGrid, offer_nearest
from .._geometry.packing import Packing, gathered
from .._geometry.pattern import PointPattern
from .._geometry.window import Array, Window
from .pairs import Curve

_STEPS = 128
# In mean spacings of the points.
_FIRST_SEARCH = 3
# Places for F. Beyond a few for each point, more of them tell nothing new.
_PLACES_PER_POINT = 2
_LEAST_PLACES, _MOST_PLACES = 2**10, 2**16
# Multiples of these fill a square evenly (Roberts' R2 sequence). Unlike a lattice,
# they cannot fall in step with rounded coordinates.
_STRIDES = 1.324717957244746 ** -np.array([1.0, 2.0])


def nearest_neighbour_function(
    pattern: PointPattern, r: ArrayLike | None = None, *, border: bool = True
) -> Curve:
    """Estimate G(r), the chance that a point has another within distance r.

    Parameters
    ----------
    r
        The distances. By default, 129 of them from 0 to 1 / √intensity.
    border
        Whether to use, at each r, only the points at least r from the boundary,
        whose neighbours are all seen. Where there is no such point, G is NaN.

    Examples
    --------
    >>> pattern = PointPattern([(0.4, 0.5), (0.5, 0.5), (0.5, 0.7)], (0, 1, 0, 1))
    >>> nearest_neighbour_function(pattern, [0.05, 0.15, 0.25]).values.round(2)
    array([0.  , 0.67, 1.  ])
    """
    radii = _radii(pattern, r, spacings=1)
    pattern = gathered(pattern, radii.max())
    nearest = _nearest(pattern, pattern.points, radii.max(), own=True)
    depth = pattern.window.boundary_distance(pattern.points) if border else None
    return _law(radii, nearest, depth, pattern.window)


def empty_space_function(
    pattern: PointPattern,
    r: ArrayLike | None = None,
    *,
    border: bool = True,
    places: int = _MOST_PLACES,
) -> Curve:
    """Estimate F(r), the chance that a place in the window has a point within r.

    The arguments are those of `nearest_neighbour_function`, but the default
    distances go up to 2 / √intensity. F is measured at about so many `places`.
    """
    radii = _radii(pattern, r, spacings=2)
    return empty_space(pattern, radii, places, border)


def places_for(pattern: PointPattern) -> int:
    """Return how many places give F as accurately as this pattern deserves."""
    wanted = min(max(_PLACES_PER_POINT * len(pattern), _LEAST_PLACES), _MOST_PLACES)
    # Powers of two let bootstrap samples share their places.
    return 1 << (wanted - 1).bit_length()


def empty_space(pattern: PointPattern, radii: Array, count: int, border: bool) -> Curve:
    pattern = gathered(pattern, radii.max())
    places = _places(pattern.window, count)
    nearest = _nearest(pattern, places, radii.max(), own=False)
    depth = _depths(pattern.window, count) if border else None
    return _law(radii, nearest, depth, pattern.window)


def _radii(pattern: PointPattern, r: ArrayLike | None, spacings: float) -> Array:
    if r is None:
        pattern.require(1)
        return np.linspace(0, spacings / math.sqrt(pattern.mean_intensity), _STEPS + 1)
    radii = np.array(r, dtype=float).ravel()
    if not (len(radii) and np.isfinite(radii).all() and radii.min() >= 0):
        raise InputError(f"r must hold finite distances from 0; got {r!r:.60}.")
    return radii


@functools.lru_cache(maxsize=4)
def _places(window: Window, count: int) -> Array:
    """Return about `count` places, spread evenly over the window."""
    packing = Packing.of(window, window.breadth)
    window = packing.window if packing else window
    in_box = min(math.ceil(count * math.prod(window.sides) / window.area), 2**22)
    unit = (0.5 + np.arange(in_box)[:, None] * _STRIDES) % 1
    places = window.origin + unit * window.sides
    places = places[window.contains(places)]
    return packing.unpack(places) if packing else np.asarray(places)


@functools.lru_cache(maxsize=4)
def _depths(window: Window, count: int) -> Array:
    return window.boundary_distance(_places(window, count))


def _law(radii: Array, nearest: Array, depth: Array | None, window: Window) -> Curve:
    """Return the cdf of `nearest`, among the origins whose `depth` is at least r."""
    # Rounded coordinates put neighbours exactly on a radius. They count within it.
    limits = radii + window.resolution
    if depth is None:
        within = np.sort(nearest).searchsorted(limits, "right")
        return Curve(radii, within / max(len(nearest), 1))
    seen = nearest <= depth
    found = np.sort(nearest[seen]).searchsorted(limits, "right")
    found -= np.sort(depth[seen]).searchsorted(radii - window.resolution)
    inner = len(depth) - np.sort(depth).searchsorted(radii - window.resolution)
    return Curve(radii, found / np.where(inner, inner, np.nan))


def _nearest(
    pattern: PointPattern, origins: Array, reach: float, *, own: bool
) -> Array:
    """Return the distance from each origin to a point, or infinity beyond `reach`.

    With `own`, origin i is point i, which does not count.
    """
    nearest, open_ = np.full(len(origins), np.inf), np.arange(len(origins))
    if len(pattern) <= own:
        return nearest
    reach += 2 * pattern.window.resolution
    # A search as far as any reach could visit every pair. So it starts nearby.
    radius = min(_FIRST_SEARCH / math.sqrt(pattern.mean_intensity), reach)
    while len(open_):
        grid = CellGrid.of(origins.take(open_, axis=0), radius)
        open_, squares = open_[grid.order], np.full(len(open_), np.inf)
        itself = np.full(len(pattern), -1)
        if own:
            itself[open_] = np.arange(len(open_))
        _offer_all(grid, pattern.points, itself, radius, squares)
        is_found = squares <= radius * radius
        nearest[open_[is_found]] = np.sqrt(squares[is_found])
        if radius == reach:
            break
        open_, radius = open_[~is_found], min(2 * radius, reach)
    return nearest


@kernel
def _offer_all(
    grid: CellGrid,
    points: Array,
    itself: NDArray[np.intp],
    reach: float,
    squares: Array,
) -> None:
    """Offer each point to the origins about it. For F, that is fewer and longer loops.

    `itself` has each point's number among the origins, or −1.
    """
    for i in range(len(points)):
        before = squares[itself[i]]
        offer_nearest(grid, points[i, 0], points[i, 1], reach, squares)
        if itself[i] >= 0:
            squares[itself[i]] = before
