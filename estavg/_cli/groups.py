"""The groups of a command: where each comes from, and what it is labelled."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os.path import commonpath
from pathlib import Path
from typing import Any, NamedTuple

import click

from .._core.errors import DataWarning, InputError
from .._core.notices import notify
from .._groups.layout import Layout
from ..io import SeveralDataSetsError, Table
from ..io._names import holds_row_names
from ..io._notices.labels import as_labels, spelt
from ..io._read import read_labels
from .tables import chosen_rows, folder_advice, folder_hint, table_of


class Source(NamedTuple):
    """A group's file, and its rows if they were chosen."""

    file: str
    rows: Table | None = None


def pool_options() -> list[click.Option]:
    return [
        click.Option(
            ["--between"],
            metavar="COLUMN",
            help="Pool the groups of each treatment in this column, and compare them.",
        ),
        click.Option(
            ["--reference"],
            metavar="LABEL",
            help="The treatment to compare with.  [default: the first in sorted order]",
        ),
        click.Option(
            ["--subject"],
            metavar="COLUMN",
            help="Count the groups of one subject, such as an animal, as one.",
        ),
        click.Option(
            ["--labels"],
            metavar="TABLE",
            help="Has the name of each group or file, and the columns of --between and "
            "--subject.",
        ),
    ]


def wants_pool(flags: Mapping[str, Any]) -> bool:
    return any(flags.get(flag) for flag in ("pool", "between", "subject", "reference"))


def sources_of(
    model: object, files: Sequence[str], flags: Mapping[str, Any]
) -> dict[str, Source]:
    """Name each file, or each value of --by, or with both each value within each file."""
    if not flags.get("by") and len(files) == 1:
        return _members(model, files[0])
    if not flags.get("by"):
        return {name: Source(file) for name, file in _named(files).items()}
    sources = {}
    for name, file in _named(files).items():
        with folder_hint(file):
            table = chosen_rows(model, file, flags)
        for label, rows in table.groups(flags["by"]).items():
            sources[f"{name}/{label}" if len(files) > 1 else label] = Source(file, rows)
    return sources


def _members(model: object, file: str) -> dict[str, Source]:
    try:
        table_of(model, file)
    except SeveralDataSetsError as error:
        return {name: Source(path) for name, path in error.paths.items()}
    except InputError:
        # A file that is no table, such as an image, is one data set too.
        pass
    raise InputError(
        "Pooling needs groups, and this is one data set. Add --by COLUMN, or give "
        f"several files.{folder_advice(file)}"
    )


def _named(files: Sequence[str]) -> dict[str, str]:
    """Use the files' stems, with their folders and then their endings if those repeat."""
    paths = [Path(file).absolute() for file in files]
    twice, count = Counter(path.resolve() for path in paths).most_common(1)[0]
    if count > 1:
        raise InputError(f"{twice.name} is given twice. Give each file once.")
    top = commonpath([path.parent for path in paths])
    below = [path.relative_to(top) for path in paths]
    choices = (
        [path.stem for path in below],
        [(path.parent / path.stem).as_posix() for path in below],
        [path.as_posix() for path in below],
    )
    names = next(names for names in choices if len(set(names)) == len(names))
    return dict(zip(names, files, strict=True))


def filled(keywords: Mapping[str, Any], group: str) -> dict[str, Any]:
    """Put a group's name in place of {} in paths. GeoJSON, which has quotes, is no path."""
    return {
        key: value.replace("{}", group)
        if isinstance(value, str) and '"' not in value
        else value
        for key, value in keywords.items()
    }


