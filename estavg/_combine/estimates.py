"""The one reader of a table of estimates, from a file or a data frame."""

from __future__ import annotations

import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._core import frames
from .._core.errors import DataWarning, InputError, unknown
from .._core.notices import notify
from .._core.values import Label, as_value
from ..io import Table
from ..io._layout import MISSING
from ..io._names import holds_row_names
from ..io._notices.labels import as_labels
from ..io._numbers import is_number
from .columns import Roles
from .names import as_name, labels_in, naming_column, repeated, spelt

_STUDY = re.compile(
    r"^(study|trial|author|paper|article|publication|reference|cluster|experiment)s?"
    r"[ ._]?(id|name|label|lab|no|nr|number|year)?$"
)


class Given(NamedTuple):
    """Estimates, and what else their table held: errors, names of rows, other columns."""

    estimates: Any
    se: Any = None
    rows: Sequence[str] = ()
    unused: Sequence[str] = ()
    max_bias: Any = None
    clusters: Any = None


@attrs.frozen
class Sheet:
    """A table, with its columns by place.

    `numbers` are those that hold nothing else, and `texts` those that could name rows.
    `index` has a frame's own labels of its rows.
    """

    table: Table
    names: Mapping[int, Any]
    numbers: Sequence[int]
    texts: Mapping[int, list[Any]]
    index: list[Any] = attrs.Factory(list)
    clusters: int | None = None
    bounds: int | None = None

    @classmethod
    def of(cls, table: Table) -> Sheet:
        header = table.header
        cells = {place: table.text(place) for place in range(len(header))}
        numbers = [p for p in table.numeric_columns if all(map(_is_value, cells[p]))]
        texts = {
            p: c for p, c in cells.items() if all(c) and not all(map(_is_value, c))
        }
        names = {p: header[p] for p in cells if not holds_row_names(header, p)}
        return cls(table, names, numbers, texts)

    @classmethod
    def of_frame(cls, frame: Any) -> Sheet | None:
        if not (columns := frames.columns_of(frame)):
            return None
        table = Table.from_frame(frame)
        assert table is not None
        own = {str(name).strip(): name for name in columns}
        names = {p: own[h] for p, h in enumerate(table.header) if h in own}
        return cls(
            table,
            names,
            [p for p, name in names.items() if holds_numbers(columns[name])],
            {
                p: [*map(as_name, columns[name])]
                for p, name in names.items()
                if columns[name].dtype.kind not in "iuf"
            },
            [*map(as_name, frames.index_of(frame) or ())],
        )

    def setting_aside(self, clusters: int | None, bounds: int | None) -> Sheet:
        """Keep these two columns from being taken for estimates or for their names."""
        aside = (clusters, bounds)
        return Sheet(
            self.table,
            {p: name for p, name in self.names.items() if p not in aside},
            [p for p in self.numbers if p not in aside],
            {p: cells for p, cells in self.texts.items() if p not in aside},
            self.index,
            *aside,
        )

    def place(self, name: Any) -> int:
        return next(place for place, own in self.names.items() if own == name)

    def rest(self, used: Iterable[int | None]) -> list[str]:
        taken = set(used)
        return [str(name) for place, name in self.names.items() if place not in taken]


def _is_value(cell: str) -> bool:
    return is_number(cell) or cell.lower() in MISSING


def holds_numbers(column: Any) -> bool:
    try:
        as_value(column)
    except InputError:
        return False
    return np.asarray(column).dtype.kind not in "mM"


def read_estimates(
    estimates: Any, known: Collection[str], center: object, clusters: Any
) -> Given:
    """Take a table apart. It has a row for each estimate, or a column for each estimator.

    `known` are the names that the errors have, which tell the two apart.
    """
    is_file = isinstance(estimates, Table)
    if (sheet := Sheet.of(estimates) if is_file else Sheet.of_frame(estimates)) is None:
        return Given(estimates, clusters=clusters)
    group = sheet.table.find(clusters) if isinstance(clusters, str) else None
    if isinstance(clusters, str) and group is None:
        raise unknown("column of clusters", clusters, sheet.table.header)
    bounds = next((p for p, name in sheet.names.items() if name == "max_bias"), None)
    sheet = sheet.setting_aside(group, bounds)
    given = _read(sheet, known, center, is_file)
    if clusters is None and given.se is not None:
        _point_out_studies(sheet)
    return given if group is not None else given._replace(clusters=clusters)


def _read(sheet: Sheet, known: Collection[str], center: object, is_file: bool) -> Given:
    # A column of values with a faulty cell is to be refused, and not passed over.
    numeric = [p for p in sheet.table.numeric_columns if p in sheet.names]
    roles = Roles.of(
        [sheet.names[p] for p in numeric],
        [sheet.names[p] for p in sorted(sheet.names.keys() - numeric)],
    )
    if roles.errors:
        others = [sheet.names[p] for p in sheet.numbers or numeric]
        value = roles.values_among([n for n in others if n not in roles.errors])
        return _by_row(sheet, sheet.place(value), roles)
    is_long, columns = len(sheet.table.rows) > 1, [*sheet.numbers] or numeric
    if roles.value is not None and (is_long or len(columns) == 1 or known):
        columns = [sheet.place(roles.value)]
    elif not is_long:
        return _by_column(sheet, known, center)
    if len(columns) == 1 and spelt(sheet.names[columns[0]]) not in known:
        return _by_row(sheet, columns[0], roles)
    if is_long and is_file and not known:
        raise InputError(
            f"{sheet.table.name} must hold one row or one column of estimates; it has "
            f"{len(sheet.table.rows)} rows and {len(columns)} columns of numbers. Name "
            "the column of estimates value."
        )
    return _by_column(sheet, known, center)


