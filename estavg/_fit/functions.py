"""Let plain functions stand as a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import InputError, cause_of
from .._core.protocols import Estimator
from .._core.summary import Summary
from .._core.values import as_value
from .._model import Simulator
from .._sigma.estimates import private_copy


@attrs.frozen(repr=False)
class Functions:
    """Estimators and a simulator that were given as arguments."""

    estimators: Mapping[str, Estimator[Any]]
    simulator: Simulator

    @classmethod
    def of(
        cls,
        model: object,
        estimators: Mapping[str, Estimator[Any]] | None,
        simulate: Simulator,
    ) -> Functions:
        if model is not None or not callable(simulate):
            raise InputError(
                "simulate must be a function (parameters, like, rng), and goes with "
                f"estimators={{...}} in place of a model; got {simulate!r:.60} and the "
                f"model {model!r:.60}. Give either a model, or both of those."
            )
        return cls(estimators or {}, simulate)

    def simulate(
        self, parameters: Mapping[str, Any], like: Any, rng: np.random.Generator
    ) -> Any:
        return self.simulator(parameters, like, rng)

    def __repr__(self) -> str:
        name = getattr(self.simulator, "__name__", "")
        return f"the model simulated by {name}" if name.isidentifier() else "your model"


def named_functions(option: str, functions: Any, example: str) -> dict[str, Any]:
    if functions is None:
        return {}
    if not isinstance(functions, Mapping) or not all(
        isinstance(name, str) and callable(f) for name, f in functions.items()
    ):
        raise InputError(
            f"{option} must map names to functions, as in {example}; got {functions!r:.60}."
        )
    return dict(functions)


def as_domains(domains: Any) -> dict[str, tuple[float, float]]:
    """Check `domains=`, in which None stands for no limit."""
    try:
        found = {
            name: (
                -math.inf if low is None else +low,
                math.inf if high is None else +high,
            )
            for name, (low, high) in (domains or {}).items()
        }
        if all(low < high for low, high in found.values()):
            return found
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(
        "domains must map parameters to a lower and a higher limit, as in "
        f'{{"scale": (0, np.inf)}}; got {domains!r:.60}.'
    )


@attrs.frozen
class Summaries:
    """A user's function of the data, whose numbers and arrays stand as summary curves."""

    function: Callable[[Any], Any]

    def __call__(self, data: Any, like: Any) -> dict[str, Summary]:
        try:
            found = self.function(private_copy(data))
            lone = found.label if isinstance(found, Summary) else ""
            named = (
                found.items()
                if hasattr(found, "items")
                else [(lone or "summary", found)]
            )
            return {str(name): _as_summary(value) for name, value in named}
        except Exception as error:
            raise InputError(
                f"summaries failed. {cause_of(error).rstrip('.')}. It must take the data, and "
                "return a mapping from names to numbers, arrays or estavg.Summary."
            ) from error


def _as_summary(value: Any) -> Summary:
    if isinstance(value, Summary):
        return value
    values = np.ravel(as_value(value))
    return Summary(np.arange(len(values)) + 1, values, axis="place")
