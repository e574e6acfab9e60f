"""A high quantile, when the parametric laws may all be wrong."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import attrs
import numpy as np

from estavg import (
    Convex,
    EstavgWarning,
    Estimator,
    InputError,
    NonparametricBootstrap,
    Parameter,
)

from ._laws import burr_likelihood, gamma_likelihood, weibull_likelihood
from ._sample import Array, as_sample, describe_sample


def _as_probability(probability: float) -> float:
    if not isinstance(probability, float) or not 0 < probability < 1:
        raise InputError(f"probability must lie between 0 and 1; got {probability!r}.")
    return probability


@attrs.frozen(kw_only=True)
class Quantile:
    """High quantile of positive data, from the sample and three fitted laws.

    Errors are measured from the empirical quantile, so that a wrong law's bias
    counts against it. The intervals are known to cover badly.

    Example:
      estavg fit quantile aircondit7.csv --probability 0.9
    """

    probability: Annotated[float, "The share of the law below the quantile."] = (
        attrs.field(default=0.99, converter=_as_probability)
    )

    default_sigma = NonparametricBootstrap(center="empirical", nested=False)
    default_weights = Convex()

    @property
    def estimators(self) -> dict[str, Estimator[Array]]:
        return {
            "empirical": self._empirical,
            "weibull": self._weibull,
            "gamma": self._gamma,
            "burr": self._burr,
        }

    def describe_data(self, sample: Array, /) -> dict[str, int]:
        return describe_sample(sample)

    def prepare(self, data: Any, /) -> Array:
        return as_sample(data, positive=True)

    def describe_parameters(self, sample: Array, /) -> dict[str, Parameter]:
        return {"quantile": Parameter(domain=(0, math.inf))}

    def diagnose(self, sample: Array, /) -> Iterator[EstavgWarning]:
        yield EstavgWarning(
            "The interval of a high quantile is known to cover badly: far less often than "
            "its nominal level. Read the MSE as a lower bound."
        )
        if len(sample) * (1 - self.probability) < 1 - 1e-9:
            yield EstavgWarning(
                f"{len(sample)} values do not reach the {self.probability:g} quantile, so the "
                "average, which trusts the empirical one, is probably too low."
            )

    def _empirical(self, sample: Array) -> dict[str, float]:
        # In floating point, 100 × 0.29 falls just short of 29.
        rank = max(math.floor(len(sample) * self.probability + 1e-9), 1)
        return {"quantile": float(np.partition(sample, rank - 1)[rank - 1])}

    def _weibull(self, sample: Array) -> dict[str, float]:
        shape, scale = weibull_likelihood(sample)
        return {"quantile": scale * (-math.log1p(-self.probability)) ** (1 / shape)}

    def _gamma(self, sample: Array) -> dict[str, float]:
        from scipy.special import gammaincinv

        shape, scale = gamma_likelihood(sample)
        return {"quantile": scale * float(gammaincinv(shape, self.probability))}

    def _burr(self, sample: Array) -> dict[str, float]:
        c, k = burr_likelihood(sample)
        exponent = -math.log1p(-self.probability) / k
        # log(e^t − 1), in a form that does not overflow.
        return {"quantile": math.exp((exponent + math.log(-math.expm1(-exponent))) / c)}
