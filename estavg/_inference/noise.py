"""The noise that a finite bootstrap adds to an average."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._core.replicates import Replicates
from .._core.values import Array, Estimates, Label, Value

#: Turns a block of Σ into one parameter's weights.
Weigh: TypeAlias = Callable[[Array], Array]

# A fixed count of samples needs the noise only roughly, and should stay quick.
_REFITS, _QUICK_REFITS = 30, 10


class Noise(NamedTuple):
    """The standard errors, over seeds, of an average and of its root MSE."""

    estimate: float
    error: float


def products_of_gaps(
    initial: Estimates, labels: Sequence[Label], measure: Value
) -> Array:
    """Return G such that a change d in the weights moves the average by √(dᵀGd)."""
    first = {p: next(iter(values.values())) for p, values in initial.items()}
    gaps = np.array([np.ravel(initial[p][name] - first[p]) for p, name in labels])
    if np.ndim(first[labels[0][0]]):
        shape = np.shape(first[labels[0][0]])
        gaps = np.nan_to_num(gaps) * np.sqrt(np.broadcast_to(measure, shape)).ravel()
    return np.asarray(gaps @ gaps.T)


def monte_carlo_noise(
    replicates: Replicates,
    labels: Sequence[Label],
    weigh: Weigh,
    weights: Array,
    gaps: Array,
) -> Noise | None:
    """Refit the weights to randomly reweighted replicates, which needs no new fit."""
    losses = replicates.losses(labels, weights)
    if losses is None:
        return None
    count, mse = len(losses), losses.mean()
    error = losses.std() / (2 * math.sqrt(count * mse)) if mse > 0 else 0.0
    if len(labels) == 1:
        return Noise(0.0, float(error))
    # This stream only measures the noise, so it need not depend on the seed.
    rng = np.random.default_rng(0)
    moves = np.array(
        [
            weigh(replicates.reweighted(labels, rng.dirichlet(np.ones(count))))
            - weights
            for _ in range(_REFITS if replicates.corrected else _QUICK_REFITS)
        ]
    )
    squares = np.einsum("ri,ij,rj->r", moves, gaps, moves)
    return Noise(math.sqrt(max(squares.mean(), 0)), float(error))
