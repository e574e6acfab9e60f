"""The figure of a study."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from .._core.errors import printable
from .._display.figures import (
    AVERAGE,
    INITIAL,
    OTHER,
    grid_shape,
    name_rows,
    new_figure,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_study(
    parameters: Mapping[str, Mapping[str, Mapping[str, float]]], verdict: str
) -> Figure:
    columns, rows = grid_shape(len(parameters))
    longest = max(map(len, parameters.values()))
    size = (max(3.4 * columns, 6.5), rows * (1.1 + 0.26 * longest) + 0.4)
    with new_figure(*size) as figure:
        figure.suptitle(printable(verdict), wrap=True)
        for place, (parameter, table) in enumerate(parameters.items(), 1):
            axes = figure.add_subplot(rows, columns, place)
            colours = [
                AVERAGE if "gain" in row else OTHER if name == "oracle" else INITIAL
                for name, row in table.items()
            ]
            mse, se = zip(
                *((row["mse"], row["se"]) for row in table.values()), strict=True
            )
            axes.barh(range(len(table)), mse, xerr=se, color=colours, height=0.6)
            kind = "MSE" if "coverage" in table["average"] else "MISE"
            axes.set_xlabel(f"{kind} ± standard error")
            name_rows(axes, list(table), parameter)
    return figure
