"""The outcome of a check."""

from collections.abc import Mapping

import attrs
import numpy as np
from numpy.typing import NDArray

from .._core.summary import as_curve
from .._core.values import Array, freeze

LEVEL = 0.05


@attrs.frozen(eq=False)
class Envelope:
    """One summary curve of the data, and the band in which the model keeps it.

    Attributes
    ----------
    x, observed
        The curve of the data.
    low, high
        The 95% band. It is global: under the model, all the curves of a data set
        stay inside all their bands in 95% of cases.
    median
        The mean of the simulated curves, at the parameters that suit the data's.
    axis, label
        What `x` and the curves are.
    """

    x: Array = attrs.field(converter=as_curve)
    observed: Array = attrs.field(converter=as_curve)
    low: Array = attrs.field(converter=as_curve)
    high: Array = attrs.field(converter=as_curve)
    median: Array = attrs.field(converter=as_curve)
    axis: str
    label: str

    @property
    def departures(self) -> NDArray[np.int64]:
        """For each x: 1 if the data are above the band, −1 if below, and else 0."""
        return (self.observed > self.high).astype(np.int64) - (self.observed < self.low)


@attrs.frozen(eq=False)
class Check:
    """A test of whether the fitted model could have produced the data.

    The test allows for the parameters having been fitted to these same data. A model
    that is not rejected may still be wrong.

    Attributes
    ----------
    p_value
        The share of the data sets, simulated and observed, that are at least as
        extreme as the observed one.
    simulations
        How many were simulated.
    envelopes
        An `Envelope` for each summary, by name.
    alternatives
        After a rejection, the other installed models that suit these data.
    """

    p_value: float
    simulations: int
    envelopes: Mapping[str, Envelope] = attrs.field(converter=freeze, repr=False)
    alternatives: tuple[str, ...] = ()

    @property
    def rejected(self) -> bool:
        """Whether the p-value is at most 0.05."""
        return self.p_value <= LEVEL

    @property
    def outcome(self) -> str:
        """The same in words, for tables."""
        return "rejected" if self.rejected else "not rejected"
