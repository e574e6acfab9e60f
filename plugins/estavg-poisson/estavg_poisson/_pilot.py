"""A pilot that favours no one family of estimators."""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import PointPattern, Raster, Trend

from ._bandwidths import has_spacing, ppl_criterion
from ._logarithms import PLANE, log_linear_image, spline_image
from ._pixels import Array, Pixels
from ._spline import fit_spline

# All were chosen by study. The spline counts as needed once it gains this much on a
# plane, in log-likelihood. It then has this share of the pilot, unless it predicts
# worse than the kernel by so many standard errors.
_CURVED = 4.0
_SPLINE_SHARE = 0.85
_BEHIND, _STEEPNESS = -0.7, 5.0
_FOLDS = 8
# A kernel estimate is smoother than the truth, which would favour the spline unfairly.
_SHARPER = 0.75
# Without evidence of more than a slope, the constant has this share of the kernel's
# place. The share falls by a factor e for every so much log-likelihood.
_CONSTANT_SHARE, _FALL = 0.75, 0.6
# Of a plane's gain in log-likelihood, a cross-validated kernel keeps about this share.
_KEPT = 0.6


def blended_pilot(
    pattern: PointPattern, grid: Pixels, trend: Trend, sigma: tuple[float, float]
) -> Array:
    """Start from the kernel estimate, and lean to each other family by its evidence.

    A bootstrap favours what resembles its pilot, so no one family will do for all data.
    """
    count, kernel = len(pattern), grid.image(pattern, sigma)

    def evidence(terms: Trend) -> float:
        gain = _gain(
            log_linear_image(pattern, grid, terms) / pattern.mean_intensity, grid
        )
        # Schwarz's price of the coefficients.
        return count * gain - len(terms.slopes) / 2 * math.log(count)

    sloping = log_linear_image(pattern, grid, trend)
    level = kernel + _flatness(pattern, grid) * (pattern.mean_intensity - kernel)
    simple = level + _leaning(evidence(trend)) * (sloping - level)
    # The spline's evidence is over a plane, which a trend of covariates may beat by far.
    lead = max(evidence(trend) - evidence(PLANE), 0)
    share = _leaning(pattern.cached(fit_spline).evidence - _CURVED - lead)
    smooth = kernel + _SPLINE_SHARE * (spline_image(pattern, grid) - kernel)
    # On clustered data, a kernel follows detail that is too fine for the spline.
    sharp = grid.image(pattern, (_SHARPER * sigma[0], _SHARPER * sigma[1]))
    ahead = _leaning(_STEEPNESS * (_spline_lead(pattern, grid, sigma) - _BEHIND))
    curved = sharp + ahead * (smooth - sharp)
    return np.asarray(simple + share * (curved - simple))


def _flatness(pattern: PointPattern, grid: Pixels) -> float:
    """Return how far to lean to the constant: the regression would follow a chance slope."""
    if not has_spacing(pattern):
        return 0.0
    count, level = len(pattern), pattern.mean_intensity
    constant = count * math.log((count - 1) / pattern.window.area) - count
    plane = count * _gain(log_linear_image(pattern, grid, PLANE) / level, grid)
    detail = ppl_criterion(pattern, grid.size).max() - constant - _KEPT * plane
    return _CONSTANT_SHARE * math.exp(-max(detail, 0) / _FALL)


def _gain(ratio: Array, grid: Pixels) -> float:
    """Return a log-linear fit's gain in log-likelihood, per point, over the constant."""
    inside = ratio[grid.mask]
    return float(np.mean(inside * np.log(np.maximum(inside, 1e-300))))


def _leaning(log_odds: float) -> float:
    return (1 + math.tanh(log_odds / 2)) / 2


def _spline_lead(
    pattern: PointPattern, grid: Pixels, sigma: tuple[float, float]
) -> float:
    """Return the spline's lead over the kernel on held-out points, in standard errors."""
    folds = np.random.default_rng(0).permutation(len(pattern)) % _FOLDS
    leads = np.zeros(len(pattern))
    for fold in range(min(_FOLDS, len(pattern))):
        held, rest = (
            folds == fold,
            PointPattern(pattern.points[folds != fold], pattern.window),
        )
        for sign, image in (
            (1, spline_image(rest, grid)),
            (-1, grid.image(rest, sigma)),
        ):
            # A held-out point's share of −∫ (density − truth)², but for a constant.
            density = np.nan_to_num(image) / len(rest)
            there = Raster(density, pattern.window.bounds)(*pattern.points[held].T)
            leads[held] += sign * (2 * there - np.sum(density**2) * grid.area)
    return float(leads.mean() * math.sqrt(len(leads)) / (leads.std() or math.inf))
