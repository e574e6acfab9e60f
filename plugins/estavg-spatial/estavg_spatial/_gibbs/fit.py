"""Fit an interaction by one of its losses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._geometry.pattern import PointPattern
from .._geometry.window import Array
from . import losses
from .interaction import NEGLIGIBLE, RANGES, Interaction, is_gentle
from .plane import Plane
from .search import Loss, minimise, scan_and_minimise

LOSSES = {
    "pseudo": losses.pseudo,
    "logistic": losses.logistic,
    "variational": losses.variational,
}
# Pairs are listed up to the first, or the second if they interact further apart. Beyond
# that, the energy is so smooth that it only adds a constant.
_REACHES = (1.75, 3.5)


class GibbsFit(NamedTuple):
    """The logarithms of the parameters, with the range in spacings."""

    place: Array
    loss: float
    reach: float


def limits_of(interaction: Interaction) -> Array:
    """Return rows for the least, the first and the greatest logarithms of the parameters."""
    return np.log([RANGES, *interaction.shape.values()]).T


def fit_gibbs(pattern: PointPattern, interaction: Interaction, method: str) -> GibbsFit:
    """The other two methods start from `pseudo`. The fit is cached on the pattern.

    The variational loss has no lower bound, so its search is always local.
    """
    return pattern.cached(_fit, interaction, method)


def _fit(pattern: PointPattern, interaction: Interaction, method: str) -> GibbsFit:
    (low, start, high), least_reach = limits_of(interaction), 0.0
    if method != "pseudo":
        start, _, least_reach = fit_gibbs(pattern, interaction, "pseudo")
    is_local = method == "variational" or is_gentle(interaction)
    search = minimise if is_local else scan_and_minimise
    for reach in (r for r in _REACHES if r >= least_reach):
        loss = _loss(pattern, interaction, method, reach)
        start, value = search(loss, start, low, high)
        beyond = interaction.energy(np.array([reach]), np.exp(start))
        if abs(beyond[0]) < NEGLIGIBLE:
            break
    return GibbsFit(start, value, reach)


def gain_over_poisson(pattern: PointPattern, interaction: Interaction) -> float:
    """Return the logarithm of the ratio of the pseudo-likelihoods."""
    return -fit_gibbs(pattern, interaction, "pseudo").loss


def gain_over_greatest(
    pattern: PointPattern, interaction: Interaction, name: str
) -> float:
    """Return the same against the best fit with one parameter at its greatest value."""
    best = fit_gibbs(pattern, interaction, "pseudo")
    low, _, high = limits_of(interaction)
    held = interaction.parameters.index(name)
    low[held] = high[held]
    loss = _loss(pattern, interaction, "pseudo", best.reach)
    return minimise(loss, np.clip(best.place, low, high), low, high).loss - best.loss


def _loss(
    pattern: PointPattern, interaction: Interaction, method: str, reach: float
) -> Loss:
    plane = Plane.of(pattern)
    return LOSSES[method](interaction, plane, plane.places_of(pattern), reach)
