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
from .._gibbs.chain import MOST_SWEEPS, Chain, table_of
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
from .identified import NotIdentifiedWarning
from .plot import plot_interaction
from .process import PointProcess, positive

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


@attrs.frozen(kw_only=True)
class GibbsProcess(PointProcess):
    """A complete model of a regular pattern, once a subclass sets `interaction`.

    Given the number of points, the density is proportional to the product of h over
    all pairs. It is fitted by `pseudo`, `logistic` and, if h is smooth, `variational`.
    The indirect estimator joins them, and the intervals are on the log scale. That of
    the range is stretched by test inversion.
    """

    interaction: ClassVar[Interaction]
    default_weights: ClassVar[WeightSolver] = Convex()
    default_indirect: ClassVar[bool] = True
    stretches_intervals: ClassVar[bool] = True

    trend: Annotated[str | None, "A Gibbs model has no trend yet."] = attrs.field(
        default=None, metadata={"recorded": "if set"}
    )

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        return {m: functools.partial(self._estimate, m) for m in self._methods}

    @property
    def _methods(self) -> list[str]:
        return [m for m in LOSSES if m != "variational" or self.interaction.smooth]

    def _estimate(self, method: str, pattern: PointPattern) -> dict[str, float]:
        plane, names = Plane.of(pattern), self.interaction.parameters
        if method != "pseudo" and inner_area(plane) < _LEAST_INNER:
            return {}
        values = np.exp(fit_gibbs(pattern, self.interaction, method).place)
        values[0] *= plane.spacing
        return dict(zip(names, values.tolist(), strict=True))

    def _fits(self, pattern: PointPattern) -> list[Any]:
        return [fit for m in self._methods if (fit := self._estimate(m, pattern))]

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        # Each fit is the worst of them in some setting.
        fits = self._fits(pattern)
        return {
            name: math.exp(statistics.median(math.log(fit[name]) for fit in fits))
            for name in self.interaction.parameters
        }

    def hypotheses(
        self, parameter: str, pattern: PointPattern, /
    ) -> list[dict[str, float]]:
        # The fits follow a rise of the range only in part, which no sample at the pilot shows.
        if parameter != "range":
            return []
        pilot = self.choose_pilot(None, pattern)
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
        self._refuse_trend()
        plane = Plane.of(like)
        values = np.array(positive(parameters, *self.interaction.parameters))
        values[0] /= plane.spacing
        return Chain(plane, len(like), table_of(self.interaction, values), rng)

    def _refuse_trend(self) -> None:
        # Not when the model is built, so that the others in a comparison go on.
        if self.trend:
            raise InputError(
                f"A Gibbs model has no trend yet; got {self.trend!r:.60}. Leave it out and "
                "fit a part of the window where the density is even, or use a DPP."
            )

    def prepare(self, data: Any, /) -> PointPattern:
        self._refuse_trend()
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
        return dict.fromkeys(self.interaction.parameters, about)

    def describe_data(self, pattern: PointPattern, /) -> dict[str, Any]:
        plane = Plane.of(pattern)
        details = super().describe_data(pattern) | {"spacing": plane.spacing}
        if inner_area(plane) < _LEAST_INNER:
            names = " and ".join(m for m in self.estimators if m != "pseudo")
            details["left out"] = f"{names}, since few points lie clear of the edge"
        return details

    def suits_data(self, pattern: PointPattern, /) -> bool:
        repels = gain_over_poisson(pattern, self.interaction) > _POISSON
        return repels and not self.trend and not len(pattern.duplicate_rows())

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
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
        for name, (least, _, most) in zip(pilot, limits.T, strict=True):
            # Ever sharper interactions all look like hard discs.
            flat = (
                name != "range"
                and gain_over_greatest(pattern, self.interaction, name) < _FLAT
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
        return "Check that the density of points is even, and that the window is the right one."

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
