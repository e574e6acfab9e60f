"""A union of discs that is known exactly."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, Self

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from estavg import DataWarning, InputError
from estavg_spatial import Window, as_window, check_simulated, lean_kernel

from ._arcs import Array, measure_union
from ._canvas import Mask, Patch
from ._measures import Measures, check_partly_covered
from ._tiles import Tile, tiles_of

MAX_DISCS = 1_000_000
# Each disc is tried against every edge of its tile.
_MOST_EDGES = 1000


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

    @property
    def area(self) -> float:
        """The area of the window."""
        return self.window.area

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
        tiles, radii = tiles_of(self.window, _MOST_EDGES), self.discs[:, 2]
        area, exposed = 0.0, np.zeros(len(radii))
        for origin, sides, edges in tiles:
            centres = self.discs[:, :2] - origin
            near: Any = slice(None)
            if not self.window.is_rectangle:
                x, y = (np.abs(centres - sides / 2) - sides / 2).T
                near = np.flatnonzero(np.maximum(x, y) <= radii)
            covered, seen = measure_union(centres[near], radii[near], edges)
            area += covered
            exposed[near] += seen
        return area, exposed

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
    boxes: Sequence[Tile | Patch],
    rng: np.random.Generator,
) -> Array:
    """Return rows (x, y, radius) for all the germs whose discs could reach the boxes."""
    lows = np.array([box.origin for box in boxes]) - max_radius
    sides = np.array([box.sides for box in boxes]) + 2 * max_radius
    expected = rho * sides[:, 0] * sides[:, 1]
    check_simulated(expected.sum())
    counts = rng.poisson(expected)
    discs = rng.random((counts.sum(), 3))
    discs[:, :2] = discs[:, :2] * sides.repeat(counts, 0) + lows.repeat(counts, 0)
    # Without the copy, NumPy 1.26 rounds the power by where the column lies in memory.
    discs[:, 2] = max_radius * (1 - discs[:, 2].copy() ** (1 / alpha))
    if len(boxes) == 1:
        return discs
    kept = np.ones(len(discs), bool)
    _drop_repeats(discs, counts, lows, lows + sides, kept)
    return discs[kept]


@lean_kernel
def _drop_repeats(
    discs: Array, counts: NDArray[np.int64], lows: Array, highs: Array, kept: Mask
) -> None:
    """Where boxes overlap, keep the germs of the first, so as not to double their intensity."""
    start = 0
    for i in range(len(counts)):
        for j in range(i):
            left, right, bottom, top = lows[j, 0], highs[j, 0], lows[j, 1], highs[j, 1]
            meets_x = left < highs[i, 0] and lows[i, 0] < right
            if meets_x and bottom < highs[i, 1] and lows[i, 1] < top:
                for k in range(start, start + counts[i]):
                    if left <= discs[k, 0] < right and bottom <= discs[k, 1] < top:
                        kept[k] = False
        start += counts[i]
