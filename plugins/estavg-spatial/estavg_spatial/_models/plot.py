"""Draw windows, patterns and fitted summary functions."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np

from .._fitting.fit import PairFit
from .._fitting.profile import PairProfile
from .._geometry.packing import Packing
from .._geometry.pattern import PointPattern
from .._geometry.window import Array, Window
from .._summaries.distances import nearest_neighbour_function
from .._summaries.pairs import half_width, k_function, pair_correlation
from .._trends.trend import Trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure


#: Gives a model's K and g at distances above zero.
PairCurves: TypeAlias = Callable[[Array], tuple[Array, Array]]


# More labels than this would run into each other.
_MOST_LABELS = 9
_MAP_CELLS = 200


class TrendMap(NamedTuple):
    """What a fitted trend stands for, and its value at rows (x, y)."""

    label: str
    at: Callable[[Array], Array]


def packing_for_maps(window: Window) -> Packing | None:
    """Return the packing in which `plot_pattern` draws plots that lie far apart, if any."""
    packing = Packing.of(window, window.breadth / 3, cut=False, turn=False)
    # A true map is worth more, unless the plots can be drawn twice as large.
    if packing and 2 * max(packing.window.sides) <= max(window.sides):
        return packing
    return None


def plot_window(axes: Axes, window: Window) -> None:
    """Draw the outline of a window, on axes of equal scale that just hold it."""
    x0, y0, x1, y1 = window.edges.T
    gaps = np.full(len(x0), np.nan)
    x, y = np.ravel([x0, x1, gaps], "F"), np.ravel([y0, y1, gaps], "F")
    axes.plot(x, y, color="black", linewidth=0.8)
    xmin, xmax, ymin, ymax = window.bounds
    pad = 0.01 * max(window.sides)
    axes.set(
        xlim=(xmin - pad, xmax + pad), ylim=(ymin - pad, ymax + pad), aspect="equal"
    )
    axes.locator_params(nbins=3)
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.spines[:].set_visible(False)


def plot_pattern(axes: Axes, pattern: PointPattern) -> None:
    """Draw the points in their window. Plots that lie far apart are drawn side by side."""
    if packing := packing_for_maps(pattern.window):
        pattern = packing.pattern(pattern)
    size = min(10, max(1500 / max(len(pattern), 1), 0.3))
    x, y = pattern.points.T
    axes.scatter(
        x, y, s=size, color="black", linewidths=0, rasterized=len(pattern) > 5000
    )
    plot_window(axes, pattern.window)
    axes.set_title(f"data, {len(pattern):,} points")
    if packing:
        _label_plots(axes, packing)


def plot_trend(axes: Axes, window: Window, trend: TrendMap) -> None:
    """Draw a trend under what `plot_pattern` drew."""
    packing = packing_for_maps(window)
    drawn = packing.window if packing else window
    x, y = (np.linspace(a, b, _MAP_CELLS) for a, b in np.reshape(drawn.bounds, (2, 2)))
    places = np.stack(np.meshgrid(x, y), axis=-1)
    inside = drawn.contains(places.reshape(-1, 2)).reshape(places.shape[:2])
    values = np.full(inside.shape, np.nan)
    values[inside] = trend.at(
        packing.unpack(places[inside]) if packing else places[inside]
    )
    image = axes.pcolormesh(
        x, y, values, cmap="YlOrBr", alpha=0.7, zorder=0, rasterized=True
    )
    bar = axes.figure.colorbar(image, ax=axes, location="bottom", shrink=0.8, aspect=30)
    bar.set_label(f"fitted {trend.label}")


def _label_plots(axes: Axes, packing: Packing) -> None:
    axes.set(xticks=[], yticks=[])
    axes.set_xlabel("gaps between plots closed", labelpad=12)
    for x, y, _, width, _, u, v in packing.frames:
        if len(packing.frames) <= _MOST_LABELS:
            digits = max(1 - math.floor(math.log10(width)), 0)
            axes.annotate(
                f"{round(x, digits):.10g}, {round(y, digits):.10g}",
                (u, v),
                xytext=(0, -2),
                textcoords="offset points",
                verticalalignment="top",
                fontsize="xx-small",
            )


def plot_pair_fit(
    figure: SubFigure,
    pattern: PointPattern,
    trend: Trend,
    profile: PairProfile,
    fit: PairFit | None,
) -> None:
    """Draw the pattern, then its L and g against those of `fit`, if there is one."""
    data_axes, l_axes, g_axes = figure.subplots(1, 3, width_ratios=[1.2, 1, 1])
    curves = functools.partial(profile.curves, fit.strength, fit.scale) if fit else None
    plot_pattern(data_axes, pattern)
    plot_l(l_axes, pattern, trend, curves)
    plot_g(g_axes, pattern, trend, curves)


def plot_l(
    axes: Axes, pattern: PointPattern, trend: Trend, curves: PairCurves | None
) -> None:
    r, k = (values[1:] for values in k_function(pattern, trend))
    fitted = (
        None if curves is None else np.sqrt(np.maximum(curves(r)[0], 0) / math.pi) - r
    )
    _compare(axes, "L(r) − r", r, np.sqrt(k / math.pi) - r, fitted, poisson=0)


def plot_g(
    axes: Axes, pattern: PointPattern, trend: Trend, curves: PairCurves | None
) -> None:
    r, g = pair_correlation(pattern, trend)
    # Within its kernel's half-width of zero, the estimate has a pole and means little.
    first = min(int(r.searchsorted(half_width(pattern) / 2)), len(r) // 8)
    r, g = r[first:], g[first:]
    fitted = None if curves is None else curves(r)[1]
    _compare(axes, "pair correlation g(r)", r, g, fitted, poisson=1)
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)


def _compare(
    axes: Axes,
    title: str,
    r: Array,
    observed: Array,
    fitted: Array | None,
    poisson: float,
) -> None:
    axes.plot(r, observed, color="black", linewidth=1, label="data")
    if fitted is not None:
        axes.plot(r, fitted, color="#c2410c", linewidth=1.8, label="averaged fit")
    axes.axhline(poisson, color="#8a8f98", linestyle="--", linewidth=1, label="Poisson")
    axes.set(title=title, xlabel="distance", xlim=(0, r[-1]))
    axes.locator_params(nbins=5)


def plot_interaction(
    axes: Axes, pattern: PointPattern, h: Callable[[Array], Array]
) -> None:
    """Draw a fitted h, over the law of the distances between nearest neighbours."""
    r = np.linspace(0, 2 / math.sqrt(pattern.mean_intensity), 201)[1:]
    shares = nearest_neighbour_function(pattern, r, border=False).values
    axes.plot(r, h(r), color="#c2410c", linewidth=1.8, label="fitted h")
    axes.step(r, shares, color="black", linewidth=1, label="nearest neighbours")
    axes.set(title="interaction h(r)", xlabel="distance", xlim=(0, r[-1]))
    axes.locator_params(nbins=5)
    axes.legend(frameon=False, loc="lower right")
