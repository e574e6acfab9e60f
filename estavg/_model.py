"""The one place that asks a model what it can do, and fills in the defaults."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs

from ._core.errors import EstavgWarning, InputError, unknown
from ._core.parameter import Parameter
from ._core.protocols import AnyModel, Estimator, Model, SemiparametricModel
from ._core.values import Estimates, Value
from ._runtime.registry import load_model


def as_model(model: str | AnyModel) -> AnyModel:
    if isinstance(model, str):
        return load_model(model)
    if isinstance(model, type) and hasattr(model, "estimators"):
        raise InputError(
            f"A model must be a name or an instance; got the class {model.__name__}. "
            f"Pass {model.__name__}()."
        )
    if hasattr(type(model), "estimators"):
        # The check below would hide an error inside that property.
        _ = model.estimators
    if not isinstance(model, Model | SemiparametricModel):
        raise InputError(
            "A model must be a name, or an instance with `estimators` and either "
            f"`simulate` or `default_sigma`; got {model!r:.60}. `average` takes plain "
            "functions as estimators={...}."
        )
    return model


@attrs.frozen
class Abilities:
    """Every member of `estavg.capabilities`, whether or not the model has it.

    The model may be None, or a class that needs options before it can be built.
    """

    model: Any

    def member(self, name: str, default: Any = None) -> Any:
        """Return a setting, or a function for which the caller has its own stand-in."""
        found = getattr(self.model, name, None)
        return default if found is None else found

    def _call(self, name: str, default: Any, *arguments: Any) -> Any:
        method = self.member(name)
        return default if method is None else method(*arguments)

    @property
    def simulates(self) -> bool:
        return self.member("simulate") is not None

    @property
    def default_estimators(self) -> Mapping[str, Estimator[Any]]:
        offered: Mapping[str, Estimator[Any]] = self.model.estimators
        if (names := self.member("default_estimators")) is None:
            return offered
        for name in names:
            if name not in offered:
                raise unknown("default estimator", name, offered)
        return {name: offered[name] for name in names}

    @property
    def default_check(self) -> bool:
        able = self.simulates and self.member("summary_curves") is not None
        return able and bool(self.member("default_check", True))

    @property
    def survives_forks(self) -> bool:
        is_own = "survives_forks" in vars(type(self.model))
        return is_own and bool(self.model.survives_forks)

    @property
    def scenarios(self) -> Mapping[str, Any]:
        return {} if isinstance(self.model, type) else self.member("scenarios", {})

    @property
    def export_suffixes(self) -> tuple[str, ...]:
        main = self.member("export") and self.member("export_suffix")
        if not main or isinstance(self.model, type):
            return ()
        return (main, *self.member("other_export_suffixes", ()))

    def prepare(self, data: Any) -> Any:
        return self._call("prepare", data, data)

    def describe_parameters(self, data: Any) -> Mapping[str, Parameter]:
        return dict(self._call("describe_parameters", {}, data))

    def describe_data(self, data: Any) -> Mapping[str, Any]:
        return dict(self._call("describe_data", {}, data))

    def diagnose(self, data: Any) -> list[EstavgWarning]:
        return list(self._call("diagnose", (), data))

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
