"""Fit laws to a positive sample."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from estavg import InputError

from ._sample import Array, check_varies

# When every value exceeds 1, the Burr likelihood may rise without end.
_MOST_BURR_SHAPE = 200.0
# Below this relative variance, rounding swamps the equations, and their limits are exact.
_NARROW = 1e-9
# The standard deviation of a Weibull variable's logarithm, times its shape.
_GUMBEL = math.pi / math.sqrt(6)


def _root(function: Callable[[float], float], guess: float) -> float:
    """Return the positive root of a function that falls through zero once."""
    from scipy.optimize import brentq

    ends = [guess, guess]
    side = int(function(guess) > 0)
    while (function(ends[side]) > 0) == side:
        ends = sorted([ends[side], ends[side] * (1.5 if side else 1 / 1.5)])
        if not 1e-30 < ends[0] < 1e30:
            raise InputError(
                "The values are too alike, or too far apart, to fit a shape."
            )
    return float(brentq(function, ends[0], ends[1], xtol=1e-12 * ends[0]))


def weibull_likelihood(
    sample: Array, failed: NDArray[np.bool_] | None = None
) -> tuple[float, float]:
    """Return the shape and the scale. Values that have not `failed` are lower limits."""
    check_varies(sample)
    # Relative to the largest value, no power can overflow.
    logs = np.log(sample / sample.max())
    complete = logs if failed is None else logs[failed]
    if not len(complete):
        raise InputError("No unit has failed, so there is nothing to fit.")
    mean_log = complete.mean()

    def score(shape: float) -> float:
        powers = np.exp(shape * logs)
        return float(1 / shape + mean_log - powers @ logs / powers.sum())

    shape = _root(score, _GUMBEL / logs.std())
    mean_power = np.exp(shape * logs).sum() / len(complete)
    return shape, float(sample.max() * mean_power ** (1 / shape))


def weibull_moments(sample: Array) -> float:
    """Return the shape that matches the coefficient of variation."""
    check_varies(sample)
    target = math.log1p((sample / sample.mean()).var(ddof=1))
    guess = _GUMBEL / math.sqrt(target)
    if target < _NARROW:
        return guess
    return _root(
        lambda b: math.lgamma(1 + 2 / b) - 2 * math.lgamma(1 + 1 / b) - target, guess
    )


def weibull_regression(failures: Array, shares: Array) -> float:
    """Return the shape as the slope of a Weibull plot, from the share failed at each time."""
    check_varies(failures)
    logs = np.log(failures / failures[-1])
    logs -= logs.mean()
    return float(logs @ np.log(-np.log1p(-shares)) / (logs @ logs))


def gamma_likelihood(sample: Array) -> tuple[float, float]:
    """Return the shape and the scale."""
    from scipy.special import digamma

    check_varies(sample)
    if (spread := (sample / sample.mean()).var()) < _NARROW:
        return float(1 / spread), float(sample.mean() * spread)
    target = -np.log(sample / sample.mean()).mean()
    shape = _root(lambda a: float(math.log(a) - digamma(a) - target), 0.5 / target)
    return shape, float(sample.mean() / shape)


def burr_likelihood(sample: Array) -> tuple[float, float]:
    """Return c and k of the survival function (1 + x^c)^(−k)."""
    from scipy.optimize import minimize_scalar

    logs = np.log(sample)

    def mean_term(c: float) -> float:
        return max(float(np.logaddexp(0, c * logs).mean()), 1e-300)

    def loss(log_c: float) -> float:
        term = mean_term(math.exp(log_c))
        return float(math.log(term) + term - log_c - math.exp(log_c) * logs.mean())

    # Past this c, every x^c of a sample below 1 underflows.
    most = min(_MOST_BURR_SHAPE, 600 / max(-logs.max(), 1))
    best = minimize_scalar(loss, bounds=(-8, math.log(most)), options={"xatol": 1e-9})
    return math.exp(best.x), 1 / mean_term(math.exp(best.x))
