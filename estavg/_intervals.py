"""Confidence intervals: normal, on the log scale, and by test inversion."""

import math
from statistics import NormalDist

import attrs
import numpy as np

from ._errors import InputError
from ._matrix import Replicates, as_matrix
from ._values import Array, Label


def check_level(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(
            f"level must lie between 0 and 1, such as 0.95; got {level!r}."
        )
    return level


def _normal_quantile(level: float) -> float:
    return NormalDist().inv_cdf((1 + level) / 2)


def normal_interval(estimate: float, mse: float, level: float) -> tuple[float, float]:
    half = _normal_quantile(level) * math.sqrt(mse)
    return estimate - half, estimate + half


def log_interval(estimate: float, spread: float, level: float) -> tuple[float, float]:
    """Return the normal interval for the logarithm, whose root MSE is `spread`."""
    # Beyond e^100 the interval says nothing more, and it must stay finite.
    factor = math.exp(min(_normal_quantile(level) * spread, 100))
    return estimate / factor, estimate * factor


def log_spread(
    replicates: Replicates, weights: dict[Label, float], parameter: str
) -> float | None:
    """Return the root MSE of the average's logarithm, if the replicates give one."""
    labels = [label for label, weight in weights.items() if weight]
    columns = replicates.columns(labels)
    center, errors = replicates.center[columns], replicates.errors[:, columns]
    own = center[[name == parameter for name, _ in labels]].mean()
    if (center <= 0).any() or (errors <= -center).any():
        return None
    # To first order, the log of a weighted sum is this weighted sum of logs. Unlike
    # the former, it exists when negative weights take a replicate below zero.
    shares = np.array([weights[label] for label in labels]) * center / own
    return float(np.sqrt(np.mean((np.log1p(errors / center) @ shares) ** 2)))


@attrs.frozen(eq=False)
class Inversion:
    """A statistic on the data, and its simulated law along a grid of `values`."""

    values: Array = attrs.field(converter=as_matrix)
    simulated: Array = attrs.field(converter=as_matrix)
    observed: float

    def interval(self, level: float) -> tuple[float, float]:
        """Return the values at which the observed statistic is in neither tail."""
        samples = self.simulated.shape[1]
        resolved = min(level, 1 - 2 / (samples + 1))
        tails = [(1 - resolved) / 2, 0.5, (1 + resolved) / 2]
        # These plotting positions make a Monte Carlo test exact.
        low, middle, high = np.quantile(self.simulated, tails, axis=1, method="weibull")
        # Tails beyond the reach of the samples are taken to be normal.
        stretch = _normal_quantile(level) / _normal_quantile(resolved)
        return (
            self._crossing(middle + stretch * (high - middle)),
            self._crossing(middle + stretch * (low - middle)),
        )

    def _crossing(self, quantiles: Array) -> float:
        """Return the value at which a quantile curve reaches the observed statistic."""
        # The true curve rises, so sorting only removes noise.
        quantiles = np.sort(quantiles)
        # The statistic estimates the parameter, so past the grid its slope is one.
        beyond = self.observed - np.clip(self.observed, quantiles[0], quantiles[-1])
        return float(np.interp(self.observed, quantiles, self.values) + beyond)
