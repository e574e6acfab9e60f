"""Match the series that estimators return by their labels."""

from operator import length_hint
from typing import Any, TypeAlias

from .._core.errors import InputError

#: The labels of each parameter that is an array, in the order of its cells.
Orders: TypeAlias = dict[str, Any]

_BY_POSITION = "To match by position, return its .to_numpy()."


def is_series(raw: Any) -> bool:
    return hasattr(raw, "sort_index") and getattr(raw, "ndim", None) == 1


def names_parameters(series: Any) -> bool:
    """Labels of text name parameters. Any others are the cells of one array."""
    is_text = all(isinstance(label, str) for label in series.index)
    if is_text:
        _check_distinct(series.index)
    return is_text


def in_order(series: Any, parameter: str, orders: Orders, data: Any) -> Any:
    """Return a series in the order of the first one that this parameter had."""
    # pandas sorts counts by their size, which is not an order that anyone chose.
    is_counts = str(series.name) in ("count", "proportion")
    if not is_counts and _has_places(series, data):
        return series
    _check_distinct(series.index)
    if parameter not in orders:
        orders[parameter] = (series.sort_index() if is_counts else series).index
    order = orders[parameter]
    if series.index.equals(order):
        return series
    places = series.index.get_indexer(order)
    if len(places) != len(series) or (places < 0).any():
        raise InputError(
            f"A series is matched by its labels, but this one has {series.index.tolist()!r:.60}"
            f" and the first had {order.tolist()!r:.60}. Reindex it. {_BY_POSITION}"
        )
    return series.iloc[places]


def _has_places(series: Any, data: Any) -> bool:
    """Tell whether the labels are rows of the data or a grid, which each sample has anew."""
    labels = series.index
    # Whole numbers become floats in a column with a missing value, and are still names.
    is_whole = labels.dtype.kind == "f" and all(label % 1 == 0 for label in labels)
    is_grid = labels.dtype.kind in "fmM" and labels.is_monotonic_increasing
    return (is_grid and not is_whole) or len(labels) == length_hint(data, -1)


def _check_distinct(labels: Any) -> None:
    if labels.has_duplicates:
        label = labels[labels.duplicated()].tolist()[0]
        raise InputError(
            f"A series is matched by its labels, but this one repeats {label!r}. {_BY_POSITION}"
        )
