"""Regenerate docs/accuracy.md: the published, paper-recipe and extended errors."""

import argparse
import re
from collections.abc import Iterator, Mapping

from published import FACTORS, PUBLISHED
from settings import OTHERS
from studies import ROOT, Figure, arguments, run, table

import estavg
from estavg.io import write_text

RUNS = {"thomas": 200, "poisson": 200, "dpp": 300, "boolean": 400}
OWN_RUNS = {"L1": 300, "L3": 100, "dpp1": 500, "dpp2": 500}
OWN_RUNS |= {"small": 200, "large": 200, "image256": 100}
HEADLINES = {
    "L2 kappa": "Thomas, 400 points: the density of clusters",
    "L2 sigma2": "Thomas, 400 points: their width",
    "model1 intensity": "Poisson: a constant intensity",
    "model4 intensity": "Poisson: a falling intensity",
    "dpp1 alpha": "DPP: the range of repulsion",
    "rho100 alpha": "Boolean: the law of the radii",
}

LEAD = """\
# Accuracy

On data that were simulated from each model, the default fit is compared here with the recipe of
Lavancier & Rochet. An error of 0.4 means that the default has 0.4 times the mean squared error
(MSE) of their recipe. A 95% interval should hold the truth in about 95% of the data sets."""

METHOD = """\
These figures hold under the model. For real data, see [the check](checks.md). The
[Cox models](cox.md#accuracy) and [non-spatial problems](errors.md#how-well-it-works) have
their own.

## How to read the full tables

This page is generated, and `--only thomas` renews one section:

```sh
uv run python benchmarks/accuracy.py
```

It takes about two CPU hours and resumes if it is stopped. Every fit has 100 bootstrap
samples, where the default would often draw more. The point processes have `--no-correction`,
so their default intervals are a little wider. The Boolean coverages date from version 0.2.
No rule was chosen on the seed of the Thomas table. One was found on that of the others.

- **published, paper, extended**: the MSE of the average, with its standard error, in
  Lavancier & Rochet and under each `--recipe`. The default is `extended`.
- **ratio**: extended over published, then extended over paper.
- **gain**: how far the extended average is ahead of the best of its own estimators, in
  paired standard errors.
- **covers**: how often 95% intervals held the truth, first the paper's plain interval and
  then the extended recipe's default one. Its standard error is 1.3 points with 300 runs, and
  2.2 with 100.
- **runs**: those that could be averaged. A pattern of under two points cannot."""

SECTIONS = {
    "thomas": "## Thomas\n\nErrors of σ² are multiplied by 10⁷. The gain over the paper comes "
    "from the likelihood. The average is level with it, or [a little behind]"
    "(thomas.md#the-likelihood) for κ in small windows and with overlapping clusters.",
    "poisson": "## Poisson\n\nThe errors are integrated. Model 4's published figure "
    "[swaps x and y](paper-tables.md), so its ratio means nothing. Where one estimator "
    "has the true form, as the constant does in Models 1 and 2, it alone is better still.",
    "dpp": "## DPP\n\nErrors of α are multiplied by 10⁵. The extended recipe mends the "
    "interval and leaves the error much as it is. With weak repulsion, the best single fit "
    "beats the average of either recipe.",
    "boolean": "## Boolean\n\nErrors of α are multiplied by 100. On discs, the gain comes "
    "from `arcs`. The published figures [do not follow from the model](paper-tables.md).",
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


def headlines(page: str) -> str:
    cells = {
        row[0]: row
        for line in page.splitlines()
        if (row := line.strip("| ").split(" | "))
    }
    return table(
        [
            "Model and parameter",
            "Error, against the paper's recipe",
            "Interval holds the truth",
        ],
        (
            [text, cells[key][5].split(", ")[1], f"{covers}%" if covers != "-" else "-"]
            for key, text in HEADLINES.items()
            for covers in [cells[key][7].split(", ")[1]]
        ),
    )


def section(options: argparse.Namespace, model: str) -> Iterator[str]:
    names = dict.fromkeys(name for owner, name, _ in PUBLISHED if owner == model)
    scenarios = names | {
        name: scenario for name, (_, scenario) in OTHERS[model].items()
    }
    lines: list[list[object]] = []
    for name, scenario in scenarios.items():
        runs = OWN_RUNS.get(name, RUNS[model])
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
    options = arguments(__doc__, "accuracy.md", sections=True)
    kept = re.split(
        r"\n\n(?=## )", (ROOT / "docs" / "accuracy.md").read_text("utf-8").strip()
    )
    sections = "\n\n".join(
        "\n\n".join(section(options, model))
        if model in (options.only or SECTIONS)
        else next(part for part in kept if part.lower().startswith(f"## {model}"))
        for model in SECTIONS
    )
    write_text(
        options.output,
        "\n\n".join([LEAD, headlines(sections), METHOD, sections]) + "\n",
    )


if __name__ == "__main__":
    main()
