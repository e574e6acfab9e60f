"""The built-in estimators of Σ."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import InputError, check_count
from .._core.matrix import Sigma, as_sigma
from .._core.protocols import Model
from .._core.values import Value, freeze
from .estimates import private_copy
from .problem import Choice, Problem, chosen_values
from .replicate import MAX_SAMPLES


def _as_samples(samples: int) -> int:
    return check_count("samples", samples, 2, MAX_SAMPLES)


@attrs.frozen
class ParametricBootstrap:
    """Simulate from the model at a pilot, and measure errors from that pilot.

    Attributes
    ----------
    samples
        How many usable samples to draw. One on which an estimator raises or
        returns NaN is replaced, with a warning; if more than half fail, it is an
        `EstimationError`.
    pilot
        An estimator's name, "mean" for the mean of the estimates, or given values.
        None leaves the choice to the model.
    """

    samples: int = attrs.field(default=100, converter=_as_samples)
    pilot: Choice = attrs.field(default=None, kw_only=True)

    def estimate(self, problem: Problem) -> Sigma:
        if not isinstance(problem.model, Model):
            raise InputError(
                "A parametric bootstrap needs a model that can simulate; got "
                f"{problem.model!r}. Use the nonparametric bootstrap."
            )
        pilot = freeze(problem.pilot(self.pilot))
        draw = functools.partial(_simulate, problem.model, pilot, problem.data)
        return problem.replicate(draw, self.samples, pilot)


def _simulate(
    model: Model[Any], pilot: Mapping[str, Value], like: Any, rng: np.random.Generator
) -> Any:
    return model.simulate(pilot, private_copy(like), rng)


@attrs.frozen
class NonparametricBootstrap:
    """Resample the data, and measure errors from the estimates on the data.

    Attributes
    ----------
    samples
        How many usable samples to draw, as for `ParametricBootstrap`.
    center
        The name of a trusted estimator, from whose value all errors are measured,
        so that the others' biases count. None centres each on itself, which
        assumes that none is biased.
    resample
        A function `(data, rng)` that returns one sample. By default, the rows of
        an array, list or data frame are drawn with replacement.
    """

    samples: int = attrs.field(default=1000, converter=_as_samples)
    center: str | None = attrs.field(default=None, kw_only=True)
    resample: Callable[[Any, np.random.Generator], Any] | None = attrs.field(
        default=None, kw_only=True
    )

    def estimate(self, problem: Problem) -> Sigma:
        data, resample = problem.data, self.resample
        center = chosen_values(self.center, problem.initial, problem.initial)
        if resample is None:
            _check_rows(data)
            draw: Callable[..., Any] = functools.partial(_resample_rows, data)
        else:
            draw = lambda rng: resample(private_copy(data), rng)  # noqa: E731
        return problem.replicate(draw, self.samples, center)


def _check_rows(data: Any) -> None:
    if not (getattr(data, "ndim", 0) or isinstance(data, list | tuple)):
        raise InputError(
            f"Data of type {type(data).__name__} have no rows to resample. Pass an "
            "array or a data frame, or NonparametricBootstrap(resample=...)."
        )
    if isinstance(data, list | tuple) and any(
        np.size(item) > len(data) for item in data[:1]
    ):
        raise InputError(
            f"A list or tuple of {len(data)} arrays could be rows, columns or samples. "
            "Stack them as an array of rows, or pass NonparametricBootstrap(resample=...)."
        )
    if len(data) < 2:
        raise InputError(f"Resampling needs at least 2 rows; got {len(data)}.")


def _resample_rows(data: Any, rng: np.random.Generator) -> Any:
    rows = rng.integers(len(data), size=len(data))
    if isinstance(data, list | tuple):
        return type(data)(data[row] for row in rows)
    if hasattr(data, "iloc"):
        return data.iloc[rows].reset_index(drop=True)
    return data[rows]


def _call(signature: str, function: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return function(*arguments)
    except TypeError as error:
        raise InputError(
            f"Calling {signature} failed: {error}. Pass such a function."
        ) from error


@attrs.frozen
class PlugIn:
    """Evaluate a known formula for Σ at a pilot.

    Attributes
    ----------
    formula
        A function `(parameters, data)` that returns a `Sigma` or, for a single
        parameter, a matrix in the order of the estimators.
    pilot
        As for `ParametricBootstrap`.
    """

    formula: Callable[[Mapping[str, Any], Any], Any]
    pilot: Choice = attrs.field(default=None, kw_only=True)

    def estimate(self, problem: Problem) -> Sigma:
        pilot, data = problem.pilot(self.pilot), private_copy(problem.data)
        matrix = _call("formula(parameters, data)", self.formula, pilot, data)
        return as_sigma(matrix, problem.labels)


@attrs.frozen
class Asymptotic:
    """Divide the limit of rate × Σ, estimated from the data, by the rate.

    Attributes
    ----------
    limit
        A function of the data that returns the limit, in a form as for `PlugIn`.
    rate
        A function of the data. The default, their length, suits √n-consistency.
    """

    limit: Callable[[Any], Any]
    rate: Callable[[Any], float] = attrs.field(default=len, kw_only=True)

    def estimate(self, problem: Problem) -> Sigma:
        matrix = _call("limit(data)", self.limit, private_copy(problem.data))
        limit = as_sigma(matrix, problem.labels)
        rate = _call("rate(data)", self.rate, problem.data)
        if not 0 < rate < math.inf:
            raise InputError(f"The rate must be positive and finite; got {rate!r}.")
        return Sigma(limit.labels, limit.matrix / rate)
