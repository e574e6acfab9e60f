"""Controls: functions of the data whose expectation is zero. Each is one more row of Σ."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from .._core.errors import InputError, cause_of
from .._core.values import Array, as_value
from .estimates import private_copy

Controls: TypeAlias = Mapping[str, Callable[[Any], Any]]

# As in the solvers: in correlations, less than this is rounding.
_NEGLIGIBLE = 1e-11
# Data of so few rows may be a row for each sample.
_FEW = 10


def control_values(controls: Controls, data: Any) -> dict[str, float]:
    """Return each control's value. One that gives several has them as NAME[KEY]."""
    found: dict[str, float] = {}
    for name, control in controls.items():
        try:
            own = dict(_numbers(name, control(private_copy(data))))
        except Exception as error:
            raise InputError(
                f"The control {name!r} failed. {cause_of(error).rstrip('.')}. It must take "
                "the data, and return one or more numbers."
            ) from error
        if wrong := [key for key, value in own.items() if not np.isfinite(value)]:
            raise InputError(
                f"The control {wrong[0]!r} is {own[wrong[0]]}. Look for missing values in its "
                "columns: fill them in with a constant, or leave that control out."
            )
        if len(own) > _FEW and getattr(data, "shape", ())[:1] == (len(own),):
            raise InputError(
                f"The control {name!r} gives {len(own):,} numbers, one for each row. Let it "
                "sum them up, as lambda d: d.x.mean() - 5 does."
            )
        found |= own
    return found


def _numbers(name: str, raw: Any) -> Iterator[tuple[str, float]]:
    if hasattr(raw, "items"):
        yield from ((f"{name}[{key}]", float(value)) for key, value in raw.items())
    elif isinstance(values := as_value(raw), float):
        yield name, values
    else:
        yield from ((f"{name}[{k}]", v) for k, v in enumerate(values.ravel().tolist()))


def varying(variances: Array, values: Array) -> Any:
    """Tell the controls that are not constant but for rounding."""
    return np.sqrt(variances) > _NEGLIGIBLE * np.abs(values)


def whitening(block: Array, values: Array) -> Array:
    """Return W, whose rows make uncorrelated controls of unit size.

    There is no row for a constant control, or for one that repeats others.
    """
    used = varying(block.diagonal(), values)
    scale = np.where(used, 1 / np.sqrt(np.where(used, block.diagonal(), 1)), 0)
    sizes, axes = np.linalg.eigh(block * np.outer(scale, scale))
    kept = sizes > _NEGLIGIBLE
    return np.asarray((axes[:, kept] / np.sqrt(sizes[kept])).T * scale)
