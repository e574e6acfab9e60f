"""The figure of a pool: each group's estimate by treatment, beside the pooled value."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._core.errors import printable
from .._core.values import Array
from .._display.figures import AVERAGE, INITIAL, grid_shape, stacked_figure
from .._display.tables import number
from .._result.result import Result
from .pool import Pool
from .readings import Readings, readings_of
from .report import p_text, rejected_in

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

# Across the axis, on which the levels are 1 apart.
_DOTS, _SUBJECTS, _POOLED = -0.12, 0.16, 0.28
_WIDEST, _STEP = 0.2, 0.055
# A dot's height, as a share of the panel's.
_DOT = 0.03
# A row of the figure has room for so many levels.
_SIDE_BY_SIDE = 6


def plot_pool(pool: Pool, results: Mapping[str, Result]) -> Figure:
    readings = {p: r for p, r in readings_of(results).items() if r.groups}
    rejected = set(rejected_in(results))
    columns, rows = grid_shape(len(readings))
    if len(pool.levels) > 2 and columns * len(pool.levels) > _SIDE_BY_SIDE:
        columns, rows = 1, len(readings)

    def draw(figure: SubFigure) -> None:
        for place, (parameter, own) in enumerate(readings.items(), 1):
            axes = figure.add_subplot(rows, columns, place)
            _panel(axes, pool, parameter, own, rejected)

    caption = " ".join(_caption(pool, results, bool(rejected)))
    return stacked_figure(caption, [(min(3.8 * rows, 60), draw)])


def _caption(
    pool: Pool, results: Mapping[str, Result], any_rejected: bool
) -> Iterator[str]:
    corrected = any(result.sigma.samples for result in results.values())
    yield f"Circles: each group's estimate{', less its bootstrap bias' * corrected}."
    if any_rejected:
        yield "They are open where the model is rejected."
    if corrected:
        yield "One that would lie beyond its possible values is drawn at their limit."
    if pool.layout.subjects:
        yield "Dashes: each subject's mean."
    yield "Diamonds: the pooled values, with 95% intervals."
    if pool.contrasts:
        yield f"Above them: the comparison with {pool.layout.reference}, and its 95% interval."


def _panel(
    axes: Axes,
    pool: Pool,
    parameter: str,
    readings: Readings,
    rejected: Collection[str],
) -> None:
    scale, values = readings.scale, {n: r.value for n, r in readings.groups.items()}
    height = _DOT * float(np.ptp([*values.values()]))

    def back(places: Any) -> Array:
        # The correction for bias can take one group beyond what is possible.
        return np.clip([*map(scale.back, places)], *scale.domain)

    members, ticks = pool.layout.members(values), []
    for x, (label, level) in enumerate(pool.levels.items()):
        names = members.get(label, [])
        ticks.append(f"{printable(label)}\nn = {level.subjects.get(parameter, 0)}")
        if not names:
            continue
        own = np.array([values[name] for name in names])
        faces = ["white" if name in rejected else INITIAL for name in names]
        across = x + _DOTS + _swarm(own, height)
        axes.scatter(across, back(own), 20, faces, edgecolors=INITIAL, linewidths=0.9)
        if pool.layout.subjects:
            means = [*map(np.mean, pool.layout.by_subject(values, label).values())]
            axes.plot([x + _SUBJECTS] * len(means), back(means), "_", color="black")
        mean = level.means[parameter]
        if math.isfinite(mean.error):
            axes.plot(
                [x + _POOLED] * 2, mean.interval(0.95), "_-", color=AVERAGE, lw=1.8
            )
        axes.plot(x + _POOLED, mean.estimate, "D", color=AVERAGE, markersize=6)
        _comparison(axes, x, pool, label, parameter)
    axes.set_xticks(range(len(ticks)), ticks)
    axes.set_xlim(-0.55, len(ticks) - 0.45)
    axes.set_title(
        printable(parameter),
        fontweight="bold",
        pad=6 + (26 + 10 * (len(ticks) > 2)) * bool(pool.contrasts),
    )
    if scale.log:
        _log_y_axis(axes)
    axes.set_ylabel("estimate" + ", log scale" * scale.log)


def _comparison(axes: Axes, x: int, pool: Pool, label: str, parameter: str) -> None:
    if label not in pool.contrasts or parameter not in pool.contrasts[label].means:
        return
    mean = pool.contrasts[label].means[parameter]
    sign = "×" if mean.scale.log else "+" * (mean.center >= 0)
    text = sign + number(mean.estimate, 3)
    if math.isfinite(mean.error):
        ends = " to ".join(number(end, 3) for end in mean.interval(0.95))
        p = p_text(mean.p_value)
        gap = " " if len(pool.levels) == 2 else "\n"
        text += f"{gap}({ends})\np " + (f"< {p[1:]}" if p.startswith("<") else f"= {p}")
    place = axes.get_xaxis_transform()
    size = min(8.5, 80 / len(pool.levels))
    axes.text(x, 1.01, text, transform=place, ha="center", va="bottom", fontsize=size)


def _swarm(values: Array, height: float) -> Array:
    """Return how far to move each dot sideways, so that few of them overlap."""
    slots = np.zeros(len(values), int)
    order = np.argsort(values)
    for rank, dot in enumerate(order):
        below = order[:rank]
        taken = set(slots[below[values[dot] - values[below] <= height]].tolist())
        slots[dot] = min(set(range(len(taken) + 1)) - taken)
    # The slots lie at 0, 1, −1, 2, −2 and so on.
    steps = (slots + 1) // 2 * np.where(slots % 2, 1, -1)
    return np.asarray(steps * min(_STEP, _WIDEST / max(steps.max(), 1)))


def _log_y_axis(axes: Axes) -> None:
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

    low, high = axes.dataLim.intervaly
    axes.set_yscale("log")
    if high < 3 * low:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axes.yaxis.set_minor_locator(NullLocator())
    else:
        steps = (
            (1, 2, 3, 5) if high < 15 * low else (1, 2, 5) if high < 300 * low else (1,)
        )
        axes.yaxis.set_major_locator(LogLocator(subs=steps))
    axes.yaxis.set_major_formatter("{x:.8g}")
    axes.yaxis.set_minor_formatter(NullFormatter())
