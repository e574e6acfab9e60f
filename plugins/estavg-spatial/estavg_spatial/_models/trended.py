"""What the models with a log-linear intensity and pair fits share."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, TypeAlias

import attrs
import numpy as np

from estavg import (
    EstavgWarning,
    InputError,
    Parameter,
    Result,
    Value,
)

from .._geometry.pattern import PointPattern
from .._geometry.window import Array, Window
from .._summaries.pairs import pair_range
from .._summaries.ranges import focused, remarks_on_range, with_range
from .._trends.trend import Intensity, Trend, described_slopes
from .apart import PartByPart
from .plot import TrendMap, plot_g, plot_l
from .process import PointProcess, positive

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

TrendOption: TypeAlias = Annotated[
    str | Mapping[str, Any] | None,
    "A log-linear trend in these terms: x, y, rasters (.asc or GeoTIFF), powers and products, "
    "as in x,y,x*y,elev=dem.asc,elev^2. By default there is none.",
]
"""The type of a model's `trend` field, with its help."""
FactorsOption: TypeAlias = Annotated[
    str | Sequence[str] | None,
    "The rasters of the trend that hold class codes, by name, with commas.",
]
#: A saved run names an option with this metadata only if it is set.
IF_SET = {"recorded": "if set"}

_CONSTANT = Trend()


@attrs.frozen(kw_only=True)
class LogLinearProcess(PointProcess):
    """A base for models whose intensity is a constant `rho`, or follows `trend`.

    With a trend, the parameters of the intensity are `intercept` and `beta_NAME`.

    Apart from the trend, the process is taken to be stationary and isotropic. So in a
    window that is not compact, the first `simulate` that a subclass defines is called for
    each part that lies beyond the reach of its `pair_curves`, with a slanted part turned
    level. A class sets `simulates_by_parts` to False to get the whole window as it is.
    """

    simulates_by_parts: ClassVar[bool] = True

    trend: TrendOption = None
    factors: FactorsOption = attrs.field(default=None, metadata=IF_SET)
    rmax: Annotated[
        float | None,
        "The greatest distance that the fits look at. By default it is a quarter of the "
        "window's shorter side, or of the width of its plots or corridor. It is less for "
        "crowded patterns and tiny clusters.",
    ] = attrs.field(default=None, metadata=IF_SET)

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        simulate = vars(cls).get("simulate")
        # The toolkit's own simulators are exact in any window, and waste no draws.
        own = cls.__module__.startswith(f"{__package__}.")
        # An override may depend on the place or the count, and its parent splits the window.
        overrides = any(hasattr(base, "simulate") for base in cls.__bases__)
        if inspect.isfunction(simulate) and not (own or overrides):
            cls.simulate = PartByPart(simulate)  # type: ignore[attr-defined]

    @functools.cached_property
    def log_linear(self) -> Trend:
        """The `trend` option, with its files read."""
        return Trend(self.trend, factors=self.factors)

    def in_range(self, pattern: PointPattern, most: float = math.inf) -> PointPattern:
        """Return the pattern as the fits see it: up to `rmax`, or less for tiny clusters.

        `most` shortens that range further, for one estimator.
        """
        # An empty pattern has no intensity to set a range by.
        if not len(pattern):
            pattern.require(2)
        sparingly = getattr(self, "recipe", None) == "paper"
        usual = focused(
            with_range(pattern, self.rmax), self.log_linear, sparingly=sparingly
        )
        return with_range(usual, most) if most < pair_range(usual) else usual

    def describe_data(self, pattern: PointPattern, /) -> dict[str, Any]:
        details, fitted = super().describe_data(pattern), self.in_range(pattern)
        usual = fitted is pattern and pattern.window.is_compact
        return details | ({} if usual else {"rmax": pair_range(fitted)})

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        yield from self.log_linear.diagnose(pattern)
        if self.rmax is not None:
            yield from remarks_on_range(pattern.window, self.rmax)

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
        described |= dict.fromkeys(coefficients, Parameter())
        if slopes and len(pattern):
            described |= described_slopes(self.log_linear, pattern.window)
            # Other slopes give as many points, if the trend turns about their centre.
            means = self.log_linear.fit(pattern).covariate_means
            described["intercept"] = Parameter(
                follows={p: -m for p, m in means.items()}
            )
        return described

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

    def _trend_map(
        self, window: Window, estimate: Mapping[str, Value]
    ) -> TrendMap | None:
        if self.log_linear.slopes and "intercept" in estimate:
            return TrendMap("intensity", self.intensity(estimate, window))
        return None

    def plot(self, figure: SubFigure, pattern: PointPattern, result: Result, /) -> None:
        # A check has a panel of its own for L.
        ratios = [1.2, 1.2, 1] if result.check else [1.2, 1.2, 1, 1]
        panels = figure.subplots(1, len(ratios), width_ratios=ratios)
        self._plot_maps(panels, pattern, result)
        curves: Any = functools.partial(self.pair_curves, result.estimate)
        if not panels[1].get_visible() or curves(np.ones(1)) is None:
            curves = None
        plot_g(panels[-1], self.in_range(pattern), self.log_linear, curves)
        if not result.check:
            plot_l(panels[2], self.in_range(pattern), self.log_linear, curves)
