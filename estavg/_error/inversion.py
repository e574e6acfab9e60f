"""Intervals by inverting a test, which the model gives exactly or which is simulated."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TypeAlias

import attrs
import numpy as np

from .._core.errors import FailedSamplesWarning, InputError
from .._core.notices import emit
from .._core.replicates import Replicates
from .._core.values import Array, Value, as_matrix
from .._model import Abilities
from .._sigma.bootstraps import ParametricBootstrap
from .._sigma.problem import Problem
from .._weights.solvers import Convex
from .law import critical_value

# For each hypothesis. Noise in the critical values moves an interval's ends but
# hardly its coverage.
_SAMPLES = 40
_TRIALS = 2001


@attrs.frozen(eq=False)
class SimulatedTests:
    """A statistic on the data, and its simulated law along a grid of `values`."""

    values: Array = attrs.field(converter=as_matrix)
    simulated: Array = attrs.field(converter=as_matrix)
    observed: float

    def interval(self, level: float) -> tuple[float, float]:
        """Return the range of the values at which the statistic is not surprising.

        The test looks at the distance from the statistic's mean, not at two equal
        tails: an estimate that piles up on a bound has one tail only.
        """
        errors = np.sort(self.simulated, axis=1) - self.values[:, None]
        # Past the grid, the errors are taken to keep the law that they have at its end.
        resolved = min(level, 1 - 1 / errors.shape[1])
        stretch = critical_value(level) / critical_value(resolved)
        reach = 3 * max(stretch, 1) * np.abs(errors).max()
        trials = self.observed + np.linspace(-reach, reach, _TRIALS)
        between = np.array([np.interp(trials, self.values, rank) for rank in errors.T])
        bias = between.mean(axis=0)
        usual = np.quantile(
            np.abs(between - bias), resolved, axis=0, method="median_unbiased"
        )
        # Tails beyond the reach of the samples are taken to be normal.
        accepted = trials[np.abs(self.observed - trials - bias) <= stretch * usual]
        accepted = np.append(accepted, self.observed)
        return float(accepted.min()), float(accepted.max())

    def log_interval(self, level: float) -> tuple[float, float]:
        """Test the logarithms, so that past the grid the errors keep their relative size."""
        if min(self.values.min(), self.simulated.min(), self.observed) <= 0:
            return self.interval(level)
        logs = np.log(self.values), np.log(self.simulated), math.log(self.observed)
        low, high = np.exp(SimulatedTests(*logs).interval(level)).tolist()
        return low, high


@attrs.frozen(eq=False)
class ConfidenceCurve:
    """Rising `values`, and the confidence that the parameter is at most each."""

    values: Array = attrs.field(converter=as_matrix)
    levels: Array = attrs.field(converter=as_matrix)

    def interval(self, level: float) -> tuple[float, float]:
        """Return the equal-tailed interval. It has no end where the curve stops short."""
        tails = [(1 - level) / 2, (1 + level) / 2]
        low, high = np.interp(tails, self.levels, self.values)
        return (
            float(low) if tails[0] >= self.levels[0] else -math.inf,
            float(high) if tails[1] <= self.levels[-1] else math.inf,
        )

    # An exact test is the same on any scale.
    log_interval = interval


Inversion: TypeAlias = SimulatedTests | ConfidenceCurve


def invert_all(problem: Problem, wanted: Sequence[str]) -> dict[str, Inversion]:
    """Find the tests for those `wanted` parameters that the model has any for."""
    model = Abilities(problem.model)
    inversions: dict[str, Inversion] = {}
    seen: list[Replicates] = []
    for series, name in enumerate(wanted, start=1):
        if curve := model.confidence_curve(name, problem.data):
            inversions[name] = ConfidenceCurve(*curve)
        elif name in problem.initial and (
            tests := model.hypotheses(name, problem.data)
        ):
            inversions[name] = _simulate(problem, name, tests, series, seen)
    if failures := sum((Counter(kept.failures) for kept in seen), Counter[str]()):
        first = next(kept.first_failure for kept in seen if kept.failures)
        text = (
            "Some samples of the test inversion were replaced because an estimator failed "
            f"on them, so the interval may be too short. Failures: {dict(failures)}. The "
            f"first was {first}"
        )
        emit([FailedSamplesWarning(text)])
    return inversions


def _simulate(
    problem: Problem,
    parameter: str,
    hypotheses: Sequence[Mapping[str, Value]],
    series: int,
    seen: list[Replicates],
) -> SimulatedTests:
    values = np.array([hypothesis[parameter] for hypothesis in hypotheses])
    if len(values) < 2 or (np.diff(values) <= 0).any():
        raise InputError(
            f"The hypotheses must give rising values of {parameter!r}; got {values}."
        )
    labels = [label for label in problem.labels if label[0] == parameter]
    errors = []
    for node, hypothesis in enumerate(hypotheses):
        separate = attrs.evolve(problem, series=series * 10_000 + node, controls={})
        sigma = ParametricBootstrap(_SAMPLES, pilot=hypothesis).estimate(separate)
        replicates = sigma.replicates
        assert replicates is not None
        seen.append(replicates)
        errors.append(replicates.errors[:, replicates.columns(labels)])
    # The result's own weights depend on the data, which would bias the test.
    # These suit the whole range instead.
    pooled = np.concatenate(errors)
    weights = Convex().solve(pooled.T @ pooled, [parameter] * len(labels), parameter)
    observed = np.array(list(problem.initial[parameter].values())) @ weights
    return SimulatedTests(values, values[:, None] + errors @ weights, float(observed))
