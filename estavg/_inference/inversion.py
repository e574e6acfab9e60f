"""Simulate the tests that an interval by inversion rests on."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.values import Value
from .._sigma.estimators import ParametricBootstrap
from .._sigma.problem import Problem
from .._weights.solvers import Convex
from ..capabilities import Invertible
from .intervals import Inversion

# For each hypothesis. Noise in the critical values moves an interval's ends but
# hardly its coverage.
_SAMPLES = 40


def invert_all(problem: Problem, wanted: Sequence[str]) -> dict[str, Inversion]:
    """Simulate the tests for those `wanted` parameters that the model has any for."""
    inversions: dict[str, Inversion] = {}
    for series, name in enumerate(wanted, start=1):
        model = problem.model
        if isinstance(model, Invertible) and (
            tests := model.hypotheses(name, problem.data)
        ):
            inversions[name] = _invert(problem, name, tests, series)
    if wanted and not inversions:
        raise InputError(
            f"An interval by inversion needs a model that offers `hypotheses` for "
            f"{', '.join(wanted)}; got {problem.model!r}. Use the normal or the log interval."
        )
    return inversions


def _invert(
    problem: Problem,
    parameter: str,
    hypotheses: Sequence[Mapping[str, Value]],
    series: int,
) -> Inversion:
    values = np.array([hypothesis[parameter] for hypothesis in hypotheses])
    if len(values) < 2 or (np.diff(values) <= 0).any():
        raise InputError(
            f"The hypotheses must give rising values of {parameter!r}; got {values}."
        )
    labels = [label for label in problem.labels if label[0] == parameter]
    errors = []
    for node, hypothesis in enumerate(hypotheses):
        separate = attrs.evolve(problem, series=series * 10_000 + node)
        sigma = ParametricBootstrap(_SAMPLES, pilot=hypothesis).estimate(separate)
        replicates = sigma.replicates
        assert replicates is not None
        errors.append(replicates.errors[:, replicates.columns(labels)])
    # The result's own weights depend on the data, which would bias the test.
    # These suit the whole range instead.
    pooled = np.concatenate(errors)
    weights = Convex().solve(pooled.T @ pooled, [parameter] * len(labels), parameter)
    observed = np.array(list(problem.initial[parameter].values())) @ weights
    return Inversion(values, values[:, None] + errors @ weights, float(observed))
