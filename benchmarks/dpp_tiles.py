"""Compare the DPP's errors from tiles with the exact sampler's, and time large patterns."""

import resource
import time
import warnings

import numpy as np
from studies import SEED, table

import estavg
from estavg_dpp import GaussianDPP
from estavg_spatial import PointPattern

# The pcf fit has rare large errors, so its root MSE needs many samples.
SAMPLES = 1500


def pattern(points: int, recipe: str) -> PointPattern:
    """Draw at unit intensity, with α at 0.7 of its bound."""
    like = PointPattern([], (0, points**0.5, 0, points**0.5))
    truth = {"rho": 1, "alpha": 0.7 / np.pi**0.5}
    return GaussianDPP(recipe=recipe).simulate(truth, like, np.random.default_rng(SEED))  # type: ignore[arg-type]


def errors(data: PointPattern, recipe: str) -> list[str]:
    sigma = estavg.ParametricBootstrap(SAMPLES, pilot="mean")
    model = estavg.load_model("dpp", recipe=recipe)
    result = estavg.average(data, model, sigma=sigma, check=False, rng=SEED)
    return [
        f"{value**0.5:.4f}"
        for value in (*result.sigma.matrix.diagonal(), result.mse["alpha"])
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    data = pattern(1500, "paper")
    rows = [
        [name, *errors(data, r)]
        for name, r in (("exact", "paper"), ("tiles", "extended"))
    ]
    print(
        table(["Root MSE", "α by K", "pcf", "palm", "ρ", "average α"], rows), flush=True
    )
    for points in (20_000, 100_000):
        data, start = pattern(points, "extended"), time.process_time()
        result = estavg.average(data, "dpp", rng=SEED)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{points:,} points: {time.process_time() - start:.0f} CPU s, {peak:.0f} "
            f"MB\n{result}"
        )
