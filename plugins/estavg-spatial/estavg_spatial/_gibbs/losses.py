"""The three losses of a pairwise interaction. Their places are log parameters.

S(v) is the energy that a point at v would have from the data, less the logarithm of any
trend. That trend's standardised slopes end the place.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg import EstimationError

from .._compile import kernel
from .._geometry.cells import CellGrid, neighbours
from .._geometry.window import Array
from .._trends.covariates import Basis
from .interaction import STEP, Interaction, midpoints
from .plane import Plane
from .search import Loss

_NODE_SIDE, _DUMMY_SIDE = 0.15, 0.25
# Nearer to the edge, a point's unseen neighbours matter.
_BORDER, _FADING = 0.75, (0.4, 1.2)
_SMALL, _MOST_STEPS = 1e-3, 30
# A point at a place is no neighbour of that place.
_SAME = 1e-18


class Near(NamedTuple):
    """The points near place k are entries `starts[k]` up to `starts[k + 1]`."""

    starts: NDArray[np.intp]
    points: NDArray[np.uint32]
    steps: NDArray[np.uint16]

    @classmethod
    def of(cls, places: Array, points: Array, reach: float) -> Near:
        grid, size = CellGrid.of(points, reach), int(4 * reach**2 * len(places))
        while True:
            starts = np.zeros(len(places) + 1, np.intp)
            near = cls(starts, np.empty(size, np.uint32), np.empty(size, np.uint16))
            if _list_near(grid, places, reach, near, *grid.buffers()):
                return near
            size = 2 * size + 1

    def energies(self, table: Array) -> Array:
        sums = np.empty(len(self.starts) - 1)
        _sum_near(self, table, sums)
        return sums


@kernel
def _list_near(
    grid: CellGrid,
    places: Array,
    reach: float,
    near: Near,
    found: NDArray[np.uint32],
    squares: Array,
) -> bool:
    """Fill `near`, and tell whether it had room."""
    entry = 0
    for k in range(len(places)):
        count = neighbours(grid, places[k, 0], places[k, 1], reach, found, squares)
        if entry + count > len(near.steps):
            return False
        for j in range(count):
            near.points[entry] = grid.order[found[j]]
            near.steps[entry] = np.uint16(np.sqrt(squares[j]) * (1 / STEP))
            entry += squares[j] > _SAME
        near.starts[k + 1] = entry
    return True


@kernel
def _sum_near(near: Near, table: Array, sums: Array) -> None:
    for k in range(len(sums)):
        total = 0.0
        for entry in range(np.uint64(near.starts[k]), np.uint64(near.starts[k + 1])):
            total += table[near.steps[entry]]
        sums[k] = total


@functools.lru_cache(maxsize=4)
def _nodes(plane: Plane) -> Array:
    corners, sides = plane.cells(_NODE_SIDE)
    nodes = corners + sides / 2
    return np.asarray(nodes[plane.contains(nodes)])


@functools.lru_cache(maxsize=4)
def _dummies(plane: Plane) -> Array:
    corners, sides = plane.cells(_DUMMY_SIDE)
    # A fixed stream makes the fit a function of the data alone.
    dummies = corners + np.random.default_rng(0).random(corners.shape) * sides
    dummies = dummies[plane.contains(dummies)]
    return np.asarray(dummies[plane.depth(dummies) >= _BORDER])


def inner_area(plane: Plane) -> float:
    """Return about how many points lie clear of the border, in the mean."""
    return len(_dummies(plane)) * _DUMMY_SIDE**2


def _energies(
    interaction: Interaction,
    plane: Plane,
    places: Array,
    points: Array,
    reach: float,
    basis: Basis | None,
) -> Callable[[Array], Array]:
    near, r = Near.of(places, points, reach), midpoints(reach)
    count = len(interaction.parameters)

    # A change of a slope leaves these as they are.
    @functools.lru_cache(maxsize=count + 1)
    def of_pairs(*place: float) -> Array:
        return near.energies(interaction.energy(r, np.exp(place)))

    if basis is None:
        return lambda place: of_pairs(*place)
    covariates = basis.at(*plane.points_at(places).T)
    return lambda place: of_pairs(*place[:count]) - place[count:] @ covariates


def _covariance(slopes: Array, weights: Array) -> Array:
    centred = slopes - (slopes @ weights / weights.sum())[:, None]
    return np.asarray(centred * weights @ centred.T)


def _masses(energies: Array, total: float) -> tuple[float, Array]:
    """Return c, and the exp(c − S) that add up to `total`."""
    least = energies.min()
    masses = np.exp(least - energies)
    factor = total / masses.sum()
    return least + math.log(factor), masses * factor


def pseudo(
    interaction: Interaction,
    plane: Plane,
    points: Array,
    reach: float,
    basis: Basis | None = None,
) -> Loss:
    """Σ S + n log ∫ exp(−S), less its value for a Poisson pattern.

    The points are no nodes of the integral: as such, they would bias strong repulsion.
    """
    nodes, n = _nodes(plane), len(points)
    ones = np.ones(n)

    def score(energies: Array) -> tuple[float, Array]:
        level, masses = _masses(energies[n:], n)
        value = energies[:n].sum() - n * (level + math.log(len(nodes) / n))
        return value, np.concatenate([ones, -masses])

    return Loss(
        _energies(interaction, plane, np.vstack([points, nodes]), points, reach, basis),
        score,
        lambda energies, slopes: _covariance(
            slopes[:, n:], _masses(energies[n:], n)[1]
        ),
    )


def logistic(
    interaction: Interaction,
    plane: Plane,
    points: Array,
    reach: float,
    basis: Basis | None = None,
) -> Loss:
    """The regression of points against dummies, clear of the border, on c − S."""
    inner, dummies = points[plane.depth(points) >= _BORDER], _dummies(plane)
    is_point = 1.0 * (np.arange(len(inner) + len(dummies)) < len(inner))
    if not len(inner):
        raise EstimationError("Every point lies near the edge of the window.")

    def score(energies: Array) -> tuple[float, Array]:
        level, odds = _odds(energies, len(inner))
        value = np.log1p(odds).sum() + (energies - level) @ is_point
        return value, is_point - odds / (1 + odds)

    def information(energies: Array, slopes: Array) -> Array:
        odds = _odds(energies, len(inner))[1]
        return _covariance(slopes, odds / (1 + odds) ** 2)

    places = np.vstack([inner, dummies])
    return Loss(
        _energies(interaction, plane, places, points, reach, basis), score, information
    )


def _odds(energies: Array, count: int) -> tuple[float, Array]:
    """Return the best c, at which the chances add up to `count`, and its exp(c − S)."""
    level, odds = _masses(energies, count)
    # The sum of the chances is concave in the odds, so Newton's steps rise to the root.
    for _ in range(_MOST_STEPS):
        chances = odds / (1 + odds)
        total = chances.sum()
        rise = (count - total) / (total - chances @ chances)
        if rise < 1e-7:
            break
        level, odds = level + math.log1p(rise), odds * (1 + rise)
    return level, odds


def variational(
    interaction: Interaction, plane: Plane, points: Array, reach: float
) -> Loss:
    """Σ w (½‖∇S‖² − ΔS) − ∇w·∇S (Baddeley & Dereudre, 2013). w fades out at the edge.

    Its terms are ∇S at each point, and then the sum of the terms that are linear in S.
    """
    one, other = _pairs(points, reach)
    gaps, count = points[one] - points[other], len(points)
    r, (weights, slopes) = np.hypot(*gaps.T), _fading(plane, points)
    directions = gaps.T / r
    about = r * (1 + _SMALL * np.array([[-1], [0], [1]]))
    on_bend = weights[one] + weights[other]
    on_slope = on_bend / r + ((slopes[:, one] - slopes[:, other]) * directions).sum(0)
    curvatures = np.append(np.tile(weights, 2), 0.0)

    def terms_at(place: Array) -> Array:
        nearer, here, further = interaction.energy(about, np.exp(place))
        slope = (further - nearer) / (2 * _SMALL * r)
        bend = (further - 2 * here + nearer) / (_SMALL * r) ** 2
        forces = [
            np.bincount(one, push, count) - np.bincount(other, push, count)
            for push in slope * directions
        ]
        return np.concatenate([*forces, [on_bend @ bend + on_slope @ slope]])

    def score(terms: Array) -> tuple[float, Array]:
        weighted = curvatures * terms
        return weighted @ terms / 2 - terms[-1], np.append(weighted[:-1], -1.0)

    return Loss(terms_at, score, lambda terms, slopes: slopes * curvatures @ slopes.T)


def _pairs(points: Array, reach: float) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    near = Near.of(points, points, reach)
    one = np.arange(len(points)).repeat(np.diff(near.starts))
    other = near.points[: len(one)].astype(np.intp)
    return one[one < other], other[one < other]


def _fading(plane: Plane, points: Array) -> tuple[Array, Array]:
    """Return w at the points, and a row for each of its slopes."""
    low, high = _FADING
    moves = np.array([(0, 0), (1e-6, 0), (0, 1e-6)])
    depths = np.array([plane.depth(points + move) for move in moves])
    t = np.clip((depths - low) / (high - low), 0, 1)
    weights = t * t * (3 - 2 * t)
    return weights[0], (weights[1:] - weights[0]) / 1e-6
