"""List the installed models, and offer each as a subcommand."""

import inspect
from collections.abc import Callable
from typing import Any

import click

from .._core.errors import InputError
from .._display.tables import wrap
from .._runtime.registry import Offer, registry
from .flags import check_distinct


def summary(offer: Offer) -> str:
    return (inspect.getdoc(offer.factory) or "").partition("\n")[0]


def example_of(offer: Offer) -> Any:
    """Return something to ask about capabilities before the options are known."""
    arguments = inspect.signature(offer.factory).parameters.values()
    required = any(argument.default is argument.empty for argument in arguments)
    return offer.factory if required else offer.factory()


class ModelGroup(click.Group):
    """A verb whose subcommands are built from the installed models, on demand."""

    def __init__(
        self,
        name: str,
        build: Callable[[str], click.Command],
        text: str,
        models: str = "MODEL",
    ):
        super().__init__(name, help=text, subcommand_metavar=f"{models} [ARGS]...")
        self.build = build

    def format_commands(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        offers = [offer for offer in registry().offers if offer.kind == "model"]
        with formatter.section("Models"):
            rows = sorted((offer.name, summary(offer)) for offer in offers)
            formatter.write_dl(rows or [("(none)", "Install a plugin.")])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        command = self.build(cmd_name)
        check_distinct(command.params, cmd_name)
        return command


@click.command("models")
def models_command() -> None:
    """List the installed models, weight solvers and Σ estimators."""
    found = registry()
    models = sorted(
        (o for o in found.offers if o.kind == "model"), key=lambda o: o.name
    )
    width = max((len(offer.name) for offer in models), default=0)
    for offer in models:
        click.echo(wrap(f"{offer.name:{width}}  {summary(offer)}"))
    if not models:
        click.echo(
            "No model is installed. In a clone of estavg: pip install . ./plugins/*"
        )
    click.echo()
    for kind in ("weight solver", "Σ estimator"):
        click.echo(wrap(f"{kind}s: {', '.join(found.names(kind))}"))
    for source, cause in found.failures.items():
        click.echo(wrap(f"The plugin {source} failed to load: {cause}"))
    for kind, name in dict.fromkeys((offer.kind, offer.name) for offer in found.offers):
        try:
            found.find(kind, name)
        except InputError as clash:
            click.echo(wrap(str(clash)))


def help_of(offer: Offer, example: str | None = None) -> str:
    """Use the model's docstring, up to its first section."""
    paragraphs = []
    for paragraph in (inspect.getdoc(offer.factory) or "").split("\n\n"):
        if "\n---" in paragraph:
            break
        # Click keeps the line breaks of a paragraph that starts with \b.
        paragraphs.append("\b\n" * paragraph.startswith("Example") + paragraph)
    if example:
        paragraphs = [*paragraphs[:1], f"\b\nExample:\n  {example}"]
    return "\n\n".join(paragraphs)
