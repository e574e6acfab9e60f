"""Estimators for the non-spatial problems, compiled since each runs a million times."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    jitted: Function = numba.njit(function, cache=True, error_model="numpy")
    return jitted


@compiled
def mean(x: Array) -> float:
    return float(x.mean())


@compiled
def median(x: Array) -> float:
    return float(np.median(x))


@compiled
def trimmed(share: float, x: Array) -> float:
    cut = int(share * len(x))
    return float(np.sort(x)[cut : len(x) - cut].mean())


@compiled
def deviation(x: Array) -> float:
    return float(x.std() * math.sqrt(len(x) / (len(x) - 1)))


@compiled
def mean_deviation(x: Array) -> float:
    return float(np.abs(x - x.mean()).mean() * math.sqrt(math.pi / 2))


@compiled
def median_deviation(x: Array) -> float:
    return float(1.4826 * np.median(np.abs(x - np.median(x))))


@compiled
def _line(x: Array, y: Array, weights: Array) -> tuple[float, float]:
    total = sx = sy = sxx = sxy = 0.0
    for i in range(len(x)):
        w = weights[i]
        total, sx, sy = total + w, sx + w * x[i], sy + w * y[i]
        sxx, sxy = sxx + w * x[i] * x[i], sxy + w * x[i] * y[i]
    slope = (total * sxy - sx * sy) / (total * sxx - sx * sx)
    return (sy - slope * sx) / total, slope


@compiled
def slope(tuning: float, rows: Array) -> float:
    """Huber's slope: least squares as `tuning` grows, least deviations as it vanishes."""
    x, y, weights = rows[:, 0].copy(), rows[:, 1].copy(), np.ones(len(rows))
    a, b = _line(x, y, weights)
    if math.isinf(tuning):
        return b
    corner = tuning * 1.4826 * np.median(np.abs(y - a - b * x))
    for _ in range(60):
        for i in range(len(x)):
            weights[i] = 1 / max(abs(y[i] - a - b * x[i]), corner)
        last, (a, b) = b, _line(x, y, weights)
        if abs(b - last) < 1e-5:
            break
    return b


@compiled
def hills(x: Array) -> Array:
    """Estimate 1 / index from the 10, 20 … 200 largest values."""
    logs, k = np.log(np.sort(x)[:-202:-1]), np.arange(10, 201, 10)
    return np.asarray(logs.cumsum()[k - 1] / k - logs[k])


@compiled
def trimmed_means(count: int, x: Array) -> Array:
    """Cut evenly spaced shares, from 0 to 45%, off each end."""
    sums, n = np.zeros(len(x) + 1), len(x)
    sums[1:] = np.sort(x).cumsum()
    cuts = (np.linspace(0, 0.45, count) * n).astype(np.int64)
    return np.asarray((sums[n - cuts] - sums[cuts]) / (n - 2 * cuts))


class Family:
    """Estimators that share their work: it is done once for each sample."""

    def __init__(self, function: Callable[[Array], Array]) -> None:
        self._function = function
        self._sample = b""
        self._values: list[float] = []

    def named(self, names: list[str]) -> dict[str, Callable[[Array], float]]:
        return {name: partial(self._member, k) for k, name in enumerate(names)}

    def _member(self, k: int, x: Array) -> float:
        if (sample := x.tobytes()) != self._sample:
            self._sample, self._values = sample, self._function(x).tolist()
        return self._values[k]


@compiled
def pearson(rows: Array) -> float:
    x, y = rows[:, 0].copy(), rows[:, 1].copy()
    return float(_line(x, y, np.ones(len(x)))[1] * x.std() / y.std())


@compiled
def kendall(rows: Array) -> float:
    """Turn Kendall's τ into a normal correlation. Tied pairs are left out."""
    total = pairs = 0.0
    for i in range(len(rows)):
        for j in range(i):
            sign = np.sign((rows[i, 0] - rows[j, 0]) * (rows[i, 1] - rows[j, 1]))
            total, pairs = total + sign, pairs + abs(sign)
    return math.sin(math.pi / 2 * total / pairs)


@compiled
def gev_l_moments(x: Array) -> tuple[float, float, float]:
    """Return location, scale and shape (Hosking, Wallis & Wood, 1985)."""
    n, ordered, i = len(x), np.sort(x), np.arange(len(x))
    b0, b1 = ordered.mean(), (ordered * i / (n - 1)).mean()
    b2 = (ordered * i * (i - 1) / ((n - 1) * (n - 2))).mean()
    c = (2 * b1 - b0) / (3 * b2 - b0) - math.log(2) / math.log(3)
    k = 7.859 * c + 2.9554 * c * c
    scale = (2 * b1 - b0) * k / (math.gamma(1 + k) * (1 - 2**-k))
    return b0 + scale * (math.gamma(1 + k) - 1) / k, scale, -k


@compiled
def gev_moments(x: Array) -> tuple[float, float, float]:
    skew, low, high = (((x - x.mean()) / x.std()) ** 3).mean(), -0.9, 0.333
    for _ in range(25):
        shape = (low + high) / 2
        g1, g2, g3 = (
            math.gamma(1 - shape),
            math.gamma(1 - 2 * shape),
            math.gamma(1 - 3 * shape),
        )
        implied = np.sign(shape) * (g3 - 3 * g1 * g2 + 2 * g1**3) / (g2 - g1**2) ** 1.5
        low, high = (shape, high) if implied < skew else (low, shape)
    scale = x.std() * abs(shape) / math.sqrt(g2 - g1**2)
    return x.mean() - scale * (g1 - 1) / shape, scale, shape


@compiled
def _gev_scores(x: Array, theta: Array, scores: Array) -> float:
    """Return the log-likelihood, and set each observation's gradient."""
    location, scale, shape, total = theta[0], theta[1], theta[2], 0.0
    for i in range(len(x)):
        z = (x[i] - location) / scale
        if scale <= 0 or shape <= -1 or 1 + shape * z <= 0:
            return -math.inf
        y = math.log1p(shape * z) / shape
        tail = math.exp(-y)
        pull = (1 + shape - tail) / (1 + shape * z)
        scores[i, 0], scores[i, 1] = pull / scale, (pull * z - 1) / scale
        scores[i, 2] = ((1 - tail) * y - pull * z) / shape
        total -= math.log(scale) + (1 + shape) * y + tail
    return total


@compiled
def gev_likelihood(x: Array) -> tuple[float, float, float]:
    """Climb from the L-moments by the method of Berndt, Hall, Hall & Hausman."""
    theta, scores = np.empty(3), np.empty((len(x), 3))
    theta[0], theta[1], theta[2] = gev_l_moments(x)
    while _gev_scores(x, theta, scores) == -math.inf:
        theta[2] /= 2
    best = _gev_scores(x, theta, scores)
    for _ in range(40):
        step = np.linalg.solve(scores.T @ scores, scores.sum(axis=0))
        value = _gev_scores(x, theta + step, scores)
        while value < best:
            step /= 2
            value = _gev_scores(x, theta + step, scores)
        theta, gain, best = theta + step, value - best, value
        if gain < 1e-5:
            break
    return theta[0], theta[1], theta[2]
