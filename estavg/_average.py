"""From data to a result."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from ._diagnostics import sigma_warnings
from ._errors import EstavgWarning, InputError, check_count
from ._estimates import initial_estimates
from ._evidence import Evidence
from ._intervals import Inversion
from ._inversion import invert_all
from ._matrix import as_sigma
from ._parallel import MAX_WORKERS, RandomSource, as_seed, single_threaded
from ._parameter import Parameter, check_interval_method
from ._plugins import as_sigma_estimator, as_solver, load_model
from ._problem import Problem
from ._protocols import (
    AnyModel,
    Estimator,
    Model,
    SemiparametricModel,
    SigmaEstimator,
    WeightSolver,
)
from ._result import Result, emit, weigh
from ._settings import named, versions
from ._sigma import NonparametricBootstrap, ParametricBootstrap
from ._values import Estimates, scalar_parameters
from ._weights import Linear
from .capabilities import (
    DescribesData,
    DescribesParameters,
    Diagnoses,
    HasDefaultSigma,
    HasDefaultWeights,
    Prepares,
    ReleasesGil,
    UsesForeign,
)


def average(
    data: Any,
    model: str | AnyModel | None = None,
    *,
    estimators: Mapping[str, Estimator[Any]] | None = None,
    sigma: str | SigmaEstimator | None = None,
    weights: str | WeightSolver | None = None,
    foreign: bool | None = None,
    interval: str | None = None,
    rng: RandomSource = None,
    workers: int = 1,
) -> Result:
    """Return the best combination of several estimators, with its error.

    An argument left as None takes the model's choice.

    Parameters
    ----------
    data
        Anything that the estimators accept. Each estimator gets its own copy.
    model
        A model, or the name of an installed one.
    estimators
        Functions of the data, by name. They replace the model's.
    sigma
        How to estimate Σ. Without a model, by the nonparametric bootstrap.
    weights
        "linear" (the usual choice), "convex", "subset:K", "best" or "equal".
    foreign
        Whether estimators of one parameter may correct another's average.
    interval
        "normal", "log" or "inversion": the result's default method.
    rng
        A seed or a Generator. A seed gives one result for any number of workers.
    workers
        How many cores a long bootstrap may use.

    Raises
    ------
    InputError
        If an argument or the data cannot be used.
    EstimationError
        If an estimator fails on the data or on most bootstrap samples.

    Examples
    --------
    Estimates of 2 and 3 with errors in the ratio 1 : 4 get weights of 4 : 1.

    >>> import numpy as np
    >>> from estavg import PlugIn
    >>> result = average(
    ...     np.array([1.0, 3.0]),
    ...     estimators={"mean": np.mean, "max": np.max},
    ...     sigma=PlugIn(lambda parameters, data: [[1, 0], [0, 4]]),
    ... )
    >>> round(result.estimate["theta"], 6)
    2.2
    """
    plan = Plan.of(model, estimators, sigma, weights, foreign, interval)
    workers = check_count("workers", workers, 1, MAX_WORKERS)
    with single_threaded():
        evidence, found = plan.gather(data, as_seed(rng), workers)
        result, more = weigh(evidence, plan.solver, plan.foreign)
    emit([*found, *more])
    return result


def as_model(model: str | AnyModel) -> AnyModel:
    if isinstance(model, str):
        return load_model(model)
    if hasattr(type(model), "estimators"):
        # The check below would hide an error inside that property.
        _ = model.estimators
    if isinstance(model, type) or not isinstance(model, Model | SemiparametricModel):
        raise InputError(
            "A model must be a name, or an instance with `estimators` and either "
            f"`simulate` or `default_sigma`; got {model!r:.60}. `average` takes plain "
            "functions as estimators={...}."
        )
    return model


def default_sigma(model: AnyModel | None) -> SigmaEstimator:
    if isinstance(model, HasDefaultSigma):
        return as_sigma_estimator(model.default_sigma)
    return NonparametricBootstrap() if model is None else ParametricBootstrap()


@attrs.frozen
class Plan:
    """The arguments of `average`, checked and completed from the model."""

    model: AnyModel | None
    estimators: Mapping[str, Estimator[Any]]
    sigma: SigmaEstimator
    solver: WeightSolver
    foreign: bool
    interval: str | None
    threads: bool

    @classmethod
    def of(
        cls,
        model: str | AnyModel | None,
        estimators: Mapping[str, Estimator[Any]] | None,
        sigma: str | SigmaEstimator | None,
        weights: str | WeightSolver | None,
        foreign: bool | None,
        interval: str | None,
    ) -> Plan:
        model = None if model is None else as_model(model)
        # The model cannot vouch for estimators that are not its own.
        threads = (
            not estimators and isinstance(model, ReleasesGil) and model.releases_gil
        )
        if estimators is None:
            if model is None:
                raise InputError(
                    "There is nothing to average. Pass a model, or functions such as "
                    'estimators={"mean": np.mean, "median": np.median}.'
                )
            estimators = model.estimators
        if weights is None:
            weights = (
                model.default_weights
                if isinstance(model, HasDefaultWeights)
                else Linear()
            )
        if foreign is None:
            foreign = isinstance(model, UsesForeign) and model.default_foreign
        sigma = default_sigma(model) if sigma is None else as_sigma_estimator(sigma)
        interval = interval and check_interval_method(interval)
        solver = as_solver(weights)
        return cls(model, estimators, sigma, solver, bool(foreign), interval, threads)

    def problem(self, data: Any, seed: int, workers: int) -> Problem:
        """Apply the estimators to data that the model has prepared."""
        initial = initial_estimates(self.estimators, data)
        return Problem(
            data=data,
            model=self.model,
            estimators=self.estimators,
            initial=initial,
            seed=seed,
            parameters=self.parameters(data, initial),
            workers=workers,
            threads=self.threads,
        )

    def gather(
        self, data: Any, seed: int, workers: int
    ) -> tuple[Evidence, list[EstavgWarning]]:
        """Do all the work that does not depend on the weights."""
        model = self.model
        if isinstance(model, Prepares):
            data = model.prepare(data)
        problem = self.problem(data, seed, workers)
        initial = problem.initial
        parameters, inversions = self.intervals(problem)
        sigma = as_sigma(self.sigma.estimate(problem), problem.labels)
        diagnosed = model.diagnose(data) if isinstance(model, Diagnoses) else ()
        found = [*diagnosed, *sigma_warnings(initial, sigma, parameters)]
        evidence = Evidence(
            initial=initial,
            sigma=sigma,
            parameters=parameters,
            inversions=inversions,
            details=model.describe_data(data)
            if isinstance(model, DescribesData)
            else {},
            warnings=tuple(map(str, found)),
            record=self.record(seed),
            model=model,
            data=data,
        )
        return evidence, found

    def parameters(self, data: Any, initial: Estimates) -> dict[str, Parameter]:
        described: Mapping[str, Parameter] = {}
        if isinstance(self.model, DescribesParameters):
            described = self.model.describe_parameters(data)
        return {name: described.get(name, Parameter()) for name in initial}

    def intervals(
        self, problem: Problem
    ) -> tuple[dict[str, Parameter], dict[str, Inversion]]:
        """Settle each parameter's interval method, and simulate what it needs."""
        parameters = dict(problem._parameters)
        methods = {
            name: self.interval or parameters[name].interval
            for name in scalar_parameters(problem.initial)
        }
        wanted = [name for name, method in methods.items() if method == "inversion"]
        inversions = invert_all(problem, wanted)
        for name, method in methods.items():
            if method == "inversion" and name not in inversions:
                method = "normal"
            parameters[name] = attrs.evolve(parameters[name], interval=method)
        return parameters, inversions

    def record(self, seed: int) -> dict[str, Any]:
        """Return what is needed to repeat the run."""
        model = {} if self.model is None else named(self.model)
        return {
            "model": model.get("name"),
            "options": model.get("options", {}),
            "seed": seed,
            "sigma_estimator": named(self.sigma),
            "versions": versions(self.model),
        }
