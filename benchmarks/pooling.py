"""Do pooled intervals cover, and are equal treatments called equal?

Prints the table of docs/pooling.md. Each model is fitted once to a large set of
simulated groups, from which every study is drawn with replacement.
"""

import argparse
import json
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from studies import NEW_SEED, ROOT, print_table

import estavg
from estavg_spatial import PointPattern

# The count of --pool. Nested samples would change each group's MSE, but no pooled interval.
SIGMA = estavg.ParametricBootstrap(100, nested=False)
SPREAD, IMAGES = 0.3, 3
Subject = list[estavg.Result]


class Setting(NamedTuple):
    model: str
    truth: dict[str, float]
    like: Any
    # Whether its parameters are pooled on the log scale, and so differ by factors.
    log: bool
    alike: int
    differing: int


THOMAS = {"kappa": 10, "sigma2": 0.05**2, "mu": 10}
SETTINGS = {
    "thomas": Setting("thomas", THOMAS, PointPattern([], (0, 1, 0, 1)), True, 400, 150),
    "weibull": Setting(
        "weibull", {"shape": 2, "scale": 2}, np.ones(20), False, 400, 200
    ),
}


def fitted(setting: Setting, differ: bool, seed: int) -> Iterator[list[str]]:
    """Yield each subject's fits. Those that differ have several images, and a truth each."""
    model: Any = estavg.load_model(setting.model)
    rng = np.random.default_rng([seed, differ])
    count = setting.differing if differ else setting.alike
    shifts = rng.normal(0, SPREAD * differ, (count, len(setting.truth)))
    typical = np.array([*setting.truth.values()])
    for shift in shifts - shifts.mean(axis=0):
        values = typical * np.exp(shift) if setting.log else typical + shift
        truth, fits = dict(zip(setting.truth, values, strict=True)), []
        for _ in range(IMAGES if differ else 1):
            data = model.simulate(truth, setting.like, rng)
            try:
                fit = estavg.average(data, model, sigma=SIGMA, check=False, rng=rng)
            except estavg.EstavgError:
                continue
            fits.append(fit.to_json())
        yield fits


def subjects_of(name: str, differ: bool, seed: int, folder: Path) -> list[Subject]:
    path = folder / f"{name}-{'differing' if differ else 'alike'}-{seed}.json"
    if not path.exists():
        folder.mkdir(parents=True, exist_ok=True)
        estavg.io.write_text(path, json.dumps([*fitted(SETTINGS[name], differ, seed)]))
    saved = json.loads(path.read_text())
    return [[*map(estavg.Result.from_json, fits)] for fits in saved if fits]


def drawn(
    subjects: Sequence[Subject], count: int, images: int, rng: np.random.Generator
) -> estavg.Pooled:
    """Pool two equal treatments of `count` subjects each."""
    results, between, owners = {}, {}, {}
    for k, subject in enumerate(rng.integers(len(subjects), size=2 * count)):
        for image, result in enumerate(subjects[subject][:images]):
            results[name := f"{k}-{image}"] = result
            between[name], owners[name] = k % 2, k
    return estavg.Groups(results, {}, 0).pool(between, owners)


def row(
    setting: Setting, subjects: Sequence[Subject], count: int, images: int, runs: int
) -> list[str]:
    rng, covered, different, warned = np.random.default_rng(NEW_SEED), [], [], []
    for _ in range(runs):
        pooled = drawn(subjects, count, images, rng)
        for level in pooled.levels.values():
            ends = level.interval()
            covered.append(
                [ends[p][0] < v < ends[p][1] for p, v in setting.truth.items()]
            )
        different.append(
            [pooled.contrasts["1"].p_value[p] < 0.05 for p in setting.truth]
        )
        warned.append([any("so small" in warning for warning in pooled.warnings)])
    covers, differs, warns = (
        100 * np.mean(outcomes, axis=0) for outcomes in (covered, different, warned)
    )
    return [f"{x:.1f}" for x in (covers.min(), covers.max(), differs.max(), *warns)]


def rows(options: argparse.Namespace) -> Iterator[list[object]]:
    for name in options.settings:
        setting = SETTINGS[name]
        designs = {"alike": (False, 1)}
        if setting.differing:
            designs |= {
                "different": (True, 1),
                f"different, {IMAGES} groups": (True, IMAGES),
            }
        for text, (differ, images) in designs.items():
            subjects = subjects_of(name, differ, NEW_SEED, options.fits)
            for count in (5, 20):
                cells = row(setting, subjects, count, images, options.runs)
                yield [name, text, count, *cells]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", default=list(SETTINGS))
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument(
        "--fits",
        type=Path,
        default=ROOT / "build" / "pooling",
        help="fits are reused from here; empty it when the models change",
    )
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    figures = ["least coverage", "greatest", "called different", "warned"]
    print_table(["", "subjects are", "n", *figures], rows(options))


if __name__ == "__main__":
    main()
