"""The global envelope test by the largest standardised residual (Myllymäki et al., 2017).

The data chose the parameters, so their curves are closer to the fit than a simulation's.
What is left of any curve, once its own estimates are allowed for, has one law. The data
go through every step beside the simulations, so that no row is favoured.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._core.values import Array
from .envelope import LEVEL

# Each term costs a row its share of the residuals.
_ROWS_PER_TERM = 10
# In standard deviations. It keeps the logarithm of a residual near zero from counting much.
_OFFSET = 0.25


class Band(NamedTuple):
    """The p-value of row 0, and where the model would keep its curve."""

    p_value: float
    low: Array
    high: Array
    middle: Array


def band_of(curves: Array, estimates: Array) -> Band:
    """Test row 0 of `curves` against the rest. `estimates` has each row's own parameters."""
    line = _basis(estimates)
    i, j = np.triu_indices(estimates.shape[1])
    is_roomy = len(i) * _ROWS_PER_TERM <= len(curves)
    basis = (
        _basis(np.hstack([estimates, estimates[:, i] * estimates[:, j]]))
        if is_roomy
        else line
    )
    shrinkage = np.sqrt(1 - np.sum(basis**2, axis=1, keepdims=True))
    gaps = curves - np.quantile(curves, 0.5, axis=0, method="nearest")
    residuals = (gaps - basis @ (basis.T @ gaps)) / shrinkage
    spreads = _spreads(residuals, line, gaps)
    largest = np.max(np.abs(residuals) / spreads, axis=1)
    p_values = np.mean(largest >= largest[:, None] * (1 - 1e-9), axis=1)
    reach = largest[p_values > LEVEL].max() * (1 + 1e-9) / shrinkage[0] * spreads[0]
    # This is what the simulations alone would predict.
    middle = curves[0] - residuals[0] / shrinkage[0]
    return Band(float(p_values[0]), middle - reach, middle + reach, middle)


def _basis(columns: Array) -> Array:
    """Return orthonormal columns that span these and a constant."""
    axes, sizes, _ = np.linalg.svd(
        np.c_[np.ones(len(columns)), columns], full_matrices=False
    )
    return np.asarray(axes[:, sizes > 1e-9 * sizes[0]])


def _spreads(residuals: Array, line: Array, gaps: Array) -> Array:
    """Return each residual's usual size, given its row's estimates."""
    logs = np.log(np.abs(residuals) / (residuals.std(axis=0) + 1e-300) + _OFFSET)
    sizes = np.exp(line @ (line.T @ logs))
    # Where most rows tie, the least step from them is no great surprise.
    steps = np.where(gaps != 0, np.abs(gaps), np.inf).min(axis=0)
    # But a row that alone departs from the rest sets no step.
    steps[np.count_nonzero(gaps, axis=0) < 2] = 1e-300
    return np.asarray(np.hypot(sizes * (residuals / sizes).std(axis=0), steps))
