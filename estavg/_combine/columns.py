"""Tell the column of estimates, and those of their errors, by their names."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import InputError
from .._core.values import Array, as_value
from ..io._names import without_unit
from ..io._numbers import last_place

# yi, sei and vi are metafor's.
_VALUES = ("value", "estimate")
_ERRORS = (
    "se",
    "sei",
    "s.e.",
    "stderr",
    "std_error",
    "std.error",
    "std. error",
    "standard error",
)
_VARIANCES = ("vi", "var", "variance")


class Roles(NamedTuple):
    """The column of values, if one is named so, and those of errors or variances."""

    value: Any
    errors: list[Any]

    @classmethod
    def of(cls, numbers: Sequence[Any], texts: Sequence[Any]) -> Roles:
        """Take the names of the columns that hold numbers, and of the others."""
        # Alone, yi, var and "estimate (ML)" may as well be the names of estimators.
        if not (errors := _among(numbers, _ERRORS + _VARIANCES)):
            values = [n for k in _VALUES for n in numbers if _plain(n) == k]
            return cls(values[0] if values else None, [])
        # Values that are text are to be refused, and not replaced by another column.
        values = _among(numbers, ("yi", *_VALUES)) or _among(texts, _VALUES)
        if values:
            return cls(values[0], errors)
        return cls(None, [n for n in errors if _plain(n) in _ERRORS])

    def values_among(self, numbers: Sequence[Any]) -> Any:
        """Return the column of values: the one named so, or else the only one."""
        if self.value is None and len(numbers) != 1:
            raise InputError(
                f"The errors in {self.errors[0]} need one column of estimates beside them; "
                f"there are {len(numbers)} columns of numbers. Name that column value."
            )
        return numbers[0] if self.value is None else self.value

    def standard_errors(self, column: Callable[[Any], Any]) -> Array | None:
        """Return them from the first column of errors, with which any other must agree."""
        if not self.errors:
            return None
        first, *others = self.errors
        _check_units(self.value, first)
        numbers = np.atleast_1d(as_value(column(first)))
        errors = _as_errors(first, numbers)
        for name in others:
            other = np.atleast_1d(as_value(column(name)))
            (low, high), (least, most) = _limits(first, numbers), _limits(name, other)
            if (apart := (low > most) | (least > high)).any():
                row = int(apart.argmax())
                raise InputError(
                    f"The columns {first} and {name} are two sources of error: in row "
                    f"{row + 1} they give standard errors of {errors[row]:.4g} and "
                    f"{_as_errors(name, other)[row]:.4g}. Keep one of them."
                )
        return errors


def _plain(name: Any) -> str:
    return str(name).strip().lower()


def _among(names: Sequence[Any], known: Sequence[str]) -> list[Any]:
    """Return the columns with these names or, if there are none, the one that adds a unit."""
    if exact := [n for k in known for n in names if _plain(n) == k]:
        return exact
    found = [[n for n in names if without_unit(_plain(n)) == k] for k in known]
    return [own[0] for own in found if len(own) == 1]


def _is_variance(name: Any) -> bool:
    return without_unit(_plain(name)) in _VARIANCES


def _check_units(value: Any, error: Any) -> None:
    def unit(name: Any) -> str:
        return _plain(name).removeprefix(without_unit(_plain(name))).strip(" ([])")

    own = re.sub(r"(²|\^?2)$", "", unit(error)) if _is_variance(error) else unit(error)
    # Beside values without a unit, a percentage is a relative error.
    if own and own != unit(value) and (unit(value) or own == "%"):
        raise InputError(
            f"The columns {value} and {error} differ in their units. Give the errors in "
            "the unit of the values, and name it alike."
        )


def _limits(name: Any, numbers: Array) -> Array:
    """Return the least and the greatest standard errors that would be printed so."""
    places = np.array([last_place(n) if np.isfinite(n) else 0 for n in numbers])
    # Numbers with all their digits may have been computed from rounded ones.
    half = np.maximum(places / 2, 0.01 * np.abs(numbers))
    limits = np.array([numbers - half, numbers + half])
    return np.sqrt(limits.clip(0)) if _is_variance(name) else limits


def _as_errors(name: Any, numbers: Array) -> Array:
    if not _is_variance(name):
        return numbers
    if not (positive := numbers > 0).all():
        row = int(positive.argmin())
        raise InputError(
            f"The variances in column {name} must be positive; row {row + 1} holds "
            f"{numbers[row]:g}. Mend or remove that row."
        )
    return np.asarray(np.sqrt(numbers))
