"""Can a pattern determine a model's parameters?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Self

import numpy as np

from estavg import EstavgWarning

from .._geometry.pattern import PointPattern
from .._summaries.pairs import k_function
from .._trends.trend import Trend

# Higher than for one test, since the largest excess over all radii is taken.
_SIGNIFICANT = 3.5
_TOO_WIDE = "The clusters may be too large for the window, or be a trend: try --trend."
_REASONS = {
    "the greatest scale": _TOO_WIDE,
    "the least kappa": _TOO_WIDE,
    "the least scale": "The clusters may be duplicate points, or smaller: try a lower --rmax.",
}


class NotIdentifiedWarning(EstavgWarning):
    """The pattern does not show the interaction that the model describes."""

    @classmethod
    def no_clustering(cls) -> Self:
        """Return the warning for a pattern that fails `is_clustered`."""
        return cls(
            "Clustering is not identified: the pattern has no more close pairs than a "
            "Poisson pattern could. Do not interpret these estimates."
        )


def bound_warnings(bounds: Mapping[str, Sequence[str]]) -> Iterator[EstavgWarning]:
    """Warn of the bounds on which each method's search ended, if there are any."""
    stuck = [
        f"{m} ended on {' and '.join(names)}" for m, names in bounds.items() if names
    ]
    reasons = (_REASONS.get(name) for names in bounds.values() for name in names)
    if stuck:
        advice = " ".join(dict.fromkeys(filter(None, reasons)))
        yield NotIdentifiedWarning(
            "Clustering is not identified by every fit: within the range that is searched, "
            f"{'; '.join(stuck)}. {advice or 'Do not interpret those estimates.'}"
        )


def is_clustered(pattern: PointPattern, trend: Trend) -> bool:
    """Tell whether K is, at some distance, clearly above a Poisson pattern's."""
    return _pair_excess(pattern, trend) >= _SIGNIFICANT


def _pair_excess(pattern: PointPattern, trend: Trend) -> float:
    """Return the most by which K exceeds πr², in a Poisson pattern's standard errors."""
    r, k = (values[4:] for values in k_function(pattern, trend))
    intensity = trend.fit(pattern)(pattern.points)
    # The weight of an ordinary pair. Square roots make counts of pairs nearly normal.
    weight = (
        2 * (np.sum(intensity**-2.0) / np.sum(1 / intensity)) ** 2 / pattern.window.area
    )
    seen, expected = k / weight, math.pi * r**2 / weight
    return float(2 * (np.sqrt(seen + 3 / 8) - np.sqrt(expected + 3 / 8)).max())
