"""Draw the intensity maps on one colour scale."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from estavg import Result
from estavg_spatial import (
    Packing,
    PointPattern,
    Window,
    packing_for_maps,
    plot_pattern,
    plot_window,
)

from ._logarithms import centres
from ._mosaic import look_up, packed_raster, unmarked, with_rim
from ._pixels import Array, pixels_of

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_SHOWN_PIXELS = 512


def plot_surfaces(figure: SubFigure, pattern: PointPattern, result: Result) -> None:
    from matplotlib.colors import PowerNorm

    maps = {**result.initial["intensity"], "average": result.estimate["intensity"]}
    shown = packing_for_maps(pattern.window)
    window = shown.window if shown else pattern.window
    # An undersmoothed estimate has spikes that would leave the other maps dark.
    top = float(np.nanquantile(maps["average"], 0.999))
    if frames := result.details.get("packed_parts"):
        maps = _as_shown(maps, np.array(frames), window, shown)
    elif shown:
        maps = _as_shown(maps, _whole_frame(pattern.window), window, shown)
    width, height = window.sides
    rows = 1 if width < 0.6 * height else 2
    panels = figure.subplots(
        rows, math.ceil((len(maps) + 1) / rows), squeeze=False
    ).ravel()
    plot_pattern(panels[0], pattern)
    peaked = top > 5 * pattern.mean_intensity
    scale = PowerNorm(0.5 if peaked else 1, vmin=0, vmax=top)
    for axes, (name, values) in zip(panels[1:], maps.items(), strict=False):
        image = axes.imshow(values, origin="lower", extent=window.bounds, norm=scale)
        plot_window(axes, window)
        axes.set(xticks=[], yticks=[])
        axes.set_title(name, fontweight="bold" if name == "average" else None)
    for axes in panels[len(maps) + 1 :]:
        axes.set_visible(False)
    figure.colorbar(
        image, ax=list(panels), extend="max", label="points per unit area", shrink=0.9
    )


def _whole_frame(window: Window) -> Array:
    return np.array([[*window.origin, 0, *window.sides, 0, 0]])


def _as_shown(
    maps: Mapping[str, Any], frames: Array, window: Window, shown: Packing | None
) -> dict[str, Any]:
    """Resample images that lie on these frames, for the window as it is drawn."""
    grid = pixels_of(window, _SHOWN_PIXELS)
    places = shown.unpack(centres(grid)) if shown else centres(grid)
    images = {name: np.full(grid.mask.shape, np.nan) for name in maps}
    for name, image in images.items():
        packed = packed_raster(with_rim(unmarked(maps[name])), frames)
        image[grid.mask] = look_up(packed, frames, *places.T)
    return images
