"""Regenerate docs/accuracy.md: the published, paper-recipe and extended errors."""

import argparse
from collections.abc import Iterator, Mapping

from published import FACTORS, PUBLISHED
from settings import OTHERS
from studies import SEED, Figure, arguments, run, table

import estavg
from estavg.io import write_text

RUNS = {"thomas": 300, "poisson": 300, "dpp": 300, "boolean": 500}
# Cheaper scenarios get more.
MORE_RUNS = {"L1": 400, "dpp1": 500, "dpp2": 500}

INTRODUCTION = f"""\
# Accuracy

The error of the average under each recipe, on the same simulated data. This page is generated:

```sh
uv run python benchmarks/accuracy.py
```

It takes about two CPU hours and resumes if it is stopped. The recipes were chosen on other
seeds than the one used here, {SEED}.

- **published, paper, extended**: the MSE of the average, with its standard error, in
  Lavancier & Rochet and under each `--recipe`. The default is `extended`.
- **ratio**: extended over published, then extended over paper.
- **gain**: how far the extended average is ahead of the best of its own estimators, in
  paired standard errors.
- **covers**: how often 95% intervals held the truth, first the paper's plain interval and
  then the extended recipe's default one. With 300 runs, the standard error is 1.3 points.
- **runs**: those that could be averaged. A pattern of under two points cannot."""

SECTIONS = {
    "thomas": "## Thomas\n\nErrors of σ² are multiplied by 10⁷. The gain over the paper comes "
    "from the likelihood, which the average matches but does not beat. With overlapping "
    "clusters, a few runs dominate the errors of σ² and μ, so their ratios are uncertain.",
    "poisson": "## Poisson\n\nThe errors are integrated. Model 4's published figure "
    "[swaps x and y](paper-tables.md), so its ratio means nothing. When the intensity is "
    "constant, the constant estimator alone is better still. On a narrow ridge, it costs a "
    "little.",
    "dpp": "## DPP\n\nErrors of α are multiplied by 10⁵. The extended recipe mends the "
    "interval and leaves the error much as it is. With weak repulsion, the best single fit "
    "beats the average of either recipe.",
    "boolean": "## Boolean\n\nErrors of α are multiplied by 100. On discs, the two recipes are "
    "the same. The published figures [do not follow from the model](paper-tables.md).",
}


def percent(row: Mapping[str, float], key: str) -> str:
    return f"{100 * row[key]:.1f}" if key in row else "-"


def rows(
    model: str, name: str, paper: estavg.Study, extended: estavg.Study
) -> Iterator[list[object]]:
    for parameter in extended.parameters:
        old, new = (
            study.parameters[parameter]["average"] for study in (paper, extended)
        )
        factor = FACTORS.get((model, parameter), 1)
        before, after = Figure.of(old, factor), Figure.of(new, factor)
        published = PUBLISHED.get((model, name, parameter), {}).get("average")
        ratios = [f"{after.mse / f.mse:.2f}" if f else "-" for f in (published, before)]
        yield [
            f"{name} {parameter}",
            extended.runs - extended.failed,
            published or "-",
            before,
            after,
            ", ".join(ratios),
            f"{new['gain'] / new['gain_se']:+.1f}" if new["gain_se"] else "-",
            f"{percent(old, 'normal_coverage')}, {percent(new, 'coverage')}",
        ]


def section(options: argparse.Namespace, model: str) -> Iterator[str]:
    names = dict.fromkeys(name for owner, name, _ in PUBLISHED if owner == model)
    scenarios = names | {
        name: scenario for name, (_, scenario) in OTHERS[model].items()
    }
    lines: list[list[object]] = []
    for name, scenario in scenarios.items():
        runs = MORE_RUNS.get(name, RUNS[model])
        paper, extended = (
            run(options, model, recipe, name, runs, scenario)
            for recipe in ("paper", "extended")
        )
        lines += rows(model, name, paper, extended)
    yield SECTIONS[model]
    yield table(
        ["", "runs", "published", "paper", "extended", "ratio", "gain", "covers"], lines
    )
    yield "\n".join(f"- `{name}`: {text}." for name, (text, _) in OTHERS[model].items())


def main() -> None:
    options = arguments(__doc__, "accuracy.md")
    parts = [
        INTRODUCTION,
        *(part for model in SECTIONS for part in section(options, model)),
    ]
    write_text(options.output, "\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
