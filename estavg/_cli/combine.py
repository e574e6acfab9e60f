"""`estavg combine`: average estimates that were computed elsewhere."""

from collections.abc import Iterable
from typing import Any

import click
import numpy as np

from .._combine.columns import Given, Roles, distinct_names, is_center, not_numbers
from .._combine.given import Errors
from .._combine.run import combine_given
from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.values import Array, Label, as_label
from .._runtime.registry import as_solver
from ..io import Table, read_table
from ..io._names import holds_row_names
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
    names, one of values and perhaps one of standard errors, named se; metafor's yi with
    vi or sei will do. With several parameters, write each name as PARAMETER:ESTIMATOR.
    The columns of the other tables are matched by these names. With past forecasts as
    --replicates, ESTIMATES may have any number of rows.

    \b
    Example:
      estavg combine estimates.csv --replicates bootstrap.csv
    """
    output = Output.checked(values, estimates, sigma, replicates, correlation)
    past = read_table(replicates) if replicates else None
    center = _center(values["center"])
    given = _estimates(read_table(estimates), past, center)
    if given.se is None and bool(sigma) == bool(replicates):
        raise InputError(
            "Give exactly one of --sigma and --replicates, or a column se beside the estimates."
        )
    names, labels = list(given.estimates), [*map(_label, given.estimates)]
    columns, unused = _replicates(past, names, center) if past else (None, [])
    matrix = Sigma(labels, _matrix(sigma, names, unused)) if sigma else None
    errors = Errors(
        matrix, columns, center, None, _correlation(correlation, names, unused)
    )
    labelled = Given(
        dict(zip(labels, given.estimates.values(), strict=True)),
        given.se and dict(zip(labels, given.se, strict=True)),
        given.rows,
        [*given.unused, *unused],
    )
    result = combine_given(
        labelled,
        errors,
        as_solver(values["weights"] or "linear"),
        foreign=bool(values["foreign"]),
        random_effects=values["random_effects"],
    )
    output.deliver(result)


def _correlation(
    text: str | None, names: list[str], unused: list[str]
) -> Sigma | float | None:
    if text is None:
        return None
    if is_number(text):
        return assignments([f"correlation={text}"])["correlation"]
    return Sigma([_label(name) for name in names], _matrix(text, names, unused))


def _matrix(path: str, names: list[str], unused: list[str]) -> Array:
    """Read a matrix in the order of `names`, and add its other columns to `unused`.

    One triangle may be blank.
    """
    table = read_table(path)
    places = _places(table, names)
    unused += _others(table, places)
    rows = _rows(table, names)
    matrix = table.numbers(*_columns(table, names), blank=np.nan)[rows]
    # Zeros in place of a triangle are recognised in the order of the file, not of `names`.
    to_file = np.argsort(places)
    back = np.argsort(to_file)
    whole = Sigma([*map(str, to_file)], matrix[np.ix_(to_file, to_file)]).matrix
    return whole[np.ix_(back, back)]


def _replicates(
    table: Table, names: list[str], center: object
) -> tuple[dict[Label, Array], list[str]]:
    """Return the columns of the estimates and of any outcomes, and the names of the rest."""
    places = dict(zip(map(_label, names), _places(table, names), strict=True))
    if isinstance(center, str) and table.has_header:
        for parameter, _ in list(places):
            if (outcome := table.find(f"{parameter}:{center}", center)) is not None:
                places.setdefault((parameter, center), outcome)
    unused = _others(table, [*places.values()])
    if center is None and unused:
        tell(
            f"Not used from {table.name}: {', '.join(unused)}. If one holds the outcomes of "
            "past forecasts, name it with --center."
        )
    return dict(zip(places, table.numbers(*places.values()).T, strict=True)), unused


def _others(table: Table, used: list[int]) -> list[str]:
    return [table.header[place] for place in table.numeric_columns if place not in used]


def _label(name: str) -> Label:
    parameter, colon, estimator = name.partition(":")
    return (parameter, estimator) if colon else as_label(name)


def _center(text: str | None) -> str | float | dict[str, float] | None:
    if text is None or not ("=" in text or is_number(text)):
        return text
    return assignments((text if "=" in text else f"theta={text}").split(","))


def _texts(table: Table) -> dict[int, list[str]]:
    """Return the columns that could name the rows, by their places."""
    columns = enumerate(map(table.text, range(len(table.header))))
    return {p: c for p, c in columns if all(c) and not any(map(is_number, c))}


def _row_names(table: Table) -> list[str] | None:
    """Return the first column of text, if there is one."""
    return next(iter(_texts(table).values()), None)


def _rest(table: Table, used: Iterable[int | None]) -> list[str]:
    places = sorted({*range(len(table.header))} - {*used})
    return [table.header[p] for p in places if not holds_row_names(table.header, p)]


def _estimates(table: Table, past: Table | None, center: object) -> Given:
    """Return the estimates by name, and their standard errors if a column has them."""
    places = table.numeric_columns
    headers = [table.header[place] for place in places]
    roles = Roles.of(headers, _rest(table, places))
    if roles.errors:
        value = roles.values_among([h for h in headers if h not in roles.errors])
        return _by_row(table, value, roles)
    if len(table.rows) == 1:
        numbers = table.numbers(*places)[0].tolist()
        return Given(_named(table, headers, numbers), unused=_rest(table, places))
    if (
        past
        and past.has_header
        and (len(places) > 1 or _are_columns(headers, _row_names(table) or [], past))
    ):
        return _new_rows(table, past, center)
    if len(places) != 1:
        raise InputError(
            f"{table.name} must hold one row or one column of estimates; it has "
            f"{len(table.rows)} rows and {len(places)} columns of numbers."
        )
    return _by_row(table, places[0], roles)


def _by_row(table: Table, value: int | str, roles: Roles) -> Given:
    def column(name: str) -> Array:
        # The other columns of errors only confirm the first, and may have gaps.
        return table.numbers(name, blank=None if name == roles.errors[0] else np.nan)[
            :, 0
        ]

    errors, values = roles.standard_errors(column), table.numbers(value)[:, 0].tolist()
    texts = {
        place: [_label(cell) if ":" in cell else cell for cell in cells]
        for place, cells in _texts(table).items()
    }
    headed = [(table.header[place], cells) for place, cells in texts.items()]
    names = distinct_names(headed, len(values), bool(roles.errors))
    own = next((place for place, cells in texts.items() if cells is names), None)
    used = (
        table.find(c) if isinstance(c, str) else c for c in (value, own, *roles.errors)
    )
    return Given(
        dict(zip(names if own is None else table.text(own), values, strict=True)),
        None if errors is None else errors.tolist(),
        unused=_rest(table, used),
    )


def _new_rows(table: Table, past: Table, center: object) -> Given:
    known = [past.header[place] for place in past.numeric_columns]
    # Outcomes of the new rows have no part, and may be missing.
    outcomes = [
        p
        for p, h in enumerate(table.header)
        if h in past.header and is_center(_label(h), center)
    ]
    places = [place for place in table.numeric_columns if place not in outcomes]
    for name in _rest(table, [*places, *outcomes]):
        if name in known:
            raise not_numbers(name, f"{past.name} has numbers for it")
    own = next((place for place in _texts(table) if place not in outcomes), None)
    return Given(
        _named(table, [table.header[p] for p in places], [*table.numbers(*places).T]),
        rows=() if own is None else table.text(own),
        unused=_rest(table, [*places, own]),
    )


def _are_columns(headers: list[str], row_names: list[str], past: Table) -> bool:
    """Tell whether a lone column is one forecaster's, and not a list of estimators."""
    return set(headers) <= set(past.header) and not set(row_names) & set(past.header)


def _named(table: Table, names: list[str], values: list[Any]) -> dict[str, Any]:
    if len(set(names)) < len(names):
        raise InputError(
            f"The names in {table.name} must differ; got {', '.join(names)}. Rename the "
            "columns that share one."
        )
    return dict(zip(names, values, strict=True))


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
        click.Option(
            ["--random-effects"],
            is_flag=True,
            help="Let each estimate have a true value of its own, as studies do.",
        ),
        *weight_options(),
        *output_options(),
    ],
)
