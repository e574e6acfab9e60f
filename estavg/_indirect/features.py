"""Reduce a data set to a few numbers, and parameters to a scale without bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import EstimationError
from .._core.summary import checked_summaries
from .._core.values import Array, Label
from .._model import Summariser

# Each number adds Monte Carlo noise, and a curve's neighbouring values say much the same.
# Those of a short one, such as autocorrelations, may not.
_PARTS, _SHORT = 4, 16


def in_parts(curves: Array, parts: int = _PARTS) -> Array:
    """Return the means of a few equal parts of a curve, or of each row of curves."""
    count = curves.shape[-1]
    parts = count if count <= _SHORT else parts
    edges = np.arange(parts + 1) * count // parts
    sums = np.add.reduceat(curves, edges[:-1], axis=-1)
    return np.asarray(sums / (edges[1:] - edges[:-1]))


@attrs.frozen
class Scale:
    """Maps a domain onto the whole line: by a logarithm for one bound, a logit for two."""

    low: float
    high: float

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def free(self, value: float) -> float:
        if not self.low < value < self.high:
            return math.inf if value >= self.high else -math.inf
        gaps = (value - self.low, self.high - value)
        if all(map(math.isinf, gaps)):
            return value
        above, below = (math.log(gap) if gap < math.inf else 0.0 for gap in gaps)
        return above - below

    def bounded(self, free: float) -> float:
        if math.isinf(self.high):
            return free if math.isinf(self.low) else self.low + math.exp(free)
        if math.isinf(self.low):
            return self.high - math.exp(-free)
        return self.low + (self.high - self.low) / (1 + math.exp(-free))


@attrs.frozen(eq=False)
class Features:
    """The scalars' estimates on their free scales, then the means of each curve's parts."""

    labels: tuple[Label, ...]
    scales: Mapping[str, Scale]
    summarise: Summariser
    like: Any

    def __call__(self, estimates: Mapping[Label, Any], data: Any) -> Array:
        row = [self.scales[p].free(estimates[p, name]) for p, name in self.labels]
        for summary in checked_summaries(self.summarise(data, self.like)).values():
            row += in_parts(summary.values).tolist()
        if any(map(math.isnan, [*row, *(estimates[label] for label in self.labels)])):
            raise EstimationError("An estimate or a summary curve was not a number.")
        return np.array(row)
