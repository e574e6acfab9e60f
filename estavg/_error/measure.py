"""Measure the law of an average's error on the replicates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from statistics import NormalDist
from typing import NamedTuple

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma, mse_of
from .._core.replicates import Replicates
from .._core.values import CONTROL, Array, Label
from .cost import Measured, Weigh, cost_of_the_data, leave_out
from .law import ErrorLaw, Noise

# Few samples measure these, so they are kept from values that only noise would give.
_LEAST_DEGREES = 4.0
_MOST_SLOPE = 0.4


def measure_law(
    sigma: Sigma,
    parameter: str,
    weights: Mapping[Label, float],
    weigh: Weigh,
    gaps: Array,
    model_degrees: float,
) -> ErrorLaw:
    """Return the law of the average with these weights, which `weigh` gave.

    A change d in the weights moves the average by √(dᵀ `gaps` d).
    """
    labels, vector = list(weights), np.array(list(weights.values()))
    mse = mse_of(sigma, labels, vector)
    kept = sigma.replicates
    if kept is None or not kept.covers(labels[0]):
        return ErrorLaw(mse, model_degrees=model_degrees)
    curve, losses = kept.curves.get(parameter), kept.losses(labels, vector)
    nested = None if curve else kept.nested_for(labels)
    folds, of_samples = leave_out(kept, labels, weigh)
    own = sum(name == parameter for name, _ in labels)
    is_lone = own == 1 and np.count_nonzero(vector) == 1
    costs = [of_samples] if kept.corrected and not is_lone else []
    if costs and nested:
        costs.append(cost_of_the_data(nested, kept.block(labels), weigh))
    factor = math.exp(sum(cost.value for cost in costs))
    shape, log_error = Shape(), None
    if not curve:
        shape = shape_of(
            kept.errors[:, kept.columns(labels)] @ vector,
            nested and (nested.errors @ vector, nested.halves @ vector @ vector),
            kept.share,
        )
        log_error = error_of_logarithm(kept, parameter, weights, factor)
    return ErrorLaw(
        mse * factor,
        factor=factor,
        bias=shape.bias,
        slope=shape.slope,
        degrees=min(shape.degrees, kept.degrees if kept.corrected else math.inf),
        model_degrees=model_degrees,
        log_error=log_error,
        shaped=bool(nested),
        pointwise=curve.pointwise_mse(vector) * factor if curve else None,
        noise=Noise(
            _jackknife(folds, gaps),
            math.sqrt(mse * factor) * _relative_noise(losses, costs),
        ),
    )


def with_controls(law: ErrorLaw, count: int, kept: Replicates | None) -> ErrorLaw:
    """Count the cost of fitting so many coefficients to the data."""
    degrees = min(kept.degrees if kept else math.inf, law.model_degrees)
    if degrees < 2 * count + 2:
        raise InputError(
            f"{count} controls are more than the data can bear: they need {2 * count + 3} "
            f"independent rows or clusters, and there are about {degrees + 1:.0f}. Keep the "
            "few that say most of the outcome, or join them in one prediction."
        )
    if kept and not kept.corrected:
        return law
    if degrees < math.inf:
        # A regression's residuals are too small, and its slopes add to its error.
        left = degrees - count
        cost = degrees / left * (degrees - 1) / (left - 1)
        # Nested samples, and parts that are left out, have counted some of that.
        is_counted = kept and (kept.nested or kept.share < 1)
        law = law.scaled(max(cost / law.factor, 1) if is_counted else cost)
    own = min(law.degrees, kept.degrees - count if kept else math.inf)
    return attrs.evolve(law, degrees=own, model_degrees=law.model_degrees - count)


def _jackknife(weights: Array, gaps: Array) -> float:
    """Return the average's standard deviation over seeds, from the weights of the folds."""
    moves = weights - weights[0]
    moves -= moves.mean(axis=0)
    squares = np.einsum("fi,ij,fj->f", moves, gaps, moves)
    return math.sqrt(max((len(moves) - 1) * squares.mean(), 0))


