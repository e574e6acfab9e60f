"""Fit, check and score each model."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._check.simulations import SimulatedCurves, joined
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
from .._fit.records import AveragedFit
from .._fit.run import run_plan, simulated_curves
from .._result.result import Result
from .._runtime.blas import single_threaded
from .._runtime.parallel import MAX_WORKERS, RandomSource, as_seed
from .._runtime.provenance import name_of
from .._sigma.problem import Samples
from .result import Comparison
from .score import scores, within_noise

T = TypeVar("T")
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
    indirect: bool | None = None,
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
    samples, indirect, rng, workers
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
    plans = {
        n: plan_for(m, samples, indirect) for n, m in zip(names, chosen, strict=True)
    }
    comparison = compare_plans(data, plans, rng, workers)
    emit([MisfitWarning(comparison.verdict)] * (comparison.best is None))
    return comparison


def plan_for(
    model: str | AnyModel, samples: Samples | None, indirect: bool | None
) -> Plan:
    """Plan a checked fit. A model that draws no samples must not refuse the others theirs."""
    plan = Plan.of(model, indirect=indirect, check=True)
    if samples is None or not hasattr(plan.sigma, "samples"):
        return plan
    return Plan.of(plan.model, samples=samples, indirect=indirect, check=True)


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
    failures: dict[str, str] = {}

    def each(step: Callable[[Any], T], inputs: Mapping[str, Any]) -> dict[str, T]:
        outputs = {}
        for name, given in inputs.items():
            try:
                outputs[name] = step(given)
            except Exception as error:
                failures[name] = cause_of(error)
        return outputs

    with single_threaded():
        fits = each(lambda plan: _fit(plan, data, seed, workers), plans)
        # A model may have been checked on a part of the data, which the others were not.
        curves = [joined(checked.simulation.observed) for _, checked in fits.values()]
        whole = not all(_is_same(curves[0], other) for other in curves)
        entries = each(lambda pair: _entry(*pair, whole=whole), fits)
        if not entries:
            causes = " ".join(f"{name}: {cause}" for name, cause in failures.items())
            raise EstimationError(f"No model could be fitted and checked. {causes}")
        shared = _with_shared_curves(entries)
        failures |= {
            name: f"Its summary curves of the data differ from those of {next(iter(shared))}"
            ", so their scores would not be comparable. Fit it on its own."
            for name in entries
            if name not in shared
        }
        return _ranked(shared, failures, seed)


def _fit(
    plan: Plan, data: Any, seed: int, workers: int
) -> tuple[AveragedFit, SimulatedCurves]:
    fit, simulated = run_plan(plan, data, seed, workers)
    if fit.check is None or simulated is None:
        raise EstavgError(fit.verdict)
    return fit, simulated


def _entry(fit: AveragedFit, simulated: SimulatedCurves, *, whole: bool) -> _Entry:
    if whole and simulated.simulation.data is not fit.unweighted.data:
        simulated = simulated_curves(fit, whole=True)
    curves = simulated.first(_SIMULATIONS)
    return _Entry(Result(fit), curves[0], curves[1:])


def _is_same(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, 1e-9, 0)


def _with_shared_curves(entries: Mapping[str, _Entry]) -> dict[str, _Entry]:
    """Return the largest set of models that give the data the same curves."""
    sets = (
        {n: e for n, e in entries.items() if _is_same(e.observed, one.observed)}
        for one in entries.values()
    )
    return max(sets, key=len)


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
