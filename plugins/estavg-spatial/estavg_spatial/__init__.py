"""A toolkit for estavg's spatial plugins: windows, patterns, K and g, and fitting."""

from ._cells import CellGrid, neighbours
from ._clusters import ClusterKernel, ClusterProcess, NotIdentifiedWarning
from ._compile import kernel
from ._fit import METHODS, Method, PairFit, fit_clusters, fit_repulsion
from ._pattern import DuplicatePointsWarning, PointPattern, check_simulated
from ._plot import plot_pair_fit, plot_pattern, plot_window
from ._process import PointProcess, Recipe, TrendOption, as_recipe, positive
from ._profile import GAUSSIAN, PairProfile
from ._raster import Raster, nearest_cell
from ._read import coordinate_columns, read_pattern, read_window
from ._summaries import k_function, pair_correlation, pair_range
from ._trend import Intensity, Trend
from ._window import Window, as_window

__all__ = [
    "GAUSSIAN",
    "METHODS",
    "CellGrid",
    "ClusterKernel",
    "ClusterProcess",
    "DuplicatePointsWarning",
    "Intensity",
    "Method",
    "NotIdentifiedWarning",
    "PairFit",
    "PairProfile",
    "PointPattern",
    "PointProcess",
    "Raster",
    "Recipe",
    "Trend",
    "TrendOption",
    "Window",
    "as_recipe",
    "as_window",
    "check_simulated",
    "coordinate_columns",
    "fit_clusters",
    "fit_repulsion",
    "k_function",
    "kernel",
    "nearest_cell",
    "neighbours",
    "pair_correlation",
    "pair_range",
    "plot_pair_fit",
    "plot_pattern",
    "plot_window",
    "positive",
    "read_pattern",
    "read_window",
]
