"""Check a sample of numbers."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg import DataWarning, InputError
from estavg.io import Table, notify

Array: TypeAlias = NDArray[np.float64]


def as_numbers(what: str, given: Any, low: float, high: float) -> tuple[float, ...]:
    """Read an option that is one number or several, which lie strictly between limits."""
    with contextlib.suppress(TypeError, ValueError):
        words = given.split(",") if isinstance(given, str) else np.ravel(given)
        numbers = tuple(dict.fromkeys(map(float, words)))
        if all(low < number < high for number in numbers):
            return numbers
    raise InputError(
        f"{what} must lie above {low:g} and below {high:g}; got {given!r:.60}."
    )


def as_sample(
    data: Any,
    *,
    positive: bool = False,
    sample_of: Callable[[Table, int | None], Array] = Table.sample,
) -> Array:
    """Return the numbers of an array, or of a frame, which gets the notices of a file."""
    table = Table.from_frame(data)
    if table is None or len(table.rows) == 1:
        return _checked(data, positive)
    if len(getattr(data, "columns", ())) > 1:
        return _checked(sample_of(table, None), positive)
    # One column is the sample, even if its index holds numbers too.
    sample, last = _checked(data, positive), len(table.header) - 1
    if last in table.numeric_columns:
        sample_of(table, last)
    return sample


def is_timed(values: Any) -> bool:
    """Tell dates and durations, which NumPy would turn into ticks of its clock."""
    return hasattr(values, "__array__") and np.asarray(values).dtype.kind in "mM"


def _checked(data: Any, positive: bool) -> Array:
    if is_timed(data):
        notify(
            DataWarning(
                f"The data are of the type {np.asarray(data).dtype}, and are taken in the unit "
                'in its brackets. For days, divide durations by pd.Timedelta("1D").'
            )
        )
    try:
        sample: Array = np.array(
            np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
        ).squeeze()
    except (TypeError, ValueError):
        raise InputError(f"The data must be numbers; got {data!r:.60}.") from None
    if sample.ndim != 1 or len(sample) < 3:
        raise InputError(
            f"The data must be one column of at least 3 numbers; got shape {np.shape(data)}."
        )
    usable = np.isfinite(sample) & ((sample > 0) | (not positive))
    if not usable.all():
        row, rule = int(usable.argmin()), "positive" if positive else "finite"
        raise InputError(
            f"The data must be {rule}, but {np.sum(~usable)} of {len(sample)} are not; the "
            f"first is row {row + 1}, {sample[row]:g}. Mend or remove those rows."
        )
    check_varies(sample)
    return sample


def describe_sample(sample: Array) -> dict[str, int]:
    return {"observations": len(sample)}


def check_varies(sample: Array) -> None:
    if sample.min() == sample.max():
        raise InputError(
            f"The sample is constant: all {len(sample)} values are {sample[0]:g}, so it says "
            "nothing about errors. Check the column."
        )