def _relative_noise(losses: Array, costs: list[Measured]) -> float:
    """Return the relative noise of the root MSE, which is half that of the MSE."""
    if not losses.any():
        return 0.0
    of_losses = losses.std() / (losses.mean() * math.sqrt(len(losses)))
    return math.hypot(of_losses, *(cost.error for cost in costs)) / 2


class Shape(NamedTuple):
    """The part of an `ErrorLaw` that does not depend on its size."""

    bias: float = 0.0
    slope: float = 0.0
    degrees: float = math.inf


def shape_of(
    errors: Array, nested: tuple[Array, Array] | None = None, share: float = 1
) -> Shape:
    """Describe the errors of one statistic.

    `nested` has its errors on the nested samples, and two rows of their own estimates of
    its MSE, one from each half of their draws. Samples that are a `share` of the data are
    more skewed than those.
    """
    root = math.sqrt(np.mean(errors**2))
    if not np.ptp(errors) > 1e-9 * root:
        return Shape()
    # An error that is normal on some scale has three times its slope as its skewness.
    slope = (
        np.mean(((errors - errors.mean()) / errors.std()) ** 3) / 3 * math.sqrt(share)
    )
    degrees = math.inf
    if nested is not None and np.ptp(nested[0]) > 1e-9 * root:
        x = _normal_scores(nested[0])
        y = np.log(np.maximum(nested[1] / root**2, 1e-3))
        y -= y.mean(axis=1, keepdims=True)
        rise = y.mean(axis=0) @ x / (x @ x)
        first, second = y - rise * x
        error = np.std((first + second) / 2, ddof=2) / math.sqrt(x @ x)
        slope = Measured(rise / 2, error / 2).shrunk(towards=slope)
        # The logarithm of a variance with ν degrees has the variance 2 / ν. The halves
        # share that, but not the noise of their own few draws.
        if (scatter := Measured.mean_of(first * second).shrunk()) > 0:
            degrees = max(2 / scatter, _LEAST_DEGREES)
    slope = np.clip(slope, -_MOST_SLOPE, _MOST_SLOPE)
    return Shape(float(errors.mean() / root), float(slope), float(degrees))


def _normal_scores(errors: Array) -> Array:
    """Return the errors on the scale where they are standard normal, from their ranks."""
    _, places, ties = np.unique(errors, return_inverse=True, return_counts=True)
    shares = (ties.cumsum() - ties / 2) / len(errors)
    scores = np.array([NormalDist().inv_cdf(share) for share in shares])[places]
    return np.asarray(scores - scores.mean())


def error_of_logarithm(
    replicates: Replicates,
    parameter: str,
    weights: Mapping[Label, float],
    factor: float,
) -> float | None:
    """Return the root MSE of the average's logarithm, if the replicates give one."""
    labels = [label for label, weight in weights.items() if weight]
    columns = replicates.columns(labels)
    center, errors = replicates.center[columns], replicates.errors[:, columns]
    if any(p == CONTROL != parameter for p, _ in labels):
        # Controls cancel errors as they are, and not their logarithms.
        vector = np.array([weights[label] for label in labels])
        center, errors = (center @ vector)[None], (errors @ vector)[:, None]
        labels, weights = [(parameter, "")], {(parameter, ""): 1.0}
    if (center <= 0).any() or (errors <= -center).any():
        return None
    # To first order, the log of a weighted sum is this weighted sum of logs. Unlike
    # the former, it exists when negative weights take a replicate below zero.
    parts = np.array([weights[label] for label in labels]) * center
    if (own := parts[[name == parameter for name, _ in labels]].sum()) <= 0:
        return None
    shares = parts / own
    return math.sqrt(factor * np.mean((np.log1p(errors / center) @ shares) ** 2))
