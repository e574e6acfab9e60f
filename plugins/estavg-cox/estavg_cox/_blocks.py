"""Draw a Gaussian field along a corridor, on just the blocks of cells that it meets.

The field is white noise, smoothed by a kernel of short range. A block is smoothed with
a margin of its neighbours' noise, so the field runs on across the seams.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ._kernels import Array


def block_fields(
    blocks: NDArray[np.intp], root_spectrum: Array, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield the field on each block (column, row), which is half as wide as the torus."""
    from scipy.fft import irfft2, rfft2

    size = len(root_spectrum)
    half, inner = size // 2, slice(size // 4, size // 4 + size // 2)
    # Squares of noise are centred on the blocks' corners, so four make up a torus.
    noise: dict[tuple[int, int], Array] = {}
    for column, row in blocks.tolist():
        torus = np.empty((size, size))
        for up, right in np.ndindex(2, 2):
            if (corner := (column + right, row + up)) not in noise:
                noise[corner] = rng.standard_normal((half, half))
            torus[up * half :, right * half :][:half, :half] = noise[corner]
        yield irfft2(rfft2(torus) * root_spectrum, torus.shape)[inner, inner]