def _by_row(sheet: Sheet, value: int, roles: Roles) -> Given:
    sources = [*map(sheet.place, roles.errors)]
    table = sheet.table.complete(value, *sources[:1])
    kept = np.searchsorted(sheet.table.rows, table.rows).tolist()

    values = table.numbers(value, *sources[:1])[:, 0].tolist()
    # The other columns of errors only confirm the first, and may have gaps.
    errors = roles.standard_errors(
        lambda name: table.numbers(sheet.place(name), blank=np.nan)[:, 0]
    )
    studies = _studies(sheet) if sources else {}
    places = [
        place for place in sheet.texts if place not in (value, *sources, *studies)
    ]
    texts = [
        (sheet.names.get(p, ""), [sheet.texts[p][k] for k in kept]) for p in places
    ]
    texts.append(("", sheet.index))
    own = naming_column(texts, bool(sources))
    labels = labels_in([str(k + 1) for k in kept] if own is None else texts[own][1])

    def keyed(column: Any) -> dict[Label, Any]:
        return dict(zip(labels, column, strict=True))

    # A blank bound is that of a trusted estimate.
    bounds = (
        None if sheet.bounds is None else table.numbers(sheet.bounds, blank=0.0)[:, 0]
    )
    return Given(
        keyed(values),
        None if errors is None else keyed(errors.tolist()),
        unused=sheet.rest(
            [value, *sources, *(() if own is None else places[own : own + 1])]
        ),
        max_bias=None if bounds is None else keyed(bounds),
        clusters=None
        if sheet.clusters is None
        else keyed(as_labels(table.text(sheet.clusters))),
    )


def _studies(sheet: Sheet) -> dict[int, int]:
    """Return the count of studies in each column that names some with several rows."""
    named = (p for p, name in sheet.names.items() if _STUDY.search(str(name).lower()))
    counts = {place: len(set(sheet.table.text(place))) for place in named}
    return {
        p: count for p, count in counts.items() if 1 < count < len(sheet.table.rows)
    }


def _point_out_studies(sheet: Sheet) -> None:
    for place, count in [*_studies(sheet).items()][:1]:
        name = str(sheet.names[place])
        notify(
            DataWarning(
                f"The column {name!r} has {count} values in {len(sheet.table.rows)} rows. If "
                "the rows of one study err together, the interval is too short: add "
                f"--cluster {shlex.quote(name)} (clusters={name!r})."
            )
        )


def _by_column(sheet: Sheet, known: Collection[str], center: object) -> Given:
    table, is_long = sheet.table, len(sheet.table.rows) > 1
    if (sheet.clusters, sheet.bounds) != (None, None):
        raise InputError(
            f"A column of clusters or of max_bias needs a row for each estimate, but "
            f"{table.name} has a column for each. Name the column of estimates value."
        )
    # Outcomes that are still to come have no part, and may be marked in any way.
    outcomes = [
        place
        for place, name in sheet.names.items()
        if spelt(name).rpartition(":")[2] == center
        and (
            is_long or place not in sheet.numbers or not is_number(table.text(place)[0])
        )
    ]
    places = [place for place in sheet.numbers if place not in outcomes]
    others = sorted(sheet.names.keys() - {*places, *outcomes})
    for place in others:
        if spelt(name := sheet.names[place]) in known:
            raise _not_numbers(name, "the errors or replicates have numbers for it")
        if not is_long and is_number(cell := table.text(place)[0]):
            raise _not_numbers(name, f"it seems to hold estimates: see {cell!r:.40}")
    if len({*(names := [sheet.names[place] for place in places])}) < len(names):
        raise repeated(names)
    # Curves may be masked in some cells. Forecasts may not.
    is_curve = is_long and center is None
    values = table.numbers(*places, blank=np.nan if is_curve else None)
    labels = labels_in(names)
    if not is_long:
        first = dict(zip(labels, values[0].tolist(), strict=True))
        return Given(first, unused=sheet.rest(places))
    own = next((p for p in sheet.texts if p not in (*places, *outcomes)), None)
    return Given(
        dict(zip(labels, values.T, strict=True)),
        rows=[*map(str, sheet.index if own is None else sheet.texts[own])],
        unused=sheet.rest([*places, own]),
    )


def _not_numbers(name: Any, evidence: str) -> InputError:
    return InputError(
        f"The column {name} is not one of numbers, though {evidence}. Mend its cells, or "
        "leave it out."
    )
