"""Check a sample of numbers."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from estavg import InputError

Array: TypeAlias = NDArray[np.float64]


def as_sample(data: Any, *, positive: bool = False) -> Array:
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
