"""`estavg combine`: average estimates that were computed elsewhere."""

from typing import Any

import click

from .._combine.run import combine
from ..io import Table, read_table
from ..io._numbers import is_number
from .method import assignments, weight_options
from .output import Output, output_options, tell
from .tables import drop_option, encoding_option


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
    --replicates, ESTIMATES may have any number of rows. A column max_bias bounds the
    bias of each estimate.

    \b
    Example:
      estavg combine estimates.csv --replicates bootstrap.csv
    """
    output = Output.checked(values, estimates, sigma, replicates, correlation)

    def rows_of(path: str) -> Table:
        return read_table(path).select(drop_missing=values["drop_missing"])

    result = combine(
        rows_of(estimates),
        read_table(sigma) if sigma else None,
        replicates=rows_of(replicates) if replicates else None,
        center=_center(values["center"]),
        correlation=_correlation(correlation),
        weights=values["weights"],
        foreign=values["foreign"],
        random_effects=values["random_effects"],
        clusters=values["cluster"],
    )
    if replicates and not values["center"] and "not_used" in result.details:
        tell(
            f"Not used: {result.details['not_used']}. If one holds the outcomes of past "
            "forecasts, name it with --center."
        )
    output.deliver(result)


def _correlation(text: str | None) -> Table | float | None:
    if text is None:
        return None
    if is_number(text):
        return assignments([f"correlation={text}"])["correlation"]
    return read_table(text)


def _center(text: str | None) -> str | float | dict[str, float] | None:
    if text is None or not ("=" in text or is_number(text)):
        return text
    return assignments((text if "=" in text else f"theta={text}").split(","))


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
        click.Option(
            ["--cluster"],
            metavar="COLUMN",
            help="The study of each row, if some studies have several.",
        ),
        drop_option(),
        encoding_option(),
        *weight_options(),
        *output_options(),
    ],
)
