"""Warnings that follow from Σ, and from the weights that it gives."""

import math
from collections.abc import Iterator

import numpy as np

from .._core.errors import (
    DomainWarning,
    EstavgWarning,
    FailedSamplesWarning,
    InputError,
    WeightsWarning,
)
from .._core.matrix import Independent, Sigma
from .._core.parameter import Parameter
from .._core.values import Array, Estimates, Value, labels_of
from .._weights.solvers import redundant_rows

# Moves below this share of the value are rounding.
_ROUNDING = 1e-7
# In root MSEs of the best estimator. A sound average is seldom a third as far out.
_FAR_OUTSIDE = 1.5
_LARGE_WEIGHTS = 3
# Fitting J weights on N samples adds about (J − 1)/N to the MSE.
_SAMPLES_PER_WEIGHT = 5


def sigma_warnings(
    initial: Estimates, sigma: Sigma, *, chosen: bool = True
) -> Iterator[EstavgWarning]:
    """Yield the warnings that hold whatever the weights.

    Twins do no harm, so they are named only to a user who has `chosen` the estimators.
    """
    if (replicates := sigma.replicates) and replicates.failures:
        yield FailedSamplesWarning(
            "Some bootstrap samples were replaced or left out because a function failed on "
            f"them, so the errors may be understated. Failures: {replicates.failures}. "
            f"The first was {replicates.first_failure}"
        )
    if isinstance(sigma, Independent):
        return
    for parameter, values in initial.items():
        block = sigma.block(labels_of({parameter: values}))
        if not block.any():
            yield WeightsWarning(
                f"Σ is zero for {parameter}: its estimates never vary, so an MSE of 0 "
                "is no evidence of accuracy. Check whether the data are constant."
            )
        elif sigma.samples and not block.diagonal().all():
            yield WeightsWarning(
                f"The estimate of {parameter} by {list(values)[block.diagonal().argmin()]} is "
                "the same in every sample, so it seems to have no error. Check that it uses "
                "its argument, and that the data are not too coarse for it. If it is fixed on "
                "purpose, resample with center= and another's name, so that its bias counts."
            )
        elif (
            chosen
            and (sigma.samples or np.inf) > len(values)
            and (rows := redundant_rows(block))
        ):
            names = ", ".join(list(values)[row] for row in rows)
            yield WeightsWarning(
                f"Σ is singular: for {parameter}, the estimators {names} are redundant, "
                "so other weights would do as well. One of them can be left out."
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
            "weights without foreign estimators stay between the initial estimates. If those "
            "lie outside it too, check them and the domain."
        )


def extrapolation(
    name: str, average: float, estimates: Array, weights: Array, errors: Array
) -> Iterator[EstavgWarning]:
    """Warn if large weights of opposite sign put an average far outside its estimates."""
    low, high = estimates.min(), estimates.max()
    beyond = max(low - average, average - high)
    far = max(high - low, _FAR_OUTSIDE * math.sqrt(errors.min()))
    if np.abs(weights).sum() > _LARGE_WEIGHTS and beyond > far:
        yield WeightsWarning(
            f"The average of {name}, {average:.4g}, lies far outside its estimates, "
            f"{low:.4g} to {high:.4g}, because of large weights of opposite sign "
            f"({weights.min():.3g} and {weights.max():.3g}). These magnify any fault in Σ. "
            "Use convex weights, unless Σ is known exactly."
        )


def cancellation(name: str, mse: float, errors: Array) -> Iterator[EstavgWarning]:
    """Warn if estimates that all have an error make an average that has none."""
    if mse < _ROUNDING * errors.min():
        yield WeightsWarning(
            f"The average of {name} seems to have no error, although each estimate has one: "
            "Σ says that their errors cancel exactly, as with a correlation of 1 or −1. "
            "Check Σ, or use convex weights."
        )


def check_enough_samples(
    parameter: str, estimators: int, samples: int | None, cells: int
) -> None:
    # Each cell of each sample adds at most one to the rank of Σ.
    if samples is not None and samples * cells < estimators:
        raise InputError(
            f"{samples} samples are too few to weight {estimators} estimators of "
            f"{parameter}: some average would seem to have no error. Use at least "
            f"{_SAMPLES_PER_WEIGHT * estimators} samples."
        )


def too_few_samples(estimators: int, samples: int | None) -> Iterator[EstavgWarning]:
    enough = _SAMPLES_PER_WEIGHT * estimators
    if samples is not None and samples < enough and estimators > 1:
        yield WeightsWarning(
            f"{samples} samples are too few to weight {estimators} estimators well: the "
            f"weights are noisy, and the MSE may be understated. Use {enough} or more."
        )


def missing_logarithm(name: str, estimate: float) -> EstavgWarning:
    return DomainWarning(
        f"The average of {name}, {estimate:.4g}, has no logarithm, so its interval is the "
        "normal one. The log interval suits only a positive parameter."
    )
