"""The figure of an average."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from .._check.envelope import Check, Envelope
from .._core.errors import printable
from .._display.figures import (
    AVERAGE,
    BAND,
    INITIAL,
    OTHER,
    grid_shape,
    log_x_axis,
    name_rows,
    stacked_figure,
)
from .._fit.records import AveragedFit
from .._fit.weigh import weigh
from .._weights.solvers import Convex

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

_MOST_ROWS = 100


def plot_fit(
    fit: AveragedFit, model_view: Callable[[SubFigure], None] | None
) -> Figure:
    """Draw the verdict, the model's view, the check, and the estimates with weights."""
    arrays = [p for p, value in fit.estimate.items() if np.ndim(value) in (1, 2)]
    rows: list[tuple[float, Callable[[SubFigure], None]]] = []
    if model_view:
        rows.append((3.8, model_view))
    elif arrays:
        rows.append((3.8, lambda part: _draw_functions(part, fit, arrays)))
    if check := fit.check:
        rows.append(
            (
                2.9 * grid_shape(len(check.envelopes))[1],
                lambda part: draw_check(part, check),
            )
        )
    longest = min(max(map(len, fit.initial.values())), _MOST_ROWS)
    height = grid_shape(len(fit.initial))[1] * (1.1 + 0.26 * (longest + 1))
    rows.append((height, lambda part: _draw_averages(part, fit)))
    if any(fit.unweighted.bounds.values()):
        rows.append((2.9, lambda part: _draw_bounds(part, fit)))
    return stacked_figure(fit.verdict, rows)


def _draw_bounds(figure: SubFigure, fit: AveragedFit) -> None:
    """Draw each interval against the bound, to show what bias a conclusion survives."""
    bounds, factors = fit.unweighted.bounds, np.linspace(0, 2, 17) ** 2
    scaled = ({label: k * bound for label, bound in bounds.items()} for k in factors)
    fits = [
        weigh(attrs.evolve(fit.unweighted, bounds=each), Convex(), fit.rule["foreign"])
        for each in scaled
    ]
    names = list(dict.fromkeys(p for (p, _), bound in bounds.items() if bound))
    for axes, p in zip(
        figure.subplots(1, len(names), squeeze=False)[0], names, strict=True
    ):
        own = {e: bound for (q, e), bound in bounds.items() if q == p and bound}
        (name, given), *others = own.items()
        given, label = (
            (1, "multiple of the bounds")
            if others
            else (given, f"bound on the bias of {name}")
        )
        low, high = np.transpose([other.averages[p].interval(0.95) for other in fits])
        axes.fill_between(given * factors, low, high, color=BAND, label="95% interval")
        axes.plot(given * factors, [f.estimate[p] for f in fits], "k", label="average")
        ends = fit.averages[p].interval(0.95)
        axes.plot([given] * 2, ends, "_-", color=AVERAGE, label="as given")
        axes.set(xlabel=printable(label), xlim=(0, given * factors[-1]))
        axes.set_title(printable(f"{p}, by the bound"))
    envelope_legend(figure, axes)


def _draw_averages(figure: SubFigure, fit: AveragedFit) -> None:
    columns, rows = grid_shape(len(fit.initial))
    grid = figure.add_gridspec(rows, 2 * columns, width_ratios=[5, 2] * columns)
    for place, parameter in enumerate(fit.initial):
        row, column = divmod(place, columns)
        axes = figure.add_subplot(grid[row, 2 * column])
        beside = figure.add_subplot(grid[row, 2 * column + 1], sharey=axes)
        _draw_estimates(axes, fit, parameter)
        _draw_weights(beside, fit, parameter)


def _shown(fit: AveragedFit, parameter: str) -> list[str]:
    """Return the estimators in their order or, of very many, those with the most weight."""
    weights = fit.weights[parameter]
    heaviest = set(sorted(weights, key=lambda name: -abs(weights[name]))[:_MOST_ROWS])
    return [name for name in weights if name in heaviest]


