"""The law of an average's error. docs/errors.md derives it."""

from __future__ import annotations

import functools
import math
from statistics import NormalDist
from typing import NamedTuple

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.values import Array, freeze
from .tails import folded_tail


def check_level(level: float) -> float:
    if not isinstance(level, float | np.floating) or not 0 < level < 1:
        raise InputError(
            f"level must lie between 0 and 1, such as 0.95; got {level!r}."
        )
    return level


@functools.lru_cache(maxsize=64)
def critical_value(level: float, degrees: float = math.inf) -> float:
    """Return the bound on |T| that holds with chance `level` under Student's law."""
    z = NormalDist().inv_cdf((1 + level) / 2)
    if degrees > 500:
        return z + (z**3 + z) / (4 * degrees)
    # With T = √degrees × tan(angle), the angle's density is cos^(degrees − 1).
    angles = np.linspace(0, math.pi / 2, 4001)
    mass = np.cumsum(np.cos((angles[1:] + angles[:-1]) / 2) ** (degrees - 1))
    return math.sqrt(degrees) * math.tan(np.interp(level * mass[-1], mass, angles[1:]))


def folded_value(level: float, degrees: float, shift: float) -> float:
    """Return the bound on |T + shift| that holds with chance `level`."""
    high = critical_value(level, degrees) + shift
    low = 0.0
    for _ in range(40 if shift else 0):
        middle = (low + high) / 2
        is_short = folded_tail(middle, degrees, shift) > 1 - level
        low, high = (middle, high) if is_short else (low, middle)
    return high


class Noise(NamedTuple):
    """The standard deviations, over seeds, of an average and of its root MSE."""

    estimate: float
    root_mse: float


# In root MSEs.
_STEADY = Noise(estimate=0.1, root_mse=0.06)


@attrs.frozen(eq=False)
class ErrorLaw:
    """How an average errs.

    Attributes
    ----------
    mse, factor
        The size of the error, and how many times λᵀΣλ that is.
    bias
        The mean error, in root MSEs.
    slope
        How much the logarithm of the root MSE rises with each standard error.
    degrees, model_degrees
        Student's degrees of freedom, as the samples show and as the model declares.
    log_error
        The root MSE of the average's logarithm, if the replicates give one.
    pointwise
        For a function, the MSE at each cell.
    noise
        What another seed would change.
    bound
        The greatest bias that no sample can show. Its square is a part of `mse`.
    shaped
        Whether nested samples have measured the slope, so that a log interval uses it.
    """

    mse: float
    factor: float = 1.0
    bias: float = 0.0
    slope: float = 0.0
    degrees: float = math.inf
    model_degrees: float = math.inf
    log_error: float | None = None
    pointwise: Array | None = attrs.field(default=None, converter=freeze)
    noise: Noise | None = None
    bound: float = 0.0
    shaped: bool = False

    @property
    def spread(self) -> float:
        """The root MSE without that bound."""
        return math.sqrt(max(self.mse - self.bound**2, 0))

    @property
    def is_steady(self) -> bool:
        """Whether `samples="auto"` has drawn enough. It never looks at the clock."""
        limits = np.multiply(_STEADY, math.sqrt(self.mse))
        return self.noise is not None and bool(np.all(self.noise <= limits))

    def scaled(self, factor: float) -> ErrorLaw:
        """Return the law with so many times the MSE, apart from the bound."""
        mse = self.spread**2 * factor + self.bound**2
        log_error = self.log_error and self.log_error * math.sqrt(factor)
        return attrs.evolve(
            self, mse=mse, factor=self.factor * factor, log_error=log_error
        )

    def preset(self, method: str, estimate: float) -> ErrorLaw:
        """Return the law as the interval "normal", "log" or "bootstrap" takes it."""
        if method == "normal":
            return ErrorLaw(
                self.mse, model_degrees=self.model_degrees, bound=self.bound
            )
        if method == "log":
            relative = self.log_error or self.spread / estimate
            mse = (relative * estimate) ** 2 + self.bound**2
            return attrs.evolve(self, mse=mse, bias=relative / 2, slope=relative)
        return self

    def critical(self, level: float) -> float:
        return critical_value(level, min(self.degrees, self.model_degrees))

    def interval(self, estimate: float, level: float) -> tuple[float, float]:
        """Return the interval that is symmetric on the scale where the error is constant."""
        critical, a = self.critical(level), self.slope
        # A rising error has a mean of a / 2 that is skewness, and no bias on that scale.
        bias = self.bias - a / 2
        ends = (min(-critical - bias, 0), max(critical - bias, 0))
        # Beyond e^100 the interval says nothing more, and it must stay finite.
        low, high = (math.expm1(min(a * t, 100)) / a if a else t for t in ends)
        root, margin = self.spread, self.bound
        if root and margin:
            degrees = min(self.degrees, self.model_degrees)
            margin = (folded_value(level, degrees, margin / root) - critical) * root
        return estimate + low * root - margin, estimate + high * root + margin
