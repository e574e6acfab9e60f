"""List the installed models, and offer each as a subcommand."""

import inspect
from collections.abc import Callable

import click

from .._core.errors import InputError
from .._display.tables import wrap
from .._runtime.registry import Offer, registry
from .flags import check_distinct


def summary(offer: Offer) -> str:
    return (inspect.getdoc(offer.factory) or "").partition("\n")[0]


class ModelGroup(click.Group):
    """A verb whose subcommands are built from the installed models, on demand."""

    def __init__(
        self, name: str, build: Callable[[str, Offer], click.Command], text: str
    ):
        super().__init__(name, help=text, subcommand_metavar="MODEL [ARGS]...")
        self.build = build

    def format_commands(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        offers = [offer for offer in registry().offers if offer.kind == "model"]
        with formatter.section("Models"):
            rows = sorted((offer.name, summary(offer)) for offer in offers)
            formatter.write_dl(rows or [("(none)", "Install a plugin.")])

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        command = self.build(cmd_name, registry().find("model", cmd_name))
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
