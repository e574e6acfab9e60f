"""Fit an interaction by one of its losses."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from .._trends.covariates import Basis
from . import losses
from .interaction import NEGLIGIBLE, RANGES, Interaction, is_gentle
from .plane import Plane
from .search import Loss, minimise, scan_and_minimise

LOSSES: dict[str, Callable[..., Loss]] = {
    "pseudo": losses.pseudo,
    "logistic": losses.logistic,
    "variational": losses.variational,
}
# Pairs are listed up to the first, or the second if they interact further apart. Beyond
# that, the energy is so smooth that it only adds a constant.
_REACHES = (1.75, 3.5)
# For each standard deviation of a covariate.
_STEEPEST = 20.0
_NO_INTERACTION = Interaction(np.ones_like, {}, smooth=True)


class GibbsFit(NamedTuple):
    """The logarithms of the parameters, with the range in spacings. Any slopes follow."""

    place: Array
    loss: float
    reach: float


def limits_of(interaction: Interaction, basis: Basis | None = None) -> Array:
    """Return rows for the least, the first and the greatest place."""
    slopes = [(-_STEEPEST, 0, _STEEPEST)] * len(basis.slopes if basis else ())
    return np.array([*np.log([RANGES, *interaction.shape.values()]), *slopes]).T


def fit_gibbs(
    pattern: PointPattern,
    interaction: Interaction,
    method: str,
    basis: Basis | None = None,
) -> GibbsFit:
    """The other two methods start from `pseudo`. The fit is cached on the pattern.

    The variational loss has no lower bound, so its search is always local.
    """
    return pattern.cached(_fit, interaction, method, basis)


def _fit(
    pattern: PointPattern, interaction: Interaction, method: str, basis: Basis | None
) -> GibbsFit:
    (low, start, high), least_reach = limits_of(interaction, basis), 0.0
    if method != "pseudo":
        start, _, least_reach = fit_gibbs(pattern, interaction, "pseudo", basis)
    is_local = method == "variational" or is_gentle(interaction)
    search = minimise if is_local else scan_and_minimise
    for reach in (r for r in _REACHES if r >= least_reach):
        loss = _loss(pattern, interaction, method, reach, basis)
        start, value = search(loss, start, low, high)
        own = np.exp(start[: len(interaction.parameters)])
        if abs(interaction.energy(np.array([reach]), own)[0]) < NEGLIGIBLE:
            break
    return GibbsFit(start, value, reach)


def gain_over_poisson(
    pattern: PointPattern, interaction: Interaction, basis: Basis | None = None
) -> float:
    """Return the logarithm of the ratio of the pseudo-likelihoods."""
    gain = -fit_gibbs(pattern, interaction, "pseudo", basis).loss
    return gain + (pattern.cached(_poisson_loss, basis) if basis else 0.0)


def _poisson_loss(pattern: PointPattern, basis: Basis) -> float:
    return _fit(pattern, _NO_INTERACTION, "pseudo", basis).loss


def gain_over_greatest(
    pattern: PointPattern,
    interaction: Interaction,
    name: str,
    basis: Basis | None = None,
) -> float:
    """Return the same against the best fit with one parameter at its greatest value."""
    best = fit_gibbs(pattern, interaction, "pseudo", basis)
    low, _, high = limits_of(interaction, basis)
    held = interaction.parameters.index(name)
    low[held] = high[held]
    loss = _loss(pattern, interaction, "pseudo", best.reach, basis)
    return minimise(loss, np.clip(best.place, low, high), low, high).loss - best.loss


def _loss(
    pattern: PointPattern,
    interaction: Interaction,
    method: str,
    reach: float,
    basis: Basis | None,
) -> Loss:
    plane, trend = Plane.of(pattern), [basis] if basis else []
    return LOSSES[method](interaction, plane, plane.places_of(pattern), reach, *trend)
