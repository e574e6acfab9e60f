"""`estavg combine`: average estimates that were computed elsewhere."""

from typing import Any

import click

from .._core.errors import InputError
from .._core.matrix import Sigma, as_label
from .._core.values import Label
from .._fit.combine import combine
from ..io import Table, read_table
from ..io._numbers import is_number
from .method import assignments, weight_options
from .output import Output, output_options


def _combine(
    estimates: str, sigma: str | None, replicates: str | None, **values: Any
) -> None:
    """Average estimates that you already have, with their Σ or their replicates.

    ESTIMATES is a table with a named column for each estimate, or with a column of
    names and a column of values. With several parameters, write each name as
    PARAMETER:ESTIMATOR. The other table's columns are matched by these names.

    \b
    Example:
      estavg combine estimates.csv --replicates bootstrap.csv
    """
    if (sigma is None) == (replicates is None):
        raise InputError("Give exactly one of --sigma and --replicates.")
    output = Output.checked(values, estimates, sigma, replicates)
    named = _estimates(read_table(estimates))
    table = read_table(sigma or replicates or "")
    columns = table.numbers(*_columns(table, list(named)))
    labels = [_label(name) for name in named]
    result = combine(
        dict(zip(labels, named.values(), strict=True)),
        Sigma(labels, columns[_rows(table, list(named))]) if sigma else None,
        replicates=dict(zip(labels, columns.T, strict=True)) if replicates else None,
        center=_center(values["center"]),
        weights=values["weights"],
        foreign=values["foreign"],
    )
    output.deliver(result)


def _label(name: str) -> Label:
    parameter, colon, estimator = name.partition(":")
    return (parameter, estimator) if colon else as_label(name)


def _center(text: str | None) -> str | float | dict[str, float] | None:
    if text is None or not ("=" in text or is_number(text)):
        return text
    return assignments((text if "=" in text else f"theta={text}").split(","))


def _row_names(table: Table) -> list[str] | None:
    """Return the first column of text, if there is one."""
    columns = (table.text(place) for place in range(len(table.header)))
    return next((c for c in columns if all(c) and not any(map(is_number, c))), None)


def _estimates(table: Table) -> dict[str, float]:
    places = table.numeric_columns
    numbers = table.numbers(*places)
    if len(numbers) == 1:
        names = [table.header[place] for place in places]
    elif len(places) == 1:
        names = _row_names(table) or [str(row + 1) for row in range(len(numbers))]
    else:
        raise InputError(
            f"{table.name} must hold one row or one column of estimates; it has "
            f"{len(numbers)} rows and {len(places)} columns of numbers."
        )
    if len(set(names)) < len(names):
        raise InputError(
            f"The names in {table.name} must differ; got {', '.join(names)}."
        )
    return dict(zip(names, numbers.ravel().tolist(), strict=True))


def _columns(table: Table, names: list[str]) -> list[int | str]:
    """Match by name. Only estimates or columns without names go by position."""
    if table.has_header and not all(map(str.isdecimal, names)):
        return list(names)
    if len(table.numeric_columns) != len(names) or any(":" in name for name in names):
        raise InputError(
            f"The columns of {table.name} cannot be matched with the estimates "
            f"{', '.join(names)}. Use the same names in both tables."
        )
    return list(table.numeric_columns)


def _rows(table: Table, names: list[str]) -> list[int]:
    """Find each estimate's row of Σ: by its name, or else in its column's order."""
    places = [
        table.find(c) if isinstance(c, str) else c for c in _columns(table, names)
    ]
    own_names = _row_names(table) or []
    if len(table.text(0)) != len(table.numeric_columns):
        raise InputError(
            f"sigma must be square, but {table.name} has {len(table.text(0))} rows and "
            f"{len(table.numeric_columns)} columns. For replicates, use --replicates."
        )
    if set(names) <= set(own_names):
        return [own_names.index(name) for name in names]
    return [table.numeric_columns.index(place or 0) for place in places]


combine_command = click.Command(
    "combine",
    callback=_combine,
    help=_combine.__doc__,
    params=[
        click.Argument(["estimates"]),
        click.Option(["--sigma"], metavar="FILE", help="The estimators' MSE matrix."),
        click.Option(
            ["--replicates"],
            metavar="FILE",
            help="Bootstrap values, a row for each sample.",
        ),
        click.Option(
            ["--center"],
            metavar="NAME|VALUES",
            help="What the replicates' errors are measured from: a trusted estimator, or "
            "the values simulated at (2.5, or a=1,b=2).  [default: each estimate]",
        ),
        *weight_options(),
        *output_options(),
    ],
)
