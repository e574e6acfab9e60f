"""What do controls gain, and at what cost? Prints the tables of docs/controls.md.

Name parts to run only those: gains, peers, sizes. The peers are ppi-python and tea-tasting,
which pip installs, and R's survey.
"""

import functools
import importlib
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from studies import ROOT, print_table
from timing import in_turns

import estavg
from estavg_means import Effect, Mean

# No rule was chosen on this seed.
SEED = 7417
SCHOOLS = np.loadtxt(ROOT / "docs/data/schools.csv", delimiter=",", skiprows=1)
NAMES = ["api00", "api99", "meals", "ell"]
KNOWN = dict(zip(NAMES, SCHOOLS.mean(axis=0), strict=True))
STATISTICS: dict[str, Callable[[Any, int], float]] = {
    "Mean": lambda d, k: d[:, k].mean(),
    "Median": lambda d, k: np.median(d[:, k]),
    "Share under 600": lambda d, k: np.mean(d[:, k] < 600),
    "Slope on `ell`": lambda d, k: (x := d[:, 3] - d[:, 3].mean()) @ d[:, k] / (x @ x),
}
CALIBRATE = """
suppressMessages(library(survey)); d <- read.csv(commandArgs(TRUE)[1])
for (s in split(d, d$run)) {{
  design <- svydesign(~1, weights = ~w, data = cbind(s, w = 1 / nrow(s)))
  g <- calibrate(design, ~api99, c(1, {}))
  m <- svymean(~api00, g); cat(coef(m), confint(m, df = degf(g)), "\n")
}}
"""
Rng = np.random.Generator


def schools(n: int, rng: Rng) -> Any:
    return SCHOOLS[rng.integers(len(SCHOOLS), size=n)]


def columns(rows: Any) -> dict[str, Any]:
    return dict(zip(NAMES, rows.T, strict=True))


def labels(rate: float, n: int, rng: Rng) -> dict[str, Any]:
    y = rng.random(n + 5000) < rate
    guesses = {
        f"f{k}": 1.0 * (y ^ (rng.random(len(y)) > r))
        for k, r in enumerate((0.9, 0.87, 0.85))
    }
    return {"y": np.where(np.arange(len(y)) < n, y, np.nan), **guesses}


def trial(n: int, rng: Rng) -> dict[str, Any]:
    pre = rng.lognormal(size=n)
    return {"arm": rng.integers(2, size=n), "pre": pre, "y": pre + rng.normal(size=n)}


def streams(runs: int) -> Iterator[Rng]:
    return (np.random.default_rng([SEED, run]) for run in range(runs))


def outcome(result: estavg.Result) -> list[float]:
    ((p, own),) = result.initial.items()
    return [
        result.estimate[p],
        *result.interval()[p],
        *own.values(),
        bool(result.warnings),
    ]


def scored(outcomes: Any, truth: float) -> list[str]:
    estimate, low, high, plain, warned = np.transpose(outcomes)
    ratio = np.mean((estimate - truth) ** 2) / np.mean((plain - truth) ** 2)
    covers = np.mean((low <= truth) & (truth <= high))
    return [f"{ratio:.3f}", f"{100 * covers:.1f}", f"{100 * warned.mean():.0f}"]


def by_functions(statistic: Callable[[Any, int], float], n: int) -> list[str]:
    known = statistic(SCHOOLS, 1)
    options: Any = {"estimators": {"plain": lambda d: statistic(d, 0)}}
    options["controls"] = {"api99": lambda d: statistic(d, 1) - known}
    fits = (estavg.average(schools(n, rng), **options, rng=rng) for rng in streams(300))
    return scored([*map(outcome, fits)], statistic(SCHOOLS, 0))


def by_model(
    model: Any, draw: Callable[[Rng], Any], runs: int = 2000
) -> list[list[float]]:
    return [outcome(estavg.average(draw(rng), model)) for rng in streams(runs)]


def school_mean(names: list[str], n: int, runs: int = 2000) -> list[list[float]]:
    model = Mean(column="api00", known={name: KNOWN[name] for name in names})
    return by_model(model, lambda rng: columns(schools(n, rng)), runs)


def gains() -> Iterator[list[object]]:
    yield ["Estimate", "Controls", "Rows", "MSE", "Covers", "Warned"]
    for n in (30, 200):
        for names in (["meals"], ["api99"], NAMES[1:]):
            figures = scored(school_mean(names, n), KNOWN["api00"])
            yield [
                "`mean`",
                f"`{names[0]}`" if len(names) == 1 else "three",
                n,
                *figures,
            ]
        for name, statistic in STATISTICS.items():
            yield [name, "the same of `api99`", n, *by_functions(statistic, n)]
    for rate, controls in ((r, c) for r in (0.6, 0.9) for c in ("f0", "f0,f1,f2")):
        for n in (50, 200):
            model, draw = (
                Mean(column="y", controls=controls),
                functools.partial(labels, rate, n),
            )
            words = "one predictor" if controls == "f0" else "three"
            yield [
                f"`mean`, a rate of {rate}",
                words,
                n,
                *scored(by_model(model, draw), rate),
            ]
    options: Any = {"estimators": {"plain": lambda d: d[:, 0].mean()}}
    options["controls"] = {"noise": lambda d: d[:, 1:].mean(axis=0)}
    fits = (
        estavg.average(r.normal(size=(200, 4)), **options, rng=r) for r in streams(500)
    )
    yield ["Mean", "three of pure noise", 200, *scored([*map(outcome, fits)], 0)]


