"""Time one bootstrap sample on real windows. Run it in any checkout, to compare them."""

import functools
import sys
from pathlib import Path
from typing import Any

import numpy as np
from timing import seconds

import estavg
from estavg_spatial import PointPattern, read_pattern

DATA = Path(__file__).parent.parent / "docs" / "data"
# The samples are drawn at about the release's pilots, so that every version fits the same.
CASES = {
    "urkiola": ({"kappa": 0.0155, "sigma2": 19.4, "mu": 3.0}, ["likelihood"]),
    "clmfires": ({"kappa": 1 / 193, "sigma2": 0.18, "mu": 20.6}, ["K", "palm"]),
}


def fit_all(model: Any, names: list[str], samples: list[PointPattern]) -> None:
    for sample in samples:
        fresh = PointPattern.clipped(sample.points, sample.window)
        for name in names:
            model.estimators[name](fresh)


if __name__ == "__main__":
    model: Any = estavg.load_model("thomas")
    for case in sys.argv[1:] or CASES:
        (pilot, names), like = (
            CASES[case],
            read_pattern(DATA / f"{case}.csv", DATA / f"{case}.wkt"),
        )
        samples = [
            model.simulate(pilot, like, rng)
            for rng in np.random.default_rng(0).spawn(4)
        ]
        job = functools.partial(fit_all, model, names, samples)
        job()
        print(f"{case}, {' and '.join(names)}: {seconds(job, 3) / len(samples):.3f} s")
