"""Find the estimates and their errors among the columns of a table."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core import frames
from .._core.errors import InputError
from .._core.values import Array, as_value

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
    def of(cls, names: Sequence[Any]) -> Roles:
        def among(known: Sequence[str]) -> list[Any]:
            return [n for k in known for n in names if str(n).strip().lower() == k]

        # Alone, yi and var may as well be the names of estimators.
        has_errors = bool(among((*_ERRORS, *_VARIANCES)))
        values = among((*["yi"] * has_errors, *_VALUES))
        errors = among(_ERRORS + _VARIANCES * bool(values))
        return cls(values[0] if values else None, errors)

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
        found = [_as_errors(name, column(name)) for name in self.errors]
        for name, other in zip(self.errors[1:], found[1:], strict=True):
            # Exported tables are rounded.
            if not (same := np.isclose(other, found[0], rtol=0.01, atol=0)).all():
                row = int(same.argmin())
                raise InputError(
                    f"The columns {self.errors[0]} and {name} are two sources of error: in "
                    f"row {row + 1} they give standard errors of {found[0][row]:.4g} and "
                    f"{other[row]:.4g}. Keep one of them."
                )
        return found[0] if found else None


def _as_errors(name: Any, column: Any) -> Array:
    numbers = np.atleast_1d(as_value(column))
    if str(name).strip().lower() not in _VARIANCES:
        return numbers
    if not (positive := numbers > 0).all():
        row = int(positive.argmin())
        raise InputError(
            f"The variances in column {name} must be positive; row {row + 1} holds "
            f"{numbers[row]:g}. Mend or remove that row."
        )
    return np.asarray(np.sqrt(numbers))


class Given(NamedTuple):
    """Estimates, and what else their table held: errors, names of rows, other numbers."""

    estimates: Any
    se: Any = None
    rows: Sequence[str] = ()
    unused: Sequence[str] = ()


def split_table(estimates: Any) -> Given:
    """Take a frame apart. It has a column of values, or a column for each estimator."""
    if not (columns := frames.columns_of(estimates)):
        return Given(estimates)
    roles = Roles.of(list(columns))
    if roles.value is None and not roles.errors:
        return _by_estimator(estimates, columns)
    others = {n: c for n, c in columns.items() if n not in (roles.value, *roles.errors)}
    numbers = [n for n, c in others.items() if c.dtype.kind in "iuf"]
    names = _row_names(estimates, [c for n, c in others.items() if n not in numbers])
    if len(set(names)) < len(names):
        raise InputError(f"The names of the estimates must differ; got {names}.")
    value, errors = (
        roles.values_among(numbers),
        roles.standard_errors(columns.__getitem__),
    )
    return Given(
        dict(zip(names, columns[value], strict=True)),
        None if errors is None else dict(zip(names, errors, strict=True)),
        unused=[str(n) for n in numbers if n != value],
    )


def _by_estimator(frame: Any, columns: dict[Any, Any]) -> Given:
    texts = [n for n, c in columns.items() if not holds_numbers(c)]
    own = {n: c for n, c in columns.items() if n not in texts}
    unused = [*map(str, texts[1:])]
    if len(frame) == 1:
        return Given({n: c[0] for n, c in own.items()}, unused=unused)
    return Given(own, None, _row_names(frame, [columns[n] for n in texts]), unused)


def holds_numbers(column: Any) -> bool:
    try:
        as_value(column)
    except InputError:
        return False
    return np.asarray(column).dtype.kind not in "mM"


def _row_names(frame: Any, texts: Sequence[Any]) -> list[str]:
    labels = texts[0] if texts else frames.index_of(frame) or range(1, len(frame) + 1)
    return [*map(_name, labels)]


def _name(label: Any) -> str:
    is_date = isinstance(label, np.datetime64)
    return str(np.datetime_as_string(label, "auto") if is_date else label)
