"""Draw the observed set beside a simulation of the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

from estavg_spatial import plot_window

from ._discs import Discs
from ._image import BinaryImage, picture_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 800


def plot_set(axes: Axes, data: BinaryImage | Discs, title: str) -> None:
    window = data.window
    if isinstance(data, Discs):
        data = picture_of(data.discs, window, (_PIXELS, _PIXELS))
    axes.imshow(data.mask, extent=window.bounds, cmap="Greys", vmin=0, vmax=1.4)
    plot_window(axes, window)
    axes.set_title(title)
