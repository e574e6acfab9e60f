"""What the estimators need to know of a set, however it was observed."""

import math
from typing import NamedTuple

from estavg import InputError

_ROUNDING = 1e-12


class Measures(NamedTuple):
    """The vacant share q of the window, and the boundary length per unit area.

    `tangent` and, for an image, `euler` are estimates of the germs' intensity.
    """

    vacancy: float
    perimeter: float
    tangent: float
    euler: float | None = None

    def moments(self, max_radius: float) -> dict[str, float]:
        """Solve q = exp(−πρ E R²) and P = 2πρq E R for ρ and α."""
        q, scaled = self.vacancy, max_radius * self.perimeter
        alpha = scaled / (-q * math.log(q)) - 2
        rho = (alpha + 1) * scaled / (2 * math.pi * max_radius**2 * q)
        return {"rho": rho, "alpha": alpha}


def check_partly_covered(vacancy: float, has_boundary: bool) -> None:
    if has_boundary and _ROUNDING < vacancy < 1 - _ROUNDING:
        return
    state = "empty" if vacancy > 0.5 else "fully covered"
    raise InputError(
        f"The window is {state} (area fraction {1 - vacancy:.3g}), so nothing can be "
        "estimated. Check the window and, for an image, the threshold."
    )
