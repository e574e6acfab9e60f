"""Estimate Σ from a formula."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs

from .._core.errors import InputError
from .._core.matrix import Sigma, as_sigma
from .estimates import private_copy
from .problem import Choice, Problem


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
        parameter, a matrix in the order of the estimators, and then of any controls.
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
