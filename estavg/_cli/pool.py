"""`estavg pool`: pool groups that were saved."""

from typing import Any

import click

from .._groups.result import Groups, layout_from
from .groups import Source, layout_of, pool_options
from .output import Output, output_options
from .tables import encoding_option


def _pool(groups: str, **values: Any) -> None:
    """Pool fits that were saved, and compare treatments.

    GROUPS is the .json file of a fit with --by, or of several files. If it is pooled
    already, it keeps the labels that are not given anew.

    \b
    Example:
      estavg pool fits.json --labels images.csv --between virus
    """
    output = Output.checked(values, groups)
    saved = Groups.load(groups)
    old = layout_from(saved)
    sources = {name: Source("") for name in (*saved.results, *saved.failures)}
    new = layout_of(sources, values | {"reference": None})
    kept = old.reference if old.between and not new.between else None
    pooled = saved.pool(
        new.between or old.between,
        new.subjects or old.subjects,
        reference=values["reference"] or kept,
    )
    output.deliver(pooled)


pool_command = click.Command(
    "pool",
    callback=_pool,
    help=_pool.__doc__,
    params=[
        click.Argument(["groups"]),
        *pool_options(),
        encoding_option(),
        *output_options(),
    ],
)
