"""Small non-spatial problems with a known truth. The list was fixed before any run."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import plain_estimators as e
from plain_estimators import Array
from scipy.signal import lfilter

from estavg import NonparametricBootstrap

Rng = np.random.Generator


class Problem(NamedTuple):
    text: str
    draw: Callable[[Rng], Array]
    estimators: Mapping[str, Callable[[Array], Any]]
    truth: Mapping[str, float]
    # For a parametric bootstrap. Without it, the rows are resampled.
    simulate: Callable[[Mapping[str, Any], Array, Rng], Array] | None = None
    sigma: NonparametricBootstrap | None = None
    weights: str | None = None


def regression(n: int, noise: Callable[[Array, Rng], Array], rng: Rng) -> Array:
    x = rng.normal(size=n)
    return np.column_stack([x, x + noise(x, rng)])


def gev_quantile(location: float, scale: float, shape: float, p: Any) -> Any:
    return location + scale * np.expm1(-shape * np.log(-np.log(p))) / shape


def gev_simulate(parameters: Mapping[str, Any], like: Array, rng: Rng) -> Array:
    law = (parameters[name] for name in ("location", "scale", "shape"))
    return np.asarray(gev_quantile(*law, p=rng.random(len(like))))  # type: ignore[misc]


def gev_named(fit: Callable[[Array], Any], x: Array) -> dict[str, float]:
    location, scale, shape = fit(x)
    level = location + scale * math.expm1(-shape * math.log(-math.log(0.99))) / shape
    return {"location": location, "scale": scale, "shape": shape, "level": level}


CENTRES: dict[str, Callable[[Array], float]] = {
    "mean": e.mean,
    "median": e.median,
    "10% trimmed": partial(e.trimmed, 0.1),
    "25% trimmed": partial(e.trimmed, 0.25),
}
SLOPES = {
    "OLS": partial(e.slope, math.inf),
    "Huber": partial(e.slope, 1.345),
    "LAD": partial(e.slope, 0.001),
}
GEV = {"location": 0.0, "scale": 1.0, "shape": 0.1}
ZERO, ONE = {"theta": 0.0}, {"theta": 1.0}

PROBLEMS = {
    "normal": Problem(
        "centre of 30 normals", lambda r: r.normal(size=30), CENTRES, ZERO
    ),
    "student": Problem("centre of 50 t₃", lambda r: r.standard_t(3, 50), CENTRES, ZERO),
    "laplace": Problem(
        "centre of 100 Laplace", lambda r: r.laplace(size=100), CENTRES, ZERO
    ),
    "slope": Problem(
        "slope, n = 25, t₃ errors",
        partial(regression, 25, lambda x, r: r.standard_t(3, len(x))),
        SLOPES,
        ONE,
    ),
    "fan": Problem(
        "slope, n = 100, errors' s.d. exp(x/2)",
        partial(regression, 100, lambda x, r: r.normal(0, np.exp(x / 2))),
        SLOPES,
        ONE,
    ),
    "hill": Problem(
        "1 / index of 500 Pareto(2), by Hill at k = 10, 20 … 200",
        lambda r: r.random(500) ** -0.5,
        e.Family(e.hills).named([f"k = {k}" for k in range(10, 201, 10)]),
        {"theta": 0.5},
    ),
    "gev": Problem(
        "50 GEV of shape 0.1",
        partial(gev_simulate, GEV, np.zeros(50)),
        {
            "likelihood": partial(gev_named, e.gev_likelihood),
            "moments": partial(gev_named, e.gev_moments),
            "L-moments": partial(gev_named, e.gev_l_moments),
        },
        {"shape": 0.1, "level": float(gev_quantile(0, 1, 0.1, 0.99))},
        gev_simulate,
    ),
    "spread": Problem(
        "s.d. of 40 normals",
        lambda r: r.normal(size=40),
        {"s.d.": e.deviation, "mean dev.": e.mean_deviation, "MAD": e.median_deviation},
        ONE,
    ),
    "correlation": Problem(
        "correlation of 0.6, n = 40",
        lambda r: r.normal(size=(40, 2)) @ np.array([[1, 0.6], [0, 0.8]]),
        {"Pearson": e.pearson, "Kendall": e.kendall},
        {"theta": 0.6},
    ),
    "waiting": Problem(
        "mean of 30 exponentials",
        lambda r: r.exponential(size=30),
        {"mean": e.mean, "median / log 2": lambda x: e.median(x) / math.log(2)},
        ONE,
    ),
    "outliers": Problem(
        "centre of 200 normals, a tenth with s.d. 5",
        lambda r: r.normal(0, np.where(r.random(200) < 0.1, 5, 1)),
        CENTRES,
        ZERO,
    ),
    **{
        f"linear{count}": Problem(
            f"centre of 200 t₄, {count} trimmed means, linear weights",
            lambda r: r.standard_t(4, 200),
            e.Family(partial(e.trimmed_means, count)).named(
                [f"{share:.0%} trimmed" for share in np.linspace(0, 0.45, count)]
            ),
            ZERO,
            weights="linear",
        )
        for count in (5, 20, 40)
    },
    "clusters": Problem(
        "centre of 20 clusters of 5, correlated by 0.5",
        lambda r: r.normal(size=20).repeat(5) + r.normal(size=100),
        CENTRES,
        ZERO,
        sigma=NonparametricBootstrap(clusters=np.arange(100) // 5),
    ),
    "blocks": Problem(
        "centre of 300 steps of an AR(0.5), in blocks",
        lambda r: lfilter([1], [1, -0.5], r.normal(size=400))[100:],
        CENTRES,
        ZERO,
        sigma=NonparametricBootstrap(block="auto"),
    ),
}
