"""Estimates that scatter more than their errors allow: Cochran's Q, and random effects."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import NamedTuple

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Independent, Sigma, diagonal_of
from .._core.values import Array, Estimates, Label, labels_of, scalar_parameters
from .._error.tails import chi_square_tail
from .._fit.records import AveragedFit
from .._sigma.rows import codes_of
from .._weights.solvers import Linear

# The risk of three standard deviations, which the test of the widest pair takes too.
_RISK = 2 * NormalDist().cdf(-3)
# In correlations. A gap with less variance is between twins, and has no degree.
_NEGLIGIBLE = 1e-9
ADVICE = (
    "The average's error is then too small. If each estimate has a true value of its own, "
    "as studies do, add --random-effects (random_effects=True). Otherwise leave out those "
    "that you doubt."
)


class Cochran(NamedTuple):
    """Q = rᵀΣ⁻¹r, for the residuals r about the best linear average, and its degrees."""

    q: float
    degrees: int

    @classmethod
    def of(cls, values: Array, block: Array) -> Cochran:
        if block.ndim == 1:
            residuals = values - np.average(values, weights=block.min() / block)
            return cls(
                float(np.sum(residuals**2 / block)) * bool(np.ptp(values)),
                len(values) - 1,
            )
        # Gaps from the most precise estimate give the same Q, and need no inverse of Σ.
        errors, best = block.diagonal(), block.diagonal().argmin()
        gaps = np.eye(len(values))
        gaps[:, best] -= 1
        gaps /= np.sqrt(np.where(errors > 0, errors + errors[best], 1))[:, None]
        variances, axes = np.linalg.eigh(gaps @ block @ gaps.T)
        free = variances > _NEGLIGIBLE
        scores = (gaps @ (values - values[best])) @ axes[:, free]
        return cls(float(np.sum(scores**2 / variances[free])), int(free.sum()))

    @property
    def p_value(self) -> float:
        return chi_square_tail(self.q, self.degrees) if self.degrees else 1.0


def cochran_tests(initial: Estimates, sigma: Sigma) -> dict[str, Cochran]:
    """Test each scalar that has several estimates.

    A Σ from samples is itself noisy, and their gaps need not be normal: it gets no Q.
    """
    if sigma.replicates is not None:
        return {}
    several = (p for p in scalar_parameters(initial) if len(initial[p]) > 1)
    return {p: Cochran.of(*_own(p, initial, sigma)) for p in several}


def excess_scatter(tests: Mapping[str, Cochran]) -> str:
    """Word the evidence, if any parameter's estimates are too far apart."""
    for p, test in sorted(tests.items(), key=lambda item: item[1].p_value)[:1]:
        if test.p_value < _RISK / len(tests):
            return (
                f"Q = {test.q:.1f} on {test.degrees} degree{'s' * (test.degrees > 1)} of "
                f"freedom{f' for {p}' * (len(tests) > 1)} (p = {test.p_value:.2g})"
            )
    return ""


def between_variances(
    initial: Estimates, sigma: Sigma, clusters: Mapping[Label, str]
) -> dict[str, float]:
    """Return τ², the variance of the true values of the estimates, or of their clusters."""
    if sigma.replicates is not None:
        raise InputError(
            "Random effects need given errors, and these come from replicates. Give sigma "
            "or se, or leave random effects out."
        )
    for p, values in initial.items():
        if len(values) < 2 or p not in scalar_parameters(initial):
            raise InputError(
                f"Random effects need two or more numbers for each parameter; {p} has "
                f"{'one' if len(values) < 2 else 'arrays'}. Leave them out, or that parameter."
            )
    found = {}
    for p, own in initial.items():
        numbers, block = _own(p, initial, sigma)
        if clusters:
            block = sigma.block(labels_of({p: own}))
            means = _cluster_means(block, [clusters[p, name] for name in own])
            numbers, block = means @ numbers, means @ block @ means.T
        found[p] = _restricted_likelihood(numbers, block)
    return found


def _cluster_means(block: Array, clusters: Sequence[str]) -> Array:
    """Return, for each cluster, the weights of its best linear average."""
    members = np.array(clusters) == np.unique(clusters)[:, None]
    means = np.zeros(members.shape)
    for row, own in zip(means, members, strict=True):
        row[own] = Linear().solve(block[np.ix_(own, own)], [""] * own.sum(), "")
    return means


def widened(
    sigma: Sigma, between: Mapping[str, float], clusters: Mapping[Label, str]
) -> Sigma:
    """Add τ² to the products of the estimates that share a true value."""
    variances = np.array([between[p] for p, _ in sigma.labels])
    if isinstance(sigma, Independent) and not clusters:
        return Independent(sigma.labels, sigma.variances + variances)
    codes = codes_of(
        [(p, clusters.get((p, e), e)) for p, e in sigma.labels], "clusters"
    )
    return Sigma(sigma.labels, sigma.matrix + (codes == codes[:, None]) * variances)


def with_hartung_knapp(fit: AveragedFit) -> AveragedFit:
    """Scale each MSE by the scatter that remains, so that it allows for the error in τ²."""
    averages = {}
    for p, test in cochran_tests(fit.initial, fit.sigma).items():
        average, factor = fit.averages[p], test.q / max(test.degrees, 1)
        averages[p] = attrs.evolve(average, law=average.law.scaled(factor))
    return attrs.evolve(fit, averages=averages)


def _own(parameter: str, initial: Estimates, sigma: Sigma) -> tuple[Array, Array]:
    """Return the estimates and their block of Σ, or its diagonal if that is all."""
    values, labels = (
        np.array([*initial[parameter].values()]),
        labels_of({parameter: initial[parameter]}),
    )
    is_diagonal = isinstance(sigma, Independent)
    return values, diagonal_of(sigma, labels) if is_diagonal else sigma.block(labels)


def _restricted_likelihood(values: Array, block: Array) -> float:
    """Return the τ² under which the differences between the values are most likely."""
    if not (unit := float(np.ptp(values) and values.var() * len(values))):
        return 0.0
    variances, y, x = (
        block / unit,
        (values - values.mean()) / unit**0.5,
        np.ones(len(values)),
    )
    if block.ndim == 2:
        # On these axes the values are independent, each with its variance plus τ².
        variances, axes = np.linalg.eigh(variances)
        y, x = y @ axes, x @ axes

    def deviance(between: float) -> tuple[float, float]:
        """Return it, and its slope."""
        w = 1 / (np.maximum(variances, 1e-20) + between)
        total = w @ x**2
        residuals = y - (w * x) @ y / total * x
        value = math.log(total) - np.log(w).sum() + w @ residuals**2
        return value, w.sum() - w**2 @ (x**2 / total + residuals**2)

    # The likelihood may have several peaks. It falls beyond the sum of squares.
    grid = np.append(0, np.geomspace(1e-16, 1, 800))
    best = int(np.argmin([deviance(between)[0] for between in grid]))
    if deviance(0)[0] <= deviance(grid[best])[0] + 1e-9:
        return 0.0
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if deviance(middle)[1] < 0 else (low, middle)
    return float(low * unit)
