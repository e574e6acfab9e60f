"""The Python call that compares a rejected model with its alternatives."""

from __future__ import annotations

import inspect
import json
from collections.abc import Mapping
from typing import Any

from .._core.errors import InputError
from .._fit.records import AveragedFit
from .._runtime.provenance import describe
from .._runtime.registry import registry


def comparing_call(fit: AveragedFit) -> str:
    """Return the call, in which each model gets those options of the fit that it has."""
    if fit.check is None or not fit.check.alternatives:
        return ""
    name, options = (
        fit.unweighted.record["model"],
        fit.unweighted.record["options"] or {},
    )
    defaults = _defaults(name)
    given = {
        option: value
        for option, value in options.items()
        if option in defaults and describe(value) != defaults[option]
    }
    models = (_spelt(model, given) for model in (name, *fit.check.alternatives))
    return f"estavg.compare(data, [{', '.join(models)}])"


def _defaults(name: str) -> dict[str, Any]:
    try:
        factory = registry().find("model", name).factory
    except InputError:
        # A saved result may be opened where its plugins are not installed.
        return {}
    arguments = inspect.signature(factory).parameters
    return {option: describe(about.default) for option, about in arguments.items()}


def _spelt(name: str, given: Mapping[str, Any]) -> str:
    taken = _defaults(name)
    own = [f"{k}={_literal(v)}" for k, v in given.items() if k in taken]
    words = ", ".join([json.dumps(name), *own])
    return f"estavg.load_model({words})" if own else words


def _literal(value: Any) -> str:
    # Of functions and rasters, a result keeps only a description.
    if isinstance(value, Mapping):
        return "..."
    return json.dumps(value) if isinstance(value, str | list | tuple) else repr(value)
