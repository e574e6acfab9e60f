"""Regenerate docs/paper-tables.md: our Tables 1 to 4 beside the published ones."""

from collections.abc import Iterator

from published import COLUMNS, FACTORS, PUBLISHED, SECOND_OPINIONS
from studies import SEED, Figure, arguments, run, table

import estavg
from estavg.io import write_text

RUNS = 1000
AVERAGES = {"average": "AV", "linear+foreign": "AV+"}

INTRODUCTION = """\
# The paper's tables

Tables 1 to 4 of Lavancier & Rochet, beside our `--recipe paper`. This page is generated:

```sh
uv run python benchmarks/paper_tables.py
```

It takes about an hour of CPU and resumes if it is stopped. Each of our rows has {runs:,} runs
from seed {seed}. A cell is a mean squared error, with its standard error in brackets.
**Bold** marks a cell that is more than 3 combined standard errors from the published one.
A *second opinion*, and each explanation of a cell, comes from separate code for the same
formulas, which is not in this repository. Unless its table says otherwise, each cell of an
initial estimator is that near to the published figure or to the second opinion.
"""

SECTIONS = {
    "poisson": """\
## Table 1: Poisson intensity (MISE)

- **Model 3's formula is misprinted.** It lacks the 2 in exp(−r² / (2 × 0.05²)). The text's
  standard deviation of 0.05 is what gives the published row, and is what we use.
- **Model 4's row swaps x and y.** It is reproduced by scoring the estimates against
  1000 exp(−3y), and is up to 22 times too large.
- The paper's code leaves out the pixel area and the 1/100 from Σ. That is harmless for
  the weights, and wrong for the estimated MISE.""",
    "dpp": """\
## Table 2: determinantal processes (α, MSE × 10⁵)

- The paper's code fits a trend in x throughout, but its rows for DPP 1 and 2 are those of
  a constant intensity, which is what we fit.
- Its text bootstraps from the Palm fit and its code from the pcf fit. We follow the code.
  The choice matters for AV in DPP 1, where the Palm pilot gives about the published figure.""",
    "thomas": """\
## Table 3: Thomas process (σ² × 10⁷)

- The paper's printed code orders Σ as (K, g, Palm) but the estimates as (g, K, Palm), and
  it mixes σ with σ². We label every row and use σ² throughout, as the table does.
- Our Palm fit is better than the published one. spatstat 3.0-3 agrees with ours; the older
  version's pixel integral explains only a part of the gap.
- At L = 2, the σ² errors of K and pcf are driven by rare large estimates, which spatstat
  returns as well. Why the published ones are lower is not known.
- AV and AV+ inherit these gaps. At L = 1, foreign weights can also go wild in a single run,
  which a standard error as large as the MSE betrays.""",
    "boolean": """\
## Table 4: Boolean model (α × 100)

- **The table does not follow from the stated model.** Even with every disc in view and α
  known, an unbiased estimator of ρ = 25 has a variance of at least 20.7; the table has 14.6.
  The cause is not known. The ranking of the estimators does agree.
- Its caption ends at ρ = 200, and its text and rows at 150. Neither gives the last row.""",
}


def figures(study: estavg.Study, model: str, parameter: str) -> dict[str, Figure]:
    rows, factor = study.parameters[parameter], FACTORS.get((model, parameter), 1)
    return {
        name: Figure.of(rows[name], factor) for name in COLUMNS[model] if name in rows
    }


def section(model: str, studies: dict[str, estavg.Study]) -> Iterator[str]:
    rows, unexplained, not_better = [], [], []
    for key, published in PUBLISHED.items():
        if key[0] != model:
            continue
        study, name = studies[key[1]], " ".join(key[1:])
        ours, second = figures(study, model, key[2]), SECOND_OPINIONS.get(key, {})
        far = {
            column for column in ours if abs(ours[column].gap(published[column])) > 3
        }
        marked = {
            c: f"**{figure}**" if c in far else figure for c, figure in ours.items()
        }
        for source, row in (
            ("published", published),
            ("second opinion", second),
            ("ours", marked),
        ):
            if row:
                label = name if source == "published" else ""
                rows.append([label, source, *(row.get(c, "") for c in COLUMNS[model])])
        unexplained += [
            f"{name} by {column} ({ours[column].gap(published[column]):+.1f} standard errors)"
            for column in sorted(far - AVERAGES.keys())
            if column not in second or abs(ours[column].gap(second[column])) > 3
        ]
        average = study.parameters[key[2]]["average"]
        if average["gain"] <= 2 * average["gain_se"]:
            worse = average["gain"] < -2 * average["gain_se"]
            not_better.append(name + " (it is worse)" * worse)
    yield SECTIONS[model]
    yield table(
        ["", "", *(AVERAGES.get(column, column) for column in COLUMNS[model])], rows
    )
    if unexplained:
        yield f"These cells are near to neither: {'; '.join(unexplained)}."
    yield (
        "**AV does not beat the best single estimator** by 2 paired standard errors for: "
        f"{', '.join(not_better)}."
        if not_better
        else "AV beats the best single estimator in every row, by 2 paired standard errors."
    )
    if failed := sum(study.failed for study in studies.values()):
        yield f"{failed} runs could not be averaged, and are left out."


def main() -> None:
    options = arguments(__doc__, "paper-tables.md")
    parts = [INTRODUCTION.format(runs=options.runs or RUNS, seed=SEED).strip()]
    for model in SECTIONS:
        names = dict.fromkeys(name for owner, name, _ in PUBLISHED if owner == model)
        parts += section(
            model, {name: run(options, model, "paper", name, RUNS) for name in names}
        )
    write_text(options.output, "\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main()
