"""The warnings of a fit that hold whatever its weights."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from .._core.errors import EstavgWarning
from .._core.matrix import Sigma
from .._model import Abilities
from .._sigma.designs import Resampler
from .._sigma.problem import Problem
from .._warnings.controls import off_centre, rare_outcomes, self_centred
from .._warnings.disagreement import CAUSE_WITH_MODEL, CAUSE_WITHOUT_MODEL, disagreement
from .._warnings.resampling import curve_bias, dependent_rows
from .._warnings.weights import sigma_warnings
from .functions import Functions
from .plan import Plan
from .records import Unweighted


def diagnosis(
    plan: Plan, problem: Problem, unweighted: Unweighted, resampler: Resampler | None
) -> tuple[float | None, tuple[EstavgWarning, ...]]:
    """Return the estimates' widest gap, and the warnings that hold whatever the weights."""
    plain = plan.model is None or isinstance(plan.model, Functions)
    cause = CAUSE_WITHOUT_MODEL if plain else CAUSE_WITH_MODEL
    sigma, kept = unweighted.sigma, unweighted.sigma.replicates
    degrees = (
        kept.degrees if kept else min(p.degrees for p in problem.parameters.values())
    )
    gap = disagreement(
        problem.initial, sigma, problem.parameters, cause, unweighted.bounds
    )
    return gap.z, (
        *Abilities(plan.model).diagnose(problem.data),
        *sigma_warnings(problem.initial, sigma, chosen=plan.chosen),
        *(_resampling_warnings(plan, resampler, problem, sigma) if resampler else ()),
        *gap.warnings,
        *off_centre(unweighted.controls, sigma, degrees),
        *(self_centred(unweighted.controls, kept) if kept else ()),
    )


def _resampling_warnings(
    plan: Plan, resampler: Resampler, problem: Problem, sigma: Sigma
) -> Iterator[EstavgWarning]:
    yield from resampler.warnings()
    own_centres = getattr(plan.sigma, "center", None) is None
    replicates = sigma.replicates if own_centres else None
    if replicates:
        yield from curve_bias(problem.initial, replicates, problem.parameters)
    tables = resampler.independent_columns(problem)
    found = (w for table in tables for w in dependent_rows(table, replicates))
    yield from itertools.islice(found, 1)
    if problem.controls:
        yield from itertools.islice((w for t in tables for w in rare_outcomes(t)), 1)
