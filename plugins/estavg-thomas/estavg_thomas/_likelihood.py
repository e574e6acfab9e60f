"""The maximum likelihood fit of a Thomas process."""

from __future__ import annotations

import math

import numpy as np

from estavg_spatial import (
    GAUSSIAN,
    PointPattern,
    Trend,
    fit_clusters,
    packed,
    pair_range,
)

from ._blocks import Blocks
from ._chain import Limits, run_chain
from ._region import Array, ParentRegion
from ._state import PARENT, Chain, Parameters, seed_parents
from ._terms import REACH

# Sweeps. In the first, the parameters are held while the surplus parents die.
_SETTLING, _WARM_UP, _STAGE = 8, 22, 80
# So many more still lean towards the start, and would give the samples a bias of their own.
_LEANING = 30
# On observed data, stages are added by half until the chain's error is this share of
# the estimate's own, or until the work, in parents times stages, reaches its limit.
_PRECISION = 0.1
_LEAST_STAGES = 6
_MOST_WORK = 24_000
# Clusters that are smaller, or that overlap more (κσ²), are all but a Poisson
# process. There the chain learns nothing, and its cost has no bound.
_LEAST_SIZE = 0.25
_MOST_OVERLAP = 0.4
# A handful of points can lose all their parents, and an unbounded μ would bar new ones.
_LEAST_SEEN = 0.25
# κμ over the observed intensity. A few clusters near the edge also pass for the fringes of
# huge ones outside. Once there, the chain can add no parent inside, and never comes back.
_MOST_INTENSITY = 1.5
# With g(0) − 1 below this, the pcf fit often takes a few close pairs for the clusters.
_FAINT = 1.6
_MOST_CELLS = 256


def fit_likelihood(pattern: PointPattern, trend: Trend) -> tuple[float, float, float]:
    """Return (κ, σ, μ) by stochastic EM.

    The chain has a fixed random stream, so this is a function of the data alone. A
    simulated pattern gets one stage, whose noise makes the bootstrap's error a little
    too large. Observed data get as many as they need.
    """
    sampler = _Sampler(pattern, trend)
    sampler.run(_SETTLING, Limits(sampler.theta, sampler.theta))
    sampler.run(_WARM_UP)
    logs = _quick(sampler) if pattern.simulated else _converged(sampler)
    kappa, sigma, mu = np.exp(logs).tolist()
    return kappa / sampler.unit**2, sigma * sampler.unit, mu


def _quick(sampler: _Sampler) -> Array:
    return np.asarray(sampler.run(_LEANING + _STAGE)[_LEANING:].mean(axis=0))


def _converged(sampler: _Sampler) -> Array:
    stages: list[Array] = []
    work = 0
    while True:
        for _ in range(max(len(stages) // 2, 3)):
            stages.append(sampler.run(_STAGE).mean(axis=0))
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
        self.unit, size = _start(pattern, trend)
        pattern = packed(pattern)
        self.pattern, self.trend = pattern, trend
        self.intensity = pattern.mean_intensity * self.unit**2
        self.theta = Parameters(self.intensity / size, 1.0, size)
        self.first = True
        self.rng = np.random.default_rng(0)
        # The chain magnifies any change in its input, such as rounding in other units.
        points = np.round((pattern.points - pattern.window.origin) / self.unit, 4)
        width, height = np.round(np.divide(pattern.window.sides, self.unit), 4).tolist()
        self.sides = width, height
        blocks = Blocks.of(points, self.sides, REACH)
        parents = np.zeros(20 * len(pattern) + 100, PARENT)
        near = np.empty(len(blocks.blocks), np.uint32)
        self.chain = Chain(blocks, self._region(), parents, near)
        # Taken from one side to the other, the first parents would all lean that way.
        self.count = seed_parents(self.chain, self.rng.permutation(blocks.lanes()))

    def run(self, sweeps: int, limits: Limits | None = None) -> Array:
        """Run one stage, and return log κ, log σ and log μ for each sweep."""
        if self.theta.sigma != self.chain.region.sigma:
            self.chain = self.chain._replace(region=self._region())
        trace, limits = np.empty((sweeps, 3)), limits or self._limits()
        self.count = run_chain(
            self.chain, self.count, self.theta, limits, trace, self.rng
        )
        self.theta = Parameters(*trace[-1].tolist())
        return np.asarray(np.log(trace))

    def _region(self) -> ParentRegion:
        width, height = self.sides
        sigma = self.theta.sigma
        weights = _weights(self.pattern, self.trend, width / sigma, height / sigma)
        return ParentRegion.of(self.sides, weights, sigma)

    def _limits(self) -> Limits:
        kappa, sigma, _ = self.theta
        widest = pair_range(self.pattern) / self.unit
        return Limits(
            Parameters(1 / self.chain.region.area, min(widest / 256, 1 / 4), 0.0),
            Parameters(
                min(self.intensity / _LEAST_SIZE, 2 * _MOST_OVERLAP / sigma**2),
                min(2 * sigma, widest, math.sqrt(2 * _MOST_OVERLAP / kappa)),
                len(self.pattern) / _LEAST_SEEN,
            ),
            _MOST_INTENSITY * self.intensity,
        )


def _start(pattern: PointPattern, trend: Trend) -> tuple[float, float]:
    """Return σ and μ to start from, within the range where the chain is of use."""
    palm = fit_clusters(pattern, GAUSSIAN, "palm", trend)
    pcf = fit_clusters(pattern, GAUSSIAN, "pcf", trend)
    # The chain merges clusters more readily than it splits them: start from the finer fit.
    fit = min(palm, pcf, key=lambda fit: (fit.on_bound, fit.scale))
    if fit.strength < _FAINT * 4 * math.pi * fit.scale**2 and not palm.on_bound:
        fit = palm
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
    most = _MOST_CELLS
    # Many small parts have much edge, which cells wider than 2σ would blur.
    if not pattern.window.is_compact and max(rows, columns) > 2 * most:
        most *= 2
    shape = (min(2 ** math.ceil(math.log2(max(n, 32))), most) for n in (rows, columns))
    values, shares = trend.fit(pattern).pixels(*shape)
    return values * shares / pattern.mean_intensity
