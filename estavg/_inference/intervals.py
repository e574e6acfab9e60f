"""Confidence intervals: normal, on the log scale, and by test inversion."""

import functools
import math
from statistics import NormalDist

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.replicates import Replicates
from .._core.values import Array, Label, as_matrix

_TRIALS = 2001


def check_level(level: float) -> float:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(
            f"level must lie between 0 and 1, such as 0.95; got {level!r}."
        )
    return level


@functools.lru_cache(maxsize=64)
def critical_value(level: float, degrees: float = math.inf) -> float:
    """Return the bound on |T| that holds with chance `level` under Student's law."""
    z = NormalDist().inv_cdf((1 + level) / 2)
    if degrees > 500:
        return z + (z**3 + z) / (4 * degrees)
    # With T = √degrees × tan(angle), the angle's density is cos^(degrees − 1).
    angles = np.linspace(0, math.pi / 2, 4001)
    mass = np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (degrees - 1))
    return math.sqrt(degrees) * math.tan(np.interp(level * mass[-1], mass, angles[1:]))


def normal_interval(
    estimate: float, mse: float, critical: float
) -> tuple[float, float]:
    half = critical * math.sqrt(mse)
    return estimate - half, estimate + half


def log_interval(
    estimate: float, spread: float, critical: float
) -> tuple[float, float]:
    """Return the normal interval for the logarithm, whose root MSE is `spread`."""
    # Beyond e^100 the interval says nothing more, and it must stay finite.
    factor = math.exp(min(critical * spread, 100))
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
