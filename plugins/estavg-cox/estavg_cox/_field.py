"""Draw points from the exponential of a Gaussian field, by circulant embedding."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estavg_spatial import Window, check_simulated, lean_kernel

from ._blocks import block_fields
from ._kernels import Array

# Cells to a scale. g falls about `variance` times as fast as the covariance does.
_LEAST_PER_SCALE, _MOST_PER_SCALE, _PER_VARIANCE = 4, 24, 4
_FEW_CELLS, _MOST_CELLS = 2**10, 2**20
# In standard deviations of a count of pairs. No estimator can see so small a change.
_UNSEEN = 0.1
# In scales. The torus wraps round, and this far away the correlation is 0.0025.
_PADDING = 6
# Blocks and their margins take about this many times the cells of a corridor itself.
_BLOCK_WASTE = 16


class _Torus(NamedTuple):
    """Square cells from the box's corner, and the field's spectrum on them."""

    cell: float
    shape: tuple[int, int]
    root_spectrum: Array
    variance: float
    # The blocks that it serves one by one, unless it holds the whole box.
    blocks: NDArray[np.intp] | None = None


def coarse_cell(
    mean: float, variance: float, scale: float, window: Window
) -> float | None:
    """Return the side of a cell, if memory makes it so large that points could show it."""
    cell = _cell_size(mean, variance, scale, window)
    harmless = max(scale / _LEAST_PER_SCALE, _unseen_cell(mean, variance, window))
    return cell if cell > 1.001 * harmless else None


def _cell_size(mean: float, variance: float, scale: float, window: Window) -> float:
    """Return the side of a cell: fine beside the scale, if needed and if memory allows."""
    per_scale = min(max(_PER_VARIANCE * variance, _LEAST_PER_SCALE), _MOST_PER_SCALE)
    width, height = (side + _PADDING * scale for side in window.sides)
    area = _area_in_blocks(scale, window) or width * height
    affordable = max(math.sqrt(area / _MOST_CELLS), (width + height) / 2**16)
    fine = min(_unseen_steps(mean, variance, scale, window), scale / _LEAST_PER_SCALE)
    return max(
        scale / per_scale, fine, affordable, _unseen_cell(mean, variance, window)
    )


def _unseen_steps(mean: float, variance: float, scale: float, window: Window) -> float:
    """Return the side below which too few pairs are close enough to show the cells' steps.

    Within a side, the steps change g by a share of about variance × side / (8 × scale).
    That counts against the noise of the count × mean × g(0) × π side² pairs there.
    """
    pairs = (
        _rounded(mean * window.area) ** 2 / window.area * math.exp(variance) * math.pi
    )
    return math.sqrt(8 * _UNSEEN * scale / (variance * math.sqrt(pairs)))


def _area_in_blocks(scale: float, window: Window) -> float | None:
    """Return about the area of the tori of a corridor's blocks, if it is below the box's."""
    side = max(_PADDING * scale, window.breadth)
    area = _BLOCK_WASTE * side * (window.area / window.breadth + side)
    return None if window.is_compact or area > math.prod(window.sides) else area


def _covered_area(window: Window) -> float:
    return math.prod(window.sides) if window.is_compact else window.area


def _unseen_cell(mean: float, variance: float, window: Window) -> float:
    """Return the side below which the field adds too few pairs to be seen.

    Of (count × side)² / (2 × area) pairs that share a cell, it adds g(0) − 1 to each.
    """
    area = _covered_area(window)
    strength = math.expm1(variance) * _rounded(mean * area) / _UNSEEN
    return math.sqrt(area / max(strength**2 / 2, _FEW_CELLS))


# Each plot of a survey has its own.
@functools.lru_cache(maxsize=16)
def _torus(mean: float, variance: float, scale: float, window: Window) -> _Torus:
    from scipy.fft import next_fast_len, rfft2

    cell, padding = _cell_size(mean, variance, scale, window), _PADDING * scale
    # The covariance must die out within half the torus, or it would not be valid there.
    rows, columns = (
        next_fast_len(
            math.ceil((max(side, padding) + padding) / cell - 1e-6) + 1, real=True
        )
        for side in window.sides[::-1]
    )
    blocks = None
    if _area_in_blocks(scale, window):
        # The kernel has died out in a margin of half a block.
        margin = max(padding / 2, window.breadth / 2) / cell
        rows = columns = 4 * next_fast_len(math.ceil(margin - 1e-6), real=True)
        blocks = window.cells_touched(cell * rows / 2)
    up, across = (np.minimum(np.arange(n), n - np.arange(n)) for n in (rows, columns))
    correlation = np.exp(-np.minimum(np.hypot(up[:, None], across) * cell / scale, 50))
    if cell > 1.001 * scale / _LEAST_PER_SCALE:
        variance = _coarse_variance(variance, correlation, cell / scale)
    spectrum = np.maximum(rfft2(variance * correlation).real, 0)
    return _Torus(cell, (rows, columns), np.sqrt(spectrum), variance, blocks)


def excess(variance: float) -> float:
    """Return ∫ (g − 1) over the plane, at unit scale."""
    u = np.geomspace(1e-5, 40, 2000)
    terms = u**2 * np.expm1(variance * np.exp(-u))
    return float(2 * math.pi * terms.sum() * math.log(u[1] / u[0]))


def _coarse_variance(variance: float, correlation: Array, cell: float) -> float:
    """Return the variance at which coarse cells keep ∫ (g − 1), and so K beyond them."""
    from scipy.optimize import brentq

    near, wanted = correlation[correlation > 1e-9], excess(variance)
    return brentq(
        lambda v: np.expm1(v * near).sum() * cell**2 - wanted, 0, 2 * variance
    )


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def draw_points(
    mean: float, variance: float, scale: float, window: Window, rng: np.random.Generator
) -> Array:
    """Draw a stationary log-Gaussian Cox process on a region that holds the window."""
    check_simulated(mean * _covered_area(window))
    # A fit's last digits differ between processors, and would move points to other cells.
    side = max(window.sides)
    torus = _torus(mean, _rounded(variance), _rounded(scale / side) * side, window)
    if torus.blocks is not None:
        return np.asarray(
            window.origin + _draw_in_blocks(mean, torus, torus.blocks, rng)
        )
    # The last cells stop at the edge of the box.
    x, y = (np.append(np.arange(0, side, torus.cell), side) for side in window.sides)
    widths, heights = np.diff(x), np.diff(y)
    masses = np.exp(_field(torus, len(heights), rng)[:, : len(widths)])
    _accumulate(masses, widths * math.exp(-torus.variance / 2), heights)
    totals = masses.ravel()
    check_simulated(mean * totals[-1])
    count = rng.poisson(mean * totals[-1])
    cells = totals.searchsorted(np.sort(rng.random(count)) * totals[-1], "right")
    rows, columns = np.divmod(cells, len(widths))
    within = rng.random((count, 2)) * np.column_stack([widths[columns], heights[rows]])
    return np.asarray(window.origin + np.column_stack([x[columns], y[rows]]) + within)


def _field(torus: _Torus, rows: int, rng: np.random.Generator) -> Array:
    """Draw its first rows. The transform of white noise is white, so it is drawn as it is."""
    from scipy.fft import ifft, irfft

    columns = torus.shape[1]
    noise = np.empty(torus.root_spectrum.shape, complex)
    _fill_noise(noise, torus.root_spectrum, rng)
    waves = ifft(noise, axis=0, norm="ortho", overwrite_x=True)[:rows]
    # All but the constant and the shortest wave count twice, with their mirror images.
    waves[:, 1 : (columns + 1) // 2] *= math.sqrt(0.5)
    return np.asarray(irfft(waves, columns, norm="ortho", overwrite_x=True))


@lean_kernel
def _fill_noise(
    noise: NDArray[np.complex128], sizes: Array, rng: np.random.Generator
) -> None:
    for i in range(noise.shape[0]):
        for j in range(noise.shape[1]):
            real, imaginary = rng.standard_normal(), rng.standard_normal()
            noise[i, j] = complex(sizes[i, j] * real, sizes[i, j] * imaginary)


@lean_kernel
def _accumulate(values: Array, widths: Array, heights: Array) -> None:
    """Replace the values on the cells by the running sum of their integrals, row by row."""
    total = 0.0
    for i in range(len(heights)):
        for j in range(len(widths)):
            total += values[i, j] * widths[j] * heights[i]
            values[i, j] = total


def _draw_in_blocks(
    mean: float, torus: _Torus, blocks: NDArray[np.intp], rng: np.random.Generator
) -> Array:
    fields = np.array([*block_fields(blocks, torus.root_spectrum, rng)])
    totals = np.exp(fields - torus.variance / 2).cumsum()
    check_simulated(expected := mean * totals[-1] * torus.cell**2)
    count = rng.poisson(expected)
    cells = totals.searchsorted(np.sort(rng.random(count)) * totals[-1], "right")
    block, rows, columns = np.unravel_index(cells, fields.shape)
    corners = blocks[block] * fields.shape[1] + np.column_stack([columns, rows])
    return np.asarray((corners + rng.random((count, 2))) * torus.cell)
