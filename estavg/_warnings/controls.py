"""Warnings about controls."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist

import numpy as np

from .._core.errors import DisagreementWarning, EstavgWarning, ResamplingWarning
from .._core.matrix import Sigma
from .._core.replicates import Replicates
from .._core.values import CONTROL, Array
from .._sigma.controls import varying

# The risk of three standard deviations, as for estimates that disagree.
_RISK = 2 * NormalDist().cdf(-3)
# The usual least count for a share's normal interval.
_RARE = 10


def off_centre(
    controls: Mapping[str, float], sigma: Sigma, degrees: float
) -> Iterator[EstavgWarning]:
    """Warn of each control that lies far out in its own law."""
    limit = -NormalDist().inv_cdf(_RISK / 2 / max(len(controls), 1))
    # Student's point, to the first order in 1 / degrees.
    limit += (limit**3 + limit) / (4 * degrees)
    for name, value in controls.items():
        variance = sigma[(CONTROL, name), (CONTROL, name)]
        if (
            varying(np.array(variance), np.array(value))
            and value**2 > limit**2 * variance
        ):
            yield DisagreementWarning(
                f"The control {name!r} is {value:.4g}, which is "
                f"{abs(value) / math.sqrt(variance):.3g} standard errors from zero. If its "
                "expectation is not zero, it biases the average. Check that it was measured "
                "before any treatment, that the rows were chosen at random, and any known mean."
            )


def self_centred(
    controls: Mapping[str, float], kept: Replicates
) -> Iterator[EstavgWarning]:
    """Warn of each control that is zero on the data, as it is on hardly any sample."""
    for name, value in controls.items():
        errors = kept.errors[:, kept.labels.index((CONTROL, name))]
        rounding = 1e-9 * errors.std()
        # A median or a share has ties, and may be zero by chance.
        ties = np.sum(np.diff(np.sort(errors)) < rounding)
        if abs(value) < rounding and ties < len(errors) / 4:
            yield DisagreementWarning(
                f"The control {name!r} is exactly zero, so it seems to be centred on these "
                "data's own mean. It then corrects nothing, and the interval is too short. "
                "Centre it on a value that is known from elsewhere, or compare two arms."
            )


def rare_outcomes(columns: Array) -> Iterator[EstavgWarning]:
    """Warn if a column has two values, of which one is rare."""
    for column in columns.T:
        known = column[np.isfinite(column)]
        ends = [np.sum(known == end(known)) for end in (np.min, np.max) if len(known)]
        if sum(ends) == len(known) > 0 and min(ends) < min(_RARE, len(known) / 4):
            yield ResamplingWarning(
                f"In a column of two values, only {min(ends)} of {len(known):,} rows have the "
                "rarer one. Controls can then seem to remove more of the error than they do, "
                "so the interval may be too short. Use more rows."
            )
            return
