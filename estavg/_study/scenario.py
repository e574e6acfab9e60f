"""A setting in which the truth is known."""

from __future__ import annotations

import contextlib
import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from .._core.errors import EstavgError, EstimationError, InputError, cause_of, unknown
from .._core.parameter import Parameter
from .._core.protocols import AnyModel
from .._core.values import Value, as_value, freeze
from .._model import Abilities
from .._sigma.estimates import initial_estimates, private_copy

M = TypeVar("M", bound=AnyModel | None)


def _as_parameters(parameters: Mapping[str, Value]) -> Mapping[str, Value]:
    if not isinstance(parameters, Mapping):
        raise InputError(
            f'The truth must map names to values, as in {{"theta": 0}}; got {parameters!r:.60}.'
        )
    return freeze({name: as_value(value) for name, value in parameters.items()})


@attrs.frozen(eq=False)
class Scenario:
    """True parameters and a design, to simulate from.

    Attributes
    ----------
    parameters
        The truth, against which a study measures errors.
    like
        Data that supply the design: the sample size, the window, the grid.
    options
        Options of the model that belong to the scenario, such as its trend. They
        fill those that the caller left at their defaults.
    simulate
        A function `(rng)` that replaces the model's simulator, to study a model
        that cannot simulate or one that is wrong.
    """

    parameters: Mapping[str, Value] = attrs.field(converter=_as_parameters)
    like: Any = None
    options: Mapping[str, Any] = attrs.field(factory=dict, kw_only=True)
    simulate: Callable[[np.random.Generator], Any] | None = attrs.field(
        default=None, kw_only=True
    )


def set_up(model: M, scenario: str | Scenario | None) -> tuple[M, Scenario]:
    """Look up a named scenario, and give the model the scenario's options."""
    if not isinstance(scenario, Scenario):
        offered = Abilities(model).scenarios
        if not isinstance(scenario, str) or scenario not in offered:
            error = unknown("scenario", scenario, offered)
            raise InputError(f"{error} Or give your own parameters, as a Scenario.")
        scenario = offered[scenario]
    arguments = inspect.signature(type(model)).parameters if scenario.options else {}
    if unset := {
        name: value
        for name, value in scenario.options.items()
        if getattr(model, name) == arguments[name].default
    }:
        replace: Any = attrs.evolve if attrs.has(type(model)) else dataclasses.replace
        model = replace(model, **unset)
    if scenario.simulate is None and (
        described := Abilities(model).describe_parameters(scenario.like)
    ):
        _check_truth(model, scenario, described)
    return model, scenario


def _check_truth(
    model: Any, scenario: Scenario, described: Mapping[str, Parameter]
) -> None:
    known = dict.fromkeys(described)
    if not known.keys() >= scenario.parameters.keys():
        known |= dict.fromkeys(_names_in_use(model, scenario))
    for name, value in scenario.parameters.items():
        if name not in known:
            raise unknown("parameter", name, known)
        low, high = described.get(name, Parameter()).domain
        if (
            outside := np.extract(np.less(value, low) | np.greater(value, high), value)
        ).size:
            rule = "be positive, and so lie" if (low, high) == (0, np.inf) else "lie"
            raise InputError(
                f"{name} must {rule} in its domain, [{low:g}, {high:g}]; got {outside[0]:g}. "
                "Choose a value there."
            )


class _Watched(dict[str, Value]):
    """Parameters that note which of them are read."""

    def __init__(self, values: Mapping[str, Value]) -> None:
        super().__init__(values)
        self.read: list[str] = []

    def __getitem__(self, name: str) -> Value:
        self.read.append(name)
        return super().__getitem__(name)

    def get(self, name: str, default: Any = None) -> Any:
        self.read.append(name)
        return super().get(name, default)


def _names_in_use(model: Any, scenario: Scenario) -> list[str]:
    """Find the parameters that a model does not describe, by simulating it once."""
    parameters, estimated = _Watched(scenario.parameters), []
    # Whatever goes wrong here goes wrong again in the real simulation, which reports it.
    with contextlib.suppress(Exception):
        data = model.simulate(
            parameters, private_copy(scenario.like), np.random.default_rng(0)
        )
        estimated = list(initial_estimates(model.estimators, data))
    return [*parameters.read, *estimated]


def draw(model: AnyModel | None, scenario: Scenario, rng: np.random.Generator) -> Any:
    try:
        if scenario.simulate is not None:
            return scenario.simulate(rng)
        if simulate := Abilities(model).simulate:
            return simulate(scenario.parameters, private_copy(scenario.like), rng)
    except EstavgError:
        raise
    except Exception as error:
        if isinstance(error, KeyError) and scenario.simulate is None:
            raise InputError(
                f"The simulator needs the parameter {error}; it was given: "
                f"{', '.join(scenario.parameters) or '(none)'}. Add a value for it."
            ) from error
        raise EstimationError(
            f"The simulation failed ({cause_of(error)}). Check the scenario's parameters, "
            "and that its `like` is example data."
        ) from error
    raise InputError(
        f"The model {model!r} cannot simulate. To study it from Python, give a "
        "Scenario its own `simulate` function."
    )
