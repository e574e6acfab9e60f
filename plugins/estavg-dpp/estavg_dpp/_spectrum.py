"""Choose the Fourier functions that one draw of a Gaussian DPP is made of."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]

# In units of L/(πα). The frequencies beyond it hold under 1e-5 of the intensity.
_CUT = 3.3
# Below this, most of the lattice would be visited only to be passed over.
_SPARSE = 0.3


def draw_frequencies(peak: float, decays: Array, rng: np.random.Generator) -> Array:
    """Keep each k in Z² with chance peak × exp(−|decays × k|²); return rows (k1, k2)."""
    axes = [np.arange(-(reach := int(_CUT / decay)), reach + 1) for decay in decays]
    across, up = (np.exp(-((d * k) ** 2)) for d, k in zip(decays, axes, strict=True))
    if peak > _SPARSE:
        chances = peak * np.outer(across, up)
        first, second = np.nonzero(rng.random(chances.shape) < chances)
    else:
        first, second = _sparse_cells(peak, across, up, rng)
    return np.column_stack([axes[0][first], axes[1][second]]).astype(float)


def _sparse_cells(
    peak: float, across: Array, up: Array, rng: np.random.Generator
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Keep the cells that a Poisson process of rate −log(1 − chance) hits.

    That process is thinned from one whose rate is a product over the two axes.
    """
    rate = -math.log1p(-peak)
    count = rng.poisson(rate * across.sum() * up.sum())
    first, second = (
        totals.searchsorted(rng.random(count) * totals[-1])
        for totals in (across.cumsum(), up.cumsum())
    )
    relative = across[first] * up[second]
    hit = rng.random(count) * rate * relative < -np.log1p(-peak * relative)
    return np.divmod(np.unique(first[hit] * len(up) + second[hit]), len(up))
