"""Regenerate docs/accuracy.md: the errors of the paper's recipe and of ours."""

import argparse
import re
from collections.abc import Iterator

from published import FACTORS, PUBLISHED
from settings import OTHERS
from studies import NEW_SEED, ROOT, Figure, arguments, run, table

import estavg
from estavg.io import write_text

RUNS = {"thomas": 200, "poisson": 60, "dpp": 150, "boolean": 200}
OWN_RUNS = {"L1": 300, "L3": 100, "image256": 100}

LEAD = """\
# Accuracy

On data that were simulated from each model, the default fit is compared here with the recipe of
Lavancier & Rochet. For real data, see [the check](checks.md). The [Cox](cox.md#accuracy) and
[Gibbs](gibbs.md#how-well-it-works) models and
[non-spatial problems](errors.md#how-well-it-works) have their own figures.

- **runs**: the data sets that could be averaged. A pattern of under two points cannot.
- **MSE**: the default average's mean squared error, with its standard error.
- **/ published**, **/ paper**: that over the [published MSE](paper-tables.md), and over the MSE
  of `--recipe paper` on the same data. Under 1 is better.
- **gain**: how far it is ahead of the best of its own estimators, in paired standard errors.
- **covers**: how often its 95% interval held the truth. The standard error is 1.5 points with
  200 runs.

`benchmarks/accuracy.py` writes this page, with every default, on a seed not used in tuning."""

SECTIONS = {
    "thomas": "## Thomas\n\nMSEs of σ² are multiplied by 10⁷. The lead over the paper comes "
    "from the likelihood. The average is level with it, or [a little behind]"
    "(thomas.md#the-likelihood) for κ in small windows and with overlapping clusters.",
    "poisson": "## Poisson\n\nThe errors are integrated. Model 4's published figure "
    "[swaps x and y](paper-tables.md), so its ratio means nothing. Where one estimator "
    "has the true form, as the constant does in Models 1 and 2, it alone is better still. "
    "The average is behind in `waves` too.",
    "dpp": "## DPP\n\nMSEs of α are multiplied by 10⁵. The intensity has one estimator, "
    "and is left out. The two recipes have much the same "
    "error. In `dense` and `weak`, the best single fit beats the default average.",
    "boolean": "## Boolean\n\nMSEs of α are multiplied by 100. On discs, the lead comes "
    "from `arcs`. The published figures [do not follow from the model](paper-tables.md).",
}


def rows(
    model: str, name: str, paper: estavg.Study, extended: estavg.Study
) -> Iterator[list[object]]:
    for parameter in extended.parameters:
        old, new = (
            study.parameters[parameter]["average"] for study in (paper, extended)
        )
        # A lone estimator is the same in both recipes.
        if not new["gain_se"]:
            continue
        factor = FACTORS.get((model, parameter), 1)
        before, after = Figure.of(old, factor), Figure.of(new, factor)
        published = PUBLISHED.get((model, name, parameter), {}).get("average")
        ratios = [f"{after.mse / f.mse:.2f}" if f else "-" for f in (published, before)]
        yield [
            f"{name} {parameter}",
            extended.runs - extended.failed,
            after,
            *ratios,
            f"{new['gain'] / new['gain_se']:+.1f}",
            f"{100 * new['coverage']:.1f}" if "coverage" in new else "-",
        ]


def section(options: argparse.Namespace, model: str) -> Iterator[str]:
    names = dict.fromkeys(name for owner, name, _ in PUBLISHED if owner == model)
    scenarios = names | {
        name: scenario for name, (_, scenario) in OTHERS[model].items()
    }
    lines: list[list[object]] = []
    for name, scenario in scenarios.items():
        runs = OWN_RUNS.get(name, RUNS[model])
        paper, extended = (
            run(options, model, recipe, name, runs, scenario, NEW_SEED)
            for recipe in ("paper", "extended")
        )
        lines += rows(model, name, paper, extended)
    yield SECTIONS[model]
    yield table(["", "runs", "MSE", "/ published", "/ paper", "gain", "covers"], lines)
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
        "\n\n".join([LEAD, sections]) + "\n",
    )


if __name__ == "__main__":
    main()
