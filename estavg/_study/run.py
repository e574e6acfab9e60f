"""Simulation studies: is averaging worth it for this model?"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

import attrs
import numpy as np

from .._core.errors import (
    EstavgError,
    EstimationError,
    InputError,
    cause_of,
    check_count,
)
from .._core.protocols import AnyModel, Estimator, SigmaEstimator, WeightSolver
from .._core.statistic import Function
from .._core.values import Value, labels_of
from .._fit.plan import Plan, sigma_for
from .._fit.records import AveragedFit, Unweighted
from .._fit.run import run_plan
from .._fit.weigh import weigh
from .._indirect.added import NAME as INDIRECT
from .._model import Abilities, Simulator, as_model
from .._runtime.blas import single_threaded
from .._runtime.parallel import (
    MAX_WORKERS,
    RandomSource,
    as_seed,
    run_tasks,
    stream,
    workers_for_fits,
)
from .._runtime.provenance import describe, named, versions
from .._runtime.registry import as_solver
from .._sigma.metric import ErrorMetric
from .._sigma.problem import Samples
from .._sigma.targets import Targets
from .checkpoint import Checkpoint
from .result import Study
from .resuming import as_recorded, check_same_recipe
from .scenario import Scenario, draw, set_up
from .summary import summarise

_MAX_RUNS = 1_000_000


def study(
    model: str | AnyModel | None = None,
    scenario: str | Scenario | None = None,
    *,
    runs: int,
    estimators: Mapping[str, Estimator[Any]] | None = None,
    simulate: Simulator | None = None,
    targets: Mapping[str, Function] | None = None,
    controls: Mapping[str, Callable[[Any], Any]] | None = None,
    max_bias: Mapping[str, Any] | None = None,
    domains: Mapping[str, tuple[float | None, float | None]] | None = None,
    summaries: Callable[[Any], Any] | None = None,
    sigma: str | SigmaEstimator | None = None,
    samples: Samples | None = None,
    weights: str | WeightSolver | None = None,
    foreign: bool | None = None,
    indirect: bool | None = None,
    correction: bool | None = None,
    interval: str | None = None,
    check: bool | None = None,
    compare: Sequence[str] = ("linear", "linear+foreign", "convex"),
    checkpoint: str | PathLike[str] | None = None,
    rng: RandomSource = None,
    workers: int = 1,
) -> Study:
    """Simulate `runs` data sets, average each, and measure the true errors.

    Parameters
    ----------
    model
        A model, or the name of an installed one. Plain `estimators` need none.
    scenario
        The name of one of the model's scenarios, or a `Scenario`.
    estimators, simulate, sigma, samples, weights, foreign, indirect, correction, interval
        As for `average`. They define the row "average" of the result.
    targets, controls, max_bias, domains, summaries, rng, workers
        As for `average`. A target's truth is its value at the scenario's parameters.
    check
        Whether to check each fit too, for `Study.rejected`.
    compare
        Further weight solvers to try on the same samples, by name. The ending
        "+foreign" adds foreign estimators.
    checkpoint
        A file in which finished runs are kept. The same call resumes from it, to
        exactly the result of an uninterrupted study. Only `runs` may change.

    Raises
    ------
    InputError
        If an argument cannot be used, or the checkpoint has other settings.
    EstimationError
        If fewer than two runs succeed. Other failed runs are counted in the result.
    """
    runs = check_count("runs", runs, 2, _MAX_RUNS)
    workers = check_count("workers", workers, 1, MAX_WORKERS)
    model, setting = set_up(None if model is None else as_model(model), scenario)
    plan = Plan.of(
        model,
        estimators=estimators,
        simulate=simulate,
        targets=targets,
        controls=controls,
        max_bias=max_bias,
        domains=domains,
        summaries=summaries,
        sigma=sigma,
        samples=samples,
        weights=weights,
        foreign=foreign,
        indirect=indirect,
        correction=correction,
        interval=interval,
        check=bool(check),
    )
    store, model = Checkpoint.open(checkpoint), plan.model
    plan = as_recorded(
        plan,
        store,
        open_count=samples is None
        and (sigma is None or getattr(plan.sigma, "samples", 0) is None),
        open_options=_is_named(model, sigma),
        open_weights=weights is None,
        open_correction=correction is None,
        open_indirect=indirect is None,
    )
    rules = _rules(plan, compare)
    seed = store.seed if rng is None and store.seed is not None else as_seed(rng)
    more = {
        "targets": targets,
        "controls": controls,
        "max_bias": max_bias,
        "domains": domains,
        "summaries": summaries,
    }
    settings = {
        **plan.record(seed),
        "scenario": scenario if isinstance(scenario, str) else describe(scenario),
        "weights": named(plan.solver),
        "foreign": plan.foreign,
        "interval": interval,
        "compare": list(rules),
        **({"check": True} if check else {}),
        **{name: describe(given) for name, given in more.items() if given},
    }
    del settings["versions"]
    task = _Run(model, plan, setting, rules, seed)
    # A simulator's code cannot be compared, but what it draws can.
    own = checkpoint is not None and setting.simulate is not None
    draws = (
        {"first_draw": describe(draw(model, setting, stream(seed, 0)))} if own else {}
    )
    with store.resumed(settings | draws, versions(model)), single_threaded():
        pending = range(len(store.runs), runs)
        if pending:
            check_same_recipe(task, store)
        vouched = plan.forks and setting.simulate is None
        run_tasks(task, pending, store.add, workers_for_fits(workers, vouched), "Runs")
    outcomes = store.runs[:runs]
    failures = [run["failure"] for run in outcomes if "failure" in run]
    if runs - len(failures) < 2:
        raise EstimationError(
            f"{len(failures)} of {runs} runs failed, which leaves nothing to compare. "
            f"The first cause: {failures[0]}"
        )
    return Study(
        {
            **settings,
            "versions": versions(model),
            "runs": runs,
            "failed": len(failures),
            "first_failure": failures[0] if failures else None,
            **summarise(
                [run for run in outcomes if "failure" not in run],
                plan.foreign,
                plan.indirect,
            ),
        }
    )


def _is_named(model: AnyModel | None, sigma: str | SigmaEstimator | None) -> bool:
    """Tell whether the caller named the model's own bootstrap, and gave at most its count."""
    given, own = sigma_for(model, sigma), sigma_for(model)
    if sigma is None or type(given) is not type(own) or not hasattr(own, "nested"):
        return False
    first, second = (named(s)["options"] | {"samples": None} for s in (given, own))
    return bool(first == second)


