"""The model of retinal mosaics of Diggle, Eglen and Troy, without its hard core."""

from __future__ import annotations

import math

import attrs
import numpy as np
from numpy.typing import NDArray

from estavg import Scenario
from estavg_spatial import GibbsProcess, Interaction

# The range in mean spacings, the sharpness, and the number of points.
_SCENARIOS = {"weak": (0.6, 3, 100), "wide": (1, 4.5, 150), "sharp": (0.9, 8, 100)}


def _h(t: NDArray[np.float64], sharpness: float) -> NDArray[np.float64]:
    return np.asarray(-np.expm1(-(t**sharpness)))


@attrs.frozen(kw_only=True)
class Gibbs(GibbsProcess):
    """Gibbs process: strongly regular patterns, such as mosaics of cells.

    Each pair of points at distance r weighs a pattern by 1 - exp(-(r/range)^sharpness).
    A large sharpness gives hard discs whose diameter is the range.

    Example:
      estavg fit gibbs amacrine.csv --window amacrine.wkt
    """

    interaction = Interaction(_h, {"sharpness": (1.5, 5, 40)}, smooth=True)

    @property
    def survives_forks(self) -> bool:
        return not self.log_linear.has_functions

    @property
    def scenarios(self) -> dict[str, Scenario]:
        return {
            name: Scenario(
                {"range": spacings / math.sqrt(size), "sharpness": sharpness},
                self.design(size=size),
            )
            for name, (spacings, sharpness, size) in _SCENARIOS.items()
            # They give no slopes.
            if not self.trend
        }
