"""How long do the default commands take? Prints the first table of docs/performance.md.

Given the `estavg` command of another checkout, this times the two in turns.
"""

import argparse
import functools
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from studies import ROOT, print_table
from timing import seconds

OURS = Path(sys.executable).with_name("estavg")
WINDOWS = {"redwood": "0,1,-1,0", "gordon": "gordon-window.wkt"}
COMPARE = "compare thomas,cauchy,vargamma,lgcp"
JOBS = {
    "first": ("fit thomas", "redwood"),
    "readme": ("fit thomas", "redwood"),
    **{name: (COMPARE, name) for name in ("redwood", "copper", "finpines", "paracou")},
    "gordon": ("fit lgcp", "gordon"),
    "amacrine": ("fit gibbs", "amacrine"),
}


def run(program: Path, job: str, *options: str) -> None:
    command, name = JOBS[job]
    data = [f"{name}.csv", "--window", WINDOWS.get(name, f"{name}.wkt")]
    with tempfile.TemporaryDirectory() as empty:
        subprocess.run(
            [program, *command.split(), *data, "--seed", "1", *options],
            cwd=ROOT / "docs" / "data",
            env=os.environ | ({"NUMBA_CACHE_DIR": empty} if job == "first" else {}),
            capture_output=True,
            check=True,
        )


def row(job: str, others: Sequence[Path], turns: int) -> list[str]:
    runs: list[Any] = [
        (OURS, job),
        (OURS, job, "--workers", "1"),
        *((p, job) for p in others),
    ]
    times = [[seconds(functools.partial(run, *r)) for r in runs] for _ in range(turns)]
    title = "`{}` on {}".format(*JOBS[job]) + ", nothing compiled" * (job == "first")
    return [title, *(f"{median:.1f}" for median in np.median(times, axis=0))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(JOBS))
    parser.add_argument("--beside", type=Path, action="append", default=[])
    parser.add_argument("--turns", type=int, default=3)
    options = parser.parse_args()
    for program in (OURS, *options.beside):
        # Compile, in a rectangle and in a polygon.
        for job in ("redwood", "gordon"):
            run(program, job, "--samples", "20")
    rows = (row(job, options.beside, options.turns) for job in options.jobs)
    print_table(["", "all cores", "one worker", *options.beside], rows)


if __name__ == "__main__":
    main()
