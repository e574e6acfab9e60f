"""How well do gev and weibull work? Prints the tables of docs/gev.md and docs/weibull.md.

Name parts to run only those: gev, weibull, speed. The last needs R's evd, and pyextremes.
"""

import argparse
import importlib
import subprocess
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from studies import print_table
from timing import seconds

import estavg
from estavg_univariate import GEV, Lifetimes, Weibull

# Only the first runs have a check.
CHECKED = 100
# The shape, the number of units, and the limits from which each unit draws its own.
LIVES = {
    "10, complete": (2, 10, (np.inf, np.inf)),
    "100, complete, with a shape of 0.1": (0.1, 100, (np.inf, np.inf)),
    "30, stopped at one time": (2, 30, (0.64, 0.64)),
    "70, staggered": (2, 70, (0, 0.8)),
    "200, staggered": (2, 200, (0, 3)),
}
FGEV = """
library(evd); x <- c({}); start <- Sys.time()
fit <- fgev(x, prob = 0.01); ends <- confint(profile(fit, which = "quantile"))
cat("\n", Sys.time() - start)
"""


def covers(results: list[estavg.Result], name: str, truth: float) -> str:
    low, high = np.transpose([result.interval()[name] for result in results])
    return f"{100 * np.mean((low <= truth) & (truth <= high)):.1f}"


def over(
    results: list[estavg.Result], name: str, truth: float, other: str, log: bool = False
) -> str:
    pairs = np.array([(r.estimate[name], r.initial[name][other]) for r in results])
    ours, theirs = np.mean(
        (np.log(pairs / truth) if log else pairs - truth) ** 2, axis=0
    )
    return f"{ours / theirs:.2f}"


def gev(runs: int, seed: int) -> Iterator[list[object]]:
    yield [
        "Years",
        "Shape",
        "MSE over L-moments'",
        "Over the likelihood's",
        "Covers",
        "Rejected",
    ]
    model = GEV()
    for size, shape in ((n, s) for n in (25, 50) for s in (-0.15, 0.1, 0.3)):
        truth, results = {"location": 0, "scale": 1, "shape": shape}, []
        for run in range(runs):
            rng = np.random.default_rng([seed, size, run])
            data = model.simulate(truth, np.zeros(size), rng)
            results.append(estavg.average(data, model, check=run < CHECKED, rng=rng))
        level = model.targets["level_100"](truth)
        ratios = [
            over(results, "level_100", level, e) for e in ("lmoments", "likelihood")
        ]
        yield [
            size,
            shape,
            *ratios,
            covers(results, "level_100", level),
            rejected(results),
        ]


def rejected(results: list[estavg.Result]) -> str:
    return f"{100 * np.mean([r.check.rejected for r in results if r.check]):.1f}"


def weibull(runs: int, seed: int) -> Iterator[list[object]]:
    yield [
        "Units",
        "Failures",
        "MSE of log B10",
        "Shape covers",
        "Scale covers",
        "B10 covers",
        "Rejected",
    ]
    model = Weibull(life=10)
    for text, (shape, size, (least, most)) in LIVES.items():
        results, truth = [], {"shape": shape, "scale": 1.0}
        truth["b10"] = model.targets["b10"](truth)
        for run in range(runs):
            rng = np.random.default_rng([seed, size, run])
            lives = rng.weibull(shape, size)
            limits = rng.uniform(least, most, size) if least < most else most
            if np.sum(lives <= limits) >= 3:
                data = Lifetimes(np.minimum(lives, limits), lives <= limits)
                results.append(
                    estavg.average(data, model, check=run < CHECKED, rng=rng)
                )
        failures = np.mean([r.details.get("failures", size) for r in results])
        ratio = over(results, "b10", truth["b10"], "likelihood", log=True)
        covered = [covers(results, name, value) for name, value in truth.items()]
        yield [text, f"{failures:.0f}", ratio, *covered, rejected(results)]


def speed(runs: int, seed: int) -> Iterator[list[object]]:
    yield ["100 values", "Seconds"]
    rng = np.random.default_rng(seed)
    x = GEV().simulate({"location": 10, "scale": 1, "shape": 0.1}, np.zeros(100), rng)
    lives = Lifetimes(rng.weibull(2, 100), rng.random(100) < 0.7)
    yield [
        "`gev`, with its check",
        f"{seconds(lambda: estavg.average(x, 'gev'), 5):.2f}",
    ]
    yield [
        "`weibull`, censored",
        f"{seconds(lambda: estavg.average(lives, 'weibull'), 5):.2f}",
    ]
    script = FGEV.format(",".join(f"{value:.4f}" for value in x))
    printed = subprocess.check_output(["Rscript", "-e", script], text=True)
    yield ["R's `fgev`, with its profile interval", f"{float(printed.split()[-1]):.2f}"]
    pandas, eva = (
        importlib.import_module("pandas"),
        importlib.import_module("pyextremes").EVA,
    )

    def bootstrap() -> Any:
        series = pandas.Series(x, pandas.date_range("1900", periods=100, freq="YS"))
        model = eva.from_extremes(series, block_size="365.2425D")
        model.fit_model(distribution="genextreme")
        return model.get_return_value(100, alpha=0.95)

    yield ["pyextremes, with its bootstrap", f"{seconds(bootstrap, 3):.2f}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    parts = {"gev": gev, "weibull": weibull, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--runs", type=int, default=300)
    # No rule was chosen on this seed.
    parser.add_argument("--seed", type=int, default=7417)
    options = parser.parse_args()
    for part in options.parts:
        lines = parts[part](options.runs, options.seed)
        print_table(next(lines), lines)
