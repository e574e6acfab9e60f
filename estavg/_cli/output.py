"""Where a command's result goes."""

import importlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import click

from .._compare.result import Comparison
from .._core.errors import InputError
from .._display.saving import SUFFIXES, report_from
from .._display.tables import printable
from .._fit.result import Result
from .._study.result import Study
from ..capabilities import Exports
from ..io._files import check_writable

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def tell(message: str) -> None:
    """Write one line to standard error."""
    click.echo(printable(message), err=True)


def output_options(own_suffix: str | None = None) -> list[click.Option]:
    suffixes = ", ".join([*SUFFIXES, own_suffix] if own_suffix else SUFFIXES)
    return [
        click.Option(
            ["--json"], is_flag=True, help="Print JSON in place of the table."
        ),
        click.Option(["--output"], metavar="FILE", help=f"Also save it ({suffixes})."),
        click.Option(
            ["--plot"], metavar="FILE", help="Draw a figure (.png, .svg, .pdf)."
        ),
    ]


@attrs.frozen
class Output:
    """The destinations of a result, checked before the work starts."""

    json: bool
    path: str | None
    plot: str | None
    exporter: Exports | None

    @classmethod
    def checked(
        cls, values: Mapping[str, Any], *sources: str | None, model: object = None
    ) -> "Output":
        exporter = model if isinstance(model, Exports) else None
        suffixes = (*SUFFIXES, exporter.export_suffix) if exporter else SUFFIXES
        for flag, allowed in (("output", suffixes), ("plot", _PLOT_SUFFIXES)):
            if (path := values[flag]) is None:
                continue
            if Path(path).suffix.lower() not in allowed:
                raise InputError(
                    f"--{flag} must end in {', '.join(allowed)}; got {path!r}."
                )
            if any(
                source and Path(source).resolve() == Path(path).resolve()
                for source in sources
            ):
                raise InputError(
                    f"--{flag} would overwrite the input {path}. Choose another path."
                )
            check_writable(path)
        if values["plot"]:
            importlib.import_module("estavg._display.figures")
        return cls(values["json"], values["output"], values["plot"], exporter)

    def deliver(self, result: Result | Study | Comparison, command: str = "") -> None:
        """Print and save. `command` stands in place of the report's Python call."""
        report = attrs.evolve(report_from(result), command=command)
        table = attrs.evolve(report, warnings=())
        click.echo(result.to_json() if self.json else table.text())
        for warning in report.warnings:
            if self.json or warning != report.verdict:
                tell(f"Warning: {warning}")
        if self.json and command:
            tell(f"  {command}")
        if self.path and Path(self.path).suffix.lower() in SUFFIXES:
            result.save(self.path)
        elif self.path and self.exporter and isinstance(result, Result):
            self.exporter.export(result, Path(self.path))
        if self.plot:
            from .._display.figures import save_figure

            save_figure(result.plot(), self.plot)
