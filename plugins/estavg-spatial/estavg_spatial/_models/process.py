"""What every point process model shares."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, get_args

import numpy as np

from estavg import (
    EstavgWarning,
    InputError,
    ParametricBootstrap,
    Result,
    SigmaEstimator,
    Summary,
    Value,
)
from estavg.io import Table, write_table

from .._files.points import point_table, read_pattern
from .._files.windows import read_window
from .._geometry.pattern import DuplicatePointsWarning, PointPattern, as_points, extent
from .._geometry.window import Window
from .._summaries.checking import summarise_pattern
from .plot import TrendMap, plot_pattern, plot_trend

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

Recipe: TypeAlias = Literal["paper", "extended"]
"""The type of a model's `recipe` field."""
WindowFlag: TypeAlias = Annotated[
    str | None,
    "The region that was surveyed: XMIN,XMAX,YMIN,YMAX, a file of polygons or a mask image, "
    "or, if it is unknown, bbox or hull.",
]


def as_recipe(recipe: Recipe) -> Recipe:
    """Check the `recipe` option of a spatial model."""
    if recipe not in get_args(Recipe):
        raise InputError(
            f"There is no recipe {recipe!r}. Choose from: paper, extended."
        )
    return recipe


def positive(parameters: Mapping[str, Value], *names: str) -> list[float]:
    """Return the named parameters, which a simulator needs to be above zero."""
    for name in names:
        if not 0 < parameters[name] < np.inf:
            raise InputError(
                f"To simulate, {name} must be positive and finite; got {parameters[name]}."
            )
    return [float(parameters[name]) for name in names]


class PointProcess:
    """A base for models of a `PointPattern`: it reads, writes and plots one.

    A subclass adds `estimators` and `simulate`. Its fits are then checked on the
    summaries L, G and F, unless it has a `recipe` and that is "paper".
    """

    __slots__ = ()

    releases_gil = True

    @property
    def default_check(self) -> bool:
        return getattr(self, "recipe", None) != "paper"

    @property
    def default_correction(self) -> bool:
        return getattr(self, "recipe", None) != "paper"

    @property
    def default_sigma(self) -> SigmaEstimator:
        paper = getattr(self, "recipe", None) == "paper"
        # These fits are too costly to nest.
        return ParametricBootstrap(100 if paper else None, nested=False)

    def read(
        self,
        path: str | Table,
        /,
        *,
        window: WindowFlag = None,
        x: Annotated[str | None, "The column of x, by name or number."] = None,
        y: Annotated[str | None, "The column of y, by name or number."] = None,
    ) -> PointPattern:
        return read_pattern(path, window, x=x, y=y)

    def open_table(self, path: str, /) -> Table:
        return point_table(path)

    def design(
        self,
        *,
        window: Annotated[
            str, "XMIN,XMAX,YMIN,YMAX, or a file of polygons."
        ] = "0,1,0,1",
    ) -> PointPattern:
        return PointPattern([], read_window(window))

    def write(self, pattern: PointPattern, path: str, /) -> None:
        write_table(path, dict(zip("xy", pattern.points.T.tolist(), strict=True)))

    def prepare(self, data: Any, /) -> PointPattern:
        if not isinstance(data, PointPattern):
            raise InputError(
                f"The points have no window, and every estimate depends on it. Here "
                f"{extent(as_points(data))}. Pass estavg_spatial.PointPattern(points, "
                "(xmin, xmax, ymin, ymax)), or a polygon in place of the limits."
            )
        data.require(2)
        return data.sorted()

    def describe_data(self, pattern: PointPattern, /) -> dict[str, Any]:
        details = {"points": len(pattern), "window": str(pattern.window)}
        return details | ({"crs": pattern.window.crs} if pattern.window.crs else {})

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        spanned = np.ptp(pattern.points, axis=0) / pattern.window.sides
        if spanned.max() < 0.01:
            yield EstavgWarning(
                f"The points fill almost none of the window {pattern.window}: "
                f"{extent(pattern.points)}. Check that its limits are in the order "
                "XMIN,XMAX,YMIN,YMAX, and in the unit of the points."
            )
        repeats = pattern.duplicate_rows()
        if len(repeats):
            yield DuplicatePointsWarning(
                f"{len(repeats)} of {len(pattern)} points are duplicates of an earlier one; "
                f"the first is row {repeats[0] + 1}. They are kept, and look like very tight "
                "clusters. Remove them if they are errors, or jitter rounded coordinates."
            )

    def summary_curves(
        self, pattern: PointPattern, like: PointPattern, /
    ) -> dict[str, Summary]:
        return summarise_pattern(pattern, like)

    def plot(self, figure: SubFigure, pattern: PointPattern, result: Result, /) -> None:
        self._plot_maps(figure.subplots(1, 2), pattern, result)

    def _trend_map(
        self, window: Window, estimate: Mapping[str, Value]
    ) -> TrendMap | None:
        return None

    def _plot_maps(self, panels: Any, pattern: PointPattern, result: Result) -> None:
        """Draw the data and one simulation of the fit, if it can be simulated."""
        plot_pattern(panels[0], pattern)
        if trend := self._trend_map(pattern.window, result.estimate):
            plot_trend(panels[0], pattern.window, trend)
        model: Any = self
        try:
            sample = model.simulate(result.estimate, pattern, np.random.default_rng(0))
        except (AttributeError, KeyError, ValueError):
            panels[1].set_visible(False)
            return
        plot_pattern(panels[1], sample)
        panels[1].set_title(f"a simulation, {len(sample):,} points")
