"""`estavg simulate` and `study`, built for one model."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any

import click
import numpy as np

from .._core.errors import InputError, check_count
from .._core.protocols import AnyModel
from .._model import Abilities, as_model
from .._runtime.parallel import as_seed
from .._runtime.registry import Offer, load_model, registry
from .._study.run import study
from .._study.scenario import Scenario, draw, set_up
from ..io import write_table
from ..io._rows import MAX_ROWS
from .flags import Flags, engine_values, yielding
from .method import assignments, cluster, method_arguments, method_options, seed_option
from .models import example_of, help_of
from .output import Output, check_destination, output_options, tell


def _sample_design(
    *, size: Annotated[int, "The number of observations."] = 100
) -> np.ndarray:
    return np.zeros(check_count("size", size, 1, MAX_ROWS))


def _write_array(data: Any, path: str) -> None:
    if not isinstance(data, np.ndarray) or data.ndim not in (1, 2):
        raise InputError(
            f"The model has no `write` method for data of type {type(data).__name__}. "
            "Simulate from Python."
        )
    names = ["x"] if data.ndim == 1 else [f"x{i + 1}" for i in range(data.shape[1])]
    write_table(path, dict(zip(names, np.atleast_2d(data.T).tolist(), strict=True)))


def _designer(model: object) -> Callable[..., Any]:
    return Abilities(model).design or _sample_design


class _Setting:
    """The flags that choose a model and a scenario, for `simulate` and `study`."""

    def __init__(self, name: str, offer: Offer) -> None:
        example = example_of(offer)
        self.name = name
        self.options = Flags.of(offer.factory)
        self.design = Flags.of(_designer(example), keyword_only=True)
        self.own = [*self.design.options, *self.options.options]
        self.scenarios = list(Abilities(example).scenarios)

    def example(self, verb: str) -> str:
        choice = (
            f"--scenario {self.scenarios[0]}" if self.scenarios else "NAME=VALUE ..."
        )
        return f"estavg {verb} {self.name} {choice} --seed 1"

    def parameters(self) -> list[click.Parameter]:
        listed = ", ".join(self.scenarios) or "none"
        return [
            click.Argument(["truth"], nargs=-1, metavar="[NAME=VALUE]..."),
            click.Option(
                ["--scenario"],
                metavar="NAME",
                help=f"A named setting ({listed}), in place of parameter values.",
            ),
            *self.design.options,
            *self.options.options,
        ]

    def chosen(self, values: Mapping[str, Any]) -> tuple[AnyModel, str | Scenario]:
        model = as_model(load_model(self.name, **self.options.given(values)))
        design = self.design.given(values)
        if values["scenario"] is not None:
            if values["truth"] or design:
                raise InputError(
                    "A scenario fixes the parameters and the design. Leave out either "
                    f"--scenario or {', '.join([*values['truth'], *design])}."
                )
            return model, values["scenario"]
        if not values["truth"]:
            raise InputError(
                "There is nothing to simulate from. Give parameter values as NAME=VALUE, "
                f"or --scenario with one of: {', '.join(self.scenarios) or '(none)'}."
            )
        truth = assignments(values["truth"])
        for option in self.options.options:
            if option.name in truth:
                raise InputError(
                    f"{option.name} is an option of the model, not a parameter. "
                    f"Give it as {option.opts[0]}."
                )
        return model, Scenario(truth, _designer(model)(**design))


def simulate_command(name: str) -> click.Command:
    offer = registry().find("model", name)
    setting = _Setting(name, offer)

    def simulate(output: str, **values: Any) -> None:
        check_destination("output", {**values, "output": output})
        model, scenario = set_up(*setting.chosen(values))
        seed = as_seed(values["seed"])
        data = draw(model, scenario, np.random.default_rng(seed))
        (Abilities(model).write or _write_array)(data, output)
        if values["seed"] is None:
            tell(f"Repeat this draw with --seed {seed}.")

    parameters = [
        *setting.parameters(),
        seed_option(),
        click.Option(
            ["--output"],
            default="-",
            metavar="FILE",
            help="Write here, not to standard output.",
        ),
    ]
    text = help_of(offer, setting.example("simulate"))
    return click.Command(name, callback=simulate, params=parameters, help=text)


def study_command(name: str) -> click.Command:
    offer = registry().find("model", name)
    setting = _Setting(name, offer)

    def run_study(runs: int, checkpoint: str | None, **values: Any) -> None:
        model, scenario = setting.chosen(values)
        output = Output.checked(values, checkpoint)
        arguments = method_arguments(
            set_up(model, scenario)[0], engine_values(values, setting.own)
        )
        if values["compare"] is not None:
            arguments["compare"] = list(filter(None, values["compare"].split(",")))
        with cluster(values["scheduler"]):
            result = study(
                model, scenario, runs=runs, checkpoint=checkpoint, **arguments
            )
        output.deliver(result)

    parameters = [
        *setting.parameters(),
        click.Option(
            ["--runs"], default=200, show_default=True, help="The number of data sets."
        ),
        click.Option(
            ["--compare"],
            metavar="NAMES",
            help="Other weights to try.  [default: linear,linear+foreign,convex]",
        ),
        click.Option(
            ["--checkpoint"],
            metavar="FILE",
            help="Keep finished runs here, and resume from it.",
        ),
        *yielding(method_options(), setting.own),
        *output_options(),
    ]
    text = help_of(offer, setting.example("study"))
    return click.Command(name, callback=run_study, params=parameters, help=text)
