"""The local linear model of the features, and the estimate that it gives."""

from __future__ import annotations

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
    inverse: Array

    @classmethod
    def fit(cls, parameters: Array, features: Array) -> LinearModel:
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
        root = np.linalg.cholesky(correlation + _RIDGE * np.eye(len(spread)))
        whitening = np.linalg.inv(root) / spread
        slopes = whitening @ coefficients[1:].T
        inverse = np.linalg.pinv(slopes) * unit[:, None]
        return cls(used, limits, coefficients[0], whitening, inverse)

    def estimate(self, features: Array) -> Array:
        """Return the parameters, by generalised least squares, for one row or several."""
        clipped = np.clip(features[..., self.used], *self.limits)
        return np.asarray(
            (clipped - self.intercept) @ self.whitening.T @ self.inverse.T
        )

    def about(self, features: Array) -> LinearModel:
        """Move the limits, so that they hide none of the scatter about these features."""
        shift = np.nan_to_num(
            features[self.used] - self.limits.mean(axis=0), posinf=0, neginf=0
        )
        return attrs.evolve(self, limits=self.limits + shift)


def left_out(parameters: Array, features: Array) -> Array:
    """Return each draw's estimate, from the folds that it is not in."""
    folds, found = np.arange(len(parameters)) % _FOLDS, np.empty(parameters.shape)
    for fold in range(_FOLDS):
        linear = LinearModel.fit(parameters[folds != fold], features[folds != fold])
        found[folds == fold] = linear.estimate(features[folds == fold])
    return found


def seed_moves(parameters: Array, features: Array, rows: Array) -> Array:
    """Return moves of these rows' estimates, such as other draws would make: [move, row]."""
    # The fits of two halves are independent, and each has twice the variance of the whole's.
    rng, found = np.random.default_rng(0), []
    for _ in range(2 * _FOLDS):
        halves = np.array_split(rng.permutation(len(parameters)), 2)
        first, second = (LinearModel.fit(parameters[h], features[h]) for h in halves)
        found.append((first.estimate(rows) - second.estimate(rows)) / 2)
    return np.array(found)
