"""Are the estimates further apart than their errors allow?"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._core.errors import DisagreementWarning
from .._core.matrix import Independent, Sigma, diagonal_of
from .._core.parameter import Parameter
from .._core.replicates import Replicates
from .._core.values import Array, Estimates, Label, Value, labels_of, scalar_parameters

# Gaps below this share of the errors, or of the values, are rounding.
_ROUNDING = 1e-7
# By Markov's inequality, at most 1 in 25 gaps is this many times its root mean square.
_FUNCTION_GAP = 5
# Near-twin estimators have gaps that are mostly tiny and now and then as large as
# their errors. So a gap's spread is taken as at least this share of those.
_LEAST_SPREAD = 2 / 3
# A pilot at which the model is barely identified makes any gap look usual. Estimates
# of a scale that differ by this factor cannot be averaged, whatever Σ says.
_MOST_RATIO = 20

CAUSE_WITH_MODEL = (
    "That happens when the model is wrong, or when the data say too little about it. "
    "Read the single estimates, not their average."
)
CAUSE_WITHOUT_MODEL = (
    "They estimate different things, or one has a bias that Σ is blind to. Leave out "
    "those that you doubt, bound their bias with max_bias, or measure errors from one that "
    "you trust, with center=NAME."
)
_CAUSE_WITH_BOUNDS = (
    "That is so even if the biases are as large as max_bias allows, so the data contradict "
    "that bound, and the interval may miss. Raise it, or trust one estimator with center=."
)


class Disagreement(NamedTuple):
    """The widest gap in standard deviations, and a warning if any gap is too wide."""

    z: float | None
    warnings: list[DisagreementWarning]


def disagreement(
    initial: Estimates,
    sigma: Sigma,
    parameters: Mapping[str, Parameter],
    cause: str,
    bounds: Mapping[Label, float],
) -> Disagreement:
    scalars = scalar_parameters(initial)
    gaps = {
        (p, a, b): _gap(initial, sigma, parameters[p], [(p, a), (p, b)], bounds)
        for p in scalars
        for a, b in _pairs(p, initial[p], sigma, bounds)
    }
    scores = {pair: gap.robust for pair, gap in gaps.items()}
    evidence = [
        *_widest_gap(initial, scores),
        *(text for p in scalars for text in _ratio(p, initial, parameters[p])),
        *(
            text
            for p in initial
            if p not in scalars
            for text in _function_gap(p, initial, sigma, parameters[p])
        ),
    ]
    cause = _CAUSE_WITH_BOUNDS if bounds else cause
    found = [
        DisagreementWarning(f"The estimators disagree: {text}. {cause}")
        for text in evidence[:1]
    ]
    return Disagreement(max((gap.z for gap in gaps.values()), default=None), found)


def _pairs(
    parameter: str,
    own: Mapping[str, Value],
    sigma: Sigma,
    bounds: Mapping[Label, float],
) -> Iterable[tuple[str, str]]:
    """Return pairs of estimators, among which is the one with the widest gap."""
    names, labels = [*own], labels_of({parameter: own})
    if sigma.replicates is not None or len(names) < 3:
        return itertools.combinations(names, 2)
    values, variances = np.array([*own.values()]), diagonal_of(sigma, labels)
    allowed = np.array([bounds.get(label, 0.0) for label in labels])
    tops, bottoms = values - allowed, values + allowed
    highs = lows = np.argsort(variances, kind="stable")
    shared: Array | float = 0.0
    if isinstance(sigma, Independent):
        # An estimate that a more precise one outdoes is in no widest pair.
        highs = highs[tops[highs] >= np.maximum.accumulate(tops[highs])]
        lows = lows[bottoms[lows] <= np.minimum.accumulate(bottoms[lows])]
        highs = highs[np.unique(tops[highs], return_index=True)[1]]
        lows = lows[np.unique(bottoms[lows], return_index=True)[1]]
    else:
        shared = sigma.block(labels)[np.ix_(highs, lows)]
    totals = variances[highs, None] + variances[lows]
    spreads = np.sqrt(np.maximum(totals - 2 * shared, 0)) + _ROUNDING * np.sqrt(totals)
    scores = (tops[highs, None] - bottoms[lows]) / (spreads + 1e-150)
    i, j = np.unravel_index(scores.argmax(), scores.shape)
    first, second = sorted((highs[i], lows[j])) if highs[i] != lows[j] else (0, 1)
    return [(names[first], names[second])]


class _Gap(NamedTuple):
    """Two estimates' difference in standard deviations, and a steadier form of it."""

    z: float
    robust: float


