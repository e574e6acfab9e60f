"""The maximum likelihood fit of a Thomas process."""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import (
    GAUSSIAN,
    PointPattern,
    Trend,
    fit_clusters,
    pair_range,
)

from ._chain import (
    REACH,
    Chain,
    Limits,
    Parameters,
    Parents,
    run_chain,
    seed_parents,
)
from ._region import Array, ParentRegion
from ._strips import Strips

# Sweeps. After each stage, the region that holds the parents is fitted to σ anew.
_WARM_UP = (20, 30)
_STAGE = 100
# On observed data, stages are added by half until the chain's error is this share of
# the estimate's own, or until the work, in parents times stages, reaches its limit.
_PRECISION = 0.1
_LEAST_STAGES = 6
_MOST_WORK = 8000
# Clusters that are smaller, or that overlap more (κσ²), are all but a Poisson
# process. There the chain learns nothing, and its cost has no bound.
_LEAST_SIZE = 0.25
_MOST_OVERLAP = 0.4
_MOST_CELLS = 256


def fit_likelihood(pattern: PointPattern, trend: Trend) -> tuple[float, float, float]:
    """Return (κ, σ, μ) by stochastic EM.

    The chain has a fixed random stream, so this is a function of the data alone. A
    simulated pattern gets one stage, whose noise makes the bootstrap's error a little
    too large. Observed data get as many as they need.
    """
    sampler = _Sampler(pattern, trend)
    for sweeps in _WARM_UP:
        sampler.run(sweeps)
    logs = sampler.run(_STAGE) if pattern.simulated else _converged(sampler)
    kappa, sigma, mu = np.exp(logs).tolist()
    return kappa / sampler.unit**2, sigma * sampler.unit, mu


def _converged(sampler: _Sampler) -> Array:
    stages: list[Array] = []
    work = 0
    while True:
        for _ in range(max(len(stages) // 2, 3)):
            stages.append(sampler.run(_STAGE))
            work += sampler.count
        kept = np.array(stages[max(len(stages) // 6, 1) :])
        mean = kept.mean(axis=0)
        # The errors with the parents in sight, and what hiding them adds at least.
        seen = np.array([math.exp(mean[2]), 1 / 4, 1]) / len(sampler.pattern)
        error = np.sqrt(seen + kept.var(axis=0))
        steady = (
            len(stages) >= _LEAST_STAGES
            and (_standard_error(kept) < _PRECISION * error).all()
        )
        if steady or work > _MOST_WORK:
            return np.asarray(mean)


def _standard_error(stages: Array) -> Array:
    """Estimate the error of the mean from batches, which are nearly independent."""
    batches = [
        part.mean(axis=0) for part in np.array_split(stages, min(len(stages), 10))
    ]
    return np.asarray(np.std(batches, axis=0, ddof=1) / math.sqrt(len(batches)))


class _Sampler:
    """The chain between stages. Its unit of length is the σ that it starts from."""

    def __init__(self, pattern: PointPattern, trend: Trend) -> None:
        self.pattern, self.trend = pattern, trend
        self.unit, size = _start(pattern, trend)
        self.intensity = pattern.mean_intensity * self.unit**2
        self.theta = Parameters(self.intensity / size, 1.0, size)
        self.rng = np.random.default_rng(0)
        # The chain magnifies any change in its input, such as rounding in other units.
        points = np.round((pattern.points - pattern.window.origin) / self.unit, 4)
        width, height = np.round(np.divide(pattern.window.sides, self.unit), 4).tolist()
        self.sides = width, height
        self.points = Strips.of(points, self.sides, REACH)
        self.f = np.zeros(len(pattern))
        self.parents = Parents(*np.empty((3, 20 * len(pattern) + 100)))
        # Taken from one side to the other, the first parents would all lean that way.
        ranks = self.rng.permutation(len(pattern))
        self.count = seed_parents(self.points, ranks, self.parents, self.f)

    def run(self, sweeps: int) -> Array:
        """Run one stage, and return its means of log κ, log σ and log μ."""
        region, trace = self._region(), np.empty((sweeps, 3))
        chain = Chain(self.points, region, self.parents, self.f, np.empty_like(self.f))
        count = _keep_within(region, self.parents, self.count)
        self.count = run_chain(
            chain, count, self.theta, self._limits(), trace, self.rng
        )
        self.theta = Parameters(*trace[-1].tolist())
        return np.asarray(np.log(trace).mean(axis=0))

    def _region(self) -> ParentRegion:
        width, height = self.sides
        sigma = self.theta.sigma
        weights = _weights(self.pattern, self.trend, width / sigma, height / sigma)
        return ParentRegion.of(self.sides, weights, sigma)

    def _limits(self) -> Limits:
        kappa, sigma, _ = self.theta
        widest = pair_range(self.pattern) / self.unit
        return Limits(
            most_kappa=min(self.intensity / _LEAST_SIZE, 2 * _MOST_OVERLAP / sigma**2),
            least_sigma=min(widest / 256, 1 / 4),
            most_sigma=min(2 * sigma, widest, math.sqrt(2 * _MOST_OVERLAP / kappa)),
        )


def _start(pattern: PointPattern, trend: Trend) -> tuple[float, float]:
    """Return σ and μ to start from, within the range where the chain is of use."""
    # The chain merges clusters more readily than it splits them: start from the finer.
    fits = [
        fit_clusters(pattern, GAUSSIAN, "palm", trend),
        fit_clusters(pattern, GAUSSIAN, "pcf", trend),
    ]
    fit = min(fits, key=lambda fit: (fit.on_bound, fit.scale))
    rmax, intensity = pair_range(pattern), pattern.mean_intensity
    size = _rounded(min(max(intensity * fit.strength, 4 * _LEAST_SIZE), len(pattern)))
    sigma = min(fit.scale, rmax / 2, math.sqrt(_MOST_OVERLAP * size / intensity / 2))
    return _rounded(sigma / rmax) * rmax, size


def _rounded(value: float) -> float:
    # The chain magnifies any change in its start, such as rounding in other units.
    return math.exp(round(math.log(value), 2))


def _weights(pattern: PointPattern, trend: Trend, columns: float, rows: float) -> Array:
    """Tabulate the window and the trend, on at least so many cells if possible."""
    if pattern.window.is_rectangle and not trend.slopes:
        return np.ones((1, 1))
    # Powers of two let bootstrap samples share the work of cutting up the window.
    shape = (
        min(2 ** math.ceil(math.log2(max(n, 32))), _MOST_CELLS) for n in (rows, columns)
    )
    values, shares = trend.fit(pattern).pixels(*shape)
    return values * shares / pattern.mean_intensity


def _keep_within(region: ParentRegion, parents: Parents, count: int) -> int:
    inside = np.ones(count, bool)
    for place, side in ((parents.x, region.width), (parents.y, region.height)):
        inside &= np.abs(place[:count] - side / 2) <= side / 2 + region.margin
    # The chain needs a parent to start from, even a useless one.
    if not inside.any():
        parents.x[0] = parents.y[0] = 0.0
    for column in parents:
        column[: inside.sum()] = column[:count][inside]
    return max(int(inside.sum()), 1)
