"""The one place that asks a model what it can do, and fills in the defaults."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

import attrs

from . import capabilities
from ._core.errors import EstavgWarning, InputError, cause_of, unknown
from ._core.parameter import Parameter
from ._core.protocols import (
    AnyModel,
    Estimator,
    Model,
    SemiparametricModel,
    SigmaEstimator,
    WeightSolver,
)
from ._core.statistic import Function
from ._core.summary import Summary
from ._core.values import Estimates, Value
from ._runtime.registry import load_model
from .io import Table

T = TypeVar("T")
#: A function `(parameters, like, rng)` that draws data.
Simulator: TypeAlias = Callable[[Mapping[str, Any], Any, Any], Any]
#: A function `(data, like)` that returns named curves.
Summariser: TypeAlias = Callable[[Any, Any], Mapping[str, Summary]]


def as_model(model: str | AnyModel) -> AnyModel:
    if isinstance(model, str):
        return load_model(model)
    if isinstance(model, type) and hasattr(model, "estimators"):
        raise InputError(
            f"A model must be a name or an instance; got the class {model.__name__}. "
            f"Pass {model.__name__}()."
        )
    # The check below would hide an error inside these properties.
    for name in ("estimators", "simulate", "default_sigma"):
        _member(model, name)
    if not isinstance(model, Model | SemiparametricModel):
        raise InputError(
            "A model must be a name, or an instance with `estimators` and either "
            f"`simulate` or `default_sigma`; got {model!r:.60}. `average` takes plain "
            "functions as estimators={...}."
        )
    if inspect.ismethod(model.estimators):
        raise InputError(
            f"estimators of {type(model).__name__} is a method. Put @property above it."
        )
    return model


def _member(model: object, name: str) -> Any:
    """Return a member, or None if the model has none. A fault inside it is not that."""
    try:
        return getattr(model, name)
    except AttributeError as error:
        declared = inspect.getattr_static(model, name, None)
        is_code = declared is not None and not inspect.ismemberdescriptor(declared)
        if is_code or error.name not in (None, name):
            raise InputError(
                f"The property {name} of the model {type(model).__name__} failed. "
                f"{cause_of(error)}. Mend it, or remove it to get the default."
            ) from error
    return None


class _Member(Generic[T]):
    """Reads the model's member of the same name, or else gives a default."""

    def __init__(self, default: T) -> None:
        self._default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, abilities: Abilities, owner: type) -> T:
        found: T | None = _member(abilities.model, self._name)
        return self._default if found is None else found


