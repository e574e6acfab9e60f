"""Do the intervals hold when an estimator is biased? Prints the tables of docs/bias.md."""

import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from studies import print_table

import estavg

# No rule was chosen on this seed.
SEED, RUNS = 7417, 400
BIASES = (0, 0.5, 1, 2, 3, 5)
MEANS = {"trusted": lambda d: d[0].mean(), "other": lambda d: d[1].mean()}
SLOPES = {
    "trusted": lambda d: d[:, 0] @ d[:, 2] / (d[:, 0] @ d[:, 1]),
    "other": lambda d: d[:, 1] @ d[:, 2] / (d[:, 1] @ d[:, 1]),
}


def register(bias: float, rng: np.random.Generator) -> Any:
    """The trial's standard error is 0.1, and the register's a quarter of that."""
    return rng.normal(0, 1, 100), rng.normal(0.1 * bias, 0.5, 400)


def instrument(bias: float, rng: np.random.Generator) -> Any:
    """The instrument's standard error is 0.1 too, and the slope is 0."""
    z, u, noise = rng.normal(size=(3, 400))
    x, link = 0.5 * z + 0.75**0.5 * u, 0.1 * bias / 0.75**0.5
    return np.column_stack([z, x, link * u + (1 - link**2) ** 0.5 * noise])


def cell(draw: Any, bias: float, **options: Any) -> list[str]:
    outcomes = []
    for run in range(RUNS):
        data = draw(bias, np.random.default_rng([SEED, run]))
        result = estavg.average(data, **options, rng=run)
        low, high = result.interval()["theta"]
        errors = result.estimate["theta"], result.initial["theta"]["trusted"]
        outcomes.append([low <= 0 <= high, *np.square(errors), high - low])
    covers, ours, theirs, width = np.mean(outcomes, axis=0)
    return [f"{100 * covers:.1f}", f"{ours / theirs:.2f}", f"{width / 0.392:.2f}"]


def rows() -> Iterator[list[object]]:
    two = {"estimators": MEANS}
    trusting = estavg.NonparametricBootstrap(paired=False, center="trusted")
    for bias in BIASES:
        yield [
            "Trial and register",
            "`center`",
            bias,
            *cell(register, bias, **two, sigma=trusting),
        ]
    trusting = estavg.NonparametricBootstrap(center="trusted")
    for bias in BIASES:
        figures = cell(instrument, bias, estimators=SLOPES, sigma=trusting)
        yield ["Instrument and least squares", "`center`", bias, *figures]
    bounded = {
        "sigma": estavg.NonparametricBootstrap(paired=False),
        "max_bias": {"other": 0.1},
    }
    for bias in (0, 1):
        yield [
            "Trial and register",
            "`max_bias` of 1",
            bias,
            *cell(register, bias, **two, **bounded),
        ]


def clusters() -> Iterator[list[object]]:
    rng = np.random.default_rng(SEED)
    for sizes in ([2, 3, 9], [1, 1, 2, 4, 12], [5] * 6, [*range(1, 11)]):
        studies, covered = np.repeat(range(len(sizes)), sizes), np.zeros(2)
        for _ in range(1000):
            se = rng.uniform(0.05, 0.3, len(studies))
            effects = rng.normal(0, 0.3, len(sizes))[studies] + rng.normal(
                0, np.hypot(se, 0.1)
            )
            for k, given in enumerate((studies, None)):
                result = estavg.combine(
                    effects, se=se, clusters=given, random_effects=True
                )
                covered[k] += np.prod(result.interval()["theta"]) <= 0
        yield [", ".join(map(str, sizes)), *(f"{count / 10:.1f}" for count in covered)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    if "clusters" not in sys.argv:
        print_table(["Problem", "Given", "Bias", "Covers", "MSE", "Width"], rows())
    print_table(["Effects in each study", "Covers", "Without `clusters`"], clusters())
