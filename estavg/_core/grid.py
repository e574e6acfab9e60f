"""The grid to which a sample was rounded, such as whole knots."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .values import Array

# In steps. Knots that were turned into tenths of a metre a second are this far off.
_SLACK = 0.2
# Any few values are near some grid, and so coarse a one is a part of the data's law.
_FEWEST_VALUES = 5


class Grid(NamedTuple):
    """The distinct `values` of a sample, which lie so many `steps` from the least."""

    values: Array
    steps: Array
    size: float

    @classmethod
    def of(cls, sample: ArrayLike) -> Grid | None:
        """Return None unless the sample has ties, and its values are evenly spaced."""
        values, counts = np.unique(np.asarray(sample, dtype=float), return_counts=True)
        if (
            len(values) < _FEWEST_VALUES
            or counts.max() < 2
            or not np.isfinite(values).all()
        ):
            return None
        gaps = np.diff(values)
        size = gaps[gaps < 1.5 * gaps.min()].mean()
        steps = np.append(0, np.round(gaps / size).cumsum())
        size = float(np.polyfit(steps, values - values[0], 1)[0])
        is_even = np.ptp(values - size * steps) <= 2 * _SLACK * size
        return cls(values, steps, size) if is_even else None

    def rounded(self, sample: ArrayLike) -> Array:
        origin = np.mean(self.values - self.size * self.steps)
        steps = np.round((np.asarray(sample) - origin) / self.size)
        beyond = steps - steps.clip(0, self.steps[-1])
        return np.asarray(
            np.interp(steps, self.steps, self.values) + beyond * self.size
        )
