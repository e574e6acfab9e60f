"""The curves on which a model of a set is checked."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from estavg import Summary
from estavg_spatial import lean_kernel

from ._arcs import Array
from ._canvas import Canvas, Mask, canvas_over
from ._discs import Discs
from ._image import BinaryImage

_SHARES = np.arange(1, 33) / 32
# The curves are read at about so many pixels, whatever the size of the image.
_PROBES = 2**14
_PIXELS_PER_RADIUS = 16
_MOST_SIDE = 2048
# In pixels. It bounds the cost of a search on a very fine image.
_MOST_STEPS = 48


def summarise_set(
    data: BinaryImage | Discs, like: BinaryImage | Discs, max_radius: float
) -> dict[str, Summary]:
    """Return the curves, at distances that depend on `like` alone."""
    if isinstance(data, Discs):
        canvas = canvas_over(like.window, max_radius / _PIXELS_PER_RADIUS, _MOST_SIDE)
        masks = canvas.paint(data.discs)
    else:
        canvas, masks = data.canvas, data.parts
    mean_gap = math.pi * like.measures.vacancy / like.measures.perimeter
    longest = max(min(patch.sides) for patch in canvas.patches) / 4
    # Lags of whole pixels keep the curve free of steps.
    least = max(canvas.pixel) * len(_SHARES)
    lags = least * max(round(min(2 * max_radius, longest) / least + 1e-6), 1) * _SHARES
    radii = min(mean_gap / 2, longest) * _SHARES
    return {
        "covariance": Summary(
            lags,
            _correlation(masks, canvas, lags),
            axis="distance",
            label="covariance / variance",
            above="two places are more alike than in the model",
            below="two places are less alike than in the model",
        ),
        "contact": Summary(
            radii,
            _contact(masks, canvas, radii),
            axis="distance",
            label="share of the gaps near the set",
            above="the gaps in the set are narrower than the model's",
            below="the gaps in the set are wider than the model's",
        ),
        "gaps": Summary(
            lags,
            _short_gaps(masks, canvas, lags),
            axis="length",
            label="share of the gaps along lines",
            above="more of the gaps along a line are that short than in the model",
            below="fewer of the gaps along a line are that short than in the model",
        ),
    }


def _stride(canvas: Canvas) -> int:
    return math.ceil(math.sqrt(sum(p.count for p in canvas.patches) / _PROBES)) or 1


@functools.lru_cache(maxsize=2)
def _probes(canvas: Canvas) -> list[NDArray[np.intp]]:
    """Return, for each patch, rows (row, column) on a lattice of pixels in the window."""
    step = _stride(canvas)
    return [np.argwhere(p.inside[::step, ::step]).copy() * step for p in canvas.patches]


def _correlation(masks: list[Mask], canvas: Canvas, lags: Array) -> Array:
    """Scale the covariance, since the area fraction's own noise would hide its shape."""
    covered, *both = _covariance(masks, canvas, np.append(0, lags))
    return np.asarray((np.array(both) - covered**2) / (covered * (1 - covered) or 1))


def _covariance(masks: list[Mask], canvas: Canvas, lags: Array) -> Array:
    """Average over the two axes, at the nearest whole numbers of pixels."""
    steps = np.rint(lags[:, None] / canvas.pixel[::-1] + 1e-6).astype(np.intp)
    both, pairs = np.zeros((2, len(lags)))
    for mask, patch, probes in zip(masks, canvas.patches, _probes(canvas), strict=True):
        _count_pairs(mask, patch.inside, probes, steps, both, pairs)
    return np.asarray(both / np.maximum(pairs, 1))


@lean_kernel
def _count_pairs(
    mask: Mask,
    inside: Mask,
    probes: NDArray[np.intp],
    steps: NDArray[np.intp],
    both: Array,
    pairs: Array,
) -> None:
    for k in range(len(steps)):
        for down, right in ((steps[k, 0], 0), (0, steps[k, 1])):
            seen, covered = 0, 0
            for i in range(len(probes)):
                row, column = probes[i, 0] + down, probes[i, 1] + right
                if row < mask.shape[0] and column < mask.shape[1]:
                    seen += inside[row, column]
                    covered += mask[row, column] & mask[probes[i, 0], probes[i, 1]]
            pairs[k] += seen
            both[k] += covered


def _short_gaps(masks: list[Mask], canvas: Canvas, lengths: Array) -> Array:
    """Return the law of the vacant stretches along rows and columns.

    In any Boolean model of convex grains it is exponential.
    """
    gaps, stride = [], _stride(canvas)
    for mask, patch in zip(masks, canvas.patches, strict=True):
        vacant = ~mask & patch.inside
        for lines, pixel in zip((vacant, vacant.T), canvas.pixel, strict=True):
            chosen = np.pad(lines[::stride], ((0, 0), (1, 1)))
            ends = np.flatnonzero(chosen[:, 1:] != chosen[:, :-1])
            gaps.append((ends[1::2] - ends[::2]) * pixel)
    ordered = np.sort(np.concatenate(gaps))
    return ordered.searchsorted(lengths * (1 + 1e-6), "right") / max(len(ordered), 1)


def _contact(masks: list[Mask], canvas: Canvas, radii: Array) -> Array:
    """Return the law of the distance from a vacant pixel to the set."""
    offsets, lengths = _offsets(canvas.pixel, float(radii[-1]))
    hits, count = np.zeros(len(offsets)), 0
    for mask, probes in zip(masks, _probes(canvas), strict=True):
        vacant = probes[~mask[probes[:, 0], probes[:, 1]]]
        _count_first_hits(mask, vacant, offsets, hits)
        count += len(vacant)
    within = hits.cumsum()[lengths.searchsorted(radii * (1 + 1e-6), "right") - 1]
    return np.asarray(within / count if count else np.ones(len(radii)))


@functools.lru_cache(maxsize=2)
def _offsets(
    pixel: tuple[float, float], reach: float
) -> tuple[NDArray[np.intp], Array]:
    """Return the steps (down, right) within `reach`, nearest first, and their lengths."""
    limits = (math.ceil(reach / side) for side in pixel[::-1])
    halves = (np.arange(0, n + 1, math.ceil(n / _MOST_STEPS)) for n in limits)
    axes = [np.concatenate([-half[:0:-1], half]) for half in halves]
    offsets = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    lengths = np.hypot(*(offsets * pixel[::-1]).T)
    order = lengths.argsort()[: np.sum(lengths <= reach * (1 + 1e-6))]
    return offsets[order], lengths[order]


@lean_kernel
def _count_first_hits(
    mask: Mask, probes: NDArray[np.intp], offsets: NDArray[np.intp], hits: Array
) -> None:
    rows, columns = mask.shape
    for i in range(len(probes)):
        for k in range(len(offsets)):
            row, column = probes[i, 0] + offsets[k, 0], probes[i, 1] + offsets[k, 1]
            if 0 <= row < rows and 0 <= column < columns and mask[row, column]:
                hits[k] += 1
                break
