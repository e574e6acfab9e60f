"""Fit, check and score each model."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import (
    EstavgError,
    EstimationError,
    InputError,
    MisfitWarning,
    cause_of,
    check_count,
)
from .._core.notices import emit
from .._core.protocols import AnyModel
from .._core.values import Array
from .._fit.plan import Plan
from .._fit.result import Result
from .._inference.check import joined
from .._inference.solve import solve
from .._inference.verdict import judge, simulated_curves
from .._runtime.blas import single_threaded
from .._runtime.parallel import MAX_WORKERS, RandomSource, as_seed
from .._runtime.provenance import name_of
from .._sigma.problem import Samples
from .result import Comparison
from .score import scores, within_noise

_SIMULATIONS = 199


class _Entry(NamedTuple):
    result: Result
    observed: Array
    simulated: Array


def compare(
    data: Any,
    models: Sequence[str | AnyModel] | Mapping[str, str | AnyModel],
    *,
    samples: Samples | None = None,
    rng: RandomSource = None,
    workers: int = 1,
) -> Comparison:
    """Fit and check several models, and rank them by how well they match the data.

    Each result is the one that `average` gives with the same seed and `check=True`.
    A model that cannot be fitted or checked is reported, and the rest go on.

    Parameters
    ----------
    models
        Two or more models, or names of installed ones, that give the same summary
        curves. To compare one model under several options, map a name to each.
    samples, rng, workers
        As for `average`.

    Raises
    ------
    InputError
        If an argument cannot be used.
    EstimationError
        If every model fails.
    """
    names = model_names(models)
    chosen = models.values() if isinstance(models, Mapping) else models
    plans = {n: plan_for(m, samples) for n, m in zip(names, chosen, strict=True)}
    comparison = compare_plans(data, plans, rng, workers)
    emit([MisfitWarning(comparison.verdict)] * (comparison.best is None))
    return comparison


def plan_for(model: str | AnyModel, samples: Samples | None) -> Plan:
    """Plan a checked fit. A model that draws no samples must not refuse the others theirs."""
    plan = Plan.of(model, check=True)
    if samples is None or not hasattr(plan.sigma, "samples"):
        return plan
    return Plan.of(plan.model, samples=samples, check=True)


def model_names(models: Any) -> list[str]:
    if isinstance(models, str) or not hasattr(models, "__len__"):
        raise InputError(
            f"A comparison needs a list of two or more models; got {models!r:.60}. "
            'Write it as ["thomas", "cauchy"].'
        )
    if len(models) < 2:
        raise InputError(
            f"A comparison needs two or more models; got {models!r:.60}. Add one, or "
            "fit that model alone."
        )
    names = [model if isinstance(model, str) else name_of(model) for model in models]
    if len(set(names)) < len(names):
        raise InputError(
            f"A model is named twice among {', '.join(names)}. Leave one out or, in "
            "Python, pass a mapping from names of your own to the models."
        )
    return names


def compare_plans(
    data: Any, plans: Mapping[str, Plan], rng: RandomSource, workers: int
) -> Comparison:
    seed, workers = as_seed(rng), check_count("workers", workers, 1, MAX_WORKERS)
    entries: dict[str, _Entry] = {}
    failures = {}
    with single_threaded():
        for name, plan in plans.items():
            try:
                entry = _fit(plan, data, seed, workers)
                _check_shared(entry, entries)
                entries[name] = entry
            except Exception as error:
                failures[name] = cause_of(error)
        if not entries:
            causes = " ".join(f"{name}: {cause}" for name, cause in failures.items())
            raise EstimationError(f"No model could be fitted and checked. {causes}")
        return _ranked(entries, failures, seed)


def _fit(plan: Plan, data: Any, seed: int, workers: int) -> _Entry:
    basis, _ = plan.gather(data, seed, workers)
    fit, _ = solve(basis, plan.solver, plan.foreign)
    simulated = simulated_curves(fit)
    fit, _ = judge(fit, simulated)
    if fit.check is None:
        raise EstavgError(fit.verdict)
    observed = joined(simulated.simulation.observed())
    return _Entry(Result(fit), observed, simulated.first(_SIMULATIONS))


def _check_shared(entry: _Entry, others: Mapping[str, _Entry]) -> None:
    for name, other in others.items():
        same = entry.observed.shape == other.observed.shape
        if not (same and np.allclose(entry.observed, other.observed, 1e-9, 0)):
            raise InputError(
                f"Its summary curves of the data differ from those of {name}, so their "
                "scores would not be comparable. Fit it on its own."
            )


def _ranked(
    entries: Mapping[str, _Entry], failures: Mapping[str, str], seed: int
) -> Comparison:
    observed = next(iter(entries.values())).observed
    simulated = {name: entry.simulated for name, entry in entries.items()}
    found = {n: float(s[0]) for n, s in scores(simulated, observed[None]).items()}
    order = sorted(found, key=found.__getitem__)
    results = {name: entries[name].result for name in order}
    passed = [n for n, r in results.items() if r.check and not r.check.rejected]
    leader, *rivals = passed or order
    close = [name for name in rivals if within_noise(simulated, observed, leader, name)]
    return Comparison(
        results, {n: found[n] for n in order}, tuple(close), failures, seed
    )
