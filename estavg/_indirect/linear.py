"""The local linear model of the features, and the estimate that it gives."""

from __future__ import annotations

import math

import attrs
import numpy as np

from .._core.errors import EstimationError
from .._core.values import Array

# The share of the draws that is cut off each end of a feature, so that no wild fit counts.
_TAIL = 0.01
# Features may be tied exactly, as κμ is to the intensity, and near ties are mostly noise.
_RIDGE = 0.01
_FOLDS = 10


@attrs.frozen(eq=False)
class LinearModel:
    """features = intercept + slopes × parameters + noise, in units of white noise.

    The parameters are measured from the centre of the draws. Only the `used` features
    count, each within its `limits`.
    """

    used: np.ndarray
    limits: Array
    intercept: Array
    whitening: Array
    slopes: Array
    inverse: Array

    @classmethod
    def fit(
        cls, parameters: Array, features: Array, ridge: float = _RIDGE
    ) -> LinearModel:
        """Regress the features on the parameters. The reverse would hide the error."""
        shares = [_TAIL, 0.25, 0.75, 1 - _TAIL]
        low, first, third, high = np.quantile(features, shares, 0, method="nearest")
        used = np.isfinite(low) & np.isfinite(high) & (first < third)
        limits = np.array([low[used], high[used]])
        if not used.any():
            raise EstimationError("No summary varies between the draws.")
        clipped = np.clip(features[:, used], *limits)
        unit = parameters.std(axis=0)
        design = np.column_stack([np.ones(len(parameters)), parameters / unit])
        coefficients = np.linalg.lstsq(design, clipped, rcond=None)[0]
        residuals = clipped - design @ coefficients
        spread = residuals.std(axis=0)
        correlation = (residuals / spread).T @ (residuals / spread) / len(residuals)
        root = np.linalg.cholesky(correlation + ridge * np.eye(len(spread)))
        whitening = np.linalg.inv(root) / spread
        slopes = whitening @ coefficients[1:].T
        inverse = np.linalg.pinv(slopes) * unit[:, None]
        return cls(used, limits, coefficients[0], whitening, slopes / unit, inverse)

    @property
    def errors(self) -> Array:
        """The standard errors of `estimate`."""
        return np.asarray(np.linalg.norm(self.inverse, axis=1))

    def estimate(self, features: Array) -> Array:
        """Return the parameters, by generalised least squares, for one row or several."""
        return np.asarray(self._white(features) @ self.inverse.T)

    def extrapolate(self, features: Array) -> Array:
        """Return the estimate without the limits, as a direction in which to look."""
        return np.asarray(
            self.inverse @ self.whitening @ (features[self.used] - self.intercept)
        )

    def misfit(self, features: Array) -> Array:
        """Return how far the features are from those of any parameters."""
        rest = self._white(features) - self.estimate(features) @ self.slopes.T
        return np.asarray(np.linalg.norm(rest, axis=-1))

    def _white(self, features: Array) -> Array:
        clipped = np.clip(features[..., self.used], *self.limits)
        return np.asarray((clipped - self.intercept) @ self.whitening.T)


def monte_carlo_noise(parameters: Array, features: Array, observed: Array) -> Array:
    """Return the standard deviation of the estimate over sets of draws, by the jackknife."""
    folds = np.arange(len(parameters)) % _FOLDS
    estimates = [
        LinearModel.fit(parameters[rest], features[rest]).estimate(observed)
        for rest in (folds != fold for fold in range(_FOLDS))
    ]
    return np.asarray(np.std(estimates, axis=0) * math.sqrt(_FOLDS - 1))