def beside(ours: Any, theirs: Any, truth: float) -> list[str]:
    theirs = np.column_stack([theirs, np.array(ours)[:, 3:]])
    mine, other = scored(ours, truth), scored(theirs, truth)
    return [mine[0], other[0], mine[1], other[1]]


def by_ppi(data: dict[str, Any]) -> list[float]:
    ppi, known = importlib.import_module("ppi_py"), np.isfinite(data["y"])
    given = data["y"][known], data["f0"][known], data["f0"][~known]
    return [
        *ppi.ppi_mean_pointestimate(*given),
        *np.ravel(ppi.ppi_mean_ci(*given, alpha=0.05)),
    ]


def by_tea(frame: Any) -> list[float]:
    tea = importlib.import_module("tea_tasting")
    found = tea.Experiment(y=tea.Mean("y", "pre"), variant="arm").analyze(frame)["y"]
    return [found.effect_size, found.effect_size_ci_lower, found.effect_size_ci_upper]


def by_survey(n: int, runs: int) -> Any:
    rows = [
        np.c_[np.full(n, k), schools(n, rng)] for k, rng in enumerate(streams(runs))
    ]
    with tempfile.TemporaryDirectory() as folder:
        path, header = Path(folder, "rows.csv"), ",".join(["run", *NAMES])
        np.savetxt(path, np.vstack(rows), "%g", ",", header=header, comments="")
        command = ["Rscript", "-e", CALIBRATE.format(KNOWN["api99"]), str(path)]
        return np.loadtxt(subprocess.check_output(command, text=True).splitlines())


def peers() -> Iterator[list[object]]:
    yield ["Peer", "Rows", "Our MSE", "Its MSE", "We cover", "It covers"]
    frame = importlib.import_module("pandas").DataFrame
    for n in (50, 200):
        draw = functools.partial(labels, 0.6, n)
        ours = by_model(Mean(column="y", controls="f0"), draw, 1000)
        yield [
            "ppi-python",
            n,
            *beside(ours, [by_ppi(draw(r)) for r in streams(1000)], 0.6),
        ]
        ours = by_model(
            Effect(column="y", arm="arm", controls="pre"),
            functools.partial(trial, n),
            1000,
        )
        theirs = [by_tea(frame(trial(n, r))) for r in streams(1000)]
        yield ["tea-tasting", n, *beside(ours, theirs, 0)]
        ours = school_mean(["api99"], n, 1000)
        yield [
            "`survey::calibrate`",
            n,
            *beside(ours, by_survey(n, 1000), KNOWN["api00"]),
        ]


def sizes() -> Iterator[list[object]]:
    yield ["", ""]
    frame, rng = (
        importlib.import_module("pandas").DataFrame,
        np.random.default_rng(SEED),
    )
    rows, model = (
        frame(trial(10**6, rng)),
        Effect(column="y", arm="arm", controls="pre"),
    )
    ours, theirs = in_turns(
        lambda: estavg.average(rows, model), lambda: by_tea(rows), 7
    )
    yield [
        "`effect` on a million rows, over tea-tasting's time",
        f"{ours / theirs:.2f}",
    ]
    tracemalloc.start()
    estavg.average(rows, model)
    peak = tracemalloc.get_traced_memory()[1] / rows.memory_usage().sum()
    tracemalloc.stop()
    yield ["Its memory, over the data's", f"{peak:.1f}"]
    x = rng.standard_t(4, 10**6)
    centres: Any = {"mean": np.mean, "median": np.median}
    fit = functools.partial(estavg.average, x, estimators=centres, sigma="parts", rng=1)
    ours, once = in_turns(fit, lambda: (x.mean(), np.median(x)), 7)
    yield [
        "A million values by parts, in passes of the estimators",
        f"{ours / once:.1f}",
    ]
    spent = []

    def gap(d: Any, how: str) -> float:
        start = time.perf_counter()
        value = d.groupby("arm").y.agg(how).diff().iloc[-1]
        spent.append(time.perf_counter() - start)
        return float(value)

    both: Any = {how: functools.partial(gap, how=how) for how in centres}
    start, sigma = time.perf_counter(), estavg.NonparametricBootstrap(80, strata="arm")
    estavg.average(rows[:200_000], estimators=both, sigma=sigma, rng=1)
    share = 1 - sum(spent) / (time.perf_counter() - start)
    yield ["The engine's share of a bootstrap of 200,000 rows", f"{share:.2f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    parts = {"gains": gains, "peers": peers, "sizes": sizes}
    for part in sys.argv[1:] or parts:
        lines = parts[part]()
        print_table(next(lines), lines)
