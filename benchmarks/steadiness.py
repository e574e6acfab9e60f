"""What does a seed change, with the default count of samples? For docs/errors.md."""

from typing import Any

import numpy as np
from checks import real
from studies import SEED, table

import estavg

# No rule was chosen on these.
SEEDS = range(5200, 5220)


def over_seeds() -> str:
    x = np.random.default_rng(SEED).exponential(size=50)
    fits: dict[str, dict[str, Any]] = {
        "redwood": {"data": real("redwood"), "model": "thomas", "check": False},
        "a mean of 50": {"data": x, "estimators": {"mean": np.mean}},
    }
    rows = []
    for name, arguments in fits.items():
        results = [estavg.average(**arguments, rng=seed) for seed in SEEDS]
        for p in results[0].estimate:
            estimates = [result.estimate[p] for result in results]
            errors = np.sqrt([result.mse[p] for result in results])
            moves, changes = (
                np.std(v, ddof=1) / errors.mean() for v in (estimates, errors)
            )
            rows.append([f"{name}, {p}", f"{moves:.2f}", f"{changes:.1%}"])
    return table(
        ["", "s.d. of the estimate, in root MSEs", "s.d. of the root MSE"], rows
    )


if __name__ == "__main__":
    print(over_seeds())
