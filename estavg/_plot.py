"""Figures for results and studies."""

from __future__ import annotations

import io
import math
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import EstavgError
from ._report import printable
from .capabilities import Plots
from .io import write_bytes

if TYPE_CHECKING:
    from ._result import Result
    from ._study_result import Study

try:
    from matplotlib import rc_context
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure
except ImportError as error:
    raise EstavgError(
        "Plots need matplotlib, which is not installed. Install the extra `plot`: "
        'in a clone of estavg, pip install ".[plot]".'
    ) from error

_INITIAL, _AVERAGE, _OTHER = "#3b6ea5", "#c2410c", "#8a8f98"
_STYLE: Any = {
    # Users' names are text, even with dollar signs in them.
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.formatter.limits": (-3, 5),
    "font.size": 9,
}


class _Figure(Figure):
    """Shows itself in a notebook, although pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        return _render(self, "png")


def save_figure(figure: Figure, path: str | PathLike[str]) -> None:
    write_bytes(path, _render(figure, Path(path).suffix[1:].lower()))


def _render(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()


def plot_result(result: Result) -> Figure:
    model, data = result._evidence.model, result._evidence.data
    columns, rows = _layout(len(result.initial))
    longest = max(map(len, result.initial.values()))
    heights = [rows * (1.1 + 0.26 * (longest + 1))]
    arrays = [p for p, value in result.estimate.items() if np.ndim(value) in (1, 2)]
    if isinstance(model, Plots) or arrays:
        heights.insert(0, 4.2)
    with rc_context(_STYLE):
        figure = _Figure((10, sum(heights)), layout="constrained")
        parts: Any = figure.subfigures(
            len(heights), height_ratios=heights, squeeze=False
        )
        if isinstance(model, Plots):
            model.plot(parts[0, 0], data, result)
        elif arrays:
            _draw_functions(parts[0, 0], result, arrays)
        grid = parts[-1, 0].add_gridspec(
            rows, 2 * columns, width_ratios=[5, 2] * columns
        )
        for place, parameter in enumerate(result.initial):
            row, column = divmod(place, columns)
            axes = parts[-1, 0].add_subplot(grid[row, 2 * column])
            beside = parts[-1, 0].add_subplot(grid[row, 2 * column + 1], sharey=axes)
            _draw_estimates(axes, result, parameter)
            _draw_weights(beside, result, parameter)
    return figure


def _layout(panels: int) -> tuple[int, int]:
    rows = math.ceil(panels / 3)
    return math.ceil(panels / rows), rows


def _name_rows(axes: Axes, names: list[str], title: str) -> None:
    axes.set_yticks(range(len(names)), list(map(printable, names)))
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_title(printable(title), fontweight="bold")
    axes.locator_params(axis="x", nbins=3)
    axes.xaxis.set_major_formatter("{x:.8g}")


def _draw_estimates(axes: Axes, result: Result, parameter: str) -> None:
    initial = result.initial[parameter]
    errors = [result.sigma[(parameter, name), (parameter, name)] for name in initial]
    errors.append(result.mse[parameter])
    colours = [_INITIAL] * len(initial) + [_AVERAGE]
    estimate = result.estimate[parameter]
    if np.ndim(estimate):
        axes.barh(range(len(errors)), errors, color=colours, height=0.6)
        axes.set_xlabel("estimated MISE")
    else:
        axes.axvline(estimate, color=_AVERAGE, linewidth=0.6, linestyle=":")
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
    _name_rows(axes, [*initial, "average"], parameter)


def _draw_weights(axes: Axes, result: Result, parameter: str) -> None:
    weights = list(result.weights[parameter].values())
    axes.barh(range(len(weights)), weights, color=_OTHER, height=0.6)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_xticks([0, 1])
    axes.set_xlabel(
        "weight" + "\n(plus foreign)" * bool(result.foreign_weights[parameter])
    )
    axes.tick_params(left=False, labelleft=False)
    axes.spines["left"].set_visible(False)


def _draw_functions(figure: SubFigure, result: Result, parameters: list[str]) -> None:
    panels = figure.subplots(1, len(parameters), squeeze=False)[0]
    for axes, parameter in zip(panels, parameters, strict=True):
        estimate = result.estimate[parameter]
        axes.set_title(printable(parameter), fontweight="bold")
        if estimate.ndim == 2:
            figure.colorbar(axes.imshow(estimate, origin="lower"), label="average")
            continue
        lines = [
            axes.plot(v, linewidth=0.8)[0] for v in result.initial[parameter].values()
        ]
        lines += axes.plot(estimate, color="black", linewidth=2)
        names = [*map(printable, result.initial[parameter]), "average"]
        axes.legend(lines, names, frameon=False)
        axes.set_xlabel("cell")


def plot_study(study: Study) -> Figure:
    columns, rows = _layout(len(study.parameters))
    longest = max(map(len, study.parameters.values()))
    size = (max(3.4 * columns, 6.5), rows * (1.1 + 0.26 * longest) + 0.4)
    with rc_context(_STYLE):
        figure = _Figure(size, layout="constrained")
        figure.suptitle(printable(study.verdict), wrap=True)
        for place, (parameter, table) in enumerate(study.parameters.items(), 1):
            axes = figure.add_subplot(rows, columns, place)
            colours = [
                _AVERAGE if "gain" in row else _OTHER if name == "oracle" else _INITIAL
                for name, row in table.items()
            ]
            mse, se = zip(
                *((row["mse"], row["se"]) for row in table.values()), strict=True
            )
            axes.barh(range(len(table)), mse, xerr=se, color=colours, height=0.6)
            kind = "MSE" if "coverage" in table["average"] else "MISE"
            axes.set_xlabel(f"{kind} ± standard error")
            _name_rows(axes, list(table), parameter)
    return figure
