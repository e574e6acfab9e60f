"""`estavg compare`, built for a list of models."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

import click

from .._compare.run import compare_plans, model_names, plan_for
from .._core.errors import InputError
from .._runtime.registry import load_model, registry
from .flags import Flags, engine_values, yielding
from .method import cluster, indirect_option, run_options, samples_option
from .models import example_of
from .output import Output, output_options
from .tables import reader_of, selected, selection_options

HELP = """Fit and check several models, and rank them.

Name the models with commas between them. An option, such as --trend, goes to each
model that has it.

\b
Example:
  estavg compare thomas,cauchy,lgcp trees.csv --window 0,100,0,50
"""


def compare_command(words: str) -> click.Command:
    names = [name.strip() for name in words.split(",") if name.strip()]
    offers = [registry().find("model", name) for name in names or [words]]
    own = [Flags.of(offer.factory) for offer in offers]
    reading = Flags.of(reader_of(example_of(offers[0])), keyword_only=True)

    options = {option.name: option for flags in own for option in flags.options}
    shared = [*reading.options, *options.values()]

    def run(file: str, **values: Any) -> None:
        if extra := click.get_current_context().args:
            raise InputError(
                f"One file must follow the models; got {shlex.join([file, *extra])}. "
                "Join the models with commas and no spaces, as in thomas,cauchy."
            )
        built = [
            load_model(n, **f.given(values)) for n, f in zip(names, own, strict=True)
        ]
        models = dict(zip(model_names(names), built, strict=True))
        flags = engine_values(values, shared)
        output = Output.checked(values, file)
        plans = {
            n: plan_for(model, values["samples"], flags.get("indirect"))
            for n, model in models.items()
        }
        data = reader_of(built[0])(
            selected(built[0], file, flags), **reading.given(values)
        )
        with cluster(values["scheduler"]):
            comparison = compare_plans(data, plans, values["seed"], values["workers"])
        output.deliver(comparison)

    parameters = [
        click.Argument(["file"]),
        *shared,
        *yielding(selection_options(example_of(offers[0]), groups=False), shared),
        samples_option(),
        *yielding([indirect_option()], shared),
        *run_options(),
        *output_options(),
    ]
    settings = {"allow_extra_args": True}
    return click.Command(words, settings, run, parameters, HELP)


def command_line(models: Sequence[str], file: str, given: Mapping[str, Any]) -> str:
    """Return the command that compares `models` on a file, with flags that were given."""
    words = ["estavg", "compare", ",".join(models), file]
    for name, value in given.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        else:
            for item in value if isinstance(value, tuple) else [value]:
                words += [f"--{flag}", str(item)]
    return shlex.join(words)
