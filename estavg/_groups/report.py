"""What a printed pool says."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import attrs
import numpy as np

from .._display.tables import Report, digits_for, listed, number, titled
from .._result.result import Result, fit_of
from .means import Mean
from .pool import Pool, shares_a_seed
from .readings import readings_of
from .remarks import shared_failures, shared_warnings


@attrs.frozen
class _WithAppendix(Report):
    """A report, followed by another whose columns need not line up with its own."""

    appendix: Report = attrs.field(kw_only=True)

    def text(self) -> str:
        return f"{super().text()}\n\n{self.appendix.text()}"

    def html(self) -> str:
        return super().html() + self.appendix.html()


def report_of(
    pool: Pool, results: Mapping[str, Result], failures: Mapping[str, str], seed: int
) -> Report:
    record = fit_of(next(iter(results.values()))).unweighted.record
    model = {"name": record.get("model"), "options": record.get("options")}
    of_model = f" of {titled(model)}" if model["name"] else ""
    sizes = pool.layout.members([*results, *failures])
    tables = [[*_level_rows(pool, label, len(sizes[label]))] for label in pool.levels]
    tables += [
        table for label in pool.contrasts for table in _contrast_tables(pool, label)
    ]
    each = Report(
        ["Each group's own estimates"],
        [*_group_tables(pool, results)],
        shared_failures(failures),
    )
    return _WithAppendix(
        [
            f"Pooled fits{of_model} to {len(results) + len(failures)} groups, seed {seed}"
        ],
        tables,
        [*_notes(pool, results)],
        [*pool.warnings, *map(str, shared_warnings(results))],
        " ".join(_verdict(pool, results, failures)),
        appendix=each,
    )


def outcome_of(result: Result) -> str:
    return "not checked" if result.check is None else result.check.outcome


def rejected_in(results: Mapping[str, Result]) -> list[str]:
    return [name for name, r in results.items() if r.check and r.check.rejected]


def p_text(p: float) -> str:
    return "none" if math.isnan(p) else "<0.0001" if p < 1e-4 else number(p, 2)


def _verdict(
    pool: Pool, results: Mapping[str, Result], failures: Mapping[str, str]
) -> Iterator[str]:
    def share(some: Sequence[str], every: Sequence[str]) -> str:
        own, sizes = pool.layout.members(some), pool.layout.members(every)
        each = [f"{len(own.get(k, ()))} of {len(n)} in {k}" for k, n in sizes.items()]
        by_level = f" ({', '.join(each)})" * (len(each) > 1)
        return f"{len(some)} of {len(every)} groups{by_level}"

    if failures:
        yield (
            f"The fit failed in {share([*failures], [*results, *failures])}. Those are "
            "often the sparse ones, so the pooled values hold only for groups like the rest."
        )
    else:
        yield "No group failed."
    checked = [name for name, result in results.items() if result.check]
    if rejected := rejected_in(results):
        yield f"The model is rejected in {share(rejected, checked)}."
        # A true model is rejected once in 20. Allow three standard deviations more.
        if len(rejected) <= 0.05 * len(checked) + 3 * math.sqrt(0.0475 * len(checked)):
            yield "Chance may explain that, and they stay in the pool."
        else:
            yield (
                "So its parameters only summarise the data. The intervals still hold for "
                "those summaries, since they come from the scatter between groups."
            )
    elif checked:
        yield f"The model is rejected in none of the {len(checked)} that were checked."
    else:
        yield "The model was not checked."


def _rows(name: str, mean: Mean) -> Iterator[tuple[list[str], float]]:
    """Give a row, and one for a variance's root, each with the power that it shows."""

    def row(title: str, shown: Callable[[float], float]) -> list[str]:
        is_known = math.isfinite(mean.error)
        digits = digits_for(mean.estimate, math.sqrt(mean.mse) if is_known else 0)
        ends = (number(shown(end), digits) for end in mean.interval(0.95))
        interval = " to ".join(ends) if is_known else "none"
        return [title, number(shown(mean.estimate), digits), interval]

    yield row(name, float), 1.0
    if mean.scale.root and mean.scale.log:
        yield row(f"as {mean.scale.root}", math.sqrt), 0.5


