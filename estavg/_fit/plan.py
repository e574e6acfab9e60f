"""Complete the arguments of an average from the model, and do the work before weighting."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs

from .._core.errors import EstavgWarning, InputError
from .._core.matrix import as_sigma
from .._core.parameter import Parameter, check_interval_method
from .._core.protocols import (
    AnyModel,
    Estimator,
    Model,
    SemiparametricModel,
    SigmaEstimator,
    WeightSolver,
)
from .._core.values import Estimates, scalar_parameters
from .._inference.averaged import InitialFit
from .._inference.check import summariser
from .._inference.diagnostics import sigma_warnings
from .._inference.disagreement import (
    CAUSE_WITH_MODEL,
    CAUSE_WITHOUT_MODEL,
    disagreement,
)
from .._inference.intervals import Inversion
from .._inference.inversion import invert_all
from .._runtime.parallel import Workers
from .._runtime.provenance import named, versions
from .._runtime.registry import as_sigma_estimator, as_solver, load_model
from .._sigma.estimates import initial_estimates
from .._sigma.estimators import NonparametricBootstrap, ParametricBootstrap
from .._sigma.problem import Problem
from .._weights.solvers import Linear
from ..capabilities import (
    DescribesData,
    DescribesParameters,
    Diagnoses,
    HasDefaultCheck,
    HasDefaultSigma,
    HasDefaultWeights,
    Prepares,
    ReleasesGil,
    Summarises,
    UsesForeign,
)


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


def default_check(model: AnyModel | None) -> bool:
    able = isinstance(model, Model) and isinstance(model, Summarises)
    return able and (not isinstance(model, HasDefaultCheck) or model.default_check)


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
    check: bool

    @classmethod
    def of(
        cls,
        model: str | AnyModel | None,
        *,
        estimators: Mapping[str, Estimator[Any]] | None = None,
        sigma: str | SigmaEstimator | None = None,
        weights: str | WeightSolver | None = None,
        foreign: bool | None = None,
        interval: str | None = None,
        check: bool | None = None,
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
        check = default_check(model) if check is None else bool(check)
        return cls(
            model, estimators, sigma, solver, bool(foreign), interval, threads, check
        )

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
            workers=Workers(workers, self.threads),
        )

    def gather(
        self, data: Any, seed: int, workers: int
    ) -> tuple[InitialFit, list[EstavgWarning]]:
        """Do all the work that does not depend on the weights."""
        model = self.model
        if isinstance(model, Prepares):
            data = model.prepare(data)
        if self.check:
            # It refuses now, before the long part, what cannot be checked.
            summariser(model, data)
        problem = self.problem(data, seed, workers)
        initial = problem.initial
        parameters, inversions = self.intervals(problem)
        sigma = as_sigma(self.sigma.estimate(problem), problem.labels)
        diagnosed = model.diagnose(data) if isinstance(model, Diagnoses) else ()
        cause = CAUSE_WITHOUT_MODEL if model is None else CAUSE_WITH_MODEL
        gap = disagreement(initial, sigma, problem.parameters, cause)
        found = [*diagnosed, *sigma_warnings(initial, sigma), *gap.warnings]
        basis = InitialFit(
            initial=initial,
            sigma=sigma,
            parameters=parameters,
            inversions=inversions,
            details=model.describe_data(data)
            if isinstance(model, DescribesData)
            else {},
            warnings=tuple(map(str, found)),
            record=self.record(seed),
            disagreement=gap.z,
            model=model,
            data=data,
            workers=problem.workers,
            checked=self.check,
        )
        return basis, found

    def parameters(self, data: Any, initial: Estimates) -> dict[str, Parameter]:
        described: Mapping[str, Parameter] = {}
        if isinstance(self.model, DescribesParameters):
            described = self.model.describe_parameters(data)
        return {name: described.get(name, Parameter()) for name in initial}

    def intervals(
        self, problem: Problem
    ) -> tuple[dict[str, Parameter], dict[str, Inversion]]:
        """Settle each parameter's interval method, and simulate what it needs."""
        parameters = dict(problem.parameters)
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
