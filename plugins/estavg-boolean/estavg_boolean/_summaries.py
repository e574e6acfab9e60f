"""The curves on which a model of a set is checked."""

from __future__ import annotations

import functools
import math

import numpy as np
from numpy.typing import NDArray

from estavg import Summary
from estavg_spatial import Window, kernel

from ._arcs import Array
from ._discs import Discs
from ._image import BinaryImage, picture_of, pixels_within
from ._stereology import Mask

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
    window = like.window
    if isinstance(data, Discs):
        sides = np.array(window.sides[::-1])
        pixel = max(max_radius / _PIXELS_PER_RADIUS, sides.max() / _MOST_SIDE)
        rows, columns = (
            np.maximum(np.ceil(sides / pixel - 1e-6), 3).astype(int).tolist()
        )
        data = picture_of(data.discs, window, (rows, columns))
    mean_gap = math.pi * like.measures.vacancy / like.measures.perimeter
    longest = min(window.sides) / 4
    # Lags of whole pixels keep the curve free of steps.
    least = max(data.pixel) * len(_SHARES)
    lags = least * max(round(min(2 * max_radius, longest) / least + 1e-6), 1) * _SHARES
    radii = min(mean_gap / 2, longest) * _SHARES
    return {
        "covariance": Summary(
            lags,
            _correlation(data, window, lags),
            axis="distance",
            label="covariance / variance",
            above="two places are more alike than in the model",
            below="two places are less alike than in the model",
        ),
        "contact": Summary(
            radii,
            _contact(data, window, radii),
            axis="distance",
            label="share of the gaps near the set",
            above="the gaps in the set are narrower than the model's",
            below="the gaps in the set are wider than the model's",
        ),
        "gaps": Summary(
            lags,
            _short_gaps(data, window, lags),
            axis="length",
            label="share of the gaps along lines",
            above="more of the gaps along a line are that short than in the model",
            below="fewer of the gaps along a line are that short than in the model",
        ),
    }


def _stride(shape: tuple[int, ...]) -> int:
    return math.ceil(math.sqrt(math.prod(shape) / _PROBES))


@functools.lru_cache(maxsize=2)
def _probes(window: Window, shape: tuple[int, int]) -> NDArray[np.intp]:
    """Return rows (row, column) on a lattice of pixels in the window."""
    step = _stride(shape)
    return np.argwhere(pixels_within(window, shape)[::step, ::step]).copy() * step


def _correlation(image: BinaryImage, window: Window, lags: Array) -> Array:
    """Scale the covariance, since the area fraction's own noise would hide its shape."""
    covered, *both = _covariance(image, window, np.append(0, lags))
    return np.asarray((np.array(both) - covered**2) / (covered * (1 - covered) or 1))


def _covariance(image: BinaryImage, window: Window, lags: Array) -> Array:
    """Average over the two axes, at the nearest whole numbers of pixels."""
    shape = image.mask.shape
    steps = np.rint(lags[:, None] / image.pixel[::-1] + 1e-6).astype(np.intp)
    both, pairs = np.zeros((2, len(lags)))
    inside, probes = pixels_within(window, shape), _probes(window, shape)
    _count_pairs(image.mask, inside, probes, steps, both, pairs)
    return np.asarray(both / np.maximum(pairs, 1))


@kernel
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


def _short_gaps(image: BinaryImage, window: Window, lengths: Array) -> Array:
    """Return the law of the vacant stretches along rows and columns.

    In any Boolean model of convex grains it is exponential.
    """
    vacant = ~image.mask & pixels_within(window, image.mask.shape)
    gaps = []
    for lines, pixel in zip((vacant, vacant.T), image.pixel, strict=True):
        chosen = np.pad(lines[:: _stride(vacant.shape)], ((0, 0), (1, 1)))
        ends = np.flatnonzero(chosen[:, 1:] != chosen[:, :-1])
        gaps.append((ends[1::2] - ends[::2]) * pixel)
    ordered = np.sort(np.concatenate(gaps))
    return ordered.searchsorted(lengths * (1 + 1e-6), "right") / max(len(ordered), 1)


def _contact(image: BinaryImage, window: Window, radii: Array) -> Array:
    """Return the law of the distance from a vacant pixel to the set."""
    offsets, lengths = _offsets(image.pixel, float(radii[-1]))
    probes = _probes(window, image.mask.shape)
    vacant = probes[~image.mask[probes[:, 0], probes[:, 1]]]
    hits = np.zeros(len(offsets))
    _count_first_hits(image.mask, vacant, offsets, hits)
    within = hits.cumsum()[lengths.searchsorted(radii * (1 + 1e-6), "right") - 1]
    return np.asarray(within / len(vacant) if len(vacant) else np.ones(len(radii)))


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


@kernel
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
