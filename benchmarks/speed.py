"""Time the paper's recipes beside spatstat and shapely, on the same data and one core.

It needs Linux and Debian's r-cran-spatstat. Name scenarios to run only those.
"""

import functools
import math
import os
import statistics
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import attrs
import shapely
from studies import table
from timing import first_draw, seconds

import estavg
from estavg_boolean import Discs

SCENARIOS = {
    "L1": "thomas",
    "L3": "thomas",
    "dpp1": "dpp",
    "dpp3": "dpp",
    "model1": "poisson",
    "model2": "poisson",
}


def compiled_seconds(name: str, scenario: str) -> float:
    model, data = first_draw(name, scenario, "paper")
    job = functools.partial(
        estavg.average, data, model, samples=100, check=False, rng=1
    )
    job()
    return seconds(job, repeats=7)


def compare(scenario: str, folder: Path) -> tuple[float, list[object]]:
    name, file = SCENARIOS[scenario], folder / "points.csv"
    model, pattern = first_draw(name, scenario, "paper")
    model.write(pattern, str(file))
    side, trend = f"{pattern.window.sides[0]:g}", getattr(model, "trend", None)

    script = Path(__file__).with_name("spatstat.R")
    printed = subprocess.check_output(
        ["Rscript", script, name, file, side, trend or "1"]
    )
    theirs, ours = float(printed.split()[0]), compiled_seconds(name, scenario)
    return theirs / ours, [
        f"{name} {scenario}",
        len(pattern),
        f"{theirs:.1f}",
        f"{ours:.3f}",
        f"{theirs / ours:.0f}×",
    ]


def shapely_moments(discs: Discs) -> dict[str, float]:
    """Estimate ρ and α from a union of 64-gons. Shapely gives no tangent count."""
    union = shapely.union_all(
        shapely.buffer(
            shapely.points(discs.discs[:, :2]), discs.discs[:, 2], quad_segs=16
        )
    )
    window = discs.window.polygon
    vacancy, perimeter = 1 - (union & window).area, (union.boundary & window).length
    alpha = 0.1 * perimeter / (-vacancy * math.log(vacancy)) - 2
    return {"rho": (alpha + 1) * perimeter / (0.2 * math.pi * vacancy), "alpha": alpha}


def compare_boolean() -> str:
    model, discs = first_draw("boolean", "rho100", "paper")

    def with_shapely() -> None:
        estavg.average(
            attrs.evolve(discs), model, estimators={"moments": shapely_moments}, rng=1
        )

    theirs, ours = (
        seconds(with_shapely, repeats=3),
        compiled_seconds("boolean", "rho100"),
    )
    return f"Boolean: shapely {theirs:.2f} s, estavg {ours:.3f} s (**{theirs / ours:.0f}×**)."


def main() -> None:
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    ratios, rows = [], []
    for scenario in sys.argv[1:] or SCENARIOS:
        with tempfile.TemporaryDirectory() as folder:
            ratio, row = compare(scenario, Path(folder))
        print(*row, file=sys.stderr, sep="  ")
        ratios.append(ratio)
        rows.append(row)
    header = ["", "points", "spatstat", "estavg", "ratio"]
    print(table(header, rows))
    print(
        f"\nGeometric mean: **{statistics.geometric_mean(ratios):.0f}×**. {compare_boolean()}"
    )


if __name__ == "__main__":
    main()
