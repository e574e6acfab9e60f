"""Do the Boolean model's intervals hold in a round window, and is empty space free?

Prints the figures under "Images and discs" in docs/windows.md.
"""

import argparse
import time
import warnings

import numpy as np
import shapely

import estavg
from estavg_boolean import Boolean, Discs

# No rule was chosen on this seed.
SEED = 30_517
TRUTH = {"rho": 100.0, "alpha": 1.0}


def coverage(runs: int) -> str:
    like = Discs([], shapely.Point(0.5, 0.5).buffer(0.5))
    hits = []
    for rng in np.random.default_rng(SEED).spawn(runs):
        data = Boolean().simulate(TRUTH, like, rng)
        limits = estavg.average(data, "boolean", check=False, rng=rng).interval()
        hits.append([limits[p][0] <= true <= limits[p][1] for p, true in TRUTH.items()])
    rho, alpha = np.mean(hits, axis=0)
    return f"In a round window, {runs} runs: rho {rho:.1%}, alpha {alpha:.1%}"


def five_plots(widths: int) -> str:
    corners = np.array([(0, 0), (1, 0), (0, 1), (1, 1), (2, 2)]) * widths / 2
    like = Discs([], [shapely.box(x, y, x + 0.5, y + 0.5) for x, y in corners])
    data = Boolean().simulate(TRUTH, like, np.random.default_rng(SEED))
    start = time.process_time()
    rho = estavg.average(data, "boolean", rng=SEED).estimate["rho"]
    return (
        f"{widths} widths apart: rho {rho:.4f}, {time.process_time() - start:.2f} CPU s"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=400)
    with warnings.catch_warnings(action="ignore"):
        print(coverage(parser.parse_args().runs))
        # The first fit loads the check's kernels.
        print(*[five_plots(widths) for widths in (4, 4, 150)][1:], sep="\n")
