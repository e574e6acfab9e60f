"""The terms exp(−|x_i − c|² / 2σ²) that a parent at c adds to the sums f_i.

Each function treats one block of points, and compiles to a few vector instructions. The
chain magnifies any rounding in single precision, so that must be alike on every machine.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from estavg_spatial import lean_kernel, strict_kernel

from ._blocks import LANES

REACH = 4.0
_LIMIT = np.float32(REACH**2)
#: The mean squared offset of the children within that reach, in σ².
SCATTER = 2 - REACH**2 / math.expm1(REACH**2 / 2)
#: What a parent 5σ away would give. With it, no f_i is ever zero.
BACKGROUND = np.float32(math.exp(-12.5))
ADD, REMOVE = np.float32(1), np.float32(-1)
# The series of exp(−s / 32), whose 16th power is a term.
_SERIES = tuple(np.float32((-1 / 32) ** n / math.factorial(n)) for n in range(5))


class Bump(NamedTuple):
    """A parent's place, and 1/σ²."""

    x: float
    y: float
    precision: float


@strict_kernel
def _term(block: Any, k: int, bump: Bump) -> Any:
    """Return the term of the point in lane k, or 0 if it is out of reach."""
    real = block.x.dtype.type
    across, up = block.x[k] - real(bump.x), block.y[k] - real(bump.y)
    square = (across * across + up * up) * real(bump.precision)
    a, b, c, d, e = _SERIES
    root = a + square * (b + square * (c + square * (d + square * e)))
    for _ in range(4):
        root *= root
    return root if square < _LIMIT else np.float32(0)


@lean_kernel
def add_terms(block: Any, bump: Bump, sign: np.float32) -> None:
    for k in range(LANES):
        block.f[k] = max(block.f[k] + sign * _term(block, k, bump), BACKGROUND)


@lean_kernel
def gain(block: Any, bump: Bump, sign: np.float32) -> float:
    """Return the factor by which `add_terms` would raise Π f_i."""
    ratio = 1.0
    for k in range(LANES):
        ratio *= max(block.f[k] + sign * _term(block, k, bump), BACKGROUND) / block.f[k]
    return ratio


@lean_kernel
def offer_parent(block: Any, bump: Bump, j: int) -> None:
    """Give parent j to the points whose f, now a random share of it, is not used up."""
    for k in range(LANES):
        term, left, parent = _term(block, k, bump), block.f[k], block.parent[k]
        block.parent[k] = np.int32(j) if (left > 0) & (term > 0) else parent
        block.f[k] = left - term
