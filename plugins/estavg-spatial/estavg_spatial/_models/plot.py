"""Draw windows, patterns and fitted summary functions."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from .._fitting.fit import PairFit
from .._fitting.profile import PairProfile
from .._geometry.pattern import PointPattern
from .._geometry.window import Array, Window
from .._summaries.pairs import k_function, pair_correlation
from .._trends.trend import Trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure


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
    axes.locator_params(nbins=4)
    axes.spines[:].set_visible(False)


def plot_pattern(axes: Axes, pattern: PointPattern) -> None:
    """Draw the points in their window."""
    size = min(10, max(1500 / max(len(pattern), 1), 0.3))
    x, y = pattern.points.T
    axes.scatter(
        x, y, s=size, color="black", linewidths=0, rasterized=len(pattern) > 5000
    )
    plot_window(axes, pattern.window)
    axes.set_title(f"{len(pattern):,} points")


def plot_pair_fit(
    figure: SubFigure,
    pattern: PointPattern,
    trend: Trend,
    profile: PairProfile,
    fit: PairFit | None,
) -> None:
    """Draw the pattern, then its K and g against those of `fit`, if there is one."""
    data_axes, k_axes, g_axes = figure.subplots(1, 3, width_ratios=[1.2, 1, 1])
    plot_pattern(data_axes, pattern)
    r, k = k_function(pattern, trend)
    fitted = fit and math.pi * r**2 + fit.strength * profile.cdf(r / fit.scale)
    _compare(k_axes, "Ripley's K", r, k, fitted, math.pi * r**2)
    k_axes.legend(frameon=False)
    r, g = pair_correlation(pattern, trend)
    fitted = fit and 1 + fit.strength * profile.density(r / fit.scale) / fit.scale**2
    _compare(g_axes, "pair correlation g", r, g, fitted, np.ones(len(r)))
    # The estimate has a pole at zero, which would flatten the rest.
    highest = max(g[len(g) // 25 :].max(), 1 if fitted is None else fitted.max())
    g_axes.set_ylim(0, 1.25 * highest)


def _compare(
    axes: Axes,
    title: str,
    r: Array,
    observed: Array,
    fitted: Array | None,
    poisson: Array,
) -> None:
    axes.plot(r, observed, color="black", linewidth=1, label="data")
    if fitted is not None:
        axes.plot(r, fitted, color="#c2410c", linewidth=1.8, label="averaged fit")
    axes.plot(r, poisson, color="#8a8f98", linestyle="--", linewidth=1, label="Poisson")
    axes.set(title=title, xlabel="distance", xlim=(0, r[-1]), ylim=(0, None))
    axes.locator_params(nbins=5)