@attrs.frozen
class Abilities:
    """Every member of `estavg.capabilities`, whether or not the model has it.

    The model may be None, or a class that needs options before it can be built.
    """

    model: Any

    default_correction = _Member(True)
    default_foreign = _Member(False)
    default_indirect = _Member(False)
    targets = _Member[Mapping[str, Function]]({})
    controls = _Member[Mapping[str, Callable[[Any], Any]]]({})
    releases_gil = _Member(False)
    stretches_intervals = _Member(False)
    # For these, each caller has its own stand-in.
    default_sigma = _Member[SigmaEstimator | None](None)
    default_weights = _Member[WeightSolver | None](None)
    simulate = _Member[Simulator | None](None)
    summary_curves = _Member[Summariser | None](None)
    read = _Member[Callable[..., Any] | None](None)
    open_table = _Member[Callable[[str], Table] | None](None)
    design = _Member[Callable[..., Any] | None](None)
    write = _Member[Callable[[Any, str], None] | None](None)
    plot = _Member[Callable[[Any, Any, Any], None] | None](None)
    export = _Member[Callable[[Any, Path], None] | None](None)

    def _setting(self, name: str, default: Any = None) -> Any:
        found = _member(self.model, name)
        return default if found is None else found

    def _call(self, name: str, default: Any, *arguments: Any) -> Any:
        method = self._setting(name)
        return default if method is None else method(*arguments)

    def check_members(self) -> None:
        """Read every member, so that a fault inside any is shown."""
        protocols = (getattr(capabilities, name) for name in capabilities.__all__)
        for name in (n for p in protocols for n in vars(p) if not n.startswith("_")):
            _member(self.model, name)

    @property
    def switches(self) -> dict[str, object]:
        """The members that must be True or False."""
        names = ("check", "correction", "foreign", "indirect")
        others = ("releases_gil", "stretches_intervals", "survives_forks")
        every = (*(f"default_{name}" for name in names), *others)
        return {name: self._setting(name, False) for name in every}

    @property
    def knows_controls(self) -> bool:
        return self._setting("controls") is not None

    @property
    def simulates(self) -> bool:
        return self.simulate is not None

    @property
    def default_estimators(self) -> Mapping[str, Estimator[Any]]:
        offered: Mapping[str, Estimator[Any]] = self.model.estimators
        if (names := self._setting("default_estimators")) is None:
            return offered
        for name in names:
            if name not in offered:
                raise unknown("default estimator", name, offered)
        return {name: offered[name] for name in names}

    @property
    def default_check(self) -> bool:
        able = self.simulates and self.summary_curves is not None
        return able and bool(self._setting("default_check", True))

    @property
    def survives_forks(self) -> bool:
        is_own = "survives_forks" in vars(type(self.model))
        return is_own and bool(self._setting("survives_forks"))

    @property
    def scenarios(self) -> Mapping[str, Any]:
        return {} if isinstance(self.model, type) else self._setting("scenarios", {})

    @property
    def export_suffixes(self) -> tuple[str, ...]:
        main = self.export and self._setting("export_suffix")
        if not main or isinstance(self.model, type):
            return ()
        return (main, *self._setting("other_export_suffixes", ()))

    def prepare(self, data: Any) -> Any:
        return self._call("prepare", data, data)

    def describe_parameters(self, data: Any) -> Mapping[str, Parameter]:
        return dict(self._call("describe_parameters", {}, data))

    def describe_data(self, data: Any) -> dict[str, Any]:
        return dict(self._call("describe_data", {}, data))

    def diagnose(self, data: Any) -> list[EstavgWarning]:
        found = self._call("diagnose", (), data)
        if found is None:
            raise InputError(
                "diagnose must return or yield instances of EstavgWarning; got None. Let it "
                "return a list, and not warn itself."
            )
        return list(found)

    def choose_pilot(self, initial: Estimates, data: Any) -> dict[str, Value]:
        return dict(self._call("choose_pilot", {}, initial, data))

    def restate(self, values: Mapping[str, Value], data: Any) -> dict[str, Value]:
        return dict(self._call("restate", values, values, data))

    def representative_part(self, data: Any) -> tuple[Any, float]:
        return self._call("representative_part", None, data) or (data, 1.0)

    def hypotheses(self, parameter: str, data: Any) -> Sequence[Mapping[str, Value]]:
        return list(self._call("hypotheses", (), parameter, data) or ())

    def confidence_curve(self, parameter: str, data: Any) -> Any:
        return self._call("confidence_curve", None, parameter, data)

    def check_statistics(self, data: Any) -> list[float]:
        return list(self._call("check_statistics", (), data))

    def review_fit(self, data: Any, estimate: Mapping[str, Any]) -> list[str]:
        return _sentences(self._call("review_fit", None, data, estimate))

    def advise_on_misfit(self, data: Any) -> list[str]:
        return _sentences(self._call("advise_on_misfit", None, data))

    def suits_data(self, data: Any) -> bool:
        return bool(self._call("suits_data", True, data))

    def shares_summaries_with(self, other: object) -> bool:
        """Tell whether a model of another class inherits the same curves."""
        own: Callable[..., Any] | None = getattr(
            type(self.model), "summary_curves", None
        )
        theirs = getattr(type(other), "summary_curves", None)
        return own is not None and own is theirs and type(other) is not type(self.model)


def _sentences(given: str | Iterable[str] | None) -> list[str]:
    return [given] if isinstance(given, str) else list(given or ())
