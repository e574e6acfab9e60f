"""A toolkit for estavg's spatial plugins: windows, patterns, K and g, and fitting."""

from ._compile import kernel, lean_kernel, strict_kernel
from ._files.images import place_picture
from ._files.points import read_pattern, read_patterns
from ._files.windows import read_window
from ._fitting.family import PairFamily
from ._fitting.fit import (
    LEAST_REPULSION,
    METHODS,
    Method,
    PairFit,
    fit_clusters,
    fit_repulsion,
)
from ._fitting.profile import GAUSSIAN, PairProfile
from ._formats.columns import coordinate_columns
from ._formats.pictures import picture_levels
from ._formats.scanlines import pixels_inside
from ._geometry.cells import (
    CellGrid,
    earlier_candidates,
    earlier_neighbours,
    neighbours,
)
from ._geometry.packing import Packing, separate_parts
from ._geometry.pattern import DuplicatePointsWarning, PointPattern, check_simulated
from ._geometry.raster import Raster, nearest_cell
from ._geometry.rounding import unrounded
from ._geometry.window import Window, as_window
from ._gibbs.interaction import Interaction
from ._models.clusters import ClusterKernel, ClusterProcess
from ._models.family import PairProcess
from ._models.gibbs import GibbsProcess
from ._models.identified import NotIdentifiedWarning, is_clustered
from ._models.plot import packing_for_maps, plot_pair_fit, plot_pattern, plot_window
from ._models.process import (
    PointProcess,
    Recipe,
    as_recipe,
    positive,
)
from ._models.trended import LogLinearProcess, TrendOption
from ._summaries.distances import empty_space_function, nearest_neighbour_function
from ._summaries.pairs import k_function, packed, pair_correlation, pair_range
from ._trends.trend import Intensity, Trend

__all__ = [
    "GAUSSIAN",
    "LEAST_REPULSION",
    "METHODS",
    "CellGrid",
    "ClusterKernel",
    "ClusterProcess",
    "DuplicatePointsWarning",
    "GibbsProcess",
    "Intensity",
    "Interaction",
    "LogLinearProcess",
    "Method",
    "NotIdentifiedWarning",
    "Packing",
    "PairFamily",
    "PairFit",
    "PairProcess",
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
    "earlier_candidates",
    "earlier_neighbours",
    "empty_space_function",
    "fit_clusters",
    "fit_repulsion",
    "is_clustered",
    "k_function",
    "kernel",
    "lean_kernel",
    "nearest_cell",
    "nearest_neighbour_function",
    "neighbours",
    "packed",
    "packing_for_maps",
    "pair_correlation",
    "pair_range",
    "picture_levels",
    "pixels_inside",
    "place_picture",
    "plot_pair_fit",
    "plot_pattern",
    "plot_window",
    "positive",
    "read_pattern",
    "read_patterns",
    "read_window",
    "separate_parts",
    "strict_kernel",
    "unrounded",
]
