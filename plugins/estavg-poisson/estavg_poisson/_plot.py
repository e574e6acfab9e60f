"""Draw the intensity maps on one colour scale."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from estavg import Result
from estavg_spatial import PointPattern, plot_pattern, plot_window

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure


def plot_surfaces(figure: SubFigure, pattern: PointPattern, result: Result) -> None:
    from matplotlib.colors import PowerNorm

    maps = {**result.initial["intensity"], "average": result.estimate["intensity"]}
    width, height = pattern.window.sides
    rows = 1 if width < 0.6 * height else 2
    panels = figure.subplots(
        rows, math.ceil((len(maps) + 1) / rows), squeeze=False
    ).ravel()
    plot_pattern(panels[0], pattern)
    # An undersmoothed estimate has spikes that would leave the other maps dark.
    top = float(np.nanquantile(maps["average"], 0.999))
    peaked = top > 5 * pattern.mean_intensity
    scale = PowerNorm(0.5 if peaked else 1, vmin=0, vmax=top)
    for axes, (name, values) in zip(panels[1:], maps.items(), strict=False):
        image = axes.imshow(
            values, origin="lower", extent=pattern.window.bounds, norm=scale
        )
        plot_window(axes, pattern.window)
        axes.set(xticks=[], yticks=[])
        axes.set_title(name, fontweight="bold" if name == "average" else None)
    for axes in panels[len(maps) + 1 :]:
        axes.set_visible(False)
    figure.colorbar(
        image, ax=list(panels), extend="max", label="points per unit area", shrink=0.9
    )
