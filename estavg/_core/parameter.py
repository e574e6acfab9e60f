"""What a model can tell the engine about a parameter."""

import graphlib
import math
from collections.abc import Mapping

import attrs
import numpy as np

from .errors import InputError, unknown
from .values import Value, as_value, freeze

INTERVAL_METHODS = ("normal", "log", "bootstrap", "inversion")


def check_interval_method(method: str) -> str:
    if method not in INTERVAL_METHODS:
        raise unknown("interval method", method, INTERVAL_METHODS)
    return method


def _as_range(limits: tuple[float, float]) -> tuple[float, float]:
    lower, upper = map(float, limits)
    if not lower <= upper:
        raise InputError(f"A range must be (lower, upper); got {limits!r}.")
    return lower, upper


def _as_measure(measure: Value) -> Value:
    value: Value = freeze(as_value(measure))
    if not np.all(np.isfinite(value) & np.greater_equal(value, 0)):
        raise InputError(
            "A measure must be finite and not negative; "
            f"got values from {np.min(value)} to {np.max(value)}."
        )
    return value


def _as_degrees(degrees: float) -> float:
    if not degrees >= 1:
        raise InputError(f"degrees must be at least 1; got {degrees!r}.")
    return float(degrees)


@attrs.frozen(kw_only=True, eq=False)
class Parameter:
    """A parameter's domain and how to report it.

    Attributes
    ----------
    domain
        The values that make sense. Intervals stay inside it. An average outside
        it is returned as it is, with a warning.
    projection
        A range onto which the average is moved. It may depend on the data.
    measure
        For an array: the size of each cell, or of all. Errors are integrated
        with it, and a cell of size zero is left out.
    interval
        The default interval: "normal", "log", "bootstrap" or "inversion". After
        resampling, or a nested bootstrap, "normal" becomes "bootstrap".
    root
        For a variance: a name under which its square root is shown as well.
    degrees
        The degrees of freedom of its error, when that rests on few independent units,
        such as clusters. Its intervals then use Student's law.
    follows
        How far it moves with each unit of other parameters. An intercept follows each
        slope by minus that covariate's mean. Only the rest of it is averaged, so that it
        still suits the others when their weights differ from its own.
    identified
        False if these data say nothing of it, as of a cluster's size without clusters. A
        pool then takes no bias from it, and tests no contrast.
    """

    domain: tuple[float, float] = attrs.field(
        default=(-math.inf, math.inf), converter=_as_range
    )
    projection: tuple[float, float] = attrs.field(
        default=(-math.inf, math.inf), converter=_as_range
    )
    measure: Value = attrs.field(default=1.0, converter=_as_measure)
    interval: str = attrs.field(default="normal", converter=check_interval_method)
    root: str | None = None
    degrees: float = attrs.field(default=math.inf, converter=_as_degrees)
    follows: Mapping[str, float] = attrs.field(factory=dict, converter=freeze)
    identified: bool = True

    def project(self, value: Value) -> Value:
        """Return the nearest value within `projection`."""
        return as_value(np.clip(value, *self.projection))


def with_followers(
    start: Mapping[str, Value],
    moved: Mapping[str, Value],
    about: Mapping[str, Parameter],
) -> dict[str, Value]:
    """Return `start` with some parameters moved, and those that follow them moved along."""
    found, changed = {**start, **moved}, set(moved)
    for name in leaders_first({p: about[p] for p in found if p in about}):
        for leader, rate in about[name].follows.items():
            if leader in changed:
                found[name] = found[name] + rate * (found[leader] - start[leader])
                changed.add(name)
    return found


def leaders_first(about: Mapping[str, Parameter]) -> list[str]:
    """Order the names, so that each comes after all that it follows."""
    graph = {
        name: [p for p in own.follows if p in about] for name, own in about.items()
    }
    return list(graphlib.TopologicalSorter(graph).static_order())
