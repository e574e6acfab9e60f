"""Simulate the tests that an interval by inversion rests on."""

from collections import Counter
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from .._core.errors import EstavgWarning, FailedSamplesWarning, InputError
from .._core.replicates import Replicates
from .._core.values import Value
from .._sigma.bootstraps import ParametricBootstrap
from .._sigma.problem import Problem
from .._weights.solvers import Convex
from ..capabilities import Invertible
from .intervals import Inversion

# For each hypothesis. Noise in the critical values moves an interval's ends but
# hardly its coverage.
_SAMPLES = 40


def invert_all(
    problem: Problem, wanted: Sequence[str]
) -> tuple[dict[str, Inversion], list[EstavgWarning]]:
    """Simulate the tests for those `wanted` parameters that the model has any for."""
    inversions: dict[str, Inversion] = {}
    seen: list[Replicates] = []
    for series, name in enumerate(wanted, start=1):
        model = problem.model
        if isinstance(model, Invertible) and (
            tests := model.hypotheses(name, problem.data)
        ):
            inversions[name] = _invert(problem, name, tests, series, seen)
    if wanted and not inversions:
        raise InputError(
            f"An interval by inversion needs a model that offers `hypotheses` for "
            f"{', '.join(wanted)}; got {problem.model!r}. Use the normal or the log interval."
        )
    failures = sum((Counter(kept.failures) for kept in seen), Counter[str]())
    if not failures:
        return inversions, []
    first = next(kept.first_failure for kept in seen if kept.failures)
    warning = FailedSamplesWarning(
        "Some samples of the test inversion were replaced because an estimator failed on "
        f"them, so the interval may be too short. Failures: {dict(failures)}. The first "
        f"was {first}"
    )
    return inversions, [warning]


def _invert(
    problem: Problem,
    parameter: str,
    hypotheses: Sequence[Mapping[str, Value]],
    series: int,
    seen: list[Replicates],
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
        seen.append(replicates)
        errors.append(replicates.errors[:, replicates.columns(labels)])
    # The result's own weights depend on the data, which would bias the test.
    # These suit the whole range instead.
    pooled = np.concatenate(errors)
    weights = Convex().solve(pooled.T @ pooled, [parameter] * len(labels), parameter)
    observed = np.array(list(problem.initial[parameter].values())) @ weights
    return Inversion(values, values[:, None] + errors @ weights, float(observed))
