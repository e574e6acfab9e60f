"""Time the engine against a bare loop."""

import numpy as np
from timing import in_turns

import estavg

VALUES = np.random.default_rng(0).normal(size=1000)


def bare_loop() -> None:
    rng, rows = np.random.default_rng(1), []
    for _ in range(1000):
        sample = VALUES[rng.integers(len(VALUES), size=len(VALUES))]
        rows.append((np.mean(sample), np.median(sample)))
    errors = np.array(rows) - (np.mean(VALUES), np.median(VALUES))
    np.linalg.solve(errors.T @ errors, np.ones(2))


def engine() -> None:
    estimators: dict[str, estavg.Estimator[np.ndarray]] = {
        "mean": np.mean,
        "median": np.median,
    }
    estavg.average(VALUES, estimators=estimators, samples=1000, correction=False, rng=1)


if __name__ == "__main__":
    engine()
    bare, ours = in_turns(bare_loop, engine, 25)
    print(f"Bare loop {bare:.4f} s, engine {ours:.4f} s: {ours / bare:.2f} times.")
