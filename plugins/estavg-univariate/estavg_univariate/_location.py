"""The centre of a symmetric law."""

import math
from typing import Any

import attrs
import numpy as np

from estavg import Asymptotic, Estimator, Sigma

from ._sample import Array, as_sample, describe_sample


def _mean(sample: Array) -> dict[str, float]:
    return {"center": float(sample.mean())}


def _median(sample: Array) -> dict[str, float]:
    return {"center": float(np.median(sample))}


def _limit(sample: Array) -> Sigma:
    """Estimate the limit of n × Σ, with Silverman's kernel for the density."""
    deviations, spread = sample - np.median(sample), sample.std(ddof=1)
    lower, upper = np.quantile(sample, [0.25, 0.75])
    bandwidth = (
        0.9 * (min(spread, (upper - lower) / 1.34) or spread) * len(sample) ** -0.2
    )
    kernel = np.exp(-((deviations / bandwidth) ** 2) / 2)
    density = kernel.mean() / (bandwidth * math.sqrt(2 * math.pi))
    cross = np.abs(deviations).mean() / (2 * density)
    labels = [("center", "mean"), ("center", "median")]
    return Sigma(labels, [[spread**2, cross], [cross, 1 / (2 * density) ** 2]])


@attrs.frozen
class Location:
    """Centre of a symmetric law, from the mean and the median.

    Their errors come from an asymptotic formula, so nothing is random.

    Example:
      estavg fit location newcomb.csv --column time
    """

    default_sigma = Asymptotic(_limit)

    @property
    def estimators(self) -> dict[str, Estimator[Array]]:
        return {"mean": _mean, "median": _median}

    def describe_data(self, sample: Array, /) -> dict[str, int]:
        return describe_sample(sample)

    def prepare(self, data: Any, /) -> Array:
        return as_sample(data)
