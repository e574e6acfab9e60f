"""Draw the observed set beside a simulation of the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from estavg_spatial import plot_window

from ._discs import Discs
from ._image import BinaryImage, rasterise

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 800


def plot_set(axes: Axes, data: BinaryImage | Discs, title: str) -> None:
    window = data.window
    if isinstance(data, Discs):
        mask = rasterise(
            data.discs, BinaryImage(np.zeros((_PIXELS,) * 2, bool), window.bounds)
        ).mask
        steps = (np.arange(_PIXELS) + 0.5) / _PIXELS
        unit = np.stack(np.meshgrid(steps, steps[::-1]), axis=-1).reshape(-1, 2)
        mask = mask & window.contains(window.origin + unit * window.sides).reshape(
            mask.shape
        )
    else:
        mask = data.mask
    axes.imshow(mask, extent=window.bounds, cmap="Greys", vmin=0, vmax=1.4)
    plot_window(axes, window)
    axes.set_title(title)
