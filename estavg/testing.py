"""The contract of a model, as checks that its author can run."""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from ._core.errors import EstavgWarning, cause_of
from ._core.parameter import Parameter
from ._core.protocols import AnyModel
from ._core.values import Estimates, Value, labels_of
from ._fit.plan import Plan
from ._fit.run import problem_of, run_plan
from ._model import Abilities, as_model
from ._result.result import Result
from ._runtime.provenance import describe
from ._sigma.estimates import apply, initial_estimates, private_copy
from ._study.scenario import draw, set_up

__all__ = ["check_model"]

_REFITS = 30
# In standard deviations. Even a poor estimator's bias is seldom over one.
_MOST_BIAS = 2.5


def check_model(model: str | AnyModel, data: Any) -> None:
    """Check that a model keeps the contract, on typical `data`.

    The model's capabilities choose the checks. Your `data` are left unchanged.

    Raises
    ------
    AssertionError
        With every check that failed, what it saw, and how to mend it.
    """
    model = as_model(model)
    subject = _Subject(model, Abilities(model).prepare(data))
    checks: list[Callable[[_Subject], None]] = [
        _estimators_are_deterministic,
        _estimators_leave_input_unchanged,
        _model_and_data_pickle,
        _capabilities_have_their_types,
        _parameter_names_are_described,
    ]
    if Abilities(model).simulates:
        checks += [
            _simulation_is_seeded,
            _simulation_leaves_input_unchanged,
            _parameter_names_are_consistent,
            _estimators_recover_the_simulated_parameters,
        ]
    failures = []
    for check in [*checks, _scenarios_match_the_estimators, _average_runs_and_saves]:
        try:
            check(subject)
        except Exception as error:
            cause = error if isinstance(error, AssertionError) else cause_of(error)
            failures.append(f"- {check.__name__[1:].replace('_', ' ')}: {cause}")
    _require(not failures, "\n".join([f"{model!r} failed these checks:", *failures]))


def _require(condition: object, message: str) -> None:
    # Not an assert statement, which `python -O` would remove.
    if not condition:
        raise AssertionError(message)


@attrs.frozen
class _Subject:
    model: Any
    data: Any

    def estimates(self, data: Any) -> Estimates:
        return initial_estimates(self.model.estimators, data)

    def pilot(self) -> Mapping[str, Value]:
        plan = Plan.of(self.model)
        return problem_of(plan, self.data, seed=0, workers=1).pilot()

    def simulate(self, seed: int, like: Any = None) -> Any:
        like = private_copy(self.data) if like is None else like
        pilot = self.pilot()
        try:
            return self.model.simulate(pilot, like, np.random.default_rng(seed))
        except KeyError as error:
            raise AssertionError(
                f"simulate asks for the parameter {error}, but the estimators give "
                f"{list(pilot)}. Use the same names; a bare value is named 'theta'."
            ) from error


def _fresh(data: Any) -> Any:
    """Copy the data without any cached work, if they pickle."""
    try:
        return pickle.loads(pickle.dumps(data))
    except (pickle.PicklingError, AttributeError, TypeError):
        return private_copy(data)


def _estimators_are_deterministic(subject: _Subject) -> None:
    for name, estimator in subject.model.estimators.items():
        first, second = (apply(estimator, _fresh(subject.data)) for _ in range(2))
        _require(
            describe(first) == describe(second),
            f"{name!r} gave {first}, then {second}. Let it fix its own random stream.",
        )


def _estimators_leave_input_unchanged(subject: _Subject) -> None:
    for name, estimator in subject.model.estimators.items():
        data = _fresh(subject.data)
        before = describe(data)
        estimator(data)
        _require(
            describe(data) == before, f"{name!r} changed its data. Work on a copy."
        )


def _model_and_data_pickle(subject: _Subject) -> None:
    try:
        model, data = pickle.loads(pickle.dumps((subject.model, subject.data)))
    except Exception as error:
        raise AssertionError(
            f"workers could not receive them ({cause_of(error)}). Define classes and "
            "functions at the top of a module, and hold no open file or lock."
        ) from error
    _require(
        describe(initial_estimates(model.estimators, data))
        == describe(subject.estimates(subject.data)),
        "the estimates changed after pickling. Keep all state in attributes.",
    )


def _capabilities_have_their_types(subject: _Subject) -> None:
    model, data = Abilities(subject.model), subject.data
    model.check_members()
    for name, value in model.switches.items():
        _require(
            isinstance(value, bool), f"{name} must be True or False, not {value!r}."
        )
    _require(
        all(isinstance(item, EstavgWarning) for item in model.diagnose(data)),
        "diagnose must return or yield instances of EstavgWarning, and not warn itself.",
    )
    described = model.describe_parameters(data)
    _require(
        all(isinstance(about, Parameter) for about in described.values()),
        "describe_parameters must map each name to an estavg.Parameter.",
    )


