"""How often does the interval of the quantile model cover? For docs/univariate.md."""

import warnings

import numpy as np
from honest_errors import coverage
from scipy import stats
from studies import table

import estavg

SEED, RUNS, SIZE, PROBABILITY = 4117, 400, 100, 0.9
# The ordered values alone set the interval, which is only widened to hold the average.
SAMPLES = 20
LAWS = {
    "Weibull, shape 3": stats.weibull_min(3, scale=2),
    "log-normal": stats.lognorm(1),
    "Burr, c = 2, k = 1": stats.burr12(2, 1),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    model = estavg.load_model("quantile", probability=PROBABILITY)
    rows: list[list[str]] = []
    for name, law in LAWS.items():
        truth = float(law.ppf(PROBABILITY))
        results = [
            estavg.average(law.ppf(rng.random(SIZE)), model, samples=SAMPLES, rng=rng)
            for rng in np.random.default_rng([SEED, len(rows)]).spawn(RUNS)
        ]
        rows.append(
            [name, coverage([r.interval()["quantile"] for r in results], truth)]
        )
    print(table(["Law", "covers"], rows))
