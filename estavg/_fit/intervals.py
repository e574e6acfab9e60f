"""Give each scalar its interval's method, and find the tests that any is to invert."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs

from .._core.errors import InputError, ResamplingWarning
from .._core.matrix import Sigma
from .._core.notices import emit
from .._core.parameter import Parameter
from .._core.values import scalar_parameters
from .._error.inversion import ConfidenceCurve, Inversion, invert_all
from .._runtime.provenance import name_of
from .._sigma.designs import Resampler
from .._sigma.problem import Problem
from .plan import Plan

_DEPENDENT = (
    "The model's exact interval for {} holds only for independent rows, and these are "
    "resampled by clusters, blocks or a design of your own."
)


@attrs.frozen
class Intervals:
    """`fallbacks` has the method of each parameter whose tests cannot be used."""

    plan: Plan
    parameters: Mapping[str, Parameter]
    scalars: Sequence[str]
    inversions: dict[str, Inversion]
    fallbacks: Mapping[str, str]

    def parameters_for(self, sigma: Sigma) -> dict[str, Parameter]:
        nested = bool(sigma.replicates and sigma.replicates.nested)
        parameters = dict(self.parameters)
        for name in self.scalars:
            method = self.plan.interval_for(parameters[name].interval, nested=nested)
            interval = self.fallbacks.get(name, method)
            parameters[name] = attrs.evolve(parameters[name], interval=interval)
        return parameters

    def check(self, sigma: Sigma) -> None:
        parameters = self.parameters_for(sigma)
        if sigma.replicates is None and any(
            parameters[p].interval == "bootstrap" for p in self.scalars
        ):
            raise InputError(
                "A bootstrap interval needs a bootstrap for Σ; got "
                f"{name_of(self.plan.sigma)}. Use the normal or the log interval."
            )


def settle_intervals(
    plan: Plan,
    problem: Problem,
    parameters: Mapping[str, Parameter],
    resampler: Resampler | None,
) -> Intervals:
    """`parameters` has the targets too."""
    methods = {
        name: plan.interval_for(parameters[name].interval)
        for name in (*scalar_parameters(problem.initial), *plan.targets)
    }
    inverted = [n for n in methods if methods[n] == "inversion"]
    stretched = [n for n in methods if methods[n] == "log" and plan.stretches]
    found = invert_all(problem, inverted + stretched)
    if inverted and found.keys().isdisjoint(inverted):
        raise InputError(
            f"An interval by inversion needs a model that offers `hypotheses` for "
            f"{', '.join(inverted)}; got {problem.model!r}. Use the normal or the log interval."
        )
    fallbacks = {name: "normal" for name in inverted if name not in found}
    if resampler and resampler.joins_rows:
        exact = [n for n, tests in found.items() if isinstance(tests, ConfidenceCurve)]
        found = {name: tests for name, tests in found.items() if name not in exact}
        fallbacks |= _without_exact_tests(plan, [n for n in exact if n in inverted])
    return Intervals(plan, parameters, [*methods], found, fallbacks)


def _without_exact_tests(plan: Plan, names: list[str]) -> dict[str, str]:
    fact = _DEPENDENT.format(", ".join(names))
    if names and plan.interval:
        raise InputError(f"{fact} Use the bootstrap interval.")
    if names:
        text = f"{fact} The bootstrap's interval is given, which may cover less often."
        emit([ResamplingWarning(text)])
    return dict.fromkeys(names, "bootstrap")
