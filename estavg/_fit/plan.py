"""Settle the method of an average: what the caller gave, completed from the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs

from .._core.errors import InputError, unknown
from .._core.parameter import Parameter, check_interval_method
from .._core.protocols import AnyModel, Estimator, SigmaEstimator, WeightSolver
from .._core.statistic import Function
from .._indirect.added import NAME as INDIRECT
from .._model import Abilities, Simulator, as_model
from .._runtime.provenance import name_of, named, versions
from .._runtime.registry import as_sigma_estimator, as_solver
from .._sigma.bootstraps import (
    NonparametricBootstrap,
    ParametricBootstrap,
    changed,
    is_nested,
)
from .._sigma.controls import Controls
from .._sigma.formulas import Asymptotic, PlugIn
from .._sigma.parts import Parts
from .._sigma.problem import Samples, as_samples
from .._weights.solvers import Convex, Linear
from .functions import Functions, Summaries, as_domains, named_functions

_BOOTSTRAPS = (ParametricBootstrap, NonparametricBootstrap)


def sigma_for(
    model: AnyModel | None, wanted: str | SigmaEstimator | None = None
) -> SigmaEstimator:
    """Return the wanted Σ estimator. The name of the model's own stands for that one."""
    usual = NonparametricBootstrap() if model is None else ParametricBootstrap()
    own = as_sigma_estimator(Abilities(model).default_sigma or usual)
    if wanted is None:
        return own
    sigma = as_sigma_estimator(wanted)
    pilot = own.pilot if isinstance(own, ParametricBootstrap) else None
    if wanted == "nonparametric" and model is not None and isinstance(pilot, str):
        # The model's simulations show the others' biases, and resampling must not hide them.
        return changed(sigma, center=pilot if pilot in model.estimators else None)
    return own if type(sigma) is type(own) and wanted == name_of(own) else sigma


def with_option(sigma: Any, option: str, value: Any) -> SigmaEstimator:
    if not (attrs.has(type(sigma)) and hasattr(sigma, option)):
        raise InputError(
            f"The Σ estimator {name_of(sigma)} has no use for --{option}. Leave it out, or "
            "choose a bootstrap with --sigma."
        )
    if isinstance(sigma, _BOOTSTRAPS) and option == "samples":
        return changed(sigma, samples=as_samples(value))
    other: SigmaEstimator = attrs.evolve(sigma, **{option: value})
    return other


def survives_forks(model: AnyModel | None, *methods: object) -> bool:
    """Tell whether a model vouches for all that runs with this Σ estimator and solver."""
    if not (abilities := Abilities(model)).survives_forks:
        return False
    own = [type(abilities.default_sigma), type(abilities.default_weights)]
    return not any(
        getattr(method, "resample", None)
        or not (type(method) in own or type(method).__module__.startswith("estavg._"))
        for method in methods
        if not isinstance(method, str | None)
    )


def _with_nesting(
    model: AnyModel | None, sigma: SigmaEstimator, correction: bool
) -> SigmaEstimator:
    """Settle whether a bootstrap nests, so that the result can record it."""
    if not isinstance(sigma, _BOOTSTRAPS):
        return sigma
    nested = is_nested(sigma, model, correction) if correction else None
    return changed(sigma, nested=nested)


def _default_estimators(
    model: AnyModel, sigma: SigmaEstimator
) -> Mapping[str, Estimator[Any]]:
    """Return the model's choice, and any other of its own that Σ is centred on."""
    usual = Abilities(model).default_estimators
    name = getattr(sigma, "pilot", getattr(sigma, "center", None))
    if isinstance(name, str) and name not in usual and name in model.estimators:
        return {**usual, name: model.estimators[name]}
    return usual


def _lacks_pilot(sigma: SigmaEstimator, estimators: Mapping[str, Any]) -> bool:
    pilot = sigma.pilot if isinstance(sigma, ParametricBootstrap) else None
    return isinstance(pilot, str) and pilot not in (*estimators, "mean")


def _check_start(sigma: SigmaEstimator, indirect: bool | None) -> None:
    """Without estimators, the indirect one must be told where to start."""
    pilot = sigma.pilot if isinstance(sigma, ParametricBootstrap) else None
    if pilot is None or isinstance(pilot, str) or indirect is False:
        raise InputError(
            "There is a simulator, but no estimator. Give estimators={...}. Or, for the "
            "indirect estimator alone, give summaries= and a first guess, as in "
            'sigma=estavg.ParametricBootstrap(pilot={"rate": 1.0}).'
        )


def _default_solver(model: AnyModel | None, sigma: SigmaEstimator) -> WeightSolver:
    # Nobody has vouched for plain functions, and a bootstrap's negative weights on
    # them are mostly noise.
    plain = model is None or isinstance(model, Functions)
    usual = Convex() if plain and isinstance(sigma, (*_BOOTSTRAPS, Parts)) else Linear()
    return as_solver(Abilities(model).default_weights or usual)


