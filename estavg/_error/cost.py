"""What it costs to fit the weights, judged on samples that they were not fitted to."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.replicates import Replicates, SplitSamples
from .._core.values import Array, Label

#: Turns a block of Σ into one parameter's weights.
Weigh: TypeAlias = Callable[[Array], Array]

_FOLDS = 10


class Measured(NamedTuple):
    """A figure from a finite number of samples, and its standard error."""

    value: float
    error: float

    @classmethod
    def mean_of(cls, terms: Array) -> Measured:
        return cls(float(terms.mean()), terms.std(ddof=1) / math.sqrt(len(terms)))

    def shrunk(self, towards: float = 0.0) -> float:
        """Keep the share of the gap from `towards` that is not noise (James and Stein)."""
        gap = self.value - towards
        return towards + (gap - self.error**2 / gap if abs(gap) > self.error else 0.0)


def leave_out(
    replicates: Replicates, labels: Sequence[Label], weigh: Weigh
) -> tuple[Array, Measured]:
    """Return the weights without each fold, and the log of the factor that they cost on it."""
    count, weights = replicates.samples, weigh(replicates.block(labels))
    others, ratios = [], []
    for fold in np.array_split(np.arange(count), min(_FOLDS, count)):
        # A single sample has no other to be judged by.
        rest = np.delete(np.arange(count), fold) if count > 1 else fold
        others.append(weigh(replicates.block(labels, rest)))
        fitted, unfitted = (
            replicates.losses(labels, w, fold).sum() for w in (weights, others[-1])
        )
        ratios.append(unfitted / fitted if fitted > 0 and unfitted > 0 else 1.0)
    # The median, since one wild estimate ruins the weights that did not see it, and says
    # nothing of the real ones, which did. Twice the median distance from it, over the root
    # of the count, is about its standard error.
    middle = float(np.median(logs := np.log(ratios)))
    error = 2 * np.median(np.abs(logs - middle)) / math.sqrt(len(logs))
    return np.array(others), Measured(max(middle, 0.0), float(error))


def cost_of_the_data(nested: SplitSamples, block: Array, weigh: Weigh) -> Measured:
    """Return the log of the factor by which λᵀΣλ is too small, as Σ varies with the data.

    Weights that are drawn towards the Σ from half of a nested sample's draws seem to gain
    on the other half only through what the halves share, which is their data. They may
    also lose, by favouring the estimators that erred most on those data.
    """
    weights, count = weigh(block), len(nested.errors)
    mse = weights @ block @ weights
    own = (nested.halves @ weights @ weights).mean(axis=0)
    if not (mse > 0 and own.any()):
        return Measured(0.0, 0.0)
    # Weights ignore the size of Σ, so a sample with large errors must not count for more.
    halves = nested.halves * (2 * mse / (own + own.mean()))[:, None, None]
    moved = np.array([[weigh(block + matrix) for matrix in half] for half in halves])
    others = (halves - halves.mean(axis=1, keepdims=True))[::-1]
    gains = others @ weights @ weights - np.einsum(
        "hmi,hmij,hmj->hm", moved, others, moved
    )
    moves = moved - moved.mean(axis=1, keepdims=True)
    losses = 2 * (nested.errors @ weights) * (moves * nested.errors).sum(axis=2)
    # Each half took the weights half of the way, and centring took one sample's share.
    parts = [
        Measured.mean_of(terms.sum(axis=0) / mse * count / (count - 1))
        for terms in (gains, losses)
    ]
    costs = [part for part in parts if part.shrunk() > 0]
    error = math.hypot(*(part.error for part in costs or parts[:1]))
    return Measured(sum(part.shrunk() for part in costs), error)
