"""Time the Cox models' pair fits, and the README's fit, beside spatstat on real patterns."""

import functools
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

from checks import real
from studies import ROOT, table
from timing import seconds

import estavg
from estavg.io import write_table
from estavg_spatial import METHODS, PointPattern

FITS = """
suppressMessages(library(spatstat))
points <- read.csv("{file}")
X <- ppp(points$x, points$y, c(0, {width}), c(0, {height}), check = FALSE)
fits <- function() list(
  kppm(X, ~1, "{name}"),
  kppm(X, ~1, "{name}", statistic = "pcf"),
  kppm(X, ~1, "{name}", method = "palm")
)
invisible(fits())
cat(system.time(fits())["elapsed"])
"""


def in_r(*arguments: Any) -> float:
    return float(subprocess.check_output(["Rscript", *arguments]).split()[0])


def pair_fits(model: Any, pattern: PointPattern) -> None:
    # A new pattern has no summaries in its cache.
    fresh = PointPattern(pattern.points, pattern.window)
    for method in METHODS:
        model.estimators[method](fresh)


def row(title: str, theirs: float, job: Any, repeats: int) -> list[str]:
    job()
    ours = seconds(job, repeats)
    return [title, f"{theirs:.3g}", f"{ours:.2g}", f"{theirs / ours:.0f}×"]


def main(folder: Path) -> None:
    paracou, redwood, rows = real("paracou"), real("redwood"), []
    file, (width, height) = ROOT / "docs/data/paracou.csv", paracou.window.sides
    for ours, name in (("cauchy", "Cauchy"), ("lgcp", "LGCP")):
        script = folder / "fits.R"
        script.write_text(FITS.format(file=file, width=width, height=height, name=name))
        job = functools.partial(pair_fits, estavg.load_model(ours), paracou)
        rows.append(
            row(f"paracou, the three pair fits of `{ours}`", in_r(script), job, 21)
        )
    x, y = (redwood.points - redwood.window.origin).T
    write_table(folder / "redwood.csv", {"x": x, "y": y})
    recipe = in_r(
        ROOT / "benchmarks/spatstat.R", "thomas", folder / "redwood.csv", "1", "1"
    )
    rows.append(
        row(
            "redwood, the default `thomas` fit against the paper's recipe",
            recipe,
            lambda: estavg.average(real("redwood"), "thomas", rng=1),
            1,
        )
    )
    print(table(["", "spatstat", "estavg", "ratio"], rows))


if __name__ == "__main__":
    warnings.simplefilter("ignore", estavg.EstavgWarning)
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
