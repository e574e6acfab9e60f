"""Match the columns of a file of errors with the estimates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.values import DEFAULT_PARAMETER, Array, Label
from ..io import Table
from .estimates import Sheet
from .names import spelt


def matrix_in(table: Table, labels: Sequence[Label]) -> tuple[Sigma, list[str]]:
    """Return a matrix, of which one triangle may be blank, and its other columns."""
    places = _places(table, labels)
    matrix = table.numbers(*places, blank=np.nan)[_rows(table, labels, places)]
    # Zeros in place of a triangle are recognised in the order of the file.
    order = np.argsort(places)
    sigma = Sigma([labels[k] for k in order], matrix[np.ix_(order, order)])
    return sigma, _others(table, places)


def replicates_in(
    table: Table, labels: Sequence[Label], center: object
) -> tuple[dict[Label, Array], list[str]]:
    """Return the columns of the estimates and of any outcomes, and the names of the rest."""
    places = dict(zip(labels, _places(table, labels), strict=True))
    if isinstance(center, str) and table.has_header:
        for parameter, _ in labels:
            if (outcome := table.find(f"{parameter}:{center}", center)) is not None:
                places.setdefault((parameter, center), outcome)
    columns = dict(zip(places, table.numbers(*places.values()).T, strict=True))
    return columns, _others(table, [*places.values()])


def _others(table: Table, used: Sequence[int]) -> list[str]:
    return [table.header[place] for place in table.numeric_columns if place not in used]


def _places(table: Table, labels: Sequence[Label]) -> list[int]:
    """Match by name. Only estimates or columns without names go by position."""
    names = [*map(spelt, labels)]
    if table.has_header and not all(map(str.isdecimal, names)):
        found = [table.find(n, ":".join(k)) for n, k in zip(names, labels, strict=True)]
        if None in found:
            # It names the column that is missing, and those that are there.
            table.numbers(names[found.index(None)])
        return [place or 0 for place in found]
    has_parameters = any(parameter != DEFAULT_PARAMETER for parameter, _ in labels)
    if len(table.numeric_columns) != len(names) or has_parameters:
        raise InputError(
            f"The columns of {table.name} cannot be matched with the estimates "
            f"{', '.join(names):.200}. Use the same names in both tables."
        )
    return table.numeric_columns


def _rows(table: Table, labels: Sequence[Label], places: Sequence[int]) -> list[int]:
    """Find each estimate's row of a matrix: by its name, or else in its column's order."""
    numeric = table.numeric_columns
    if len(table.rows) != len(numeric):
        raise InputError(
            f"sigma must be square, but {table.name} has {len(table.rows)} rows and "
            f"{len(numeric)} columns. For replicates, use --replicates."
        )
    texts = next(iter(Sheet.of(table).texts.values()), [])
    rows = {t.removeprefix(f"{DEFAULT_PARAMETER}:"): k for k, t in enumerate(texts)}
    if all(spelt(label) in rows for label in labels):
        return [rows[spelt(label)] for label in labels]
    return [numeric.index(place) for place in places]
