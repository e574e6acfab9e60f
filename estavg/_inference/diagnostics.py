"""Warnings that follow from the estimates and Σ alone."""

import itertools
import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist

import attrs
import numpy as np

from .._core.errors import (
    DisagreementWarning,
    DomainWarning,
    EstavgWarning,
    FailedSamplesWarning,
)
from .._core.matrix import Sigma
from .._core.parameter import Parameter
from .._core.values import Estimates, Label, Value, labels_of, scalar_parameters
from .._weights.solvers import redundant_rows

# Gaps below this share of the errors, or of the values, are rounding.
_ROUNDING = 1e-7
# By Markov's inequality, at most 1 in 25 gaps is this many times its root mean square.
_FUNCTION_GAP = 5


@attrs.frozen
class Disagreement:
    """The widest gap between two estimates of a parameter, in standard deviations."""

    z: float
    limit: float
    pair: tuple[Label, Label]


def disagreement(initial: Estimates, sigma: Sigma) -> Disagreement | None:
    """Compare each pair of a scalar's estimates with the gaps that Σ expects."""
    scalars = {p: initial[p] for p in scalar_parameters(initial)}
    labels = labels_of(scalars)
    pairs = [(a, b) for a, b in itertools.combinations(labels, 2) if a[0] == b[0]]
    if not pairs:
        return None
    contrasts = np.array([[(c == a) - (c == b) for a, b in pairs] for c in labels])
    values = np.array([scalars[p][name] for p, name in labels])
    block = sigma.block(labels)
    size = np.sqrt(block.diagonal()) + _ROUNDING * np.abs(values)
    least = _ROUNDING * size @ np.abs(contrasts) + np.finfo(float).tiny
    # Three standard deviations for one pair, and the same risk in all for several.
    limit = -NormalDist().inv_cdf(NormalDist().cdf(-3) / len(pairs))
    if (replicates := sigma.replicates) is None:
        variance = np.maximum((contrasts.T @ block @ contrasts).diagonal(), 0)
        mean, spread = 0.0, np.sqrt(variance) + least
    else:
        gaps = replicates.errors[:, replicates.columns(labels)] @ contrasts
        mean, spread = gaps.mean(axis=0), gaps.std(axis=0) + least
        # Gaps can have far heavier tails than a normal law.
        limit = max(
            limit, np.quantile(np.abs((gaps - mean) / spread).max(axis=1), 0.99)
        )
    z = np.abs(values @ contrasts - mean) / spread
    return Disagreement(float(z.max()), float(limit), pairs[z.argmax()])


def sigma_warnings(
    initial: Estimates, sigma: Sigma, parameters: Mapping[str, Parameter]
) -> Iterator[EstavgWarning]:
    """Yield the warnings that hold whatever the weights."""
    if (replicates := sigma.replicates) and replicates.failures:
        yield FailedSamplesWarning(
            "Some bootstrap samples were replaced because an estimator failed on "
            f"them, so the errors may be understated. Failures: {replicates.failures}. "
            f"The first was {replicates.first_failure}"
        )
    for parameter, values in initial.items():
        block = sigma.block(labels_of({parameter: values}))
        if not block.any():
            yield EstavgWarning(
                f"Σ is zero for {parameter}: its estimates never vary, so an MSE of 0 "
                "is no evidence of accuracy. Check whether the data are constant."
            )
        elif sigma.samples and not block.diagonal().all():
            yield EstavgWarning(
                f"The estimate of {parameter} by {list(values)[block.diagonal().argmin()]} is "
                "the same in every sample, so it seems to have no error. Check that it uses "
                "its argument, and that the data are not too coarse for it."
            )
        elif (sigma.samples or np.inf) > len(values) and (
            rows := redundant_rows(block)
        ):
            names = ", ".join(list(values)[row] for row in rows)
            yield EstavgWarning(
                f"Σ is singular: for {parameter}, the estimators {names} are redundant, "
                "so other weights would do as well. One of them can be left out."
            )
    if (gap := disagreement(initial, sigma)) and gap.z > gap.limit:
        (parameter, first), (_, second) = gap.pair
        yield _disagree(
            f"for {parameter}, {first} gives {initial[parameter][first]:.4g} and {second} "
            f"{initial[parameter][second]:.4g} (z = {gap.z:.3g})"
        )
    for parameter in [p for p in initial if p not in scalar_parameters(initial)]:
        yield from _function_gap(parameter, initial, sigma, parameters[parameter])


def _function_gap(
    parameter: str, initial: Estimates, sigma: Sigma, about: Parameter
) -> Iterator[EstavgWarning]:
    for first, second in itertools.combinations(initial[parameter], 2):
        block = sigma.block([(parameter, first), (parameter, second)])
        expected = block.trace() * (1 + _ROUNDING) - 2 * block[0, 1]
        squares = (initial[parameter][first] - initial[parameter][second]) ** 2
        if (
            0
            < _FUNCTION_GAP**2 * expected
            < (seen := np.nansum(squares * about.measure))
        ):
            yield _disagree(
                f"for {parameter}, {first} and {second} are "
                f"{math.sqrt(seen / expected):.3g} times as far apart as expected"
            )
            return


def _disagree(evidence: str) -> DisagreementWarning:
    return DisagreementWarning(
        f"The estimators disagree far more than Σ allows: {evidence}. The model probably "
        "does not fit these data, and then neither the average nor its error is reliable."
    )


def domain_warnings(
    name: str, value: Value, about: Parameter
) -> Iterator[EstavgWarning]:
    """Yield a warning if the unprojected average is somewhere it should not be."""
    projected = about.project(value)
    if isinstance(value, float) and not math.isclose(
        projected, value, rel_tol=_ROUNDING
    ):
        yield DomainWarning(
            f"The average of {name}, {value:.4g}, left the range that the model allows "
            f"and was moved to its bound, {projected:.4g}."
        )
    low, high = np.nanmin(projected), np.nanmax(projected)
    if low < about.domain[0] or high > about.domain[1]:
        yield DomainWarning(
            f"The average of {name} is {low if low < about.domain[0] else high:.4g}, "
            f"outside its domain [{about.domain[0]:g}, {about.domain[1]:g}]. Convex "
            "weights without foreign estimators stay between the initial estimates."
        )
