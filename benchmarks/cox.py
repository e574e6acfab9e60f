"""The errors and the coverage of `lgcp`. Prints the table of docs/cox.md."""

import argparse

from studies import NEW_SEED, print_table

import estavg
from estavg_cox import LogGaussian

PARAMETERS = ("variance", "scale", "rho")


def row(scenario: str, runs: int, workers: int) -> list[str]:
    study = estavg.study(
        "lgcp", scenario, runs=runs, compare=[], rng=NEW_SEED, workers=workers
    )
    ratios, covers = [], []
    for rows in map(study.parameters.__getitem__, PARAMETERS):
        best = min(r["mse"] for n, r in rows.items() if n not in ("average", "oracle"))
        ratios.append(f"{rows['average']['mse'] / best:.2f}")
        covers.append(f"{100 * rows['average']['coverage']:.0f}")
    return [f"`{scenario}`", *ratios, *covers]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    print_table(
        ["", *(f"{p} {what}" for what in ("MSE", "covers") for p in PARAMETERS)],
        (row(name, options.runs, options.workers) for name in LogGaussian().scenarios),
    )
