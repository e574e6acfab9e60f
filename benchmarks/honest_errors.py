"""Are the default errors and intervals honest outside spatial statistics?

Prints the table of docs/errors.md. Name problems to run only those.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from plain_problems import PROBLEMS, Problem
from scipy import stats
from studies import print_table

import estavg

# No rule was chosen on this seed.
SEED = 9341


def value(raw: Any, parameter: str) -> float:
    return float(raw[parameter] if isinstance(raw, dict) else raw)


def fit(problem: Problem, run: int, seed: int) -> estavg.Result:
    data = problem.draw(np.random.default_rng([SEED, run]))
    with warnings.catch_warnings(action="ignore"):
        return estavg.average(
            data,
            estimators=problem.estimators,
            simulate=problem.simulate,
            sigma=problem.sigma,
            weights=problem.weights,
            rng=seed,
        )


def scipy_interval(problem: Problem, name: str, parameter: str, run: int) -> Any:
    """Return SciPy's default interval, BCa, from 999 resamples."""
    data = problem.draw(np.random.default_rng([SEED, run]))
    bootstrap: Any = stats.bootstrap
    with warnings.catch_warnings(action="ignore"):
        return bootstrap(
            (np.arange(len(data)),),
            lambda rows: value(problem.estimators[name](data[rows]), parameter),
            n_resamples=999,
            vectorized=False,
            random_state=run,
        ).confidence_interval


def coverage(intervals: Any, truth: float) -> str:
    low, high = np.transpose(intervals)
    return f"{100 * np.mean((low <= truth) & (truth <= high)):.1f}"


def rows(problem: Problem, runs: int, pool: Parallel) -> Iterator[list[object]]:
    results = pool(delayed(fit)(problem, run, run) for run in range(runs))
    for p, truth in problem.truth.items():
        singles = {
            name: np.mean([(r.initial[p][name] - truth) ** 2 for r in results])
            for name in problem.estimators
        }
        best = min(singles, key=singles.__getitem__)
        true = np.mean([(r.estimate[p] - truth) ** 2 for r in results])
        reported = np.array([r.mse[p] for r in results]) / true
        theirs = "-"
        if problem.sigma is None and problem.weights is None:
            calls = (delayed(scipy_interval)(problem, best, p, n) for n in range(runs))
            theirs = coverage(pool(calls), truth)
        yield [
            problem.text + f", {p}" * (p != "theta"),
            coverage([r.interval()[p] for r in results], truth),
            f"{reported.mean():.2f}",
            f"{true / singles[best]:.2f}",
            best,
            theirs,
            f"{np.mean([bool(r.warnings) for r in results]):.1%}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    header = ["", "covers", "reported / true", "true / best", "best"]
    with Parallel(options.workers) as pool:
        problems = (PROBLEMS[name] for name in options.problems)
        lines = (row for p in problems for row in rows(p, options.runs, pool))
        print_table([*header, "SciPy covers", "warned"], lines)


if __name__ == "__main__":
    main()
