"""A high quantile, when the parametric laws may all be wrong."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import attrs
import numpy as np

from estavg import (
    Convex,
    DataWarning,
    EstavgWarning,
    Estimator,
    InputError,
    NonparametricBootstrap,
    Parameter,
)

from ._laws import burr_likelihood, gamma_likelihood, weibull_likelihood
from ._sample import Array, as_sample, describe_sample

_LEAST_TAIL = 1e-12


def _as_probability(probability: float) -> float:
    if not isinstance(probability, float) or not 0 < probability < 1:
        raise InputError(f"probability must lie between 0 and 1; got {probability!r}.")
    return probability


@attrs.frozen(kw_only=True)
class Quantile:
    """High quantile of positive data, from the sample and three fitted laws.

    Errors are measured from the empirical quantile, so that a wrong law's bias
    counts against it. The interval comes from the ordered values alone.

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
        return {"quantile": Parameter(domain=(0, math.inf), interval="inversion")}

    def confidence_curve(self, parameter: str, sample: Array, /) -> tuple[Array, Array]:
        """The quantile is below the value of rank r if fewer than r values are below it."""
        from scipy.special import bdtr

        levels = bdtr(np.arange(len(sample)), len(sample), self.probability)
        # A large sample has few values that any interval could end on.
        first, last = np.searchsorted(levels, [_LEAST_TAIL, 1 - _LEAST_TAIL])
        kept = slice(max(first - 1, 0), last + 1)
        return np.sort(sample)[kept], levels[kept].astype(float)

    def diagnose(self, sample: Array, /) -> Iterator[EstavgWarning]:
        # All the values fall on one side of the quantile with this chance each.
        chance = max(self.probability, 1 - self.probability)
        if len(sample) < (needed := math.ceil(math.log(0.025) / math.log(chance))):
            side = "upper" if self.probability > 0.5 else "lower"
            yield DataWarning(
                f"{len(sample)} values are too few for a 95% interval of the "
                f"{self.probability:g} quantile: they set no {side} limit, and the MSE may be "
                f"far too small. That takes {needed:,} values, or a law that you trust."
            )
        if len(sample) * (1 - self.probability) < 1 - 1e-9:
            yield DataWarning(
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
