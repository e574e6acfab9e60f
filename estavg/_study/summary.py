"""Turn a study's runs into mean squared errors, gains and coverage."""

import itertools
import math
from collections import Counter
from typing import Any

import numpy as np

from .._core.values import Array
from .._indirect.added import NAME as INDIRECT
from .._weights.solvers import Linear


def summarise(
    runs: list[dict[str, Any]], foreign: bool, indirect: bool
) -> dict[str, Any]:
    aside = Counter(parameter for run in runs for parameter in run.get("aside", ()))
    kept = [
        name != INDIRECT or aside[parameter] < len(runs)
        for parameter, name in runs[0]["labels"]
    ]
    labels = list(itertools.compress(runs[0]["labels"], kept))
    products = np.array([run["products"] for run in runs])[:, kept][:, :, kept]
    parameters, best = {}, {}
    for parameter in dict.fromkeys(p for p, _ in labels):
        losses = {
            name: products[:, row, row]
            for row, (p, name) in enumerate(labels)
            if p == parameter
        }
        rows = {name: _mean(loss, "mse", "se") for name, loss in losses.items()}
        # The indirect estimator is a part of what is judged, and no rival of it.
        own = [name for name in rows if not (indirect and name == INDIRECT)] or [*rows]
        best[parameter] = min(own, key=lambda name: rows[name]["mse"])
        for name in rows.keys() - own:
            rows[name] |= _mean(
                losses[best[parameter]] - losses[name], "gain", "gain_se"
            )
        oracle = _oracle_losses(products, [p for p, _ in labels], parameter, foreign)
        rows["oracle"] = _mean(oracle, "mse", "se")
        for rule in runs[0]["rules"]:
            scores = [run["rules"][rule][parameter] for run in runs]
            rows[rule] = _rule_row(scores, losses[best[parameter]])
        parameters[parameter] = rows
    warned = Counter(name for run in runs for name in run["warnings"])
    figures = {"warnings": dict(warned), "best": best, "parameters": parameters}
    figures |= {"indirect_aside": dict(aside)} if aside else {}
    checks = [run["rejected"] for run in runs if "rejected" in run]
    return figures | ({"rejected": sum(checks) / len(checks)} if checks else {})


def _mean(values: Array, mean: str, error: str) -> dict[str, float]:
    spread = float(values.std(ddof=1))
    return {mean: float(values.mean()), error: spread / math.sqrt(len(values))}


def _oracle_losses(
    products: Array, parameters: list[str], target: str, foreign: bool
) -> Array:
    """Return each run's loss under the best fixed weights for these same runs."""
    rows = [row for row, p in enumerate(parameters) if foreign or p == target]
    blocks = products[:, rows][:, :, rows]
    weights = Linear().solve(blocks.mean(axis=0), [parameters[r] for r in rows], target)
    return np.maximum(blocks @ weights @ weights, 0)


def _rule_row(scores: list[dict[str, Any]], best_losses: Array) -> dict[str, float]:
    losses = np.array([score["loss"] for score in scores])
    row = _mean(losses, "mse", "se") | _mean(best_losses - losses, "gain", "gain_se")
    for key, name in (("covered", "coverage"), ("covered_normal", "normal_coverage")):
        if key in scores[0]:
            row[name] = sum(score[key] for score in scores) / len(scores)
    return row
