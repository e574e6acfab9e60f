"""A penalised spline for the logarithm of the intensity.

The spline is a tensor product of cubic B-splines, fitted to the counts in small bins by
Poisson likelihood. Its penalty is the bending energy of a thin plate, so the stiffest
fit is a plane. The stiffness maximises Laplace's approximation of the marginal likelihood.
"""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import attrs
import numpy as np

from estavg_spatial import PointPattern, Trend, Window, nearest_cell

from ._pixels import Array

_COEFFICIENTS = 196
_LEAST_SIDE = 6
_BINS_PER_COEFFICIENT = 3
# Stiffnesses per point. The first gives all but a plane.
_LADDER = np.append(100.0, 0.3 / 3.0 ** np.arange(13))
# Once the marginal likelihood is this far below its best, it will not recover.
_HOPELESS = 3.0
_MOST_STEPS = 30
_CONSTANT = Trend()


def _basis(places: Array, count: int) -> Array:
    """Return `count` cubic B-splines on equal knots, at places in [0, 1]."""
    t = np.abs(places[:, None] * (count - 3) + 1 - np.arange(count))
    return np.asarray((np.maximum(2 - t, 0) ** 3 - 4 * np.maximum(1 - t, 0) ** 3) / 6)


def _centres(count: int) -> Array:
    return (np.arange(count) + 0.5) / count


@attrs.frozen(eq=False)
class _Design:
    """What depends on the window alone. Matrices are kept as bands, in LAPACK's layout."""

    up: Array
    across: Array
    areas: Array
    penalty: Array
    penalty_band: Array
    # Products of overlapping B-splines along each axis, and their places in the band.
    up_products: Array
    across_products: Array
    sources: np.ndarray
    targets: np.ndarray

    def information(self, means: Array) -> Array:
        band = np.zeros(self.penalty_band.size)
        band[self.targets] = (
            self.up_products @ means @ self.across_products.T
        ).ravel()[self.sources]
        return band.reshape(self.penalty_band.shape)


@functools.lru_cache(maxsize=4)
def _design(window: Window) -> _Design:
    ratio = math.sqrt(window.sides[0] / window.sides[1])
    columns = round(
        min(
            max(math.sqrt(_COEFFICIENTS) * ratio, _LEAST_SIDE),
            _COEFFICIENTS / _LEAST_SIDE,
        )
    )
    rows = round(_COEFFICIENTS / columns)
    up, across = (
        _basis(_centres(_BINS_PER_COEFFICIENT * n), n) for n in (rows, columns)
    )
    shares = _CONSTANT.intensity({"intercept": 0.0}, window).pixels(
        len(up), len(across)
    )[1]
    aspect = (window.sides[0] / (columns - 3)) / (window.sides[1] / (rows - 3))
    penalty = _bending(rows, columns, aspect)
    (i, k), (j, m) = (
        np.nonzero(np.abs(np.subtract.outer(*[np.arange(n)] * 2)) <= 3)
        for n in (rows, columns)
    )
    first, second = (np.add.outer(a * columns, b).ravel() for a, b in ((i, j), (k, m)))
    sources = np.flatnonzero(first >= second)
    targets = (first - second)[sources] * len(penalty) + second[sources]
    band = np.zeros((3 * columns + 4, len(penalty)))
    band.flat[targets] = penalty[first[sources], second[sources]]
    products = (up[:, i] * up[:, k]).T.copy(), (across[:, j] * across[:, m]).T.copy()
    return _Design(
        up, across, shares / shares.sum(), penalty, band, *products, sources, targets
    )


def _bending(rows: int, columns: int, aspect: float) -> Array:
    """Return the matrix of f_xx² + 2 f_xy² + f_yy², in differences of the coefficients."""

    def squares(count: int, order: int) -> Array:
        differences = np.diff(np.eye(count), order, axis=0)
        return differences.T @ differences

    return np.asarray(
        np.kron(squares(rows, 0), squares(columns, 2)) / aspect**2
        + 2 * np.kron(squares(rows, 1), squares(columns, 1))
        + np.kron(squares(rows, 2), squares(columns, 0)) * aspect**2
    )


class SplineFit(NamedTuple):
    """The coefficients, and the log of their marginal likelihood over a plane's."""

    coefficients: Array
    evidence: float

    def image(self, size: int) -> Array:
        """Return the intensity on `size` × `size` pixels, as a multiple of its mean."""
        up, across = (_pixel_basis(size, count) for count in self.coefficients.shape)
        return np.exp(np.minimum(up @ self.coefficients @ across.T, 50))


@functools.lru_cache(maxsize=4)
def _pixel_basis(size: int, count: int) -> Array:
    return _basis(_centres(size), count)


def fit_spline(pattern: PointPattern) -> SplineFit:
    design = _design(pattern.window)
    coefficients = np.zeros((design.up.shape[1], design.across.shape[1]))
    if len(pattern) < 3:
        return SplineFit(coefficients, 0.0)
    counts, fits = _counts(pattern, design), []
    for stiffness in _LADDER * len(pattern):
        coefficients, score = _climb(design, counts, coefficients, stiffness)
        fits.append((score, coefficients))
        if score < max(s for s, _ in fits) - _HOPELESS:
            break
    scores = np.array([score for score, _ in fits])
    # A weighted mean varies smoothly with the data, as the best rung alone would not.
    shares = np.exp(2 * (scores - scores.max()))
    mean = np.average([c for _, c in fits], axis=0, weights=shares)
    return SplineFit(mean, float(scores.max() - scores[0]))


def _counts(pattern: PointPattern, design: _Design) -> Array:
    xmin, xmax, ymin, ymax = pattern.window.bounds
    (x, y), (rows, columns) = pattern.points.T, design.areas.shape
    cells = nearest_cell(y, ymin, ymax, rows) * columns + nearest_cell(
        x, xmin, xmax, columns
    )
    counts = np.bincount(cells, minlength=rows * columns).reshape(rows, columns)
    # A point on the boundary may be rounded into a bin that the window does not touch.
    return np.where(design.areas > 0, counts, 0.0)


def _climb(
    design: _Design, counts: Array, start: Array, stiffness: float
) -> tuple[Array, float]:
    """Maximise by Newton's method; return the coefficients and their marginal likelihood."""
    from scipy.linalg.lapack import dpbsv

    coefficients, exposure = start, design.areas * counts.sum()
    for _ in range(_MOST_STEPS):
        logs = np.minimum(design.up @ coefficients @ design.across.T, 50)
        means, pull = (
            exposure * np.exp(logs),
            stiffness * design.penalty @ coefficients.ravel(),
        )
        slope = (design.up.T @ (counts - means) @ design.across).ravel() - pull
        band = design.information(means) + stiffness * design.penalty_band
        # Points in a line leave the plane free to tilt without end.
        band[0] += 1e-6
        root, step, _ = dpbsv(band, slope, lower=1, overwrite_ab=1)
        gain = slope @ step / 2
        value = (
            np.vdot(counts, logs) - means.sum() - coefficients.ravel() @ pull / 2 + gain
        )
        # Far from the top, a full step can overshoot by orders of magnitude.
        rise = (
            (design.up @ step.reshape(start.shape) @ design.across.T)[means > 0].max()
            if gain > 2
            else 0
        )
        coefficients = coefficients + step.reshape(start.shape) / max(rise / 1.5, 1)
        if gain < 0.3:
            break
    # The penalty leaves three coefficients free: those of a plane.
    spread = (start.size - 3) / 2 * math.log(stiffness) - np.log(root[0]).sum()
    return coefficients, value + spread
