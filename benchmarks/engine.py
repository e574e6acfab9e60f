"""Time the engine against a bare loop, and two workers against one."""

import functools
import warnings
from collections.abc import Callable

import numpy as np
from studies import table
from timing import first_draw, in_turns

import estavg

VALUES = np.random.default_rng(0).normal(size=1000)


def bare_loop() -> None:
    rng, rows = np.random.default_rng(1), []
    for _ in range(1000):
        sample = VALUES[rng.integers(len(VALUES), size=len(VALUES))]
        rows.append((np.mean(sample), np.median(sample)))
    errors = np.array(rows) - (np.mean(VALUES), np.median(VALUES))
    np.linalg.solve(errors.T @ errors, np.ones(2))


def engine(samples: int = 1000, workers: int = 1) -> None:
    estimators: dict[str, estavg.Estimator[np.ndarray]] = {
        "mean": np.mean,
        "median": np.median,
    }
    sigma = estavg.NonparametricBootstrap(samples)
    estavg.average(VALUES, estimators=estimators, sigma=sigma, rng=1, workers=workers)


def fit(name: str, scenario: str, recipe: str) -> Callable[..., object]:
    model, data = first_draw(name, scenario, recipe)
    job = functools.partial(estavg.average, data, model, rng=1)
    job(sigma=estavg.ParametricBootstrap(20))
    return job


def stop_workers() -> None:
    """Make each run pay for starting its own processes."""
    from joblib.externals.loky import get_reusable_executor

    get_reusable_executor().shutdown(wait=True)


def main() -> None:
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    engine()
    bare, ours = in_turns(bare_loop, engine, 25)
    print(f"Bare loop {bare:.4f} s, engine {ours:.4f} s: {ours / bare:.2f} times.\n")
    jobs: dict[str, tuple[Callable[..., object], int]] = {
        "mean and median, 1,000 samples": (engine, 15),
        "Thomas L1, paper": (fit("thomas", "L1", "paper"), 15),
        "Thomas L3, extended (threads)": (fit("thomas", "L3", "extended"), 3),
        "mean and median, 200,000 samples (processes)": (
            functools.partial(engine, 200_000),
            1,
        ),
        "study of Thomas L1, paper, 200 runs (processes)": (
            functools.partial(
                estavg.study,
                estavg.load_model("thomas", recipe="paper"),
                "L1",
                runs=200,
                rng=1,
            ),
            1,
        ),
    }
    rows = []
    for name, (job, repeats) in jobs.items():
        serial, parallel = (functools.partial(job, workers=n) for n in (1, 2))
        one, two = in_turns(serial, parallel, repeats)
        stop_workers()
        rows.append([name, f"{one:.3g}", f"{two:.3g}", f"{one / two:.2f}"])
    print(table(["", "1 worker", "2 workers", "speed-up"], rows))


if __name__ == "__main__":
    main()
