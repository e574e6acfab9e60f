"""The log-Gaussian Cox process with an exponential covariance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import attrs
import numpy as np

from estavg import (
    EstavgWarning,
    Estimator,
    InputError,
    Parameter,
    Scenario,
    Value,
)
from estavg_spatial import (
    NotIdentifiedWarning,
    PairFamily,
    PairProcess,
    PointPattern,
    is_clustered,
    positive,
    separate_parts,
)

from ._field import coarse_cell, draw_points, excess
from ._kernels import Array
from ._quadrats import fit_quadrats
from ._recipe import resting_on
from ._weights import Anchored

# Past this, a few cells hold nearly all the intensity, and few simulations show them.
_MOST_VARIANCE = 15.0


def _g(u: Array, variance: float) -> Array:
    return np.exp(variance * np.exp(-u))


@attrs.frozen(kw_only=True)
class LogGaussian(PairProcess):
    """Log-Gaussian Cox process: patches of every size.

    The logarithm of the intensity is a Gaussian field, whose covariance at distance r
    is variance x exp(-r/scale). The mean intensity is rho, or follows --trend.

    Example:
      estavg fit lgcp paracou.csv --window paracou.wkt
    """

    pair_family = PairFamily(_g, {"variance": (1e-3, 1, _MOST_VARIANCE)})
    default_weights = Anchored()
    # Beside `quadrats` it gains little, and would triple the time of a fit.
    default_indirect = False

    @property
    def survives_forks(self) -> bool:
        return not self.log_linear.has_functions

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        return super().estimators | {"quadrats": self._quadrats}

    @property
    def scenarios(self) -> dict[str, Scenario]:
        square = PointPattern([], (0, 1, 0, 1))
        level = dict.fromkeys(self.log_linear.slopes, 0.0)
        return {
            "small": Scenario(
                {"variance": 1, "scale": 0.06, "rho": 250, **level}, square
            ),
            "large": Scenario(
                {"variance": 1.5, "scale": 0.05, "rho": 500, **level}, square
            ),
            "uneven": Scenario(
                {"variance": 4, "scale": 0.05, "rho": 600, **level}, square
            ),
        }

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        # The pair fits understate a large variance, and so would understate the errors.
        return self._quadrats(pattern) | self.fit_intensity(pattern)

    def simulate(
        self,
        parameters: Mapping[str, Value],
        like: PointPattern,
        rng: np.random.Generator,
    ) -> PointPattern:
        variance, scale = positive(parameters, "variance", "scale")
        if variance > 2 * _MOST_VARIANCE:
            raise InputError(
                f"To simulate, variance must be at most {2 * _MOST_VARIANCE:g}; got "
                f"{variance:g}. It is the variance of the intensity's logarithm."
            )
        intensity = self.intensity(parameters, like.window)
        points = draw_points(intensity.maximum, variance, scale, like.window, rng)
        return intensity.thin(points, rng)

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        described = super().describe_parameters(pattern)
        if len(pattern) < 2:
            return described
        pilot = self.choose_pilot(None, pattern)
        area = pattern.window.area / pilot["scale"] ** 2
        # Four scales apart, the field's correlation is 0.02.
        patch = math.pi * 4**2
        # A window that misses the rare dense patches shows both a low intensity and too
        # small an error of it. The more uneven the field, the rarer they are.
        units = dict.fromkeys(described, area / (patch + excess(pilot["variance"])))
        units |= {"scale": area / patch, "variance": math.inf}
        return {name: resting_on(described[name], units[name]) for name in described}

    def suits_data(self, pattern: PointPattern, /) -> bool:
        return is_clustered(self.in_range(pattern), self.log_linear)

    def diagnose_fits(self, pattern: PointPattern) -> Iterator[EstavgWarning]:
        if not self.suits_data(pattern):
            yield NotIdentifiedWarning.no_clustering()
            return
        yield from super().diagnose_fits(pattern)
        pilot = self.choose_pilot(None, pattern)
        peak = self.intensity(pilot, pattern.window).maximum
        if cell := max(
            coarse_cell(peak, pilot["variance"], pilot["scale"], part) or 0
            for part in separate_parts(pattern.window)
        ):
            yield EstavgWarning(
                f"The field is simulated on cells of side {cell:.3g}, which is coarse "
                f"beside its scale, {pilot['scale']:.3g}. The errors and the check are "
                "rough below that distance. Fit a part of the window to confirm them."
            )

    def _quadrats(self, pattern: PointPattern) -> dict[str, float]:
        return dict(
            pattern.cached(
                fit_quadrats,
                self.pair_family,
                self.log_linear,
                *self.estimate("palm", pattern).values(),
            )
        )