def _rules(plan: Plan, compare: Sequence[str]) -> dict[str, tuple[WeightSolver, bool]]:
    rules = {}
    if not isinstance(compare, list | tuple) or not all(
        isinstance(n, str) for n in compare
    ):
        raise InputError(
            f'compare must list names, such as ["convex"]; got {compare!r}.'
        )
    for name in compare:
        solver = name.removesuffix("+foreign")
        rules[name] = (as_solver(solver), solver != name)
    if taken := {*rules, "average", "oracle"} & set(plan.estimators):
        raise InputError(
            f"A study has a row of its own named {taken.pop()!r}. Rename that estimator."
        )
    return rules


@attrs.frozen
class _Run:
    """Simulates and scores data set number i, as JSON for the checkpoint."""

    model: AnyModel | None
    plan: Plan
    scenario: Scenario
    rules: Mapping[str, tuple[WeightSolver, bool]]
    seed: int

    def __call__(self, index: int) -> dict[str, Any]:
        rng = stream(self.seed, index)
        data = draw(self.model, self.scenario, rng)
        try:
            fit, _ = run_plan(self.plan, data, as_seed(rng), workers=1)
            unweighted = fit.unweighted
            others = {n: weigh(unweighted, *rule) for n, rule in self.rules.items()}
        except EstavgError as error:
            return {"failure": cause_of(error)}
        truth = self._truth(unweighted)
        scored = {parameter: unweighted.initial[parameter] for parameter in truth}
        aside = [p for p in scored if self.plan.indirect and INDIRECT not in scored[p]]
        if self.plan.indirect:
            # Every run needs the same rows. Where it stands aside, the average is all there is.
            scored = {
                p: {**by, INDIRECT: by.get(INDIRECT, fit.estimate[p])}
                for p, by in scored.items()
            }
        labels, products = _products(scored, truth, unweighted)
        fits = {"average": fit, **others}
        return {
            "labels": [list(label) for label in labels],
            "products": products.tolist(),
            "rules": {name: _score(each, truth) for name, each in fits.items()},
            "warnings": sorted({type(warning).__name__ for warning in fit.warnings}),
            **({"aside": aside} if aside else {}),
            **({"rejected": fit.check.rejected} if fit.check else {}),
        }

    def _truth(self, unweighted: Unweighted) -> dict[str, Value]:
        given = Abilities(self.model).restate(self.scenario.parameters, unweighted.data)
        own = {
            p: v for p, v in unweighted.initial.items() if p not in unweighted.targets
        }
        given = Targets.of(self.plan.targets, own).at(given) | given
        truth = {name: given[name] for name in unweighted.initial if name in given}
        # A model's own simulator may need parameters that nothing estimates.
        if not truth or (self.scenario.simulate and len(truth) < len(given)):
            raise InputError(
                f"The scenario gives {', '.join(given)}, but the estimators estimate "
                f"{', '.join(unweighted.initial)}. Use the same names."
            )
        return truth


def _products(
    estimates: Mapping[str, Mapping[str, Value]],
    truth: Mapping[str, Value],
    unweighted: Unweighted,
) -> tuple[Sequence[tuple[str, str]], np.ndarray]:
    """Return the products of the estimates' true errors, and their labels."""
    labels = labels_of(estimates)
    center = {label: truth[label[0]] for label in labels}
    metric = ErrorMetric.of(estimates, unweighted.parameters, center)
    errors = metric.measure({(p, name): estimates[p][name] for p, name in labels})
    if wrong := metric.not_finite(errors):
        raise InputError(
            f"The true {wrong[0][0]} is not finite everywhere that it is estimated. "
            "Check the scenario."
        )
    return metric.labels, metric.matrix(np.array([errors.numbers]), errors.products)


def _score(fit: AveragedFit, truth: Mapping[str, Value]) -> dict[str, dict[str, Any]]:
    averages = {parameter: {"": fit.estimate[parameter]} for parameter in truth}
    labels, products = _products(averages, truth, fit.unweighted)
    default, plain = fit.interval(), fit.interval(method="normal")
    scores = {}
    for (parameter, _), loss in zip(labels, products.diagonal(), strict=True):
        scores[parameter] = {"loss": float(loss)}
        for key, intervals in (("covered", default), ("covered_normal", plain)):
            if parameter in intervals:
                low, high = intervals[parameter]
                scores[parameter][key] = bool(low <= truth[parameter] <= high)
    return scores
