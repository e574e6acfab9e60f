"""What is known of the points for which a window is read."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from estavg.io import Table

from .._geometry.window import Array


@attrs.frozen(eq=False)
class Survey:
    """All the rows of a file, and what was found out about them, which its groups share."""

    table: Table
    findings: dict[Hashable, Any] = attrs.Factory(dict)

    def points_by(self, column: str, places: Sequence[int]) -> dict[str, Array]:
        """Return the points of each value. Faults in rows that were not chosen are no error."""
        groups = {}
        for label, rows in self.table.groups(column).items():
            points = np.array([[*map(_number, rows.text(p))] for p in places]).T
            groups[label] = points[np.isfinite(points).all(axis=1)]
        return groups


def _number(cell: str) -> float:
    with contextlib.suppress(ValueError):
        return float(cell.replace(",", "."))
    return np.nan


class Sites(NamedTuple):
    """Points, and whatever their file tells of them."""

    points: Array | None = None
    chosen: Mapping[str, str] | None = None
    survey: Survey | None = None
    #: The survey's columns of x and y.
    places: tuple[int, ...] = ()
    #: "pixels", a length, or "map units".
    unit: str | None = None
