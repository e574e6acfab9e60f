"""The figure of an average."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._display.figures import (
    AVERAGE,
    INITIAL,
    OTHER,
    grid_shape,
    name_rows,
    new_figure,
)
from .._display.tables import printable
from .._inference.averaged import AveragedFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure


def plot_fit(
    fit: AveragedFit, model_view: Callable[[SubFigure], None] | None
) -> Figure:
    """Draw the estimates and weights, below what `model_view` draws."""
    columns, rows = grid_shape(len(fit.initial))
    longest = max(map(len, fit.initial.values()))
    heights = [rows * (1.1 + 0.26 * (longest + 1))]
    arrays = [p for p, value in fit.estimate.items() if np.ndim(value) in (1, 2)]
    if model_view or arrays:
        heights.insert(0, 4.2)
    with new_figure(10, sum(heights)) as figure:
        parts: Any = figure.subfigures(
            len(heights), height_ratios=heights, squeeze=False
        )
        if model_view:
            model_view(parts[0, 0])
        elif arrays:
            _draw_functions(parts[0, 0], fit, arrays)
        grid = parts[-1, 0].add_gridspec(
            rows, 2 * columns, width_ratios=[5, 2] * columns
        )
        for place, parameter in enumerate(fit.initial):
            row, column = divmod(place, columns)
            axes = parts[-1, 0].add_subplot(grid[row, 2 * column])
            beside = parts[-1, 0].add_subplot(grid[row, 2 * column + 1], sharey=axes)
            _draw_estimates(axes, fit, parameter)
            _draw_weights(beside, fit, parameter)
    return figure


def _draw_estimates(axes: Axes, fit: AveragedFit, parameter: str) -> None:
    initial = fit.initial[parameter]
    errors = [fit.initial_mse(parameter, name) for name in initial]
    errors.append(fit.mse[parameter])
    colours = [INITIAL] * len(initial) + [AVERAGE]
    estimate = fit.estimate[parameter]
    if np.ndim(estimate):
        axes.barh(range(len(errors)), errors, color=colours, height=0.6)
        axes.set_xlabel("estimated MISE")
    else:
        axes.axvline(estimate, color=AVERAGE, linewidth=0.6, linestyle=":")
        for row, value in enumerate([*initial.values(), estimate]):
            error = math.sqrt(errors[row])
            axes.errorbar(
                value, row, xerr=error, fmt="o", color=colours[row], capsize=3
            )
        # One wild bootstrap sample can give an error that would flatten all the rest.
        reach = 3 * math.sqrt(np.median(errors))
        (low, high), values = axes.get_xlim(), [*initial.values(), estimate]
        if reach:
            axes.set_xlim(max(low, min(values) - reach), min(high, max(values) + reach))
        axes.set_xlabel("estimate ± root MSE")
    name_rows(axes, [*initial, "average"], parameter)


def _draw_weights(axes: Axes, fit: AveragedFit, parameter: str) -> None:
    weights = list(fit.weights[parameter].values())
    axes.barh(range(len(weights)), weights, color=OTHER, height=0.6)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_xticks([0, 1])
    axes.set_xlabel(
        "weight" + "\n(plus foreign)" * bool(fit.foreign_weights[parameter])
    )
    axes.tick_params(left=False, labelleft=False)
    axes.spines["left"].set_visible(False)


def _draw_functions(figure: SubFigure, fit: AveragedFit, parameters: list[str]) -> None:
    panels = figure.subplots(1, len(parameters), squeeze=False)[0]
    for axes, parameter in zip(panels, parameters, strict=True):
        estimate = fit.estimate[parameter]
        axes.set_title(printable(parameter), fontweight="bold")
        if estimate.ndim == 2:
            figure.colorbar(axes.imshow(estimate, origin="lower"), label="average")
            continue
        lines = [
            axes.plot(v, linewidth=0.8)[0] for v in fit.initial[parameter].values()
        ]
        lines += axes.plot(estimate, color="black", linewidth=2)
        names = [*map(printable, fit.initial[parameter]), "average"]
        axes.legend(lines, names, frameon=False)
        axes.set_xlabel("cell")
