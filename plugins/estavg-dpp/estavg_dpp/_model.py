"""The Gaussian DPP model and its recipes."""

from __future__ import annotations

import functools
import logging
import math
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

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
    GAUSSIAN,
    LEAST_REPULSION,
    METHODS,
    Intensity,
    LogLinearProcess,
    Method,
    NotIdentifiedWarning,
    PointPattern,
    Recipe,
    Window,
    as_recipe,
    check_simulated,
    fit_repulsion,
    is_clustered,
    positive,
    separate_parts,
)

from ._sampler import sample
from ._spectrum import Array
from ._tiles import central_part, sample_tiles, tiled_count

# The first two count the points that are drawn: the greatest intensity times the box,
# for each part of the window. The exact sampler is cubic in that, so past these counts
# it draws tiles.
_EXACT = {"extended": 600, "paper": 4000}
_SLOW_FROM = 700
# More points than twice this are represented by a part that holds about so many.
# From 16,000 / π points on, a square is fitted up to the same distance as any larger one.
_PART = 5200
# g = 1 − exp(−2r²/α²) is the Gaussian profile at the scale α/√8.
_ALPHA_PER_SCALE = math.sqrt(8)
# Shares of the bound on α. The intensity is uncertain, so they go past it.
_HYPOTHESES = (0.02, 0.2, 0.4, 0.6, 0.8, 1.0, 1.15, 1.35)
_NEAR_ZERO = 0.15
_ON_BOUND = 1 - 1e-9


def alpha_bound(greatest_intensity: float) -> float:
    """Return the largest α at which the process exists."""
    return 1 / math.sqrt(math.pi * greatest_intensity)


