"""Describe the settings of a run as JSON, to repeat it or to recognise it."""

import functools
import hashlib
import inspect
import math
import platform
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

import attrs
import numpy as np

from .registry import registry

VERSION = "0.4.0"
_MAX_DEPTH = 8
#: Marks an option that is recorded only if it is set. Checkpoints from before it
#: existed then still match.
IF_SET = {"recorded": "if set"}


def name_of(instance: object) -> str:
    """Return the name that a plugin registered for an object, or else its class's."""
    offer = registry().offer_of(instance)
    return offer.name if offer else type(instance).__name__


def named(instance: object) -> dict[str, Any]:
    """Describe a model, solver or Σ estimator by its name and its options."""
    return {"name": name_of(instance), "options": _fields(instance, 0)}


def versions(model: object) -> dict[str, str]:
    found = {
        "estavg": VERSION,
        "numpy": np.__version__,
        "python": platform.python_version(),
    }
    if offer := registry().offer_of(model):
        found[offer.source] = registry().versions.get(offer.source, "unknown")
    return found


def describe(value: Any, depth: int = 0) -> Any:
    """Return JSON that is the same for equal settings in any process.

    Arrays are reduced to a digest, and functions to a name and what they hold.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, PurePath):
        return str(value)
    if depth > _MAX_DEPTH or inspect.ismodule(value):
        return type(value).__name__
    if isinstance(value, Mapping):
        return {str(key): describe(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [describe(item, depth + 1) for item in value]
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords], depth + 1)
    if hasattr(value, "__qualname__"):
        return _function(value, depth)
    if hasattr(value, "__array__") and not attrs.has(type(value)):
        return _digest(np.asarray(value))
    return {"type": type(value).__name__, **_fields(value, depth)}


def _fields(instance: Any, depth: int) -> dict[str, Any]:
    if attrs.has(type(instance)):
        names = [
            field.name
            for field in attrs.fields(type(instance))
            if field.init and not _is_left_out(instance, field)
        ]
    else:
        # What the constructor took is a setting, even if it is kept under a private name.
        taken = getattr(
            getattr(type(instance).__init__, "__code__", None), "co_varnames", ()
        )
        held = [*getattr(instance, "__dict__", ()), *getattr(instance, "__slots__", ())]
        names = [
            n for n in held if hasattr(instance, n) and (n[0] != "_" or n[1:] in taken)
        ]
    return {
        name.lstrip("_"): describe(getattr(instance, name), depth + 1) for name in names
    }


def _is_left_out(instance: object, field: Any) -> bool:
    rule = field.metadata.get("recorded")
    return rule == "never" or (
        rule == "if set" and getattr(instance, field.name) is None
    )


def _function(function: Any, depth: int) -> Any:
    name = function.__qualname__
    if "<" not in name or not inspect.isfunction(function):
        return name
    # A lambda or a closure has no name of its own: its contents tell it apart.
    code = function.__code__
    constants = [c for c in code.co_consts if isinstance(c, int | float | str)]
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    held = [name, code.co_names, constants, closure, function.__defaults__]
    return describe(held, depth + 1)


def _digest(array: np.ndarray) -> str:
    content = (
        repr(array.tolist()).encode() if array.dtype.hasobject else array.tobytes()
    )
    return f"array {array.shape} sha256:{hashlib.sha256(content).hexdigest()[:16]}"
