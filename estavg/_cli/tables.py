"""The flags that choose the rows of a table, and say how they were sampled."""

import contextlib
import inspect
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import attrs
import click
import numpy as np

from .._core.errors import InputError, cause_of
from .._model import Abilities
from .._sigma.bootstraps import NonparametricBootstrap
from ..io import Table, read_table, tables_in
from .method import count_or_auto

_DESIGN = ("strata", "clusters", "block")


def _read_column(
    path: str | Table,
    *,
    column: Annotated[str | None, "The column to use, by name or number."] = None,
) -> np.ndarray:
    table = path if isinstance(path, Table) else read_table(path)
    return table.sample(column)


def reader_of(model: object) -> Callable[..., Any]:
    return Abilities(model).read or _read_column


def folder_advice(file: str) -> str:
    if file == "-" or not Path(file).is_dir():
        return ""
    return (
        f" {file} is a folder. To fit its files, give them as in {Path(file, '*.png')}."
    )


@contextlib.contextmanager
def folder_hint(file: str) -> Iterator[None]:
    """Point out a folder only once the reader has failed, since some readers take one."""
    try:
        yield
    except Exception as error:
        if advice := folder_advice(file):
            raise InputError(f"{cause_of(error).rstrip('.')}.{advice}") from error
        raise


def takes_tables(model: object) -> bool:
    """Tell whether the model's reader takes chosen rows in place of a path."""
    return reader_of(model) is _read_column or bool(Abilities(model).open_table)


def selection_options(model: object, *, groups: bool) -> list[click.Option]:
    if not takes_tables(model):
        return []
    where = click.Option(
        ["--where"],
        multiple=True,
        metavar="COLUMN=VALUE",
        help="Keep only the rows with this value. Repeat it for several columns.",
    )
    by = click.Option(
        ["--by"], metavar="COLUMN", help="Fit each group of rows by itself."
    )
    return [where, *[by] * groups, drop_option(), encoding_option()]


def encoding_option() -> click.Option:
    return click.Option(
        ["--encoding"],
        metavar="NAME",
        expose_value=False,
        callback=lambda context, _, name: context.with_resource(tables_in(name)),
        help="That of the tables, such as shift_jis.  [default: Unicode or Windows-1252]",
    )


def drop_option() -> click.Option:
    return click.Option(
        ["--drop-missing"],
        is_flag=True,
        help="Drop the rows with a missing value, and count them.",
    )


def design_options(model: object) -> list[click.Option]:
    # The labels of a design go with the rows of one column of a table.
    has_column = "column" in inspect.signature(reader_of(model)).parameters
    if not (has_column and takes_tables(model)):
        return []
    return [
        click.Option(
            ["--strata"], metavar="COLUMN", help="Resample within each of these groups."
        ),
        click.Option(
            ["--clusters"],
            metavar="COLUMN",
            help="Resample these groups of rows whole.",
        ),
        click.Option(
            ["--block"],
            type=count_or_auto,
            metavar="N|auto",
            help="Resample blocks of so many rows, for a series in time order.",
        ),
    ]


def selected(model: object, file: str, values: Mapping[str, Any]) -> str | Table:
    """Return the rows that the flags choose or, without any such flag, the file."""
    if not any(values.get(flag) for flag in ("where", "by", "drop_missing", *_DESIGN)):
        return file
    return chosen_rows(model, file, values)


def table_of(model: object, file: str) -> Table:
    return (Abilities(model).open_table or read_table)(file)


def chosen_rows(model: object, source: str | Table, values: Mapping[str, Any]) -> Table:
    table = source if isinstance(source, Table) else table_of(model, source)
    conditions = {}
    for word in values.get("where") or ():
        column, equals, value = word.partition("=")
        if not equals or column in conditions:
            raise InputError(
                f"--where takes COLUMN=VALUE, once for each column; got {word!r}. To fit "
                "several values of a column, use --by."
            )
        conditions[column] = value
    labels = [values[flag] for flag in ("strata", "clusters") if values.get(flag)]
    # These may be columns of --labels instead.
    pooled = (values.get(flag) for flag in ("between", "subject"))
    labels += [name for name in pooled if name and table.find(name) is not None]
    return table.select(
        conditions, drop_missing=bool(values.get("drop_missing")), labels=labels
    )


def with_design(
    sigma: Any, source: str | Table, column: str | None, values: Mapping[str, Any]
) -> Any:
    """Return the bootstrap that --strata, --clusters and --block ask for, or `sigma`."""
    design = {flag: values[flag] for flag in _DESIGN if values.get(flag) is not None}
    for flag in design.keys() - {"block"}:
        assert isinstance(source, Table)
        design[flag] = source.labels(design[flag], beside=column)
    return attrs.evolve(sigma, **design) if design else sigma


def resampling(default: Any, values: Mapping[str, Any]) -> Mapping[str, Any]:
    """Make the nonparametric bootstrap the choice of --sigma, if a design needs it."""
    flags = [f"--{flag}" for flag in _DESIGN if values.get(flag) is not None]
    if values.get("sigma") == "parts" and "--block" not in flags:
        return values
    if flags and values.get("sigma") not in (None, "nonparametric"):
        raise InputError(
            f"{flags[0]} resamples the data, which --sigma {values['sigma']} does not. Leave "
            "one of them out."
        )
    if not flags or (
        values.get("sigma") is None and isinstance(default, NonparametricBootstrap)
    ):
        return values
    return {**values, "sigma": "nonparametric"}