def _gap(
    initial: Estimates,
    sigma: Sigma,
    about: Parameter,
    pair: list[Label],
    bounds: Mapping[Label, float],
) -> _Gap:
    values, block = np.array([initial[p][name] for p, name in pair]), sigma.block(pair)
    # Only what the allowed biases cannot explain is a gap.
    allowed = sum(bounds.get(label, 0.0) for label in pair)
    values[1] += np.clip(values[0] - values[1], -allowed, allowed)
    gap, errors = values[0] - values[1], np.sqrt(block.diagonal())
    if (replicates := sigma.replicates) is None:
        spread = math.sqrt(max(block.trace() - 2 * block[0, 1], 0))
        return _Gap(*[_standardised(gap, spread, errors, values)] * 2)
    gaps = replicates.errors[:, replicates.columns(pair)] @ [1, -1]
    z = _standardised(gap - gaps.mean(), gaps.std(), errors, values)
    return _Gap(z, _robust_score(values, replicates, about, pair))


def _robust_score(
    values: Array, replicates: Replicates, about: Parameter, pair: list[Label]
) -> float:
    """Measure the gap by medians and quantiles, which a few wild samples cannot move."""
    columns = replicates.columns(pair)
    center, errors = replicates.center[columns], replicates.errors[:, columns]
    if about.domain == (0, math.inf) and min(*values, *center) > 0:
        values, errors = np.log(values), np.log(np.maximum(1 + errors / center, 1e-9))
    gaps = errors[:, 0] - errors[:, 1]
    spreads = _spreads(np.column_stack([errors, gaps]))
    own, spread = spreads[:2], max(spreads[2], _LEAST_SPREAD * spreads[:2].max())
    return _standardised(values[0] - values[1] - np.median(gaps), spread, own, values)


def _spreads(table: Array) -> Array:
    """Return, for each column, the deviation of the normal law with the same central 80%."""
    usual = np.quantile(np.abs(table - np.median(table, axis=0)), 0.8, axis=0)
    spreads = usual / NormalDist().inv_cdf(0.9)
    return np.asarray(np.where(usual, spreads, table.std(axis=0)))


def _standardised(gap: float, spread: float, errors: Array, values: Array) -> float:
    least = _ROUNDING * np.sum(errors + _ROUNDING * np.abs(values))
    return float(abs(gap) / (spread + least + np.finfo(float).tiny))


def _widest_gap(
    initial: Estimates, scores: Mapping[tuple[str, str, str], float]
) -> Iterator[str]:
    if not scores:
        return
    count = sum(math.comb(len(initial[p]), 2) for p in scalar_parameters(initial))
    # Three standard deviations for one pair, and the same risk in all for several.
    limit = -NormalDist().inv_cdf(NormalDist().cdf(-3) / count)
    p, a, b = widest = max(scores, key=scores.__getitem__)
    if scores[widest] > limit:
        yield (
            f"{_both(initial, p, a, b)}, which is far more than their errors allow "
            f"(robust z = {scores[widest]:.3g})"
        )


def _ratio(parameter: str, initial: Estimates, about: Parameter) -> Iterator[str]:
    values = {name: float(value) for name, value in initial[parameter].items()}
    low, high = (end(values, key=values.__getitem__) for end in (min, max))
    if about.interval == "log" and 0 < _MOST_RATIO * values[low] < values[high]:
        times = values[high] / values[low]
        yield f"{_both(initial, parameter, low, high)}, {times:,.0f} times as much"


def _both(initial: Estimates, parameter: str, first: str, second: str) -> str:
    values = initial[parameter]
    return (
        f"for {parameter}, {first} gives {values[first]:.4g} and {second} "
        f"{values[second]:.4g}"
    )


def _function_gap(
    parameter: str, initial: Estimates, sigma: Sigma, about: Parameter
) -> Iterator[str]:
    for first, second in itertools.combinations(initial[parameter], 2):
        block = sigma.block([(parameter, first), (parameter, second)])
        expected = block.trace() * (1 + _ROUNDING) - 2 * block[0, 1]
        squares = (initial[parameter][first] - initial[parameter][second]) ** 2
        seen = np.nansum(squares * about.measure)
        if 0 < _FUNCTION_GAP**2 * expected < seen:
            yield (
                f"for {parameter}, {first} and {second} are "
                f"{math.sqrt(seen / expected):.3g} times as far apart as expected"
            )
