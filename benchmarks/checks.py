"""How well do the check and the comparison work? Prints the tables of docs/checks.md.

Name parts to run only those: level, seeds, close, ranking, real, cost.
"""

import functools
import sys
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from settings import SQUARE
from studies import ROOT, SEED, table
from timing import first_draw, in_turns

import estavg
from estavg_boolean import Boolean, Discs
from estavg_spatial import PointPattern, read_pattern

CLUSTERED = ["thomas", "cauchy", "vargamma", "lgcp"]
TEN = [
    *("redwood", "urkiola", "copper", "finpines", "paracou"),
    *("gorillas", "chorley", "bramblecanes", "murchison", "gordon"),
]
# Only `lgcp` comes near to fitting these.
CLOSE = ["gorillas", "chorley", "gordon"]
TRUTHS = {
    "thomas": {"kappa": 50, "sigma2": 0.02**2, "mu": 10},
    "cauchy": {"kappa": 50, "scale": 0.012, "mu": 10},
    "vargamma": {"kappa": 50, "scale": 0.02, "mu": 10},
    "lgcp": {"variance": 1.5, "scale": 0.05, "rho": 500},
    "dpp": {"alpha": 0.04, "rho": 100},
    "boolean": {"rho": 50, "alpha": 1},
    "weibull": {"shape": 2, "scale": 1},
}
# The weights hardly matter to a check, so few samples keep these studies affordable.
FEW = estavg.ParametricBootstrap(30)
Draw = Callable[[np.random.Generator], Any]


def real(name: str) -> PointPattern:
    folder = ROOT / "docs" / "data"
    windows = {"redwood": (0, 1, -1, 0), "gordon": folder / "gordon-window.wkt"}
    return read_pattern(
        folder / f"{name}.csv", windows.get(name, folder / f"{name}.wkt")
    )


def drawn(name: str, rng: np.random.Generator) -> Any:
    model: Any = estavg.load_model(name)
    like = {"boolean": Boolean().design(), "weibull": np.zeros(100)}.get(name, SQUARE)
    return model.simulate(TRUTHS[name], like, rng)


def hard_core(rng: np.random.Generator) -> PointPattern:
    """Add points one by one, none within 0.06 of another, until there are 100."""
    points = rng.random((1, 2))
    while len(points) < 100:
        if np.hypot(*(points - (new := rng.random(2))).T).min() > 0.06:
            points = np.vstack([points, new])
    return PointPattern(points, SQUARE.window)


def clustered_discs(rng: np.random.Generator) -> Discs:
    """Draw the Boolean model's discs in groups of five, scattered with an s.d. of 0.1."""
    parents = rng.uniform(-0.5, 1.5, (rng.poisson(40), 2))
    centres = rng.normal(parents.repeat(rng.poisson(5, len(parents)), axis=0), 0.1)
    return Discs(np.c_[centres, 0.1 * rng.random(len(centres))], SQUARE.window)


WRONG: dict[str, tuple[str, Draw]] = {
    "thomas": ("the `lgcp` truth", functools.partial(drawn, "lgcp")),
    "cauchy": ("the `thomas` truth", functools.partial(drawn, "thomas")),
    "vargamma": ("the `lgcp` truth", functools.partial(drawn, "lgcp")),
    "lgcp": ("the `thomas` truth", functools.partial(drawn, "thomas")),
    "dpp": ("100 points with a hard core of 0.06", hard_core),
    "boolean": ("discs in groups of five", clustered_discs),
    "weibull": ("100 log-normal values", lambda rng: rng.lognormal(size=100)),
}


def rejections(name: str, draw: Draw, runs: int) -> str:
    count = 0
    for run in range(runs):
        data = draw(np.random.default_rng([SEED, run]))
        check = estavg.average(data, name, sigma=FEW, interval="normal", rng=run).check
        count += check is None or check.rejected
    return f"{count} of {runs}"


def level() -> str:
    return table(
        ["Model", "Rejected when true", "Wrong data", "Rejected"],
        (
            [
                f"`{name}`",
                rejections(name, functools.partial(drawn, name), 80),
                text,
                rejections(name, draw, 20),
            ]
            for name, (text, draw) in WRONG.items()
        ),
    )


def span(values: Any, style: str) -> str:
    return " to ".join(dict.fromkeys(format(f(values), style) for f in (min, max)))


def seeds(model: str, names: list[str]) -> str:
    rows = []
    for name in names:
        results = [estavg.average(real(name), model, rng=s) for s in range(10)]
        p = np.array([result.check.p_value for result in results if result.check])
        counts = [result.sigma.samples or 0 for result in results]
        rows.append([name, span(counts, "d"), span(p, ".2g"), np.sum(p <= 0.05)])
        print(*rows[-1], file=sys.stderr)
    return table(["Pattern", "samples", "p", "Rejected, of 10 seeds"], rows)


def ranking() -> str:
    names, rows = ["thomas", "cauchy", "lgcp"], []
    for truth in names:
        found = [
            estavg.compare(
                drawn(truth, np.random.default_rng([SEED, run])),
                names,
                samples=30,
                rng=run,
            )
            for run in range(20)
        ]
        firsts = [next(iter(comparison.scores)) for comparison in found]
        rows.append([f"`{truth}`", *(firsts.count(name) for name in names)])
    return table(["Truth", *(f"`{name}` first" for name in names)], rows)


def real_patterns() -> str:
    rows = []
    for name in TEN:
        comparison = estavg.compare(real(name), CLUSTERED, samples=100, rng=SEED)
        checks = {model: result.check for model, result in comparison.results.items()}
        p = [
            f"{c.p_value:.2g}" if (c := checks.get(m)) else "failed" for m in CLUSTERED
        ]
        rows.append([name, *p, comparison.best or "none"])
        print(*rows[-1], file=sys.stderr)
    return table(["Pattern", *(f"`{name}`" for name in CLUSTERED), "Best"], rows)


def cost() -> str:
    model, data = first_draw("thomas", "L1", "extended")
    # The fewer the samples, the greater the check's share. A default fit has 100 or more.
    fit = functools.partial(estavg.average, data, model, samples=100, rng=1)
    count = getattr(fit().check, "simulations", 0)
    with_check, without = in_turns(fit, lambda: fit(check=False), 9)
    return f"{count} simulations add {with_check / without - 1:.0%} to {without:.2f} s."


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    parts: dict[str, Callable[[], str]] = {
        "level": level,
        "seeds": lambda: seeds("thomas", TEN),
        "close": lambda: seeds("lgcp", CLOSE),
        "ranking": ranking,
        "real": real_patterns,
        "cost": cost,
    }
    for part in sys.argv[1:] or parts:
        print(parts[part](), end="\n\n", flush=True)