@attrs.frozen(kw_only=True)
class Plan:
    """The arguments of `average`, checked and completed from the model."""

    model: AnyModel | None
    estimators: Mapping[str, Estimator[Any]]
    sigma: SigmaEstimator
    solver: WeightSolver
    foreign: bool
    indirect: bool
    correction: bool
    # Whether a parameter with log-scale intervals is averaged on that scale.
    logarithms: bool
    interval: str | None
    check: bool
    # Whether the estimators are the caller's, and not the model's.
    chosen: bool
    targets: Mapping[str, Function]
    controls: Controls
    max_bias: Any
    domains: Mapping[str, tuple[float, float]]
    summaries: Summaries | None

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
        indirect: bool | None = None,
        correction: bool | None = None,
        interval: str | None = None,
        check: bool | None = None,
        targets: Mapping[str, Function] | None = None,
        controls: Controls | None = None,
        max_bias: Mapping[str, Any] | None = None,
        domains: Mapping[str, Any] | None = None,
        summaries: Callable[[Any], Any] | None = None,
    ) -> Plan:
        model = None if model is None else as_model(model)
        if simulate is not None:
            model = Functions.of(model, estimators, simulate)
        chosen, abilities = bool(estimators), Abilities(model)
        controls = named_functions(
            "controls", controls, '{"x": lambda d: d.x.mean() - 5}'
        )
        is_formula = isinstance(sigma_for(model), PlugIn | Asymptotic)
        if controls and sigma is None and is_formula and not abilities.knows_controls:
            # The model's formula has no rows for them.
            sigma = NonparametricBootstrap()
        is_own, sigma = sigma is None, sigma_for(model, sigma)
        if is_own and estimators and _lacks_pilot(sigma, estimators):
            sigma = changed(sigma, pilot=None)
        if estimators is None:
            if model is None:
                raise InputError(
                    "There is nothing to average. Pass a model, or functions such as "
                    'estimators={"mean": np.mean, "median": np.median}.'
                )
            estimators = _default_estimators(model, sigma)
        if simulate is not None and not estimators:
            _check_start(sigma, indirect)
            indirect = True
        if samples is not None:
            sigma = with_option(sigma, "samples", samples)
        if foreign is None:
            foreign = abilities.default_foreign
        if indirect is None:
            # Any other Σ estimator may know only the model's own estimators.
            fits = isinstance(sigma, _BOOTSTRAPS) and INDIRECT not in estimators
            indirect = fits and not chosen and abilities.default_indirect
        if indirect and INDIRECT in estimators:
            raise InputError(
                f"An estimator is already named {INDIRECT!r}. Rename it, or leave out the "
                "indirect estimator."
            )
        if correction is None:
            asked = isinstance(sigma, _BOOTSTRAPS) and sigma.nested
            correction = asked or abilities.default_correction
        if weights is None:
            # Only for these weights is the worst MSE the one that the solver sees.
            weights = Convex() if max_bias else _default_solver(model, sigma)
        if check is None:
            check = summaries is not None or abilities.default_check
        targets = named_functions(
            "targets", targets, '{"area": lambda p: p["side"] ** 2}'
        )
        return cls(
            model=model,
            estimators=estimators,
            sigma=_with_nesting(model, sigma, bool(correction)),
            solver=as_solver(weights),
            foreign=bool(foreign),
            indirect=bool(indirect),
            correction=bool(correction),
            logarithms=bool(correction),
            interval=interval and check_interval_method(interval),
            check=bool(check),
            chosen=chosen,
            targets={**abilities.targets, **targets},
            controls={**abilities.controls, **controls},
            max_bias=max_bias,
            domains=as_domains(domains),
            summaries=None if summaries is None else Summaries(summaries),
        )

    @property
    def _runs_callers_code(self) -> bool:
        """The model cannot vouch for functions that are not its own."""
        model = Abilities(self.model)
        more = {*self.targets, *self.controls} - {*model.targets, *model.controls}
        return bool(self.chosen or self.summaries or more)

    @property
    def threads(self) -> bool:
        return not self._runs_callers_code and Abilities(self.model).releases_gil

    @property
    def forks(self) -> bool:
        vouched = survives_forks(self.model, self.sigma, self.solver)
        return vouched and not self._runs_callers_code

    def parameters_for(self, data: Any, names: Iterable[str]) -> dict[str, Parameter]:
        """Describe these parameters. A domain of all that is positive implies a log scale."""
        described = Abilities(self.model).describe_parameters(data)
        found = {
            name: described.get(name, Parameter()) for name in (*names, *self.targets)
        }
        for name, domain in self.domains.items():
            if name not in found:
                raise unknown("parameter or target, for domains, named", name, found)
            is_log = domain == (0, math.inf) and found[name].interval == "normal"
            interval = "log" if is_log else found[name].interval
            found[name] = attrs.evolve(found[name], domain=domain, interval=interval)
        return found

    @property
    def stretches(self) -> bool:
        own = Abilities(self.model).stretches_intervals
        return own and self.interval is None

    def interval_for(self, declared: str, *, nested: bool = False) -> str:
        """Return the method for a parameter of which the model declares this one.

        `nested` says that Σ came with nested samples.
        """
        # Only these measure more of an error than its size.
        shaped = isinstance(self.sigma, NonparametricBootstrap | Parts) or (
            isinstance(self.sigma, ParametricBootstrap) and self.sigma.nested
        )
        upgraded = declared == "normal" and (shaped or nested) and self.correction
        return self.interval or ("bootstrap" if upgraded else declared)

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
            "correction": self.correction,
            **({"indirect": True} if self.indirect else {}),
            **({"logarithms": True} if self.logarithms else {}),
            "versions": versions(self.model),
        }
