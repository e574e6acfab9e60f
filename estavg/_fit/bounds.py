"""Read `max_bias`: how large a bias each estimate may have that Σ cannot show."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from .._core.errors import InputError, unknown
from .._core.values import Estimates, Label, labels_of, scalar_parameters


def bounds_of(max_bias: Any, initial: Estimates, center: object) -> dict[Label, float]:
    """Return the bound of each estimate that has one."""
    if max_bias is None:
        return {}
    if not hasattr(max_bias, "items"):
        raise InputError(
            'max_bias must map names of estimators to bounds, as in {"register": 0.1}; '
            f"got {max_bias!r:.60}."
        )
    if isinstance(center, str) and any(center in own for own in initial.values()):
        raise InputError(
            f"center={center!r} measures the biases from the data, and max_bias bounds them "
            "beforehand. Give one of the two."
        )
    labels = labels_of({p: initial[p] for p in scalar_parameters(initial)})
    found: dict[Label, float] = {}
    for words, bound in _flat(max_bias):
        if not (isinstance(bound, Real) and 0 <= float(bound) < math.inf):
            raise InputError(
                f"The max_bias of {':'.join(words)} must be a finite number, 0 or more; got "
                f"{bound!r:.40}. For a bias of any size, trust another estimator with center=."
            )
        own = [
            (p, e) for p, e in labels if words in ((e,), (f"{p}:{e}",), (p, e), (e, p))
        ]
        if not own:
            names = dict.fromkeys(
                e if len(words) < 2 else f"{p}:{e}" for p, e in labels
            )
            raise unknown(
                "estimator of a number, for max_bias, named", ":".join(words), names
            )
        found |= dict.fromkeys(own, float(bound))
    return found


def _flat(max_bias: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in max_bias.items():
        if isinstance(value, Mapping):
            yield from (
                ((str(key), str(inner)), bound) for inner, bound in value.items()
            )
        else:
            yield tuple(map(str, key if isinstance(key, tuple) else (key,))), value
