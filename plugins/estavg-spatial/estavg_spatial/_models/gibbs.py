"""Pairwise Gibbs processes, for any interaction."""

from __future__ import annotations

import functools
import math
import statistics
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

import attrs
import numpy as np

from estavg import (
    Convex,
    DataWarning,
    EstavgWarning,
    Estimator,
    InputError,
    Parameter,
    Result,
    Value,
    WeightSolver,
)
from estavg.io import notify

from .._files.windows import read_window
from .._geometry.packing import scattered
from .._geometry.pattern import MAX_POINTS, PointPattern
from .._geometry.window import Window
from .._gibbs.chain import MOST_SWEEPS, Chain, table_of
from .._gibbs.field import Slopes
from .._gibbs.fit import (
    LOSSES,
    fit_gibbs,
    gain_over_greatest,
    gain_over_poisson,
    limits_of,
)
from .._gibbs.interaction import RANGES, Interaction
from .._gibbs.losses import inner_area
from .._gibbs.plane import Plane
from .._trends.covariates import Basis
from .._trends.trend import Intensity, Trend, basis_on, described_slopes
from .identified import NotIdentifiedWarning
from .plot import TrendMap, plot_interaction
from .process import PointProcess, positive
from .trended import IF_SET, FactorsOption, TrendOption

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

# A fit that leaves out the border needs so many points, in the mean, in what is left.
_LEAST_INNER = 10
# A likelihood ratio's 5% points for one and two parameters. The second is doubled, since
# a pseudo-likelihood counts each pair twice; the first is not, so that only a flat one warns.
_FLAT, _POISSON = 1.92, 6.0
# The logarithms of the ranges to test, about the pilot, in units of 1 / √points. That is
# about their standard error.
_TESTED = np.linspace(-3, 3, 5)
# Repulsion hides a trend, so a standardised slope errs about this much more.
_STIFFNESS = 3