def _level_rows(pool: Pool, label: str, size: int) -> Iterator[list[str]]:
    level, columns = pool.levels[label], 6 if pool.layout.subjects else 5
    yield [label, "estimate", "95% interval", "spread", "groups", "subjects"][:columns]
    for p, mean in level.means.items():
        used = str(size) if level.groups[p] == size else f"{level.groups[p]} of {size}"
        for row, power in _rows(p, mean):
            spread = level.spread[p] * power
            shown = "none" if math.isnan(spread) else number(spread, 2)
            yield [*row, shown, used, str(level.subjects[p])][:columns]


def _contrast_tables(pool: Pool, label: str) -> Iterator[list[list[str]]]:
    for log, sign, kind in ((True, "/", "ratio"), (False, "-", "difference")):
        rows = [
            [*row, p_text(mean.p_value)]
            for p, mean in pool.contrasts[label].means.items()
            if mean.scale.log == log
            for row, _ in _rows(p, mean)
        ]
        if rows:
            title = f"{label} {sign} {pool.layout.reference}"
            yield [[title, kind, "95% interval", "p"], *rows]


def _group_tables(
    pool: Pool, results: Mapping[str, Result]
) -> Iterator[list[list[str]]]:
    readings = readings_of(results)

    def cell(name: str, parameter: str) -> str:
        if parameter in (own := results[name].estimate):
            return number(own[parameter])
        # That is the mean of a function, or else this group lacks the parameter.
        reading = readings[parameter].groups.get(name)
        return number(reading.value) if reading else ""

    for label, names in pool.layout.members(results).items():
        yield [
            [label, "model", *readings],
            *(
                [n, outcome_of(results[n]), *(cell(n, p) for p in readings)]
                for n in names
            ),
        ]


def _notes(pool: Pool, results: Mapping[str, Result]) -> Iterator[str]:
    means = {p: m for level in pool.levels.values() for p, m in level.means.items()}
    logs = [p for p, mean in means.items() if mean.scale.log]
    unit = "subjects" if pool.layout.subjects else "groups"
    corrected = any(result.sigma.samples for result in results.values())
    yield (
        f"estimate: the mean over {unit}{', less the bootstrap bias' * corrected}, with "
        "Student's interval from their scatter"
    )
    readings = readings_of(results).items()
    if vague := {
        p: n
        for p, r in readings
        if (n := sum(not g.identified for g in r.groups.values()))
    }:
        counts = [f"{p} in {count}" for p, count in vague.items()]
        yield f"not identified, and so taken as they are: {listed(counts)} of the groups"
    if any(mean.bound for mean in means.values()):
        yield "bias: the intervals and tests hold for any bias within max_bias"
    yield "spread: the standard deviation between groups, beyond their own errors"
    if logs:
        yield f"log scale: the means and spreads of {listed(logs)} are of logarithms"
    if curves := {
        p for r in results.values() for p, v in r.estimate.items() if np.ndim(v)
    }:
        yield (
            f"functions: only the mean of {listed(sorted(curves))} is pooled, and its "
            "spread includes the groups' own errors"
        )
    if pool.contrasts:
        yield f"p: {_test(pool, results)}, with no allowance for making several tests"
    if shares_a_seed(results):
        yield (
            "seed: the groups share one, and the intervals count the Monte Carlo error "
            "that they have in common"
        )


def _test(pool: Pool, results: Mapping[str, Result]) -> str:
    layout = pool.layout
    others = {s for label in pool.contrasts for s in layout.by_subject(results, label)}
    if paired := others & layout.by_subject(results, layout.reference).keys():
        return (
            f"by a t-test, paired for the {len(paired)} subjects that are on both sides"
        )
    return "by Welch's t-test"
