"""What the timing benchmarks share."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

import estavg


def seconds(job: Callable[[], object], repeats: int = 1) -> float:
    """Return the median wall time of a job."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def in_turns(
    first: Callable[[], object], second: Callable[[], object], repeats: int
) -> list[float]:
    """Return two median times. Taking turns shares out the machine's slow spells."""
    times = [(seconds(first), seconds(second)) for _ in range(repeats)]
    return [float(median) for median in np.median(times, axis=0)]


def first_draw(name: str, scenario: str, recipe: str) -> tuple[Any, Any]:
    """Return a model, set up for a scenario, and the scenario's data for seed 0."""
    model: Any = estavg.load_model(name, recipe=recipe)
    setting = model.scenarios[scenario]
    model = attrs.evolve(model, **setting.options)
    return model, model.simulate(
        setting.parameters, setting.like, np.random.default_rng(0)
    )
