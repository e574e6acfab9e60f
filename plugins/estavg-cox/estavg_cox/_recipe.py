"""The pilot and the intervals of these models. docs/cox.md has the study behind them."""

from __future__ import annotations

import statistics
from collections.abc import Mapping, Sequence

import attrs

from estavg import Parameter

# With fewer, the bootstrap's own errors are already as wide as they can usefully be.
_LEAST_DEGREES = 5


def middle(fits: Sequence[Mapping[str, float]]) -> dict[str, float]:
    """Return the geometric means, which keep κμ at the observed intensity."""
    return {
        name: statistics.geometric_mean(fit[name] for fit in fits) for name in fits[0]
    }


def resting_on(about: Parameter, units: float) -> Parameter:
    """Widen an interval: errors simulated from so few clusters are uncertain too."""
    return attrs.evolve(about, degrees=max(units - 1, _LEAST_DEGREES))
