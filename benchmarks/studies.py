"""What the benchmarks share: resumable studies, and Markdown tables."""

import argparse
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import estavg

ROOT = Path(__file__).parent.parent
# Some rules were chosen on runs of the first seed, and none on the second.
SEED, NEW_SEED = 2026, 8114


class Figure(NamedTuple):
    """A mean squared error and its standard error."""

    mse: float
    se: float

    @classmethod
    def of(cls, row: Mapping[str, float], factor: float = 1) -> "Figure":
        return cls(row["mse"] * factor, row["se"] * factor)

    def gap(self, other: "Figure") -> float:
        """Return the difference in combined standard errors."""
        return (self.mse - other.mse) / math.hypot(self.se, other.se)

    def __str__(self) -> str:
        places = max(2 - math.floor(math.log10(self.mse)), 0) if self.mse else 0
        return f"{self.mse:.{places}f}" + f" ({self.se:.{places}f})" * bool(self.se)


def arguments(
    description: str | None, page: str, *, sections: bool = False
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--runs", type=int, help="runs in each study, for a short version"
    )
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--output", type=Path, default=ROOT / "docs" / page)
    parser.add_argument(
        "--checkpoints",
        type=Path,
        default=ROOT / "build" / "studies",
        help="finished runs are reused from here; empty it when the code changes",
    )
    if sections:
        parser.add_argument(
            "--only", nargs="+", help="the models whose sections to renew"
        )
    return parser.parse_args()


def run(
    options: argparse.Namespace,
    model: str,
    recipe: str,
    name: str,
    runs: int,
    scenario: estavg.Scenario | None = None,
    seed: int = SEED,
) -> estavg.Study:
    """Run or resume a study. With one seed, both recipes see the same data sets."""
    options.checkpoints.mkdir(parents=True, exist_ok=True)
    return estavg.study(
        estavg.load_model(model, recipe=recipe),
        scenario or name,
        runs=options.runs or runs,
        rng=seed,
        workers=options.workers,
        checkpoint=options.checkpoints / f"{model}-{recipe}-{name}-{seed}.json",
    )


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(map(_line, lines))


def print_table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as it comes, since it may have taken minutes."""
    print(table(header, []))
    for row in rows:
        print(_line(row), flush=True)


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"
