"""Find the estimates and their errors among the columns of a table."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core import frames
from .._core.errors import InputError
from .._core.values import Array, as_label, as_value
from ..io._names import without_unit
from ..io._numbers import is_number, last_place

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
_PARAMETERS = ("parameter", "param", "term", "coefficient", "variable", "quantity")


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


class Given(NamedTuple):
    """Estimates, and what else their table held: errors, names of rows, other columns.

    `texts` are the columns that would be estimates if they held numbers.
    """

    estimates: Any
    se: Any = None
    rows: Sequence[str] = ()
    unused: Sequence[str] = ()
    texts: Sequence[Any] = ()


def split_table(estimates: Any, center: object) -> Given:
    """Take a frame apart. It has a column of values, or a column for each estimator."""
    if not (columns := frames.columns_of(estimates)):
        return Given(estimates)
    numeric = [n for n, c in columns.items() if holds_numbers(c) or _numbers_in(c)]
    roles = Roles.of(numeric, [n for n in columns if n not in numeric])
    if roles.value is None and not roles.errors:
        return _by_estimator(estimates, columns, center)
    others = {n: c for n, c in columns.items() if n not in (roles.value, *roles.errors)}
    value = roles.values_among([n for n, c in others.items() if c.dtype.kind in "iuf"])
    texts = {
        n: [*map(_name, c)] for n, c in others.items() if c.dtype.kind not in "iuf"
    }
    index = [*map(_name, frames.index_of(estimates) or ())]
    names = distinct_names(
        [*texts.items(), ("", index)], len(estimates), bool(roles.errors)
    )
    errors = roles.standard_errors(columns.__getitem__)
    return Given(
        dict(zip(names, columns[value], strict=True)),
        None if errors is None else dict(zip(names, errors, strict=True)),
        unused=[str(n) for n in others if n != value and texts.get(n) is not names],
    )


def _check_one_parameter(columns: Iterable[tuple[Any, list[Any]]]) -> None:
    """Refuse a long table of several parameters, whose rows would be averaged together."""
    for header, names in columns:
        is_plain = not any(isinstance(name, tuple) for name in names)
        if (
            _plain(header) in _PARAMETERS
            and is_plain
            and 1 < len({*names}) < len(names)
        ):
            raise InputError(
                f"The column {header} has several values, such as {names[0]!r}, but all rows "
                "would be averaged together. Name each row PARAMETER:ESTIMATOR instead."
            )


def distinct_names(
    columns: Sequence[tuple[Any, list[Any]]], rows: int, has_errors: bool
) -> list[Any]:
    """Name the estimates by the first column whose values differ, or else by number.

    Numbers will not do where names must match those of other errors, or give parameters.
    A column of a few names that recur may well do that.
    """
    _check_one_parameter(columns)
    suspects: list[list[Any]] = []
    for names in (names for _, names in columns if names):
        if suspects and all(str(name).isdecimal() for name in names):
            continue
        if len(set(names)) == rows:
            return names
        if not has_errors or all(isinstance(name, tuple) for name in names):
            raise _repeated(names)
        if 1 < len(set(names)) <= rows / 2:
            suspects.append(names)
    if suspects:
        raise _repeated(suspects[0])
    return [str(row + 1) for row in range(rows)]


def _repeated(names: list[Any]) -> InputError:
    twice = next(name for name in names if names.count(name) > 1)
    return InputError(
        f"The names of the estimates must differ, and {twice!r} is repeated. Give "
        "each row a name of its own: with several parameters, PARAMETER:ESTIMATOR."
    )


def _by_estimator(frame: Any, columns: dict[Any, Any], center: object) -> Given:
    own = {n: c for n, c in columns.items() if holds_numbers(c)}
    others = [n for n in columns if n not in own]
    # Outcomes that are still to come may be marked in any way.
    texts = [n for n in others if not is_center(n, center)]
    # Several rows have past forecasts, whose names tell a broken column from a label.
    if len(frame) == 1:
        for name in texts:
            if isinstance(cell := columns[name][0], str) and is_number(cell.strip()):
                raise not_numbers(
                    name, f"it seems to hold estimates: see {str(cell)!r:.40}"
                )
        first = {n: c[0] for n, c in own.items()}
        return Given(first, unused=[*map(str, others)], texts=texts)
    labels = columns[texts[0]] if texts else frames.index_of(frame) or ()
    unused = [str(n) for n in others if n not in texts[:1]]
    return Given(own, None, row_names(labels), unused, texts)


def is_center(name: Any, center: object) -> bool:
    return isinstance(center, str) and as_label(name)[1] == center


def not_numbers(name: Any, evidence: str) -> InputError:
    return InputError(
        f"The column {name} is not one of numbers, though {evidence}. Mend its cells, or "
        "leave it out."
    )


def _numbers_in(column: Any) -> bool:
    return any(is_number(str(cell).strip()) for cell in column)


def holds_numbers(column: Any) -> bool:
    try:
        as_value(column)
    except InputError:
        return False
    return np.asarray(column).dtype.kind not in "mM"


def row_names(labels: Iterable[Any]) -> list[str]:
    return [str(_name(label)) for label in labels]


def _name(label: Any) -> Any:
    """Return a label as text, unless it is a pair of a parameter and an estimator."""
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, "auto"))
    return label if isinstance(label, tuple) else str(label)
