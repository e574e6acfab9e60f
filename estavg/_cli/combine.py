"""`estavg combine`: average estimates that were computed elsewhere."""

from typing import Any

import click
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.values import Array, Label, as_label
from .._fit.combine import combine
from .._fit.given import error_column
from ..io import Table, read_table
from ..io._numbers import is_number
from .method import assignments, weight_options
from .output import Output, output_options, tell


def _combine(
    estimates: str,
    sigma: str | None,
    replicates: str | None,
    correlation: str | None,
    **values: Any,
) -> None:
    """Average estimates that you already have, given their errors.

    ESTIMATES is a table with a named column for each estimate. Or it has a column of
    names, one of values and perhaps one of standard errors, named se. With several
    parameters, write each name as PARAMETER:ESTIMATOR. The columns of the other tables
    are matched by these names.

    \b
    Example:
      estavg combine estimates.csv --replicates bootstrap.csv
    """
    output = Output.checked(values, estimates, sigma, replicates, correlation)
    named, se = _estimates(read_table(estimates))
    if sum(map(bool, (sigma, replicates, se and not (sigma or replicates)))) != 1:
        raise InputError(
            "Give exactly one of --sigma and --replicates, or a column se beside the estimates."
        )
    names, labels = list(named), [_label(name) for name in named]
    result = combine(
        dict(zip(labels, named.values(), strict=True)),
        sigma and Sigma(labels, _matrix(sigma, names)),
        replicates=replicates and _replicates(replicates, names, values["center"]),
        center=_center(values["center"]),
        se=None if sigma or replicates else dict(zip(labels, se or (), strict=True)),
        correlation=_correlation(correlation, names),
        weights=values["weights"],
        foreign=values["foreign"],
    )
    output.deliver(result)


def _correlation(text: str | None, names: list[str]) -> Sigma | float | None:
    if text is None:
        return None
    if is_number(text):
        return assignments([f"correlation={text}"])["correlation"]
    return Sigma([_label(name) for name in names], _matrix(text, names))


def _matrix(path: str, names: list[str]) -> Array:
    """Read a matrix in the order of `names`. One triangle may be blank."""
    table = read_table(path)
    places = _places(table, names)
    rows = _rows(table, names)
    matrix = table.numbers(*_columns(table, names), blank=np.nan)[rows]
    # Zeros in place of a triangle are recognised in the order of the file, not of `names`.
    to_file = np.argsort(places)
    back = np.argsort(to_file)
    whole = Sigma([*map(str, to_file)], matrix[np.ix_(to_file, to_file)]).matrix
    return whole[np.ix_(back, back)]


def _replicates(path: str, names: list[str], center: str | None) -> dict[Label, Array]:
    table = read_table(path)
    columns = dict(
        zip(map(_label, names), table.numbers(*_columns(table, names)).T, strict=True)
    )
    for parameter, _ in list(columns):
        outcome = (
            center and table.has_header and table.find(f"{parameter}:{center}", center)
        )
        if type(outcome) is int and isinstance(_center(center), str):
            columns.setdefault((parameter, str(center)), table.numbers(outcome)[:, 0])
    if center is None and len(table.numeric_columns) > len(names):
        unused = [
            table.header[p]
            for p in table.numeric_columns
            if table.header[p] not in names
        ]
        tell(
            f"Not used from {path}: {', '.join(unused)}. If one holds the outcomes of "
            "past forecasts, name it with --center."
        )
    return columns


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


def _estimates(table: Table) -> tuple[dict[str, float], list[float] | None]:
    """Return the estimates by name, and their standard errors if a column has them."""
    se = error_column(table.header)
    places = [place for place in table.numeric_columns if table.header[place] != se]
    if se is not None and (value := table.find("value", "estimate")) is not None:
        places = [value]
    numbers = table.numbers(*places)
    if len(numbers) == 1 and (se is None or len(places) > 1):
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
    errors = None if se is None else table.numbers(se)[:, 0].tolist()
    return dict(zip(names, numbers.ravel().tolist(), strict=True)), errors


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


def _places(table: Table, names: list[str]) -> list[int]:
    columns = _columns(table, names)
    # It names the column that is missing, if one is.
    table.numbers(*columns, blank=np.nan)
    return [table.find(c) or 0 if isinstance(c, str) else c for c in columns]


def _rows(table: Table, names: list[str]) -> list[int]:
    """Find each estimate's row of Σ: by its name, or else in its column's order."""
    places = _places(table, names)
    own_names = _row_names(table) or []
    if len(table.text(0)) != len(table.numeric_columns):
        raise InputError(
            f"sigma must be square, but {table.name} has {len(table.text(0))} rows and "
            f"{len(table.numeric_columns)} columns. For replicates, use --replicates."
        )
    if set(names) <= set(own_names):
        return [own_names.index(name) for name in names]
    return [table.numeric_columns.index(place) for place in places]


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
            ["--correlation"],
            metavar="FILE|NUMBER",
            help="The correlations that go with a column se.  [default: none]",
        ),
        click.Option(
            ["--center"],
            metavar="NAME|VALUES",
            help="What the replicates' errors are measured from: a trusted estimator, a "
            "column of outcomes, or the values simulated at (2.5, or a=1,b=2).  "
            "[default: each estimate]",
        ),
        *weight_options(),
        *output_options(),
    ],
)
