"""The shape of a model's pair correlation."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from estavg import InputError

from .._geometry.window import Array

_PIECES = 1024


@attrs.frozen(eq=False)
class PairProfile:
    """A law of distance at unit scale, which gives a family of K and g.

        K(r) = πr² + strength × cdf(r / scale)
        g(r) = 1 + strength × density(r / scale) / scale²

    In a cluster process it is the law of the distance between two siblings, and
    the strength is 1/κ. `density` is per unit area: cdf′(u) = 2πu × density(u).
    Both take arrays. They are tabulated once, so they need not be fast.
    """

    cdf: Callable[[Array], Array]
    density: Callable[[Array], Array]

    def curves(self, strength: float, scale: float, r: Array) -> tuple[Array, Array]:
        """Return K and g at the distances `r`."""
        k = math.pi * r**2 + strength * self.cdf(r / scale)
        return k, 1 + strength * self.density(r / scale) / scale**2

    @functools.cached_property
    def tables(self) -> tuple[Array, Array]:
        """`cdf` and `density` as cubic pieces in u / (1 + u), which holds any tail."""
        self._check()
        within = np.linspace(0, 1, 4)
        v = np.minimum((np.arange(_PIECES + 1)[:, None] + within) / _PIECES, 1 - 1e-9)
        to_powers = np.linalg.inv(np.vander(within, increasing=True)).T
        cdf, density = (
            np.reshape(function((v / (1 - v)).ravel()), v.shape) @ to_powers
            for function in (self.cdf, self.density)
        )
        return cdf, density

    def _check(self) -> None:
        u = np.geomspace(1e-4, 1e3, 20_001)
        middles = np.sqrt(u[1:] * u[:-1])
        integral = np.cumsum(2 * math.pi * middles * self.density(middles) * np.diff(u))
        rise = (cdf := self.cdf(u))[1:] - cdf[0]
        worst = int(np.abs(integral - rise).argmax())
        if not abs(integral[worst] - rise[worst]) <= 0.02 * np.abs(rise).max():
            raise InputError(
                f"The density of a PairProfile is not that of its cdf: up to u = "
                f"{u[worst + 1]:.3g}, the cdf rises by {rise[worst]:.3g}, but 2πu × density "
                f"integrates to {integral[worst]:.3g}. The density is per unit area."
            )


def _gaussian_cdf(u: Array) -> Array:
    return -np.expm1(-(u**2) / 4)


def _gaussian_density(u: Array) -> Array:
    return np.exp(-(u**2) / 4) / (4 * math.pi)


GAUSSIAN = PairProfile(_gaussian_cdf, _gaussian_density)
"""The profile of the distance between two independent standard normal points."""
