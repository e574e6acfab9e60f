"""The shape and the scale of a Weibull law."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Annotated, Any

import attrs
import numpy as np
from numpy.typing import NDArray

from estavg import Estimator, InputError, Parameter, ParametricBootstrap, Summary, Value
from estavg.io import Table, read_table

from ._laws import weibull_likelihood, weibull_moments, weibull_regression
from ._sample import Array, as_sample, describe_sample


def _likelihood(sample: Array) -> dict[str, float]:
    shape, scale = weibull_likelihood(sample)
    return {"shape": shape, "scale": scale}


def _moments(sample: Array) -> dict[str, float]:
    return {"shape": weibull_moments(sample)}


def _regression(sample: Array) -> dict[str, float]:
    return {"shape": weibull_regression(sample)}


def _if_censored(sample: Array, flagged: NDArray[np.bool_]) -> str:
    """Say what the likelihood gives if these values are lower limits, if it has a peak."""
    if sample.min() <= 0 or sample[~flagged].min() == sample.max():
        return ""
    shape, scale = weibull_likelihood(sample, ~flagged)
    return f"the likelihood gives shape {shape:.4g} and scale {scale:.4g}"


@attrs.frozen
class Weibull:
    """Weibull law: its shape and scale, from positive, uncensored data.

    The shape is estimated by likelihood, moments and regression. Their differences
    also correct the likelihood estimate of the scale.

    Example:
      estavg fit weibull aircondit7.csv --column hours
    """

    default_sigma = ParametricBootstrap(1000)
    default_foreign = True

    @property
    def estimators(self) -> dict[str, Estimator[Array]]:
        return {
            "likelihood": _likelihood,
            "moments": _moments,
            "regression": _regression,
        }

    def simulate(
        self, parameters: Mapping[str, Value], like: Array, rng: np.random.Generator
    ) -> Array:
        shape, scale = parameters["shape"], parameters["scale"]
        if not (0 < shape < math.inf and 0 < scale < math.inf):
            raise InputError(
                f"shape and scale must be positive; got {shape} and {scale}."
            )
        return scale * rng.weibull(shape, len(like))

    def describe_data(self, sample: Array, /) -> dict[str, int]:
        return describe_sample(sample)

    def open_table(self, path: str, /) -> Table:
        return read_table(path)

    def read(
        self,
        path: str | Table,
        /,
        *,
        column: Annotated[str | None, "The column to use, by name or number."] = None,
    ) -> Array:
        table = path if isinstance(path, Table) else read_table(path)
        return table.sample(column, censored=_if_censored)

    def prepare(self, data: Any, /) -> Array:
        return as_sample(data, positive=True, censored=_if_censored)

    def describe_parameters(self, sample: Array, /) -> dict[str, Parameter]:
        return dict.fromkeys(("shape", "scale"), Parameter(domain=(0, math.inf)))

    def summary_curves(self, sample: Array, like: Array, /) -> dict[str, Summary]:
        return {"sorted values": Summary.of_sample(sample)}

    def advise_on_misfit(self, sample: Array, /) -> str:
        return (
            "Look for outliers, censored values or a mixture of groups. For one quantile, "
            "the quantile model assumes less."
        )
