"""Draw the observed set beside a simulation of the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from estavg_spatial import Window, plot_window

from ._arcs import Array
from ._canvas import canvas_over
from ._discs import Discs
from ._image import BinaryImage

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PIXELS = 800
_OUTSIDE = "#dbe4ee"


def plot_set(axes: Axes, data: BinaryImage | Discs, title: str) -> None:
    if isinstance(data, Discs):
        canvas = canvas_over(data.window, 0.0, _PIXELS)
        masks = canvas.paint(data.discs)
    else:
        canvas, masks = data.canvas, data.parts
    origins = np.array([patch.origin for patch in canvas.patches])
    sides = np.array([patch.sides for patch in canvas.patches])
    lows = _moved_together(origins, sides)
    for patch, mask, low in zip(canvas.patches, masks, lows, strict=True):
        (left, bottom), (right, top) = low, low + patch.sides
        axes.imshow(
            np.ma.masked_array(mask, ~patch.inside),
            extent=(left, right, bottom, top),
            cmap="Greys",
            vmin=0,
            vmax=1.4,
        )
    if len(masks) > 1 or not canvas.patches[0].is_whole:
        axes.set_facecolor(_OUTSIDE)
    if np.array_equal(lows, origins):
        plot_window(axes, data.window)
    else:
        (left, bottom), (right, top) = lows.min(axis=0), (lows + sides).max(axis=0)
        plot_window(axes, Window((left, right, bottom, top)))
        axes.set(xticks=[], yticks=[], xlabel="the pieces are drawn closer together")
    axes.set_title(title)


def _moved_together(origins: Array, sides: Array) -> Array:
    """Narrow each empty band that is wider than the pieces, which would show as specks."""
    lows, largest = origins.copy(), sides.max()
    for axis in (0, 1):
        order = origins[:, axis].argsort()
        reached = np.maximum.accumulate((origins + sides)[order, axis])
        gaps = origins[order[1:], axis] - reached[:-1]
        lows[order[1:], axis] -= np.where(
            gaps > largest, gaps - largest / 8, 0
        ).cumsum()
    return lows