@attrs.frozen(kw_only=True)
class GaussianDPP(LogLinearProcess):
    """Gaussian determinantal point process: regular patterns.

    Points repel each other over a range alpha. The intensity is a constant rho, or
    log-linear with --trend. The process exists for alpha up to 1/sqrt(pi max rho).

    Example:
      estavg fit dpp pines.csv --window 0,96,0,100 --trend x
    """

    recipe: Annotated[
        Recipe,
        "paper bootstraps from the pcf fit and gives the normal interval; extended "
        "bootstraps from the mean of the three fits and inverts a test.",
    ] = attrs.field(default="extended", converter=as_recipe)

    @property
    def survives_forks(self) -> bool:
        return not self.log_linear.has_functions

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        estimators: dict[str, Estimator[PointPattern]] = {
            method: functools.partial(self._alpha, method) for method in METHODS
        }
        return estimators | {"poisson": self.fit_intensity}

    @property
    def scenarios(self) -> dict[str, Scenario]:
        square = PointPattern([], (0, 1, 0, 1))
        level, rising = alpha_bound(100), alpha_bound(4 * math.exp(4))
        slope = dict.fromkeys(self.log_linear.slopes, 0.0) | {
            "intercept": math.log(4),
            "beta_x": 4.0,
        }
        return {
            "dpp1": Scenario({"alpha": level, "rho": 100.0}, square),
            "dpp2": Scenario({"alpha": level / 2, "rho": 100.0}, square),
            "dpp3": Scenario(
                {"alpha": rising, **slope}, square, options={"trend": "x"}
            ),
            "dpp4": Scenario(
                {"alpha": rising / 2, **slope}, square, options={"trend": "x"}
            ),
        }

    def simulate(
        self,
        parameters: Mapping[str, Value],
        like: PointPattern,
        rng: np.random.Generator,
    ) -> PointPattern:
        (alpha,) = positive(parameters, "alpha")
        intensity = self.intensity(parameters, like.window)
        if alpha > (bound := alpha_bound(intensity.maximum)) * (1 + 1e-6):
            raise InputError(
                f"No Gaussian DPP has alpha = {alpha:g} and an intensity that reaches "
                f"{intensity.maximum:g}. Lower alpha to at most {bound:.7g}."
            )
        check_simulated(tiled_count(intensity.maximum, like.window))
        size = intensity.maximum * math.prod(like.window.sides)
        draw = sample if size <= _EXACT[self.recipe] else sample_tiles
        return intensity.thin(draw(intensity.maximum, alpha, like.window, rng), rng)

    def prepare(self, data: Any, /) -> PointPattern:
        pattern = super().prepare(data)
        size = _size(self.log_linear.fit(pattern), pattern.window)
        if _SLOW_FROM < size <= _EXACT[self.recipe]:
            _announce_long_run(round(size, -2))
        return pattern

    def representative_part(
        self, pattern: PointPattern, /
    ) -> tuple[PointPattern, float] | None:
        # No part shows a whole trend.
        if self.log_linear.slopes or len(pattern) <= 2 * _PART:
            return None
        part = pattern.cached(central_part, _PART)
        return part, part.window.area / pattern.window.area

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, float]:
        methods = METHODS if self.recipe == "extended" else ("pcf",)
        alphas = [self._alpha(method, pattern)["alpha"] for method in methods]
        return {"alpha": sum(alphas) / len(alphas)} | self.fit_intensity(pattern)

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        alpha = Parameter(
            domain=(0, math.inf),
            projection=(LEAST_REPULSION * self._bound(pattern), self._bound(pattern))
            if len(pattern)
            else (0, math.inf),
            interval="normal"
            if self.recipe == "paper" or self._is_tiled(pattern)
            else "inversion",
        )
        return {"alpha": alpha} | super().describe_parameters(pattern)

    def hypotheses(
        self, parameter: str, pattern: PointPattern, /
    ) -> list[dict[str, float]]:
        if parameter != "alpha":
            return []
        fitted, bound = self.log_linear.fit(pattern), self._bound(pattern)
        # Past its bound, α needs a lower intensity: the nearest at which it exists.
        return [
            {"alpha": share * bound}
            | fitted.with_mean(fitted.mean / max(share, 1) ** 2).parameters
            for share in _HYPOTHESES
        ]

    def describe_data(self, pattern: PointPattern, /) -> dict[str, Any]:
        details: dict[str, Any] = {
            **super().describe_data(pattern),
            "alpha_max": self._bound(pattern),
        }
        if self._is_tiled(pattern):
            details["simulations"] = "drawn in tiles, which is approximate"
        if part := self.representative_part(pattern):
            details["simulations"] += (
                f"; the check and the errors come from a central part of {len(part[0]):,} "
                "points, the errors scaled by area"
            )
        return details

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        bound, share = self._bound(pattern), self._share_of_bound(pattern)
        if share > _ON_BOUND:
            yield EstavgWarning(
                f"Most single fits of alpha sit on its upper bound, {bound:.4g}, though their "
                "average may not: the pattern is at least as regular as this model allows. "
                "A Gibbs process may suit it better."
            )
        elif share < _NEAR_ZERO:
            yield NotIdentifiedWarning(
                "alpha is near 0: the pattern shows no repulsion. It is close to Poisson, "
                "or clustered, which no DPP can be; for clusters, try the Thomas model."
            )

    def suits_data(self, pattern: PointPattern, /) -> bool:
        return not is_clustered(pattern, self.log_linear)

    def advise_on_misfit(self, pattern: PointPattern, /) -> str:
        if self._share_of_bound(pattern) > _ON_BOUND:
            return (
                "The pattern is more regular than any DPP can be. Try the model gibbs."
            )
        return super().advise_on_misfit(pattern)

    def pair_curves(
        self, parameters: Mapping[str, Value], r: Array
    ) -> tuple[Array, Array]:
        (alpha,) = positive(parameters, "alpha")
        return GAUSSIAN.curves(-math.pi * alpha**2 / 2, alpha / _ALPHA_PER_SCALE, r)

    def _is_tiled(self, pattern: PointPattern) -> bool:
        fitted = len(pattern) and _size(self.log_linear.fit(pattern), pattern.window)
        return fitted > _EXACT[self.recipe]

    def _share_of_bound(self, pattern: PointPattern) -> float:
        alphas = [self._alpha(method, pattern)["alpha"] for method in METHODS]
        return float(np.median(alphas)) / self._bound(pattern)

    def _alpha(self, method: Method, pattern: PointPattern) -> dict[str, float]:
        most = self._bound(pattern) / _ALPHA_PER_SCALE
        fit = fit_repulsion(
            self.in_range(pattern), GAUSSIAN, method, most, self.log_linear
        )
        return {"alpha": fit.scale * _ALPHA_PER_SCALE}

    def _bound(self, pattern: PointPattern) -> float:
        return alpha_bound(self.log_linear.fit(pattern).maximum)


def _size(intensity: Intensity, window: Window) -> float:
    return intensity.maximum * max(math.prod(p.sides) for p in separate_parts(window))


@functools.cache
def _announce_long_run(size: float) -> None:
    logging.getLogger("estavg").warning(
        "Each DPP simulation draws about %d points, at a cost that grows as their cube, "
        "so this will be a long run. More workers, or the default recipe, shorten it.",
        size,
    )
