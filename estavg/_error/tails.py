"""The p-values of Student's and the χ² law. They spare the engine SciPy."""

import math

import numpy as np

_STEPS = 4000


def student_tail(t: float, degrees: float) -> float:
    """Return the chance that |T| exceeds |t|, for one degree of freedom or more.

    >>> round(student_tail(1, degrees=1), 6)
    0.5
    """
    # With T = √degrees × tan(angle), the angle's density is cos^(degrees − 1).
    start = math.atan(abs(t) / math.sqrt(degrees))
    step = (math.pi / 2 - start) / _STEPS
    heights = np.cos(start + step * (np.arange(_STEPS) + 0.5)) ** (degrees - 1)
    whole = math.exp(math.lgamma(degrees / 2) - math.lgamma((degrees + 1) / 2))
    return min(float(2 * step * heights.sum() / (whole * math.sqrt(math.pi))), 1.0)


def folded_tail(value: float, degrees: float, shift: float) -> float:
    """Return the chance that |T + shift| exceeds `value`. Infinite degrees make T normal."""

    def above(t: float) -> float:
        is_normal = math.isinf(degrees)
        both = (
            math.erfc(abs(t) / math.sqrt(2)) if is_normal else student_tail(t, degrees)
        )
        return both / 2 if t > 0 else 1 - both / 2

    return above(value - shift) + above(value + shift)


def chi_square_tail(value: float, degrees: int) -> float:
    """Return the chance that χ² exceeds `value`.

    >>> round(chi_square_tail(2 * math.log(4), degrees=2), 6)
    0.25
    """
    if (half := value / 2) <= 0:
        return 1.0
    # Each two degrees add a term of Poisson's law to the tail for one degree, or none.
    powers = np.arange(degrees % 2 / 2, degrees / 2)
    terms = (a * math.log(half) - half - math.lgamma(a + 1) for a in powers)
    return min(
        degrees % 2 * math.erfc(math.sqrt(half)) + sum(map(math.exp, terms)), 1.0
    )
