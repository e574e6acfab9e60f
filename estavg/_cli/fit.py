"""`estavg fit`, built for one model."""

import functools
from collections.abc import Mapping
from typing import Any

import click

from .._core.protocols import AnyModel
from .._fit.average import average
from .._fit.plan import sigma_for
from .._fit.result import Result
from .._groups.run import fit_each
from .._model import as_model
from .._runtime.parallel import as_seed
from .._runtime.registry import load_model, registry
from ..io import Table
from .compare import command_line
from .flags import Flags, engine_values, yielding
from .method import cluster, method_arguments, method_options
from .models import example_of, help_of
from .output import Output, output_options
from .tables import (
    design_options,
    reader_of,
    resampling,
    selected,
    selection_options,
    with_design,
)


def fit_command(name: str) -> click.Command:
    offer = registry().find("model", name)
    example = example_of(offer)
    options = Flags.of(offer.factory)
    reading = Flags.of(reader_of(example), keyword_only=True)
    own = [*reading.options, *options.options]

    def fit(file: str, **values: Any) -> None:
        model = as_model(load_model(name, **options.given(values)))
        keywords, flags = reading.given(values), engine_values(values, own)
        output = Output.checked(values, file, model=None if flags.get("by") else model)
        flags = {
            **resampling(sigma_for(model), flags),
            "seed": as_seed(flags["seed"]),
        }
        arguments = method_arguments(model, flags)
        fit_one = functools.partial(_fit, model, keywords, arguments, flags)
        source = selected(model, file, flags)
        with cluster(values["scheduler"]):
            if isinstance(source, Table) and flags.get("by"):
                groups = source.groups(flags["by"]).items()
                fits = {
                    group: functools.partial(fit_one, rows) for group, rows in groups
                }
                output.deliver(fit_each(fits, flags["seed"]))
                return
            result = fit_one(source)
        others = result.check.alternatives if result.check else ()
        chosen = {
            flag: flags[flag] for flag in ("where", "drop_missing") if flags.get(flag)
        }
        command = command_line(
            [name, *others], file, keywords | chosen | options.given(values)
        )
        output.deliver(result, command if others else "")

    rows = [*selection_options(example, groups=True), *design_options(example)]
    parameters = [
        click.Argument(["file"]),
        *own,
        *yielding([*rows, *method_options()], own),
        *output_options(example),
    ]
    return click.Command(name, callback=fit, params=parameters, help=help_of(offer))


def _fit(
    model: AnyModel,
    keywords: Mapping[str, Any],
    arguments: Mapping[str, Any],
    flags: Mapping[str, Any],
    source: str | Table,
) -> Result:
    data = reader_of(model)(source, **keywords)
    sigma = with_design(
        arguments["sigma"] or sigma_for(model),
        source,
        keywords.get("column"),
        flags,
    )
    return average(data, model, **{**arguments, "sigma": sigma})
