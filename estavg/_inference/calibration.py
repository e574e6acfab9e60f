"""What the replicates say of an average's error beyond λᵀΣλ, and the interval from it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.replicates import Replicates
from .._core.values import Array, Label
from .intervals import critical_value
from .noise import Weigh

# Few samples measure these, so they are kept from values that only noise would give.
_LEAST_DEGREES = 4.0
_MOST_SLOPE = 0.4
_LEAST_BIAS = 0.5
# The cost adds to the true MSE once, and takes up to as much again from λᵀΣλ. Between
# 1 and 2, this matched the true MSE best in a study.
_COST = 1.25


class Calibration(NamedTuple):
    """The law of an average's error, in units of its root MSE.

    Attributes
    ----------
    factor
        The MSE over λᵀΣλ.
    degrees
        Student's degrees of freedom: how well the data determine the root MSE.
    slope
        How much the logarithm of the root MSE rises as the estimate does.
    bias
        The mean error.
    """

    factor: float = 1.0
    degrees: float = math.inf
    slope: float = 0.0
    bias: float = 0.0

    def interval(
        self, estimate: float, mse: float, level: float
    ) -> tuple[float, float]:
        """Return the interval that is symmetric on the scale where the error is constant."""
        critical, a = critical_value(level, self.degrees), self.slope
        # A rising error has a mean of a / 2 that is skewness, and no bias on that scale.
        bias = self.bias - a / 2
        ends = (min(-critical - bias, 0), max(critical - bias, 0))
        low, high = (math.expm1(min(a * t, 100)) / a if a else t for t in ends)
        return estimate + low * math.sqrt(mse), estimate + high * math.sqrt(mse)


def error_shape(
    errors: Array, outer: Array | None, variances: Array | None, inner: int
) -> Calibration:
    """Describe the errors of one statistic.

    `outer` has its errors on the nested samples, and `variances` their own estimates
    of its MSE, from `inner` samples each. Without them, skewness gives the slope.
    """
    mse = np.mean(errors**2)
    if not np.ptp(errors) > 1e-9 * math.sqrt(mse):
        return Calibration()
    bias = float(errors.mean() / math.sqrt(mse))
    if outer is None or variances is None or not np.ptp(outer) > 1e-9 * math.sqrt(mse):
        skewness = np.mean(((errors - errors.mean()) / errors.std()) ** 3)
        return Calibration(slope=_limited(skewness / 3), bias=bias)
    x = (outer - outer.mean()) / math.sqrt(mse)
    y = np.log(np.maximum(variances / mse, 1e-3))
    rise = x @ y / (x @ x)
    # Satterthwaite's degrees of freedom, less the scatter that few inner samples cause.
    scatter = np.var(y - rise * x, ddof=2) - np.var(errors**2) / (mse**2 * inner)
    degrees = max(2 / scatter, _LEAST_DEGREES) if scatter > 0 else math.inf
    return Calibration(1.0, float(degrees), _limited(rise / 2), bias)


def _limited(slope: float) -> float:
    return float(np.clip(slope, -_MOST_SLOPE, _MOST_SLOPE))


def calibrate(
    replicates: Replicates, labels: Sequence[Label], weigh: Weigh, weights: Array
) -> Calibration:
    """Calibrate the average of a scalar, with the nested samples if there are any."""
    columns, nested = replicates.columns(labels), replicates.nested
    errors = replicates.errors[:, columns]
    own = errors @ weights
    if nested is None or not (mse := np.mean(own**2)) > 0:
        return error_shape(own, None, None, 0)
    blocks = nested.matrices[:, columns][:, :, columns]
    variances = blocks @ weights @ weights
    shape = error_shape(
        own, nested.errors[:, columns] @ weights, variances, nested.samples
    )
    # Weights that were fitted to other data show what fitting them costs. Part of that
    # comes from the few inner samples, and as few of the main ones show which part.
    groups = np.array_split(errors, len(errors) // nested.samples)[: len(blocks)]
    refitted, few = (
        np.mean((errors @ np.transpose([weigh(block) for block in matrices])) ** 2)
        for matrices in (blocks, [group.T @ group / len(group) for group in groups])
    )
    cost = max(refitted / few - 1, 0.0)
    # The samples' own estimates of the MSE show the bias that a bootstrap has.
    bias = max(variances.mean() / mse, _LEAST_BIAS)
    return shape._replace(factor=max(float((1 + _COST * cost) / bias), 1.0))
