"""Resample data in the way that they were collected."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import attrs
import numpy as np

from .._core import frames
from .._core.errors import EstavgWarning, InputError, check_count
from .._core.frames import Rows
from .._core.values import Array
from .estimates import private_copy
from .problem import Problem, gives_same_estimates
from .relabel import Relabel, nudged, relabelled, renumbered
from .rows import Blocks, Grouped, Independent, Scheme, block_length, codes_of

# An array with fewer rows than this, and more columns, is samples laid side by side.
_STACKED = 5
_NEEDS_PAIRED = (
    "For samples, pass a tuple (a, b) with NonparametricBootstrap(paired=True) if their "
    "rows belong together, or paired=False if they are independent."
)


class Design(NamedTuple):
    """The options of `NonparametricBootstrap` that say how to draw."""

    strata: Any
    clusters: Any
    block: int | str | None
    paired: bool | None
    resample: Callable[[Any, np.random.Generator], Any] | None


@attrs.frozen(eq=False)
class Resampler:
    """Draws samples of `data`.

    The data are one table or, if `paired` is set, a container of several. There is a
    scheme for each table, or one for all of them.
    """

    data: Any
    design: Design
    schemes: Sequence[Scheme]
    relabel: Relabel = renumbered

    def suited_to(self, problem: Problem) -> Resampler:
        """Choose new labels for the copies of a cluster that change no estimate."""
        if not isinstance(name := self.design.clusters, str):
            return self
        labels = frames.column(self._tables[0], name)
        codes = codes_of(labels.tolist(), "clusters")
        # Not in their own order, or labels that already count from 0 would not change.
        copies = np.random.default_rng(0).permutation(2 * codes.max() + 2)[codes]
        ways = (renumbered, nudged)[: 1 + (labels.dtype.kind in "iuf")]
        for relabel in ways:
            trial = attrs.evolve(self, relabel=relabel)
            tables = [trial.relabelled(table, copies) for table in self._tables]
            if gives_same_estimates(problem, self._joined(tables)):
                return trial
        if not gives_same_estimates(problem, problem.data):
            # Estimators that draw random numbers cannot be asked, so change the least.
            return attrs.evolve(self, relabel=ways[-1])
        raise InputError(
            f"The estimators depend on the exact labels in the column {name!r}, but a "
            "cluster that is drawn twice needs two labels. Give the labels themselves, as "
            f"clusters=data[{name!r}], which leaves the column alone. If the estimators "
            "also group the rows by cluster, let them use a copy of the column, and name that."
        )

    def draw(self, rng: np.random.Generator) -> Any:
        return self._sample(rng)[0]

    def redrawn(self, rng: np.random.Generator) -> Resampler:
        """Draw a sample, and return what draws from that in turn."""
        sample, draws = self._sample(rng)
        schemes = [
            s.of_sample(*draw) for s, draw in zip(self.schemes, draws, strict=True)
        ]
        return attrs.evolve(self, data=sample, schemes=schemes)

    @property
    def sizes(self) -> Rows:
        """The number of independent units in each stratum, or in each sample."""
        return np.concatenate([scheme.sizes for scheme in self._of_units])

    def parts(self, count: int, rng: np.random.Generator) -> Iterator[Any]:
        """Deal the units out at random, within their strata."""
        splits = []
        for scheme in self._of_units:
            # Short integers are sorted in one pass.
            owners = (scheme.shuffled(rng) % count).astype(np.uint16)
            ends = np.bincount(owners).cumsum()[:-1]
            splits.append(np.split(np.argsort(owners, kind="stable"), ends))
        for rows in zip(*splits, strict=True):
            tables = enumerate(self._tables)
            yield self._joined([frames.take(t, rows[k % len(rows)]) for k, t in tables])

    @property
    def _of_units(self) -> list[Independent | Grouped]:
        return [s for s in self.schemes if isinstance(s, Independent | Grouped)]

    @property
    def can_nest(self) -> bool:
        """A sample of small strata has too few distinct units to be sampled again."""
        return not any(
            isinstance(s, Grouped) and s.has_small_strata for s in self.schemes
        )

    @property
    def joins_rows(self) -> bool:
        """Whether the design says that some rows depend on each other, or may."""
        design = self.design
        return any(
            d is not None for d in (design.clusters, design.block, design.resample)
        )

    @property
    def degrees(self) -> float:
        """Those of the smallest sample, which Welch's would not go below."""
        return min((scheme.degrees for scheme in self.schemes), default=math.inf)

    @property
    def details(self) -> dict[str, Any]:
        first = self.schemes[0] if self.schemes else None
        if isinstance(first, Blocks):
            lengths = [s.length for s in self.schemes if isinstance(s, Blocks)]
            return {"block_length": lengths if len(lengths) > 1 else lengths[0]}
        if not isinstance(first, Grouped):
            return {}
        counts = {"strata": len(first.sizes), "clusters": int(first.sizes.sum())}
        if first.crossed:
            return {"clusters": counts["clusters"], "clusters_cross_strata": True}
        return {k: n for k, n in counts.items() if getattr(self.design, k) is not None}

    def warnings(self) -> Iterator[EstavgWarning]:
        for scheme in self.schemes:
            yield from scheme.warnings()

    def independent_columns(self, problem: Problem) -> list[Array]:
        """Return the numbers of each table whose rows are taken to be independent."""
        if not (self.schemes and isinstance(self.schemes[0], Independent)):
            return []
        tables = self._tables
        shuffle = np.random.default_rng(0).permutation
        mixed = [
            t.set_axis(t.index[shuffle(len(t))]) if hasattr(t, "iloc") else t
            for t in tables
        ]
        # An index is a covariate if the estimators read it.
        indexed = any(hasattr(t, "iloc") for t in tables) and not gives_same_estimates(
            problem, self._joined(mixed)
        )
        columns = [_numbers(table, indexed) for table in tables]
        return [np.hstack(columns)] if self.design.paired else columns

    def relabelled(self, table: Any, copies: Rows | None) -> Any:
        name = self.design.clusters
        if copies is None or not isinstance(name, str) or not _has(table, name):
            return table
        return relabelled(table, name, copies, self.relabel)

    def _joined(self, tables: list[Any]) -> Any:
        return tables[0] if self.design.paired is None else _like(self.data, tables)

    @property
    def _tables(self) -> list[Any]:
        return _tables(self.data, self.design)

    def _sample(
        self, rng: np.random.Generator
    ) -> tuple[Any, list[tuple[Rows, Rows | None]]]:
        if self.design.resample is not None:
            return self.design.resample(private_copy(self.data), rng), []
        draws = [scheme.draw(rng) for scheme in self.schemes]
        tables = []
        for k, table in enumerate(self._tables):
            rows, copies = draws[k % len(draws)]
            tables.append(self.relabelled(frames.take(table, rows), copies))
        return self._joined(tables), draws


