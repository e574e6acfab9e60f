"""How accurate and how quick is the Gibbs model? Prints the figures of docs/gibbs.md.

Name parts to run only those: accuracy, real, trend, speed, scale. `real` and `speed` need
spatstat.
"""

import argparse
import functools
import math
import subprocess
import tempfile
import tracemalloc
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from checks import real
from studies import ROOT, print_table
from timing import seconds

import estavg
from estavg_gibbs import Gibbs
from estavg_spatial import PointPattern, read_pattern
from estavg_spatial._gibbs.chain import Chain, table_of
from estavg_spatial._gibbs.plane import Plane

FITS = ("pseudo", "logistic", "variational")
REGULAR = """
suppressMessages(library(spatstat))
every <- c(
  amacrine = split(amacrine), betacells = split(betacells, "type"),
  list(anemones = anemones, cells = cells, hamster = hamster, spruces = spruces,
       swedishpines = swedishpines, messor = split(ants)$Messor))
for (name in names(every)) saveRDS(unmark(every[[name]]), paste0(name, ".rds"))
"""
SWEEPS = 10_000
# No rule was chosen on these.
STUDY_SEED, TREND_SEED = 6143, 7417
Rows = Iterator[list[object]]


def accuracy(options: argparse.Namespace) -> Rows:
    yield ["", "", *FITS, "indirect", "average", "over best fit", "covers", "plain"]
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    for name in Gibbs().scenarios:
        study = estavg.study(
            "gibbs",
            name,
            runs=options.runs,
            compare=[],
            rng=STUDY_SEED,
            workers=options.workers,
            checkpoint=options.checkpoints / f"gibbs-{name}.json",
        )
        for p, rows in study.parameters.items():
            unit = Gibbs().scenarios[name].parameters[p] ** 2 / 1000
            mse = {e: rows[e]["mse"] / unit for e in (*FITS, "indirect", "average")}
            ratio = mse["average"] / min(mse[fit] for fit in FITS)
            covers = (
                f"{100 * rows['average'][key]:.0f}"
                for key in ("coverage", "normal_coverage")
            )
            cells = (f"{value:.3g}" for value in mse.values())
            yield [f"`{name}`", p, *cells, f"{ratio:.2f}", *covers]


def trend(options: argparse.Namespace) -> Rows:
    """Half of the runs have 150 points, and half 250. The trend rises 7-fold along x."""
    yield [
        "Runs so far",
        "Range covers",
        "Sharpness covers",
        "Slope covers",
        "Rejected",
    ]
    model, outcomes = Gibbs(trend="x"), []
    for run in range(options.runs):
        rng, size = np.random.default_rng([TREND_SEED, run]), (150, 250)[run % 2]
        truth = {"range": 0.8 / math.sqrt(size), "sharpness": 5, "beta_x": 2}
        pattern = model.simulate(truth, model.design(size=size), rng)
        result = estavg.average(pattern, model, rng=rng, workers=options.workers)
        ends = result.interval()
        covered = [ends[p][0] <= value <= ends[p][1] for p, value in truth.items()]
        outcomes.append([*covered, bool(result.check and result.check.rejected)])
        if len(outcomes) % 10 == 0:
            yield [len(outcomes), *np.sum(outcomes, axis=0)]


def mosaics(options: argparse.Namespace) -> Rows:
    yield ["Pattern", "Points", "p without a trend", "p with a quadratic one"]
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["Rscript", "-e", REGULAR], cwd=folder, check=True)
        for path in sorted(Path(folder).iterdir()):
            pattern = read_pattern(path)
            checks = (
                estavg.average(
                    pattern,
                    Gibbs(trend=terms),
                    interval="normal",
                    rng=TREND_SEED,
                    workers=options.workers,
                ).check
                for terms in (None, "x,y,x^2,x*y,y^2")
            )
            yield [
                path.stem,
                len(pattern),
                *(f"{c.p_value:.2g}" if c else "-" for c in checks),
            ]


def speed(options: argparse.Namespace) -> Rows:
    model, rng, cells = Gibbs(), np.random.default_rng(0), real("amacrine")
    plane = Plane.of(PointPattern(rng.random((100, 2)), (0, 1, 0, 1)))
    chain = Chain(plane, 100, table_of(model.interaction, np.array([0.9, 8])), rng)
    chain.settle()
    # The chain also moves the points of the frame.
    step = seconds(lambda: [chain.sweep() for _ in range(SWEEPS)]) / (SWEEPS * 13**2)
    estavg.average(cells, model, samples=20, indirect=False, rng=0)
    results = []
    fit = seconds(lambda: results.append(estavg.average(cells, model, rng=1)))
    script = ROOT / "benchmarks" / "gibbs.R"
    their_step, each = map(float, subprocess.check_output(["Rscript", script]).split())
    samples = results[0].sigma.samples or 0
    yield ["", "spatstat", "estavg", "ratio"]
    for title, theirs, ours in (
        ("A step of the sampler, in µs", 1e6 * their_step, 1e6 * step),
        (f"A fit of amacrine with {samples} samples, in s", each * samples, fit),
    ):
        yield [title, f"{theirs:.3g}", f"{ours:.2g}", f"{theirs / ours:.0f}×"]


def one_sample(size: int) -> None:
    model = Gibbs()
    truth = {"range": 0.9 / math.sqrt(size), "sharpness": 8}
    sample = model.simulate(truth, model.design(size=size), np.random.default_rng(0))
    for estimator in model.estimators.values():
        estimator(sample)


def scale(options: argparse.Namespace) -> Rows:
    yield ["Points", "ms for a sample", "MB"]
    for size in (100, 1000, 10_000):
        time = seconds(functools.partial(one_sample, size), 5)
        tracemalloc.start()
        one_sample(size)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield [f"{size:,}", f"{1e3 * time:.0f}", f"{peak / 1e6:.1f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    parts = {
        "accuracy": accuracy,
        "real": mosaics,
        "trend": trend,
        "speed": speed,
        "scale": scale,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=60)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--checkpoints", type=Path, default=ROOT / "build" / "studies")
    chosen = parser.parse_args()
    for part in chosen.parts:
        lines = parts[part](chosen)
        print_table(next(lines), lines)