@attrs.frozen(kw_only=True)
class GibbsProcess(PointProcess):
    """A complete model of a regular pattern, once a subclass sets `interaction`.

    Given the number of points, the density is proportional to the product of h over
    all pairs. It is fitted by `pseudo`, `logistic` and, if h is smooth, `variational`.
    The indirect estimator joins them, and the intervals are on the log scale. That of
    the range is stretched by test inversion, which also gives those of the slopes.

    With a `trend`, each point adds the factor exp(Σ beta_NAME × covariate). There is no
    intercept and no `variational` fit. Repulsion makes the intensity flatter than this.
    """

    interaction: ClassVar[Interaction]
    default_weights: ClassVar[WeightSolver] = Convex()
    default_indirect: ClassVar[bool] = True
    stretches_intervals: ClassVar[bool] = True

    trend: TrendOption = attrs.field(default=None, metadata=IF_SET)
    factors: FactorsOption = attrs.field(default=None, metadata=IF_SET)

    @functools.cached_property
    def log_linear(self) -> Trend:
        """The `trend` option, with its files read."""
        return Trend(self.trend, factors=self.factors)

    def _basis(self, window: Window) -> Basis | None:
        return basis_on(self.log_linear, window) if self.log_linear.slopes else None

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        return {m: functools.partial(self._estimate, m) for m in self._methods}

    @property
    def _methods(self) -> list[str]:
        # It would need the covariates' derivatives, which a raster lacks.
        is_smooth = self.interaction.smooth and not self.log_linear.slopes
        return [m for m in LOSSES if m != "variational" or is_smooth]

    def _estimate(self, method: str, pattern: PointPattern) -> dict[str, float]:
        plane, names = Plane.of(pattern), self.interaction.parameters
        if method != "pseudo" and inner_area(plane) < _LEAST_INNER:
            return {}
        basis = self._basis(pattern.window)
        place = fit_gibbs(pattern, self.interaction, method, basis).place
        values = np.exp(place[: len(names)])
        values[0] *= plane.spacing
        slopes = basis.stated(place[len(names) :]) if basis else {}
        return dict(zip(names, values.tolist(), strict=True)) | slopes

    def _fits(self, pattern: PointPattern) -> list[Any]:
        return [fit for m in self._methods if (fit := self._estimate(m, pattern))]

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        # Each fit is the worst of them in some setting.
        fits = self._fits(pattern)
        return {
            name: math.exp(statistics.median(math.log(fit[name]) for fit in fits))
            if name in self.interaction.parameters
            else statistics.mean(fit[name] for fit in fits)
            for name in fits[0]
        }

    def hypotheses(
        self, parameter: str, pattern: PointPattern, /
    ) -> list[dict[str, float]]:
        # The fits follow a rise of the range or of a slope only in part, which no sample at
        # the pilot shows.
        pilot, basis = self.choose_pilot(None, pattern), self._basis(pattern.window)
        if basis and parameter in basis.slopes:
            unit = (
                _STIFFNESS * np.equal(basis.slopes, parameter) / math.sqrt(len(pattern))
            )
            moves = (basis.stated(step * unit) for step in _TESTED)
            return [
                pilot | {p: pilot[p] + d for p, d in move.items()} for move in moves
            ]
        if parameter != "range":
            return []
        ranges = pilot["range"] * np.exp(_TESTED / math.sqrt(len(pattern)))
        limits = RANGES[[0, -1]] * Plane.of(pattern).spacing
        return [pilot | {"range": r} for r in np.unique(ranges.clip(*limits)).tolist()]

    def design(
        self,
        *,
        window: Annotated[
            str, "XMIN,XMAX,YMIN,YMAX, or a file of polygons."
        ] = "0,1,0,1",
        size: Annotated[int, "The number of points."] = 100,
    ) -> PointPattern:
        if not 2 <= size <= MAX_POINTS:
            raise InputError(f"size must be from 2 to {MAX_POINTS:,}; got {size}.")
        region, rng = read_window(window), np.random.default_rng(0)
        # Only their number counts.
        points = scattered(region, (2 * size + 100) / region.area, rng)
        return PointPattern(points[:size], region)

    def simulate(
        self,
        parameters: Mapping[str, Value],
        like: PointPattern,
        rng: np.random.Generator,
    ) -> PointPattern:
        """Draw as many points as `like` has, in its window."""
        chain = self._chain(parameters, like, rng)
        if not chain.settle():
            notify(_unsettled())
        points = Plane.of(like).points_at(chain.places)
        return PointPattern(points, like.window, simulated=True)

    def _chain(
        self,
        parameters: Mapping[str, Value],
        like: PointPattern,
        rng: np.random.Generator,
    ) -> Chain:
        plane, trend = Plane.of(like), None
        if basis := self._basis(like.window):
            trend = Slopes(basis, basis.standardised(parameters)[1])
            if not np.isfinite(trend.values).all():
                raise InputError(f"The slopes must be finite; got {dict(parameters)}.")
        values = np.array(positive(parameters, *self.interaction.parameters))
        values[0] /= plane.spacing
        return Chain(plane, len(like), table_of(self.interaction, values), rng, trend)

    def prepare(self, data: Any, /) -> PointPattern:
        pattern = super().prepare(data)
        if len(repeats := pattern.duplicate_rows()):
            raise InputError(
                f"{len(repeats)} of {len(pattern)} points are duplicates of an earlier one; "
                f"the first is row {repeats[0] + 1}. Points that repel never coincide. "
                "Remove them if they are errors, or jitter rounded coordinates."
            )
        return pattern

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        identified = len(pattern) < 2 or self.suits_data(pattern)
        about = Parameter(domain=(0, math.inf), interval="log", identified=identified)
        slopes = {
            name: own if own.follows else Parameter(interval="inversion")
            for name, own in described_slopes(self.log_linear, pattern.window).items()
        }
        return dict.fromkeys(self.interaction.parameters, about) | slopes

    def describe_data(self, pattern: PointPattern, /) -> dict[str, Any]:
        plane = Plane.of(pattern)
        details = super().describe_data(pattern) | {"spacing": plane.spacing}
        if self.log_linear.slopes:
            details["slopes"] = (
                "of the trend, which repulsion flattens; not of the intensity"
            )
        if inner_area(plane) < _LEAST_INNER:
            names = " and ".join(m for m in self.estimators if m != "pseudo")
            details["left out"] = f"{names}, since few points lie clear of the edge"
        return details

    def suits_data(self, pattern: PointPattern, /) -> bool:
        gain = gain_over_poisson(pattern, self.interaction, self._basis(pattern.window))
        return gain > _POISSON and not len(pattern.duplicate_rows())

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        yield from self.log_linear.diagnose(pattern)
        if not self.suits_data(pattern):
            yield NotIdentifiedWarning(
                f"The {' and the '.join(self.interaction.parameters)} are not identified: the "
                "points keep no further apart than a Poisson pattern's could. Do not "
                "interpret these estimates."
            )
            return
        yield from self._open_ended(pattern)
        pilot = self.choose_pilot(None, pattern)
        if not self._chain(pilot, pattern, np.random.default_rng(0)).settle():
            yield _unsettled()

    def _open_ended(self, pattern: PointPattern) -> Iterator[EstavgWarning]:
        pilot, limits = (
            self.choose_pilot(None, pattern),
            np.exp(limits_of(self.interaction)),
        )
        limits[:, 0] *= Plane.of(pattern).spacing
        for name, (least, _, most) in zip(
            self.interaction.parameters, limits.T, strict=True
        ):
            # Ever sharper interactions all look like hard discs.
            flat = (
                name != "range"
                and gain_over_greatest(
                    pattern, self.interaction, name, self._basis(pattern.window)
                )
                < _FLAT
            )
            if math.isclose(pilot[name], least):
                side, end = "smaller", least
            elif flat or math.isclose(pilot[name], most):
                side, end = "larger", most
            else:
                continue
            yield NotIdentifiedWarning(
                f"The {name} is not identified: {end:.3g}, the limit of the search, suits the "
                f"data about as well as any value. It may be {side} than its interval says."
            )

    def advise_on_misfit(self, pattern: PointPattern, /) -> str:
        if not self.suits_data(pattern):
            return "The points do not repel each other. If they gather, try a cluster model."
        if self.log_linear.slopes:
            return "Try other terms in the trend, and check that the window is the right one."
        return (
            "If the density of points varies, try a trend (--trend x,y, or covariates). Check "
            "that the window is the right one."
        )

    def _trend_map(
        self, window: Window, estimate: Mapping[str, Value]
    ) -> TrendMap | None:
        if not (basis := self._basis(window)) or not estimate.keys() >= {*basis.slopes}:
            return None
        shape = Intensity(self.log_linear, basis, 0.0, basis.standardised(estimate)[1])
        return TrendMap("trend, over its mean", shape.with_mean(1))

    def plot(self, figure: SubFigure, pattern: PointPattern, result: Result, /) -> None:
        panels = figure.subplots(1, 3)
        self._plot_maps(panels, pattern, result)
        if set(result.estimate) >= set(self.interaction.parameters):
            h = functools.partial(self.interaction.at, parameters=result.estimate)
            plot_interaction(panels[2], pattern, h)
        else:
            panels[2].set_visible(False)


def _unsettled() -> DataWarning:
    return DataWarning(
        f"The chain has not settled in {MOST_SWEEPS} sweeps: its points are jammed, as on a "
        "lattice. Its simulations are less regular than the model, so any errors and check "
        "that rest on them are rough."
    )
