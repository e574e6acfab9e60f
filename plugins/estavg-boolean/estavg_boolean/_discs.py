"""A union of discs that is known exactly."""

from __future__ import annotations

import functools
import math
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike

from estavg import DataWarning, InputError
from estavg_spatial import Window, as_window, check_simulated

from ._arcs import Array, measure_union
from ._measures import Measures, check_partly_covered

MAX_DISCS = 1_000_000


def _as_discs(source: ArrayLike) -> Array:
    rows: Any = source
    try:
        if hasattr(rows, "columns"):
            names = {str(column).lower(): column for column in rows.columns}
            rows = np.column_stack([rows[names[name]] for name in ("x", "y", "radius")])
        discs = np.array(rows, dtype=float)
        discs = discs.reshape(len(discs), 3)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"The discs must be rows of numbers (x, y, radius); got {source!r:.60}."
        ) from None
    if len(discs) > MAX_DISCS:
        raise InputError(
            f"There are {len(discs):,} discs, and the limit is {MAX_DISCS:,}. Use a part "
            "of the window."
        )
    if not (np.isfinite(discs).all() and (discs[:, 2] >= 0).all()):
        row = np.flatnonzero(~np.isfinite(discs).all(axis=1) | (discs[:, 2] < 0))[0]
        raise InputError(
            f"Row {row + 1} of the discs, {tuple(discs[row].tolist())}, has a missing value "
            "or a negative radius. Mend or remove it."
        )
    discs.flags.writeable = False
    return discs


@attrs.frozen(eq=False, repr=False)
class Discs:
    """A union of discs, seen through a window.

    Parameters
    ----------
    discs
        Rows (x, y, radius), or a data frame with those columns. Include the discs
        that are centred outside the window but reach into it.
    window
        A `Window`, or anything that makes one.
    notices
        What was pointed out on reading, which a fit keeps. By default, the window's.

    Examples
    --------
    A disc on a corner shows a quarter of its area, boundary and turning.

    >>> [round(value, 6) for value in Discs([(0, 0, 0.1)], (0, 1, 0, 1)).geometry]
    [0.007854, 0.15708, 0.25]
    """

    discs: Array = attrs.field(converter=_as_discs)
    window: Window = attrs.field(converter=as_window)
    notices: tuple[DataWarning, ...] = attrs.field(
        default=attrs.Factory(lambda self: self.window.notices, takes_self=True),
        kw_only=True,
        metadata={"recorded": "never"},
    )

    @functools.cached_property
    def geometry(self) -> tuple[float, float, float]:
        """The area, boundary length and turning of the union, each per unit area.

        The window's own edges are not boundary.
        """
        area, exposed = self._union
        length = 2 * math.pi * float(exposed @ self.discs[:, 2])
        size = self.window.area
        return area / size, length / size, float(exposed.sum()) / size

    @functools.cached_property
    def _union(self) -> tuple[float, Array]:
        origin = self.window.origin
        edges = (self.window.edges.reshape(-1, 2) - origin).reshape(-1, 4)
        return measure_union(self.discs[:, :2] - origin, self.discs[:, 2], edges)

    def fit_arcs(self, max_radius: float) -> dict[str, float]:
        """Estimate α from the radii that the boundary shows, and ρ from α and the area.

        Whether a point of a circle is exposed does not depend on its radius, so each
        radius counts by the share of its circle that is seen.
        """
        vacancy, exposed = self.measures.vacancy, self._union[1]
        shares = self.discs[exposed > 0, 2] / max_radius
        if shares.max() > 1 + 1e-9:
            return {}
        # With a small α, simulated radii round to the maximum.
        logs = -np.log(np.maximum(1 - shares, 1e-16))
        alpha = float(exposed.sum() / (exposed[exposed > 0] @ logs))
        rho = (
            -math.log(vacancy)
            * (alpha + 1)
            * (alpha + 2)
            / (2 * math.pi * max_radius**2)
        )
        return {"rho": rho, "alpha": alpha}

    @property
    def measures(self) -> Measures:
        """What the estimators use: the vacant share, the boundary and tangent counts."""
        covered, perimeter, turning = self.geometry
        check_partly_covered(1 - covered, perimeter > 0)
        # Tangent points per unit area, averaged over all directions, are the turning.
        return Measures(1 - covered, perimeter, turning / (1 - covered))

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __repr__(self) -> str:
        return f"{len(self.discs)} discs in {self.window}"


def draw_discs(
    rho: float,
    alpha: float,
    max_radius: float,
    window: Window,
    rng: np.random.Generator,
) -> Array:
    """Return rows (x, y, radius) for all the germs whose discs could reach the window."""
    width, height = (side + 2 * max_radius for side in window.sides)
    check_simulated(expected := rho * width * height)
    discs = rng.random((rng.poisson(expected), 3))
    discs[:, :2] = discs[:, :2] * (width, height) + (window.origin - max_radius)
    # Without the copy, NumPy 1.26 rounds the power by where the column lies in memory.
    discs[:, 2] = max_radius * (1 - discs[:, 2].copy() ** (1 / alpha))
    return discs
