"""The curves on which a point process model is checked."""

from __future__ import annotations

import math

import numpy as np

from estavg import Summary

from .._geometry.pattern import PointPattern
from .._geometry.rounding import rounded_like
from .distances import empty_space, nearest_neighbour_function, places_for
from .pairs import k_up_to, pair_range
from .ranges import focused

_RADII = 32
_SHARES = np.arange(1, _RADII + 1) / _RADII


def summarise_pattern(pattern: PointPattern, like: PointPattern) -> dict[str, Summary]:
    """Return L, G and F at distances that depend on `like` alone.

    L by itself has little power, since the models are fitted to match it. G and F
    need no edge correction, since the data and the simulations share their window.
    """
    # Rounded coordinates leave gaps among the short distances, which are no misfit.
    pattern = rounded_like(pattern, like)
    spacing = 1 / math.sqrt(like.mean_intensity)
    closely = focused(like)
    rmax = pair_range(closely)
    nearest = spacing if closely is like else min(spacing, rmax / 4)
    r, k = (v[1:] for v in k_up_to(pattern, 0.8 * rmax, _RADII))
    return {
        "L": Summary(
            r,
            np.sqrt(k / math.pi) - r,
            axis="distance",
            label="L(r) − r",
            above="the data have more pairs of points than the model",
            below="the data have fewer pairs of points than the model",
        ),
        "G": Summary(
            *nearest_neighbour_function(pattern, nearest * _SHARES, border=False),
            axis="distance",
            label="share of points with a neighbour",
            above="more points have a neighbour that close than in the model",
            below="fewer points have a neighbour that close than in the model",
        ),
        "F": Summary(
            *empty_space(pattern, 2 * spacing * _SHARES, places_for(like), False),
            axis="distance",
            label="share of places near a point",
            above="the data leave less empty space than the model",
            below="the data leave more empty space than the model",
        ),
    }
