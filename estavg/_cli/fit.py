"""`estavg fit`, built for one model."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import click

from .._average import average
from .._core.errors import InputError, cause_of
from .._core.notices import held
from .._core.protocols import AnyModel
from .._fit.plan import sigma_for
from .._groups.result import Groups
from .._groups.run import Job, fit_each, samples_for_pool
from .._model import as_model
from .._runtime.parallel import as_seed
from .._runtime.registry import load_model, registry
from ..io import Table
from .compare import command_line
from .flags import Flags, engine_values, yielding
from .groups import Source, filled, layout_of, pool_options, sources_of, wants_pool
from .method import cluster, method_arguments, method_options
from .models import example_of, help_of
from .output import Output, output_options
from .tables import (
    chosen_rows,
    design_options,
    folder_hint,
    reader_of,
    resampling,
    selected,
    selection_options,
    table_of,
    takes_tables,
    with_design,
)


def fit_command(name: str) -> click.Command:
    offer = registry().find("model", name)
    example = example_of(offer)
    options = Flags.of(offer.factory)
    reading = Flags.of(reader_of(example), keyword_only=True)
    own = [*reading.options, *options.options]

    def fit(file: Sequence[str], **values: Any) -> None:
        model = as_model(load_model(name, **options.given(values)))
        keywords, flags = reading.given(values), engine_values(values, own)
        is_grouped = (
            len(file) > 1
            or bool(flags.get("by") or flags.get("labels"))
            or wants_pool(flags)
        )
        output = Output.checked(values, *file, model=None if is_grouped else model)
        fitter = _Fitter.of(model, keywords, flags)
        if is_grouped:
            sources = sources_of(model, file, fitter.flags)
            for group in sources:
                if (paths := filled(keywords, group)) != keywords:
                    Output.checked(values | paths)
            with cluster(values["scheduler"]):
                output.deliver(fitter.fit_groups(sources))
            return
        with folder_hint(file[0]):
            job = fitter.job(selected(model, file[0], fitter.flags), keywords)
        with cluster(values["scheduler"]):
            result = average(job.data, model, **job.options)
        others = result.check.alternatives if result.check else ()
        chosen = {
            flag: flags[flag] for flag in ("where", "drop_missing") if flags.get(flag)
        }
        command = command_line(
            [name, *others], file[0], keywords | chosen | options.given(values)
        )
        output.deliver(result, command if others else "")

    rows = [*selection_options(example, groups=True), *design_options(example)]
    pool = click.Option(
        ["--pool"],
        is_flag=True,
        help="Give typical values over the groups of --by, or over several files.",
    )
    parameters = [
        click.Argument(["file"], nargs=-1, required=True),
        *own,
        *yielding([*rows, pool, *pool_options(), *method_options()], own),
        *output_options(example),
    ]
    return click.Command(name, callback=fit, params=parameters, help=help_of(offer))


@attrs.frozen
class _Fitter:
    """A model with the `keywords` of its reader, the engine's flags, and their method."""

    model: AnyModel
    keywords: Mapping[str, Any]
    flags: Mapping[str, Any]
    arguments: Mapping[str, Any]

    @classmethod
    def of(
        cls, model: AnyModel, keywords: Mapping[str, Any], flags: Mapping[str, Any]
    ) -> "_Fitter":
        flags = {**resampling(sigma_for(model), flags), "seed": as_seed(flags["seed"])}
        if wants_pool(flags) and flags["samples"] is None:
            flags["samples"] = samples_for_pool(sigma_for(model, flags["sigma"]))
        return cls(model, keywords, flags, method_arguments(model, flags))

    def job(self, source: str | Table, keywords: Mapping[str, Any]) -> Job:
        data = reader_of(self.model)(source, **keywords)
        sigma = self.arguments["sigma"] or sigma_for(self.model)
        sigma = with_design(sigma, source, keywords.get("column"), self.flags)
        return Job(data, self.model, {**self.arguments, "sigma": sigma})

    def fit_groups(self, sources: Mapping[str, Source]) -> Groups:
        flags, pooling = self.flags, wants_pool(self.flags)
        if pooling and not flags.get("labels") and takes_tables(self.model):
            sources = {name: self._opened(source) for name, source in sources.items()}
        # The labels are checked before the long part.
        layout = layout_of(sources, flags)
        jobs = {name: self._read(name, source) for name, source in sources.items()}
        groups = fit_each(jobs, flags["seed"], flags["workers"], pooling=pooling)
        if not pooling:
            return groups
        return groups.pool(
            layout.between, layout.subjects, reference=flags.get("reference")
        )

    def _opened(self, source: Source) -> Source:
        """Open a file whose own columns must hold its labels."""
        flag = next((f for f in ("between", "subject") if self.flags.get(f)), None)
        if source.rows is not None or flag is None:
            return source
        try:
            with folder_hint(source.file):
                table = table_of(self.model, source.file)
        except InputError as error:
            if not Path(source.file).is_file():
                raise
            raise InputError(
                f"--{flag} names a column, and {source.file} could not be read as a table. "
                f"{error} If it is no table, give --labels TABLE, with a column of the "
                f"groups' names and a column {self.flags[flag]}."
            ) from error
        return Source(source.file, chosen_rows(self.model, table, self.flags))

    def _read(self, name: str, source: Source) -> Job | str:
        """Return a group's job, with the notices of its reading, or why it has none."""
        try:
            with held(), folder_hint(source.file):
                rows = source.rows or selected(self.model, source.file, self.flags)
                return self.job(rows, filled(self.keywords, name))
        except Exception as error:
            return cause_of(error)
