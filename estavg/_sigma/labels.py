"""Match the series that estimators return by their labels."""

from typing import Any

import attrs
import numpy as np

from .._core.errors import DataWarning, InputError
from .._core.notices import notify


def is_series(raw: Any) -> bool:
    return hasattr(raw, "sort_index") and getattr(raw, "ndim", None) == 1


def names_parameters(series: Any) -> bool:
    """Labels of text name parameters. Any others are the cells of one array."""
    is_text = all(isinstance(label, str) for label in series.index)
    if is_text and series.index.has_duplicates:
        label = series.index[series.index.duplicated()][0]
        raise InputError(
            f"The labels of a series name parameters, but this one repeats {label!r}. For "
            "one array, return its .to_numpy()."
        )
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
        own = series.index
        if own.equals(order := self.labels.setdefault(parameter, own)):
            return series
        # An array's rows have no labels, so those of its sorted values are only places.
        if isinstance(data, np.ndarray | list) and all(
            set(labels) == set(range(len(data))) and not _is_plain(labels)
            for labels in (own, order)
        ):
            return series
        known = {label: place for place, label in enumerate(own)}
        places = [known.get(label) for label in order]
        if None not in places and len(set(places)) == len(places) == len(own):
            return series.iloc[places]
        is_shifted = any(
            found not in (None, place) for place, found in enumerate(places)
        )
        if is_shifted and not (self.is_sample or _is_plain(own) or _is_plain(order)):
            text = (
                f"One estimate of {parameter!r} has the labels {own.tolist()!r:.60}, and the "
                f"first {order.tolist()!r:.60}, so they are matched by position. If that is "
                "meant, return their .to_numpy(). If not, reindex them alike."
            )
            notify(DataWarning(text))
        return series


def _is_plain(labels: Any) -> bool:
    """Tell the labels that pandas gives to a series that was made without any."""
    return bool(labels.tolist() == [*range(len(labels))])