def _parameter_names_are_described(subject: _Subject) -> None:
    described = list(Abilities(subject.model).describe_parameters(subject.data))
    estimated = list(subject.estimates(subject.data))
    # Describing only some is fine. A name on each side alone is probably one misspelt.
    _require(
        set(estimated) <= set(described) or set(described) <= set(estimated),
        f"the estimators give {estimated}, but describe_parameters {described}. "
        "Describe the parameters under the same names.",
    )


def _simulation_is_seeded(subject: _Subject) -> None:
    first, again, other = (describe(subject.simulate(seed)) for seed in (1, 1, 2))
    _require(first == again, "one seed gave two samples. Draw only from `rng`.")
    _require(first != other, "two seeds gave one sample. Draw from `rng`.")


def _simulation_leaves_input_unchanged(subject: _Subject) -> None:
    like = _fresh(subject.data)
    before = describe(like)
    subject.simulate(1, like)
    _require(describe(like) == before, "simulate changed `like`. Return new data.")


def _parameter_names_are_consistent(subject: _Subject) -> None:
    observed = labels_of(subject.estimates(subject.data))
    simulated = labels_of(subject.estimates(subject.simulate(1)))
    _require(
        observed == simulated,
        f"the estimates are {observed} on the data, but {simulated} on a simulation. "
        "Each estimator must always cover the same parameters.",
    )


def _estimators_recover_the_simulated_parameters(subject: _Subject) -> None:
    pilot: dict[str, Any] = dict(subject.pilot())
    scalars = [name for name, value in pilot.items() if isinstance(value, float)]
    # A variance that is taken for a standard deviation does no harm at 1, so each
    # parameter is also tried at half of its value.
    at_pilot: dict[str, Any] = {}
    for changed in [None, *scalars]:
        truth = pilot | ({changed: pilot[changed] / 2} if changed else {})
        fits = _refits(subject, truth)
        for name in [
            n for n in ([changed] if changed else scalars) if fits and n in fits[0]
        ]:
            values = np.array([list(fit[name].values()) for fit in fits])
            # The others may fix a parameter, as κμ fixes the intercept of a trend.
            if changed and np.array_equal(values, at_pilot.get(name, ())):
                continue
            at_pilot[name] = values
            middle = np.median(values, axis=0)
            # The median absolute deviation, as a standard deviation.
            spread = 1.48 * np.median(np.abs(values - middle), axis=0)
            gaps = np.abs(middle - truth[name])
            _require(
                (gaps <= _MOST_BIAS * spread + 0.1 * abs(truth[name])).any(),
                f"simulated at {name} = {truth[name]:.4g}, the estimators give about "
                f"{middle[gaps.argmin()]:.4g}. Make sure that simulate and the estimators mean "
                "the same by it: a variance or a standard deviation, a rate or a scale.",
            )


def _refits(subject: _Subject, truth: Mapping[str, Value]) -> list[Estimates]:
    """Fit simulations of `truth`. There are none if the model does not allow it."""
    fits = []
    for seed in range(_REFITS):
        with contextlib.suppress(Exception):
            rng, like = np.random.default_rng(seed), private_copy(subject.data)
            fits.append(subject.estimates(subject.model.simulate(truth, like, rng)))
    return fits if len(fits) > _REFITS / 2 else []


def _scenarios_match_the_estimators(subject: _Subject) -> None:
    for name in Abilities(subject.model).scenarios:
        model, scenario = set_up(subject.model, name)
        data = draw(model, scenario, np.random.default_rng(1))
        data = Abilities(model).prepare(data)
        estimated = list(initial_estimates(model.estimators, data))
        _require(
            set(estimated) & set(scenario.parameters),
            f"{name!r} gives {list(scenario.parameters)}, but the estimators "
            f"{estimated}. Use the same names.",
        )


def _average_runs_and_saves(subject: _Subject) -> None:
    # The indirect estimator asks nothing of a model that the check does not.
    plan = Plan.of(subject.model, indirect=False)
    if getattr(plan.sigma, "samples", 0) in (None, "auto"):
        plan = Plan.of(subject.model, samples=50, indirect=False)
    fit, _ = run_plan(plan, subject.data, seed=0, workers=1)
    _require(fit.check is not None or not plan.check, fit.verdict)
    Result.from_json(Result(fit).to_json())
