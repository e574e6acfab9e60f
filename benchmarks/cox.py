"""The errors and the coverage of `lgcp`. Prints the table of docs/cox.md."""

import argparse

from studies import NEW_SEED, print_table

import estavg
from estavg_cox import LogGaussian


def row(scenario: str, runs: int, workers: int) -> list[str]:
    study = estavg.study(
        "lgcp",
        scenario,
        runs=runs,
        samples=100,
        compare=[],
        rng=NEW_SEED,
        workers=workers,
    )
    ratios, covers = [], []
    for rows in study.parameters.values():
        best = min(r["mse"] for n, r in rows.items() if n not in ("average", "oracle"))
        ratios.append(f"{rows['average']['mse'] / best:.2f}")
        covers.append(f"{100 * rows['average']['coverage']:.0f}")
    return [f"`{scenario}`", ", ".join(ratios), ", ".join(covers)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print_table(
        ["", "MSE over the best estimator's", "covers"],
        (row(name, options.runs, options.workers) for name in LogGaussian().scenarios),
    )