def _draw_estimates(axes: Axes, fit: AveragedFit, parameter: str) -> None:
    initial = {name: fit.initial[parameter][name] for name in _shown(fit, parameter)}
    total = len(fit.initial[parameter])
    some = f": the {len(initial)} heaviest of {total:,}" * (len(initial) < total)
    errors = [fit.initial_mse(parameter, name) for name in initial]
    errors.append(fit.mse[parameter])
    colours = [INITIAL] * len(initial) + [AVERAGE]
    estimate = fit.estimate[parameter]
    logarithmic = False
    if np.ndim(estimate):
        axes.barh(range(len(errors)), errors, color=colours, height=0.6)
        axes.set_xlabel("estimated MISE")
    else:
        # A scale's errors are factors: bars of ± root MSE would pass below zero.
        values = np.array([*initial.values(), estimate])
        bars = np.sqrt([errors, errors])
        logarithmic = (
            fit.unweighted.parameters[parameter].interval == "log" and min(values) > 0
        )
        if logarithmic:
            bars[0] = values * bars[0] / (values + bars[0])
        axes.axvline(estimate, color=AVERAGE, linewidth=0.6, linestyle=":")
        for row, value in enumerate(values):
            bar = bars[:, [row]]
            axes.errorbar(value, row, xerr=bar, fmt="o", color=colours[row], capsize=3)
        axes.set_xlabel("estimate and root MSE" + ",\nlog scale" * bool(logarithmic))
    name_rows(axes, [*initial, "average"], parameter + some)
    if logarithmic:
        log_x_axis(axes)


def _draw_weights(axes: Axes, fit: AveragedFit, parameter: str) -> None:
    weights = [fit.weights[parameter][name] for name in _shown(fit, parameter)]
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
        lines: list[Any] = [
            axes.plot(v, linewidth=0.8)[0] for v in fit.initial[parameter].values()
        ]
        lines += axes.plot(estimate, color="black", linewidth=2)
        names = [*map(printable, fit.initial[parameter]), "average"]
        if fit.averages[parameter].law.pointwise is not None:
            low, high = fit.averages[parameter].band(0.95)
            cells = np.arange(len(low))
            lines.append(axes.fill_between(cells, low, high, color=BAND, zorder=0))
            names.append("95% band, cell by cell")
        axes.legend(lines, names, frameon=False)
        axes.set_xlabel("cell")


def draw_check(figure: SubFigure, check: Check) -> None:
    columns, rows = grid_shape(len(check.envelopes))
    for place, (name, envelope) in enumerate(check.envelopes.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        draw_envelope(axes, envelope)
        axes.set_title(printable(f"check of {name}"))
    envelope_legend(figure, axes)


def draw_envelope(axes: Axes, envelope: Envelope) -> None:
    x, observed, outside = envelope.x, envelope.observed, envelope.departures != 0
    # A single number is drawn as a level line.
    span = x + np.array([-1, 1]) if len(x) == 1 else x
    low, high, median, data = (
        np.broadcast_to(curve, span.shape)
        for curve in (envelope.low, envelope.high, envelope.median, observed)
    )
    axes.fill_between(span, low, high, color=BAND, label="95% global envelope")
    axes.plot(span, median, "--", color=OTHER, linewidth=1, label="fitted model")
    axes.plot(span, data, color="black", linewidth=1.2, label="data")
    axes.plot(
        x[outside],
        observed[outside],
        "o",
        color=AVERAGE,
        markersize=3.5,
        label="departure",
    )
    axes.set(xlabel=printable(envelope.axis), ylabel=printable(envelope.label))
    axes.locator_params(nbins=5)
    axes.xaxis.set_visible(len(x) > 1)


def envelope_legend(figure: SubFigure, example: Axes) -> None:
    handles, labels = example.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=4, frameon=False)
