"""What every point process model shares."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal, TypeAlias, get_args

import attrs
import numpy as np

from estavg import EstavgWarning, InputError, Parameter, Value
from estavg.io import write_table

from .._files.points import read_pattern
from .._files.windows import read_window
from .._geometry.pattern import DuplicatePointsWarning, PointPattern, as_points, extent
from .._geometry.window import Window
from .._trends.trend import Intensity, Trend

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


def positive(parameters: Mapping[str, Value], *names: str) -> list[float]:
    """Return the named parameters, which a simulator needs to be above zero."""
    for name in names:
        if not 0 < parameters[name] < np.inf:
            raise InputError(
                f"To simulate, {name} must be positive and finite; got {parameters[name]}."
            )
    return [float(parameters[name]) for name in names]


class PointProcess:
    """A base for models of a `PointPattern`: it reads, writes and checks one.

    A subclass adds `estimators` and `simulate`.
    """

    __slots__ = ()

    releases_gil = True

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
        return data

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
        _, firsts = np.unique(pattern.points @ [1, 1j], return_index=True)
        repeats = np.setdiff1d(np.arange(len(pattern)), firsts, assume_unique=True)
        if len(repeats):
            yield DuplicatePointsWarning(
                f"{len(repeats)} of {len(pattern)} points are duplicates of an earlier one; "
                f"the first is row {repeats[0] + 1}. They are kept, and look like very tight "
                "clusters. Remove them if they are errors, or jitter rounded coordinates."
            )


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
