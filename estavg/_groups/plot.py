"""The figure of several groups' fits."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from .._core.errors import InputError
from .._display.figures import INITIAL, OTHER, grid_shape, name_rows, stacked_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure, SubFigure


def plot_groups(records: Sequence[Mapping[str, Any]]) -> Figure:
    panels: dict[str, list[Mapping[str, Any]]] = {}
    for record in records:
        if record["lower"] is not None:
            panels.setdefault(record["parameter"], []).append(record)
    if not panels:
        raise InputError(
            "These groups have no scalar estimates to draw side by side. Plot each of them "
            "by itself, with --where."
        )
    columns, rows = grid_shape(len(panels))

    def draw(figure: SubFigure) -> None:
        for place, (parameter, own) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(rows, columns, place)
            for row, record in enumerate(own):
                colour = OTHER if record["verdict"] == "rejected" else INITIAL
                axes.plot([record["lower"], record["upper"]], [row, row], color=colour)
                axes.plot(record["estimate"], row, "o", color=colour)
            name_rows(axes, [record["group"] for record in own], parameter)

    height = rows * (1 + 0.24 * max(map(len, panels.values())))
    caption = "Estimates and 95% intervals. Grey means that the model is rejected."
    return stacked_figure(caption, [(min(height, 60), draw)])
