"""The estimates that are smooth in the logarithm."""

from __future__ import annotations

import contextlib
import functools

import numpy as np

from estavg import EstimationError
from estavg_spatial import PointPattern, Trend

from ._pixels import Array, Pixels
from ._spline import fit_spline

PLANE = Trend("x,y")


def log_linear_image(pattern: PointPattern, grid: Pixels, trend: Trend) -> Array:
    """Return the fitted trend at the pixels' centres, or else the constant intensity."""
    image = np.where(grid.mask, pattern.mean_intensity, np.nan)
    if len(pattern) > len(trend.slopes):
        # Points that all lie on one edge have no finite fit.
        with contextlib.suppress(EstimationError):
            image[grid.mask] = trend.fit(pattern)(centres(grid))
    return image


@functools.lru_cache(maxsize=4)
def centres(grid: Pixels) -> Array:
    rows, columns = np.nonzero(grid.mask)
    return np.asfortranarray(
        grid.window.origin + (np.c_[columns, rows] + 0.5) * grid.steps
    )


def spline_image(pattern: PointPattern, grid: Pixels) -> Array:
    shape = np.where(grid.mask, pattern.cached(fit_spline).image(grid.size), np.nan)
    return np.asarray(shape * (pattern.mean_intensity / shape[grid.mask].mean()))
