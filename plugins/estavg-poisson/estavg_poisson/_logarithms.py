"""The estimates that are smooth in the logarithm, and a pilot that favours no family."""

from __future__ import annotations

import contextlib
import functools
import math

import numpy as np

from estavg import EstimationError
from estavg_spatial import PointPattern, Trend

from ._pixels import Array, Pixels
from ._spline import fit_spline

# Both were chosen by study. The spline counts as needed once it gains this much on a
# plane, in log-likelihood, and then has this share of the pilot.
_CURVED = 4.0
_SPLINE_SHARE = 0.8

PLANE = Trend("x,y")


def log_linear_image(pattern: PointPattern, grid: Pixels, trend: Trend) -> Array:
    """Return the fitted trend at the pixels' centres, or else the constant intensity."""
    image = np.where(grid.mask, pattern.mean_intensity, np.nan)
    if len(pattern) > len(trend.slopes):
        # Points that all lie on one edge have no finite fit.
        with contextlib.suppress(EstimationError):
            image[grid.mask] = trend.fit(pattern)(_centres(grid))
    return image


@functools.lru_cache(maxsize=4)
def _centres(grid: Pixels) -> Array:
    rows, columns = np.nonzero(grid.mask)
    return np.asfortranarray(
        grid.window.origin + (np.c_[columns, rows] + 0.5) * grid.steps
    )


def spline_image(pattern: PointPattern, grid: Pixels) -> Array:
    shape = np.where(grid.mask, pattern.cached(fit_spline).image(grid.size), np.nan)
    return np.asarray(shape * (pattern.mean_intensity / shape[grid.mask].mean()))


def blended_pilot(
    pattern: PointPattern, grid: Pixels, trend: Trend, kernel: Array
) -> Array:
    """Start from the kernel estimate, and lean to each other family by its evidence.

    A bootstrap favours what resembles its pilot, so no one family will do for all data.
    """
    count = len(pattern)

    def evidence(terms: Trend) -> float:
        gain = _gain(
            log_linear_image(pattern, grid, terms) / pattern.mean_intensity, grid
        )
        # Schwarz's price of the coefficients.
        return count * gain - len(terms.slopes) / 2 * math.log(count)

    sloping = log_linear_image(pattern, grid, trend)
    simple = kernel + _leaning(evidence(trend)) * (sloping - kernel)
    curved = kernel + _SPLINE_SHARE * (spline_image(pattern, grid) - kernel)
    # The spline's evidence is over a plane, which a trend of covariates may beat by far.
    lead = max(evidence(trend) - evidence(PLANE), 0)
    share = _leaning(pattern.cached(fit_spline).evidence - _CURVED - lead)
    return np.asarray(simple + share * (curved - simple))


def _gain(ratio: Array, grid: Pixels) -> float:
    """Return a log-linear fit's gain in log-likelihood, per point, over the constant."""
    inside = ratio[grid.mask]
    return float(np.mean(inside * np.log(np.maximum(inside, 1e-300))))


def _leaning(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2
