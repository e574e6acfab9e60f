"""Where a command's result goes."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from .._compare.result import Comparison
from .._core.errors import InputError, printable
from .._core.notices import distinct, take_notices
from .._display.saving import SUFFIXES, report_from
from .._groups.result import Groups
from .._model import Abilities
from .._result.result import Result
from .._study.result import Study
from ..io._files import check_writable

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


def tell(message: str) -> None:
    """Write one line to standard error."""
    click.echo(printable(message), err=True)


def tell_notices(told: Sequence[str] = ()) -> None:
    """Print the notices that are still held, apart from those within `told`."""
    for notice in map(str, distinct(take_notices())):
        if not any(notice in text for text in told):
            tell(f"Warning: {notice}")


def suffixes_of(model: object) -> tuple[str, ...]:
    """Return the endings that --output takes."""
    return (*SUFFIXES, *Abilities(model).export_suffixes)


def check_destination(
    flag: str, values: Mapping[str, Any], *sources: str | None
) -> None:
    """Refuse a path that cannot be written, or that any other argument reads."""
    path = Path(values[flag])
    texts = [v for k, v in values.items() if isinstance(v, str) and k != flag]
    # A list such as x,height=dem.asc names files too.
    words = [
        part
        for text in texts
        for term in text.split(",")
        for part in (term, term.partition("=")[2])
    ]
    for source in filter(None, [*sources, *texts, *map(str.strip, words)]):
        if _is_same_file(path, source) or (
            source in sources and path.resolve() == Path(source).resolve()
        ):
            raise InputError(
                f"--{flag} would overwrite the input {path}. Choose another path."
            )
    check_writable(values[flag])


def _is_same_file(path: Path, text: str) -> bool:
    try:
        return path.is_file() and path.samefile(text)
    except (OSError, ValueError):
        return False


def output_options(model: object = None) -> list[click.Option]:
    suffixes = ", ".join(suffixes_of(model))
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
    export: Callable[[Result, Path], None] | None

    @classmethod
    def checked(
        cls, values: Mapping[str, Any], *sources: str | None, model: object = None
    ) -> "Output":
        export = Abilities(model).export
        for flag, allowed in (("output", suffixes_of(model)), ("plot", _PLOT_SUFFIXES)):
            if (path := values[flag]) is None:
                continue
            if Path(path).suffix.lower() not in allowed:
                raise InputError(
                    f"--{flag} must end in {', '.join(allowed)}; got {path!r}."
                )
            check_destination(flag, values, *sources)
        if values["plot"]:
            importlib.import_module("estavg._display.figures")
        return cls(values["json"], values["output"], values["plot"], export)

    def deliver(
        self, result: Result | Study | Comparison | Groups, command: str = ""
    ) -> None:
        """Print and save. `command` stands in place of the report's Python call."""
        # The files come first, since the reader of the terminal's stream may have left.
        try:
            self._save(result)
        finally:
            self._print(result, command)

    def _print(
        self, result: Result | Study | Comparison | Groups, command: str
    ) -> None:
        report = attrs.evolve(report_from(result), command=command)
        table = attrs.evolve(report, warnings=())
        click.echo(result.to_json() if self.json else table.text())
        tell_notices(report.warnings)
        for warning in report.warnings:
            if self.json or warning != report.verdict:
                tell(f"Warning: {warning}")
        if self.json and command:
            tell(f"  {command}")

    def _save(self, result: Result | Study | Comparison | Groups) -> None:
        if self.path and Path(self.path).suffix.lower() in SUFFIXES:
            result.save(self.path)
        elif self.path and self.export and isinstance(result, Result):
            self.export(result, Path(self.path))
        if self.plot:
            from .._display.figures import save_figure

            save_figure(result.plot(), self.plot)