def _has(table: Any, name: str) -> bool:
    try:
        frames.column(table, name)
    except InputError:
        return False
    return True


def _numbers(table: Any, with_index: bool) -> Array:
    """Return the columns of numbers and of dates, and perhaps the index."""
    columns = (
        frames.values_of(series) for _, series in frames.named_columns(table) or ()
    )
    more = [column for column in columns if column.dtype.kind in "mM"]
    if with_index and hasattr(table, "iloc"):
        for level in map(table.index.get_level_values, range(table.index.nlevels)):
            plain = np.asarray(level)
            more.append(plain if plain.dtype.kind in "iufmM" else level.factorize()[0])
    return np.column_stack(
        [frames.numeric_columns(table), *(column.astype(float) for column in more)]
    )


def resampler_for(data: Any, design: Design) -> Resampler:
    _check_options(design)
    if design.resample is not None:
        return Resampler(data, design, [])
    tables = _tables(data, design)
    for table in tables:
        _check_rows(table)
    if design.paired:
        data = _like(data, tables := _aligned(tables))
        return Resampler(data, design, [_scheme(tables, design)])
    return Resampler(data, design, [_scheme([table], design) for table in tables])


def _check_options(design: Design) -> None:
    given = [name for name, value in design._asdict().items() if value is not None]
    grouped = {"strata", "clusters"} & set(given)
    if (
        (design.resample is not None and len(given) > 1)
        or (grouped and design.block is not None)
        or (grouped and design.paired is False)
    ):
        raise InputError(
            f"The options {' and '.join(given)} cannot be combined. Put the data in one "
            "table with strata= or clusters=, or draw them yourself with resample= alone."
        )


