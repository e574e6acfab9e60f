"""Kernel intensity images on a pixel grid, and simulation from them."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple, TypeAlias

import attrs
import numpy as np
from numpy.typing import NDArray

from estavg import InputError
from estavg_spatial import (
    PointPattern,
    Window,
    check_simulated,
    lean_kernel,
    nearest_cell,
)

from ._taps import point_integrals, smoother

Array: TypeAlias = NDArray[np.float64]
Cells: TypeAlias = tuple[NDArray[np.intp], NDArray[np.intp]]


@attrs.frozen(eq=False)
class Pixels:
    """`size` × `size` pixels on a window's bounding box, with row 0 at ymin.

    `mask` marks those whose centre is in the window, and each stands for `area`.
    """

    window: Window
    size: int
    mask: NDArray[np.bool_]
    area: float

    @property
    def steps(self) -> tuple[float, float]:
        width, height = self.window.sides
        return width / self.size, height / self.size

    def image(self, pattern: PointPattern, sigma: tuple[float, float]) -> Array:
        """Return the kernel intensity, edge-corrected at each pixel; NaN outside."""
        if math.isinf(sigma[0]):
            return np.where(self.mask, pattern.mean_intensity, np.nan)
        across, up = self._smoothers(sigma)
        occupied = pattern.cached(_occupied, self.size)
        by_row = np.zeros((len(occupied.rows), self.size))
        _add_rows(occupied, across, by_row)
        smooth = (up if len(by_row) == self.size else up[occupied.rows]).T @ by_row
        if self.window.is_rectangle:
            return smooth
        return smooth / np.where(
            self.mask, up.T @ self.mask @ across * self.area, np.nan
        )

    def integrals(self, pattern: PointPattern, sigmas: Array) -> Array:
        """Return the integral of the image at each bandwidth, on a rectangle.

        The image is separable there, so this needs no image.
        """
        rows, columns = pattern.cached(_cells, self.size)
        by_step = {s: point_integrals(sigmas / s, self.size) for s in set(self.steps)}
        across, up = (by_step[step] for step in self.steps)
        return np.asarray(
            np.einsum("ns,ns->s", across.take(columns, 0), up.take(rows, 0))
        )

    def masked_terms(self, pattern: PointPattern, sigma: float) -> tuple[Array, float]:
        """Return each point's kernel mass in a polygon, and the image's integral."""
        across, up = self._smoothers((sigma, sigma))
        inside = up @ self.mask @ across
        spread = (
            up
            @ np.divide(1, inside, where=self.mask, out=np.zeros_like(inside))
            @ across
        )
        cells = pattern.cached(_cells, self.size)
        # A point whose pixel has its centre outside would otherwise have no mass at
        # small bandwidths, and so an infinite intensity.
        return np.maximum(inside[cells], up[0, 0] * across[0, 0] / 1e3), float(
            spread[cells].sum()
        )

    def _smoothers(self, sigma: tuple[float, float]) -> list[Array]:
        """Return matrices whose row k spreads a point in pixel k along an axis."""
        # On a rectangle, the edge correction and the pixel size factor into them.
        rectangle = self.window.is_rectangle
        return [
            smoother(spread / step, self.size, step if rectangle else None)
            for spread, step in zip(sigma, self.steps, strict=True)
        ]


@functools.lru_cache(maxsize=4)
def pixels_of(window: Window, size: int, exact: bool = False) -> Pixels:
    """With `exact`, the pixels in the window share its true area between them."""
    x, y = (window.origin + np.outer((np.arange(size) + 0.5) / size, window.sides)).T
    centres = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    mask = window.contains(centres).reshape(size, size)
    if not mask.any():
        raise InputError(
            f"None of the {size} x {size} pixels has its centre in the window. Use more pixels."
        )
    area = math.prod(side / size for side in window.sides)
    return Pixels(window, size, mask, window.area / int(mask.sum()) if exact else area)


def _cells(pattern: PointPattern, size: int) -> Cells:
    xmin, xmax, ymin, ymax = pattern.window.bounds
    x, y = pattern.points.T
    return nearest_cell(y, ymin, ymax, size), nearest_cell(x, xmin, xmax, size)


class _Occupied(NamedTuple):
    """The rows that hold points, and the pixels that do.

    A pixel has the place of its row in `rows`, a column, and a count of points.
    """

    rows: NDArray[np.intp]
    places: NDArray[np.intp]
    columns: NDArray[np.intp]
    counts: NDArray[np.intp]


def _occupied(pattern: PointPattern, size: int) -> _Occupied:
    rows, columns = pattern.cached(_cells, size)
    counts, in_use = np.bincount(rows * size + columns), np.bincount(rows) > 0
    (cells,) = np.nonzero(counts > 0)
    rows, columns = np.divmod(cells, size)
    return _Occupied(
        in_use.nonzero()[0], in_use.cumsum()[rows] - 1, columns, counts[cells]
    )


@lean_kernel
def _add_rows(occupied: _Occupied, across: Array, by_row: Array) -> None:
    """Multiply the counts by `across`, at no cost for the empty pixels."""
    _, rows, columns, counts = occupied
    for i in range(len(rows)):
        row, column, count = np.uint64(rows[i]), np.uint64(columns[i]), counts[i]
        for k in range(across.shape[1]):
            by_row[row, k] += count * across[column, k]


def simulate_image(
    intensity: Array, window: Window, rng: np.random.Generator
) -> PointPattern:
    """Draw a Poisson pattern from an image on the window's box. NaN counts as 0."""
    if intensity.ndim != 2 or not np.fmin.reduce(intensity, axis=None) >= 0:
        raise InputError(
            "To simulate, the intensity must be a finite number or a 2-D array, and never "
            f"negative; got shape {intensity.shape} and least value {intensity.min():g}."
        )
    totals = intensity.flatten()
    _accumulate(totals)
    steps = np.divide(window.sides, intensity.shape[::-1])
    check_simulated(expected := totals[-1] * steps.prod())
    count = rng.poisson(expected)
    cells = totals.searchsorted(np.sort(rng.random(count)) * totals[-1], side="right")
    corners = np.column_stack(np.divmod(cells, intensity.shape[1])[::-1])
    points = window.origin + (corners + rng.random((count, 2))) * steps
    return PointPattern.clipped(points, window)


@lean_kernel
def _accumulate(values: Array) -> None:
    """Replace the values by their running sum, in which NaN counts as 0."""
    total = 0.0
    for k in range(len(values)):
        total += values[k] if values[k] > 0 else 0.0
        values[k] = total
