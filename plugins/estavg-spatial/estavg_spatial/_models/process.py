"""What every point process model shares."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias, get_args

import attrs
import numpy as np

from estavg import (
    EstavgWarning,
    InputError,
    Parameter,
    ParametricBootstrap,
    Result,
    SigmaEstimator,
    Summary,
    Value,
)
from estavg.io import write_table

from .._files.points import read_pattern
from .._files.windows import read_window
from .._geometry.pattern import DuplicatePointsWarning, PointPattern, as_points, extent
from .._geometry.window import Array, Window
from .._summaries.checking import summarise_pattern
from .._trends.trend import Intensity, Trend
from .plot import plot_g, plot_l, plot_pattern

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

Recipe: TypeAlias = Literal["paper", "extended"]
WindowFlag: TypeAlias = Annotated[
    str | None,
    "The region that was surveyed: XMIN,XMAX,YMIN,YMAX, a file of WKT or GeoJSON, "
    "or, if it is unknown, bbox or hull.",
]
TrendOption: TypeAlias = Annotated[
    str | Mapping[str, Any] | None,
    "A log-linear intensity in these terms: x, y and ESRI ASCII grids, as in "
    "x,y,height=dem.asc. By default it is constant.",
]


def as_recipe(recipe: Recipe) -> Recipe:
    """Check the `recipe` option of a spatial model."""
    if recipe not in get_args(Recipe):
        raise InputError(
            f"There is no recipe {recipe!r}. Choose from: paper, extended."
        )
    return recipe


def recipe_sigma(recipe: Recipe) -> ParametricBootstrap:
    """Return the bootstrap of a spatial model. Its fits are too costly to nest."""
    if recipe == "paper":
        return ParametricBootstrap(100)
    return ParametricBootstrap("auto", nested=False)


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
    def default_sigma(self) -> SigmaEstimator:
        return recipe_sigma(getattr(self, "recipe", "extended"))

    def read(
        self,
        path: str,
        /,
        *,
        window: WindowFlag = None,
        x: Annotated[str | None, "The column of x, by name or number."] = None,
        y: Annotated[str | None, "The column of y, by name or number."] = None,
    ) -> PointPattern:
        return read_pattern(path, window, x=x, y=y)

    def design(
        self,
        *,
        window: Annotated[
            str, "XMIN,XMAX,YMIN,YMAX, or a WKT or GeoJSON file."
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
        return {"points": len(pattern), "window": str(pattern.window)}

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

    def _plot_maps(self, panels: Any, pattern: PointPattern, result: Result) -> None:
        """Draw the data and one simulation of the fit, if it can be simulated."""
        plot_pattern(panels[0], pattern)
        model: Any = self
        try:
            sample = model.simulate(result.estimate, pattern, np.random.default_rng(0))
        except (AttributeError, KeyError, ValueError):
            panels[1].set_visible(False)
            return
        plot_pattern(panels[1], sample)
        panels[1].set_title(f"a simulation, {len(sample):,} points")


_CONSTANT = Trend()


@attrs.frozen(kw_only=True)
class LogLinearProcess(PointProcess):
    """A base for models whose intensity is a constant `rho`, or follows `trend`.

    With a trend, the parameters of the intensity are `intercept` and `beta_NAME`.
    """

    trend: TrendOption = None

    @functools.cached_property
    def log_linear(self) -> Trend:
        """The `trend` option, with its files read."""
        return Trend(self.trend)

    def fit_intensity(self, pattern: PointPattern) -> dict[str, float]:
        """Estimate the parameters of the intensity, by Poisson likelihood."""
        if self.log_linear.slopes:
            return self.log_linear.fit(pattern).parameters
        # The fit would round this on its way through a logarithm.
        return {"rho": pattern.mean_intensity}

    def intensity(self, parameters: Mapping[str, Value], window: Window) -> Intensity:
        """Return the intensity that the parameters stand for."""
        if self.log_linear.slopes and "rho" not in parameters:
            return self.log_linear.intensity(parameters, window)
        if self.log_linear.slopes and "intercept" in parameters:
            raise InputError(
                "Both rho and a trend's coefficients were given. Keep one."
            )
        (rho,) = positive(parameters, "rho")
        return _CONSTANT.intensity({"intercept": math.log(rho)}, window)

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        slopes = self.log_linear.slopes
        coefficients = ("intercept", *slopes) if slopes else ()
        described = {"rho": Parameter(domain=(0, math.inf))}
        return described | dict.fromkeys(coefficients, Parameter())

    def pair_curves(
        self, parameters: Mapping[str, Value], r: Array
    ) -> tuple[Array, Array] | None:
        """Return the model's K and g at distances above zero, for plots, if known."""
        return None

    def advise_on_misfit(self, pattern: PointPattern, /) -> str:
        if self.log_linear.slopes:
            return "Try other covariates in the trend, or another model."
        return (
            "If the density of points varies across the window, try a trend (--trend x,y, "
            "or covariates). Otherwise try another model."
        )

    def plot(self, figure: SubFigure, pattern: PointPattern, result: Result, /) -> None:
        # A check has a panel of its own for L.
        ratios = [1.2, 1.2, 1] if result.check else [1.2, 1.2, 1, 1]
        panels = figure.subplots(1, len(ratios), width_ratios=ratios)
        self._plot_maps(panels, pattern, result)
        curves: Any = functools.partial(self.pair_curves, result.estimate)
        if not panels[1].get_visible() or curves(np.ones(1)) is None:
            curves = None
        plot_g(panels[-1], pattern, self.log_linear, curves)
        if not result.check:
            plot_l(panels[2], pattern, self.log_linear, curves)