def _tables(data: Any, design: Design) -> list[Any]:
    if design.paired is None:
        return [data]
    if not isinstance(data, tuple | list | Mapping) or not data:
        raise InputError(
            f"paired= is for a tuple of samples; got data of type {type(data).__name__}. "
            "Pass (a, b), or leave it out for one table."
        )
    return list(data.values() if isinstance(data, Mapping) else data)


def _like(container: Any, tables: list[Any]) -> Any:
    if isinstance(container, Mapping):
        return dict(zip(container, tables, strict=True))
    return getattr(container, "_make", type(container))(tables)


def _check_rows(data: Any) -> None:
    if not frames.has_rows(data):
        raise InputError(
            f"Data of type {type(data).__name__} have no rows to resample. Use the "
            "parametric bootstrap of a model. Or pass an array or a data frame, or "
            f"NonparametricBootstrap(resample=...). {_NEEDS_PAIRED}"
        )
    if isinstance(data, list | tuple) and any(
        frames.has_rows(item) and len(item) > len(data) for item in data[:_STACKED]
    ):
        raise InputError(
            f"A list or tuple of {len(data)} arrays could be rows, columns or samples. For "
            f"rows, make them one array. {_NEEDS_PAIRED}"
        )
    shape: tuple[int, ...] = data.shape if isinstance(data, np.ndarray) else ()
    if len(shape) > 1 and shape[0] < _STACKED < shape[1]:
        raise InputError(
            f"An array of shape {shape} has only {shape[0]} rows to resample, so it seems "
            f"to hold samples side by side. Transpose it. {_NEEDS_PAIRED}"
        )
    if len(data) < 2:
        raise InputError(f"Resampling needs at least 2 rows; got {len(data)}.")


def _aligned(tables: list[Any]) -> list[Any]:
    """Pair the rows by their labels, where the samples have any."""
    if len({len(table) for table in tables}) > 1:
        raise InputError(
            f"Paired samples must be of one length; got {[len(t) for t in tables]}. For "
            "independent samples, use paired=False."
        )
    indexes = [frames.index_of(table) for table in tables]
    wanted = next((index for index in indexes if index is not None), [])
    return [
        table
        if index is None
        else frames.take(
            table, frames.order_by_label(index, wanted, "the paired samples")
        )
        for table, index in zip(tables, indexes, strict=True)
    ]


def _scheme(tables: list[Any], design: Design) -> Scheme:
    first, count = tables[0], len(tables[0])
    if isinstance(design.block, str) and design.block == "auto":
        return Blocks(
            count, block_length(np.hstack([*map(frames.numeric_columns, tables)]))
        )
    if design.block is not None:
        length = check_count('block, unless it is "auto",', design.block, 1, count // 2)
        return Blocks(count, length)
    if design.strata is None and design.clusters is None:
        return Independent(count)
    strata, clusters = (_codes(first, design, what) for what in ("strata", "clusters"))
    groups = Grouped.of(
        np.zeros(count, np.intp) if strata is None else strata, clusters
    )
    groups.check()
    return groups


def _codes(table: Any, design: Design, what: str) -> Rows | None:
    labels = getattr(design, what)
    if labels is None:
        return None
    if isinstance(labels, str):
        return codes_of(frames.column(table, labels).tolist(), what)
    if not frames.has_rows(labels) or np.shape(labels) != (len(table),):
        raise InputError(
            f"{what} must be a column's name, or one label for each of {len(table)} rows; "
            f"got {labels!r:.60}."
        )
    own, wanted = frames.index_of(labels), frames.index_of(table)
    if own is not None and wanted is not None:
        labels = frames.take(
            labels, frames.order_by_label(own, wanted, f"{what} and the data")
        )
    return codes_of(np.asarray(labels).tolist(), what)
