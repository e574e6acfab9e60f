"""What it costs to fit the weights, judged on samples that they were not fitted to."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.replicates import Replicates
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


class LeftOut(NamedTuple):
    """The weights without each fold of the samples, and each sample's loss under them."""

    weights: Array
    losses: Array


def leave_out(replicates: Replicates, labels: Sequence[Label], weigh: Weigh) -> LeftOut:
    count = replicates.samples
    folds = np.array_split(np.arange(count), min(_FOLDS, count))
    weights, losses = [], []
    for fold in folds:
        # A single sample has no other to be judged by.
        rest = np.delete(np.arange(count), fold) if count > 1 else fold
        weights.append(weigh(replicates.block(labels, rest)))
        losses.append(replicates.losses(labels, weights[-1], fold))
    return LeftOut(np.array(weights), np.concatenate(losses))


def cost_of_the_data(halves: Array, block: Array, weigh: Weigh) -> Measured:
    """Return the share by which λᵀΣλ is too small because Σ varies with the data.

    `halves[h, m]` is the Σ of nested sample m, from half h of its draws. Weights that are
    drawn towards one half seem to gain on the other only through what the halves share,
    which is their data. The weights of the real data have that false gain in full.
    """
    weights = weigh(block)
    mse, own = weights @ block @ weights, (halves @ weights @ weights).mean(axis=0)
    if not (mse > 0 and own.any()):
        return Measured(0.0, 0.0)
    # Weights ignore the size of Σ, so a sample with large errors must not count for more.
    halves = halves * (2 * mse / (own + own.mean()))[:, None, None]
    moved = np.array([[weigh(block + matrix) for matrix in half] for half in halves])
    others = (halves - halves.mean(axis=1, keepdims=True))[::-1]
    gains = others @ weights @ weights - np.einsum(
        "hmi,hmij,hmj->hm", moved, others, moved
    )
    # The weights went half of the way, and centring took one sample's share of the gain.
    return Measured.mean_of(gains.sum(axis=0) / mse * len(own) / (len(own) - 1))
