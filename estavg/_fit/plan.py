"""Complete the arguments of an average from the model, and do the work before weighting."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

from .._core.errors import EstavgWarning, InputError
from .._core.matrix import Sigma, as_sigma
from .._core.notices import distinct, held, notices_of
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
from .._inference.blindness import curve_bias, dependent_rows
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
from .._runtime.provenance import name_of, named, versions
from .._runtime.registry import as_sigma_estimator, as_solver, load_model
from .._sigma.bootstraps import NonparametricBootstrap, ParametricBootstrap, is_nested
from .._sigma.designs import Resampler
from .._sigma.estimates import initial_estimates
from .._sigma.problem import Problem, Samples
from .._weights.solvers import Convex, Linear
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
from .functions import Functions, Simulator
from .stopping import StoppingRule

_BOOTSTRAPS = (ParametricBootstrap, NonparametricBootstrap)


def as_model(model: str | AnyModel) -> AnyModel:
    if isinstance(model, str):
        return load_model(model)
    if isinstance(model, type) and hasattr(model, "estimators"):
        raise InputError(
            f"A model must be a name or an instance; got the class {model.__name__}. "
            f"Pass {model.__name__}()."
        )
    if hasattr(type(model), "estimators"):
        # The check below would hide an error inside that property.
        _ = model.estimators
    if not isinstance(model, Model | SemiparametricModel):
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


def with_option(sigma: Any, option: str, value: Any) -> SigmaEstimator:
    """Set one option of a Σ estimator, and leave it nested or not as it was."""
    if not (attrs.has(type(sigma)) and hasattr(sigma, option)):
        raise InputError(
            f"The Σ estimator {name_of(sigma)} has no use for --{option}. Leave it out, or "
            "choose a bootstrap with --sigma."
        )
    if isinstance(sigma, _BOOTSTRAPS) and option == "samples" and value != "auto":
        sigma = attrs.evolve(sigma, nested=is_nested(sigma) or None)
    changed: SigmaEstimator = attrs.evolve(sigma, **{option: value})
    return changed


def default_solver(model: AnyModel | None, sigma: SigmaEstimator) -> WeightSolver:
    if isinstance(model, HasDefaultWeights):
        return model.default_weights
    # Nobody has vouched for plain functions, and a bootstrap's negative weights on
    # them are mostly noise.
    plain = model is None or isinstance(model, Functions)
    return Convex() if plain and isinstance(sigma, _BOOTSTRAPS) else Linear()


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
    check: bool
    # Whether the estimators are the caller's, and not the model's.
    chosen: bool

    @classmethod
    def of(
        cls,
        model: str | AnyModel | None,
        *,
        estimators: Mapping[str, Estimator[Any]] | None = None,
        simulate: Simulator | None = None,
        sigma: str | SigmaEstimator | None = None,
        samples: Samples | None = None,
        weights: str | WeightSolver | None = None,
        foreign: bool | None = None,
        interval: str | None = None,
        check: bool | None = None,
    ) -> Plan:
        model = None if model is None else as_model(model)
        if simulate is not None:
            model = Functions.of(model, estimators, simulate)
        chosen = bool(estimators)
        if estimators is None:
            if model is None:
                raise InputError(
                    "There is nothing to average. Pass a model, or functions such as "
                    'estimators={"mean": np.mean, "median": np.median}.'
                )
            estimators = model.estimators
        if foreign is None:
            foreign = isinstance(model, UsesForeign) and model.default_foreign
        sigma = default_sigma(model) if sigma is None else as_sigma_estimator(sigma)
        if samples is not None:
            sigma = with_option(sigma, "samples", samples)
        interval = interval and check_interval_method(interval)
        solver = as_solver(default_solver(model, sigma) if weights is None else weights)
        check = default_check(model) if check is None else bool(check)
        return cls(
            model, estimators, sigma, solver, bool(foreign), interval, check, chosen
        )

    @property
    def threads(self) -> bool:
        # The model cannot vouch for estimators that are not its own.
        model = self.model
        return not self.chosen and isinstance(model, ReleasesGil) and model.releases_gil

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
    ) -> tuple[InitialFit, list[EstavgWarning]]:
        """Do all the work that does not depend on the weights."""
        # The data's own notices were given when they were read.
        told = [str(notice) for notice in notices_of(data)]
        with held() as notices:
            basis, found = self._gather(data, seed, workers)
        found = distinct([*notices, *found])
        kept = tuple(dict.fromkeys([*told, *map(str, found)]))
        return attrs.evolve(basis, warnings=kept), found

    def _gather(
        self, data: Any, seed: int, workers: int
    ) -> tuple[InitialFit, list[EstavgWarning]]:
        model = self.model
        if isinstance(model, Prepares):
            data = model.prepare(data)
        # These two refuse now, before the long part, what they cannot do.
        if self.check:
            summariser(model, data)
        resampler = None
        if isinstance(self.sigma, NonparametricBootstrap):
            resampler = self.sigma.resampler(data)
            data = resampler.data
        problem = self.problem(data, seed, workers)
        inversions, found = invert_all(problem, self.methods(problem, "inversion"))
        partial = functools.partial(
            InitialFit,
            initial=problem.initial,
            parameters=problem.parameters,
            record=self.record(seed),
            model=model,
            data=data,
            workers=Workers(workers, self.threads),
            checked=self.check,
        )
        rule = StoppingRule(partial, self.solver, self.foreign)
        sigma = self.sigma.estimate(attrs.evolve(problem, is_enough=rule))
        sigma = as_sigma(sigma, problem.labels)
        has_model = model is not None and not isinstance(model, Functions)
        cause = CAUSE_WITH_MODEL if has_model else CAUSE_WITHOUT_MODEL
        gap = disagreement(problem.initial, sigma, problem.parameters, cause)
        found = [
            *(model.diagnose(data) if isinstance(model, Diagnoses) else ()),
            *found,
            *sigma_warnings(problem.initial, sigma, chosen=self.chosen),
            *(self.resampling_warnings(resampler, problem, sigma) if resampler else ()),
            *gap.warnings,
        ]
        details: Mapping[str, Any] = (
            model.describe_data(data) if isinstance(model, DescribesData) else {}
        )
        basis = partial(
            sigma=sigma,
            parameters=self.with_intervals(problem, sigma, inversions),
            inversions=inversions,
            details={**details, **(resampler.details if resampler else {})},
            warnings=tuple(map(str, found)),
            disagreement=gap.z,
        )
        return basis, found

    def resampling_warnings(
        self, resampler: Resampler, problem: Problem, sigma: Sigma
    ) -> Iterator[EstavgWarning]:
        yield from resampler.warnings()
        own_centres = getattr(self.sigma, "center", None) is None
        replicates = sigma.replicates if own_centres else None
        if replicates:
            yield from curve_bias(problem.initial, replicates, problem.parameters)
        tables = resampler.independent_columns()
        found = (w for table in tables for w in dependent_rows(table, replicates))
        yield from itertools.islice(found, 1)

    def parameters(self, data: Any, initial: Estimates) -> dict[str, Parameter]:
        described: Mapping[str, Parameter] = {}
        if isinstance(self.model, DescribesParameters):
            described = self.model.describe_parameters(data)
        return {name: described.get(name, Parameter()) for name in initial}

    def methods(self, problem: Problem, method: str) -> list[str]:
        """Return the scalars whose interval is to be of this method."""
        return [
            name
            for name in scalar_parameters(problem.initial)
            if (self.interval or problem.parameters[name].interval) == method
        ]

    def with_intervals(
        self, problem: Problem, sigma: Sigma, inversions: Mapping[str, Inversion]
    ) -> dict[str, Parameter]:
        """Settle each parameter's interval method, now that the simulations are done."""
        parameters = dict(problem.parameters)
        nested = sigma.replicates is not None and sigma.replicates.nested is not None
        for name in scalar_parameters(problem.initial):
            method = self.interval or parameters[name].interval
            if method == "inversion" and name not in inversions:
                method = "normal"
            if method == "normal" and nested and self.interval is None:
                method = "bootstrap"
            if method == "bootstrap" and sigma.replicates is None:
                raise InputError(
                    "A bootstrap interval needs a bootstrap for Σ; got "
                    f"{name_of(self.sigma)}. Use the normal or the log interval."
                )
            parameters[name] = attrs.evolve(parameters[name], interval=method)
        return parameters

    def record(self, seed: int) -> dict[str, Any]:
        """Return what is needed to repeat the run."""
        model = {} if self.model is None else named(self.model)
        if isinstance(self.model, Functions):
            model = {"name": repr(self.model)}
        return {
            "model": model.get("name"),
            "options": model.get("options", {}),
            "seed": seed,
            "sigma_estimator": named(self.sigma),
            "versions": versions(self.model),
        }
