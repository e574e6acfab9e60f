"""How two points of a Gibbs process bear on each other."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping

import attrs
import numpy as np

from estavg import InputError

from .._fitting.family import as_limits
from .._geometry.window import Array

# In mean spacings of the points, as every length in this folder is.
STEP = 0.0025
RANGES = np.array([0.05, 0.7, 1.6])
# An energy below this is left out, and h = 0 is taken for one so high.
NEGLIGIBLE, FORBIDDEN = 1e-3, 700.0
# An h of this slope rises from 0 to 1 within a third of its range.
_STEEP = 3.0


def _as_shape(shape: Mapping[str, tuple[float, float, float]]) -> dict[str, Array]:
    if "range" in shape:
        raise InputError(
            "The name 'range' is taken: every interaction is given one. Write h in units "
            "of the range, and list only its other parameters."
        )
    return as_limits(shape)


@attrs.frozen(eq=False)
class Interaction:
    """The factor h that a pair of points gives to the density of a pattern.

    Attributes
    ----------
    h
        A function `(t, **shape)` of an array of distances in units of the `range`. It
        must tend to 1 far away.
    shape
        For each other parameter: its least value, where its search starts, and its
        greatest value.
    smooth
        Whether h has two derivatives. The `variational` fit needs them.

    Examples
    --------
    >>> ramp = Interaction(lambda t, power: np.minimum(t, 1) ** power, {"power": (1, 2, 9)})
    >>> ramp.at(np.array([1.0, 3.0]), {"range": 2, "power": 2})
    array([0.25, 1.  ])
    """

    h: Callable[..., Array]
    shape: Mapping[str, Array] = attrs.field(converter=_as_shape)
    smooth: bool = attrs.field(default=False, kw_only=True)

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("range", *self.shape)

    def at(self, r: Array, parameters: Mapping[str, float]) -> Array:
        """Return h at the distances `r`."""
        with np.errstate(over="ignore"):
            return self.h(
                r / parameters["range"], **{p: parameters[p] for p in self.shape}
            )

    def energy(self, r: Array, values: Array) -> Array:
        """Return −log h, for `values` in the order of `parameters`."""
        h = self.at(r, dict(zip(self.parameters, values.tolist(), strict=True)))
        return -np.log(np.maximum(h, math.exp(-FORBIDDEN)))


def midpoints(reach: float) -> Array:
    """Return the distances of a table, whose entry k serves those from k steps on."""
    return (np.arange(math.ceil(reach / STEP) + 1) + 0.5) * STEP


@functools.lru_cache(maxsize=16)
def is_gentle(interaction: Interaction) -> bool:
    """Tell whether the slope of a loss can lead to the range from afar."""
    start = {name: limits[1] for name, limits in interaction.shape.items()}
    h = interaction.at(midpoints(RANGES[-1]), {"range": 1.0, **start})
    return interaction.smooth and bool(np.abs(np.diff(h)).max() < _STEEP * STEP)
