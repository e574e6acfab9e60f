"""Parameter values, and the read-only containers that hold them."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array: TypeAlias = NDArray[np.float64]
Value: TypeAlias = float | Array
"""An estimate: a number, or a function as an array."""
Label: TypeAlias = tuple[str, str]
Estimates: TypeAlias = Mapping[str, Mapping[str, Value]]

DEFAULT_PARAMETER = "theta"
#: In the labels of Σ, it stands for the parameter of a control, which is zero.
CONTROL = "control"

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A read-only dict. Unlike a mapping proxy, it pickles and prints plainly."""

    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("This mapping is read-only. Change a copy made with dict().")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return freeze, (dict(self),)


@overload
def freeze(value: Mapping[K, V]) -> Mapping[K, V]: ...
@overload
def freeze(value: object) -> Any: ...
def freeze(value: Any) -> Any:
    """Return a deep, read-only copy of nested mappings, sequences and arrays."""
    if isinstance(value, Mapping):
        return FrozenDict({key: freeze(item) for key, item in value.items()})
    if isinstance(value, list | tuple):
        return tuple(freeze(item) for item in value)
    if isinstance(value, np.ndarray):
        value = value.copy()
        value.flags.writeable = False
    return value


def as_value(raw: Any) -> Value:
    """Convert to a float or a float array, whose masked cells become NaN."""
    if isinstance(raw, float):
        return float(raw)
    try:
        if raw is None or np.iscomplexobj(raw):
            raise TypeError
        array = np.asarray(raw, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"A value must be a real number or an array of them; got {raw!r:.60}."
        ) from None
    if hasattr(raw, "filled"):
        array = np.where(np.ma.getmaskarray(raw), np.nan, array)
    return array if array.ndim else float(array)


def labels_of(estimates: Estimates) -> tuple[Label, ...]:
    """Return the (parameter, estimator) pairs, in the order of the rows of Σ."""
    return tuple((p, name) for p, values in estimates.items() for name in values)


def scalar_parameters(estimates: Estimates) -> list[str]:
    """Return the parameters that are numbers rather than functions."""
    return [
        parameter
        for parameter, values in estimates.items()
        if isinstance(next(iter(values.values())), float)
    ]


def products_of_gaps(
    initial: Estimates, labels: Sequence[Label], measure: Value
) -> Array:
    """Return G such that a change d in the weights moves the average by √(dᵀGd)."""
    first = {p: next(iter(values.values())) for p, values in initial.items()}
    gaps = np.array([np.ravel(initial[p][name] - first[p]) for p, name in labels])
    if np.ndim(first[labels[0][0]]):
        shape = np.shape(first[labels[0][0]])
        gaps = np.nan_to_num(gaps) * np.sqrt(np.broadcast_to(measure, shape)).ravel()
    return np.asarray(gaps @ gaps.T)


def as_label(label: str | Label) -> Label:
    """Read a bare name as an estimator of the default parameter."""
    if isinstance(label, tuple | list):
        return str(label[0]), str(label[1])
    return DEFAULT_PARAMETER, str(label)


def as_labels(labels: Iterable[str | Label]) -> tuple[Label, ...]:
    return tuple(map(as_label, labels))


def as_matrix(matrix: ArrayLike) -> Array:
    try:
        frozen: Array = freeze(np.asarray(matrix, dtype=float))
    except (TypeError, ValueError):
        raise InputError(
            f"sigma must be a square matrix of numbers; got {matrix!r:.60}."
        ) from None
    return frozen