def layout_of(sources: Mapping[str, Source], flags: Mapping[str, Any]) -> Layout:
    """Read the labels from --labels or, if it lacks their column, from the groups' rows."""
    columns = [flags[flag] for flag in ("between", "subject") if flags.get(flag)]
    table = read_labels(flags["labels"], columns) if flags.get("labels") else None
    listed = _listed(table, sources, flags.get("by")) if table else {}
    if table and not columns:
        text = (
            f"{table.name} is not used. Name its columns with --between or --subject."
        )
        notify(DataWarning(text))

    def labels(flag: str) -> dict[str, str] | None:
        if not (column := flags.get(flag)):
            return None
        is_listed = table is not None and table.find(column) is not None
        found = {}
        for name, source in sources.items():
            rows = listed[name] if is_listed else source.rows or listed.get(name)
            if rows is None:
                raise InputError(
                    f"--{flag} {column} names a column, and there is no table of the group "
                    f"{name} to read it from. Give --labels TABLE, with a column of the "
                    f"groups' names and a column {column}."
                )
            found[name] = _label(rows, column, name)
        return found

    return Layout.of(
        sources, labels("between"), labels("subject"), flags.get("reference")
    )


def _label(rows: Table, column: str, group: str) -> str:
    if (place := rows.find(column)) is None:
        raise InputError(
            f"{rows.name} has no column {column!r}. Its columns are: "
            f"{', '.join(rows.header)}. Name one of them, or of a table given as --labels."
        )
    first, *others = [*dict.fromkeys(as_labels(rows.text(place)))] or [""]
    if others:
        raise InputError(
            f"The group {group} has several values of {column} in {rows.name}: "
            f"{first or 'none'} and {others[0] or 'none'}. Each group needs one. If its name "
            "stands for several plots or images, give each a name of its own."
        )
    if not first:
        raise InputError(
            f"The group {group} has no value of {column} in {rows.name}. Fill it in, or leave "
            "the group out."
        )
    return first


def _listed(
    table: Table, sources: Mapping[str, Source], by: str | None
) -> dict[str, Table]:
    """Return each group's rows, from the column that names them all."""
    named = table.find(by) if by and not by.isdecimal() else None
    fewest, whole = [*sources], {}
    for place in sorted(range(len(table.header)), key=lambda place: place != named):
        places: dict[str, list[int]] = {}
        for row, cell in enumerate(table.text(place)):
            places.setdefault(spelt(cell), []).append(row)
        found = _matches(places, sources)
        if missing := [name for name in sources if name not in found]:
            fewest = min(fewest, missing, key=len)
            continue
        whole[place] = found
        if place == named:
            break
    if not whole:
        raise InputError(
            f"{table.name} has no row for {len(fewest)} of {len(sources)} groups; the first "
            f"is {fewest[0]!r}. One of its columns must hold the name of each group, or of "
            "its file."
        )
    return {name: table.take(rows) for name, rows in _agreed(table, whole).items()}


def _agreed(table: Table, matches: Mapping[int, dict[str, Any]]) -> dict[str, Any]:
    """Choose among the columns that name every group. Row names may do so by accident."""
    proper = [place for place in matches if not holds_row_names(table.header, place)]
    first, *others = proper or matches
    if not proper and all(map(str.isdecimal, table.text(first))):
        text = (
            f"The groups are matched with the row numbers of {table.name}, since no other "
            "column names them all. If one should, mend its names."
        )
        notify(DataWarning(text))
    for other in others:
        for name, rows in matches[first].items():
            if set(rows) != set(matches[other][name]):
                raise InputError(
                    f"The columns {table.header[first]!r} and {table.header[other]!r} of "
                    f"{table.name} both name every group, but give {name} different rows. "
                    "Remove the one that is not meant, or put a letter before its values."
                )
    return matches[first]


def _matches(places: Mapping[str, list[int]], names: Iterable[str]) -> dict[str, Any]:
    # A table may name a file with its folders and its suffix, or without.
    by_ending: dict[str, list[int]] = {}
    for cell, rows in places.items():
        for ending in _endings(cell):
            by_ending.setdefault(ending, []).extend(rows)
    found = {}
    for name in names:
        if own := places.get(spelt(name)) or by_ending.get(name):
            found[name] = own
    return found


def _endings(cell: str) -> Iterator[str]:
    parts = cell.replace("\\", "/").split("/")
    for start in range(len(parts)):
        yield (ending := "/".join(parts[start:]))
        yield re.sub(r"\.[a-zA-Z]\w*$", "", ending)
