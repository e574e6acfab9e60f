"""Match the series that estimators return by their labels."""

from collections.abc import Mapping
from operator import length_hint
from typing import Any

import attrs

from .._core.errors import InputError

_BY_POSITION = "To match by position, return its .to_numpy()."


def is_series(raw: Any) -> bool:
    return hasattr(raw, "sort_index") and getattr(raw, "ndim", None) == 1


def names_parameters(series: Any) -> bool:
    """Labels of text name parameters. Any others are the cells of one array."""
    is_text = all(isinstance(label, str) for label in series.index)
    if is_text:
        _check_distinct(series.index)
    return is_text


@attrs.frozen
class Orders:
    """The labels of each parameter that is an array, as its first series had them.

    On a sample, other labels than the data's are rows or bins that it has anew.
    """

    labels: dict[str, Any] = attrs.Factory(dict)
    is_sample: bool = False

    def for_a_sample(self) -> "Orders":
        return Orders(dict(self.labels), is_sample=True)

    def applied(self, series: Any, parameter: str, data: Any) -> Any:
        """Return a series in its parameter's order, or as it is if its labels tell none."""
        # pandas sorts counts by their size, which is not an order that anyone chose.
        is_counts = str(series.name) in ("count", "proportion")
        own, is_strict = series.index, is_counts or not self.is_sample
        if not is_counts and len(own) == _rows_of(data):
            return series
        if is_strict:
            _check_distinct(own)
        first = series.sort_index() if is_counts else series
        if own.equals(order := self.labels.setdefault(parameter, first.index)):
            return series
        known = {label: place for place, label in enumerate(own)}
        places = [known.get(label) for label in order]
        if None not in places and len(places) == len(own):
            return series.iloc[places]
        is_shifted = any(
            found not in (None, place) for place, found in enumerate(places)
        )
        if is_counts or (
            is_strict and is_shifted and not any(map(_is_plain, (own, order)))
        ):
            raise InputError(
                f"A series is matched by its labels, but this one has {own.tolist()!r:.60} "
                f"and the first had {order.tolist()!r:.60}. Reindex it. {_BY_POSITION}"
            )
        return series


def _rows_of(data: Any) -> int:
    """Count the rows of the data, or of the first of several samples or columns."""
    members = data.values() if isinstance(data, Mapping) else data
    first = next(iter(members), None) if isinstance(data, Mapping | tuple) else None
    return length_hint(first, length_hint(data, -1))


def _is_plain(labels: Any) -> bool:
    """Tell the labels that pandas gives to a series that was made without any."""
    return bool(labels.tolist() == [*range(len(labels))])


def _check_distinct(labels: Any) -> None:
    if labels.has_duplicates:
        label = labels[labels.duplicated()].tolist()[0]
        raise InputError(
            f"A series is matched by its labels, but this one repeats {label!r}. {_BY_POSITION}"
        )
