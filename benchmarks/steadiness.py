"""How many samples does "auto" draw, and what does a seed then change? For docs/errors.md."""

import warnings
from typing import Any

import numpy as np
from checks import TRUTHS, real, span
from studies import SEED, table

import estavg
from estavg_spatial import PointPattern

SEEDS, PATTERNS = 20, 8
LARGE: dict[str, tuple[Any, float]] = {
    "thomas": ({"kappa": 10, "sigma2": 0.05**2, "mu": 10}, 3),
    "cauchy": (TRUTHS["cauchy"], 1.5),
    "lgcp": (TRUTHS["lgcp"], 1.5),
    "dpp": (TRUTHS["dpp"], 3),
}


def over_seeds() -> str:
    results = [estavg.average(real("redwood"), "thomas", rng=s) for s in range(SEEDS)]
    rows = []
    for parameter in results[0].estimate:
        estimates = [result.estimate[parameter] for result in results]
        errors = np.sqrt([result.mse[parameter] for result in results])
        moves, changes = (
            np.std(v, ddof=1) / errors.mean() for v in (estimates, errors)
        )
        rows.append([parameter, f"{moves:.2f}", f"{changes:.1%}"])
    return table(
        ["redwood", "s.d. of the estimate, in root MSEs", "s.d. of the root MSE"], rows
    )


def counts() -> str:
    rows = []
    for name, (truth, side) in LARGE.items():
        model, like = estavg.load_model(name), PointPattern([], (0, side, 0, side))
        assert isinstance(model, estavg.Model)
        streams = np.random.default_rng(SEED).spawn(PATTERNS)
        patterns = [model.simulate(truth, like, rng) for rng in streams]
        fits = [estavg.average(p, model, check=False, rng=SEED) for p in patterns]
        drawn = sorted(fit.sigma.samples or 0 for fit in fits)
        rows.append(
            [f"`{name}`", span([*map(len, patterns)], ",d"), ", ".join(map(str, drawn))]
        )
    return table(["Model", "points", "samples"], rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    print(counts(), flush=True, end="\n\n")
    print(over_seeds())
