"""The region that was observed."""

from __future__ import annotations

import copy
import functools
import math
import threading
from collections.abc import Callable, Iterable
from typing import Any, Self, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from estavg import DataWarning, InputError
from estavg.io import recording

from .._formats.crs import as_crs, shared_crs
from .._formats.distortion import check_lengths
from .._formats.shapes import crs_of, is_geometry, parts_of
from . import pieces

Array: TypeAlias = NDArray[np.float64]

MAX_VERTICES = 100_000
_MAX_ASPECT = 1e6
# Fourth powers of lengths occur, and must stay within double precision.
_MAX_LENGTH = 1e50
# GEOS builds a prepared geometry's index on first use, without a lock of its own.
geos_lock = threading.Lock()


def rounding_slack(*coordinates: float) -> float:
    """Return how far a few steps of arithmetic can move a number as large as these."""
    return 8 * math.ulp(max(map(abs, coordinates)))


@attrs.frozen(init=False, repr=False, slots=False)
class Window:
    """A rectangle or a polygon, with any holes and pieces, and of either winding.

    Parameters
    ----------
    region
        `(xmin, xmax, ymin, ymax)`, a shapely polygon or multipolygon, or a
        GeoDataFrame or GeoJSON mapping of polygons, which are united.
    crs
        The coordinate reference system, if it is known and `region` does not carry it.
        Points and rasters in another one are refused.

    Attributes
    ----------
    edges
        A row (x0, y0, x1, y1) for each edge, with the inside on its left.

    Examples
    --------
    >>> Window((0, 2, -1, 0)).area
    2.0
    """

    edges: Array = attrs.field(eq=np.ndarray.tobytes)
    crs: str | None = attrs.field(metadata={"recorded": "if set"})

    def __init__(self, region: Any, *, crs: Any = None) -> None:
        with recording() as given:
            self._build(region, crs)
            check_lengths(self.crs, self.bounds)
        if given:
            self.__dict__["notices"] = _distinct(given)

    def _build(self, region: Any, crs: Any) -> None:
        polygon = _valid_polygon(region) if is_geometry(region) else None
        rings = [_rectangle(region)] if polygon is None else _rings(polygon)
        self.__setstate__((_edges(rings), polygon, as_crs(crs) or crs_of(region)))
        self._check_extent()

    @functools.cached_property
    def notices(self) -> tuple[DataWarning, ...]:
        """What was pointed out when the window was read. The data in it take them over."""
        return ()

    @functools.cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """The bounding box, as (xmin, xmax, ymin, ymax)."""
        x, y = self.edges[:, 0], self.edges[:, 1]
        return float(x.min()), float(x.max()), float(y.min()), float(y.max())

    @functools.cached_property
    def sides(self) -> tuple[float, float]:
        """The width and the height of the bounding box."""
        xmin, xmax, ymin, ymax = self.bounds
        return xmax - xmin, ymax - ymin

    @functools.cached_property
    def origin(self) -> Array:
        """The lower left corner of the bounding box, as a read-only array."""
        corner = np.array(self.bounds[::2])
        corner.flags.writeable = False
        return corner

    @functools.cached_property
    def area(self) -> float:
        # From a near corner, since products of map coordinates lose their digits.
        x0, y0, x1, y1 = (self.edges - np.tile(self.origin, 2)).T
        return float(np.sum(x0 * y1 - x1 * y0) / 2)

    @functools.cached_property
    def is_rectangle(self) -> bool:
        """Whether the window is its own bounding box."""
        return math.isclose(self.area, math.prod(self.sides), rel_tol=1e-12)

    @functools.cached_property
    def is_compact(self) -> bool:
        """Whether it fills 40% of its bounding box, as far plots or a corridor do not."""
        return self.area >= pieces.LEAST_FILL * math.prod(self.sides)

    @functools.cached_property
    def breadth(self) -> float:
        """The shorter side if the window is compact; else the width of a plot or corridor."""
        return min(self.sides) if self.is_compact else _breadth(self)

    @functools.cached_property
    def resolution(self) -> float:
        """The distance below which coordinates here differ only by rounding."""
        return rounding_slack(*self.bounds)

    @functools.cached_property
    def polygon(self) -> Any:
        """The window as a shapely geometry."""
        import shapely

        xmin, xmax, ymin, ymax = self.bounds
        return shapely.box(xmin, ymin, xmax, ymax)

    def in_crs(self, crs: str | None) -> Window:
        """Return the window for points in this CRS. If it has another, that is an error."""
        if shared_crs(the_points=crs, the_window=self.crs) is None or self.crs:
            return self
        placed = Window(self.__dict__.get("polygon", self.bounds), crs=crs)
        return with_notices(placed, self.notices)

    def contains(self, points: ArrayLike) -> NDArray[np.bool_]:
        """Tell which rows (x, y) lie in the window. The boundary is inside."""
        x, y = np.asarray(points, dtype=float).T
        if self.is_rectangle:
            xmin, xmax, ymin, ymax = self.bounds
            slack = self.resolution
            within_x = (x >= xmin - slack) & (x <= xmax + slack)
            return np.asarray(within_x & (y >= ymin - slack) & (y <= ymax + slack))
        import shapely

        with geos_lock:
            shapely.prepare(self._padded)
            return np.asarray(shapely.intersects_xy(self._padded, x, y))

    def boundary_distance(self, points: ArrayLike) -> Array:
        """Return the distance from each row (x, y) in the window to its boundary."""
        xy = np.asarray(points, dtype=float)
        if self.is_rectangle:
            return np.asarray(np.abs(xy[:, [0, 0, 1, 1]] - self.bounds).min(axis=1))
        import shapely

        with geos_lock:
            return np.asarray(
                shapely.distance(self.polygon.boundary, shapely.points(xy))
            )

    def cells_touched(self, steps: ArrayLike) -> NDArray[np.intp]:
        """Return rows (column, row) for the cells that the window meets.

        The cells have the sides `steps`, and start at `origin`.
        """
        return _cells_touched(self, *np.broadcast_to(steps, 2).tolist())

    @functools.cached_property
    def _padded(self) -> Any:
        # A point on a slanted edge is rounded to one side of it or the other. GEOS
        # cannot offset by a few units in the last place, so this goes a little further.
        slack = max(4 * self.resolution, 1e-10 * max(self.sides))
        return self.polygon.buffer(slack, join_style="mitre").union(self.polygon)

    def _check_extent(self) -> None:
        short, long = sorted(self.sides)
        if not (
            short > 1 / _MAX_LENGTH and long < min(_MAX_LENGTH, _MAX_ASPECT * short)
        ):
            raise InputError(
                f"The window's sides, {short:g} and {long:g}, are too extreme or too "
                "unequal. Use one ordinary unit for both x and y."
            )
        if short < 1e4 * self.resolution:
            raise InputError(
                f"The window {self} is so far from the origin that rounding hides its "
                "inside. Subtract a constant from the coordinates."
            )

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> tuple[Any, ...]:
        return self.edges, self.__dict__.get("polygon"), self.crs, *self.notices

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        edges, polygon, crs, *notices = state
        self.__attrs_init__(edges.copy(), crs)
        self.edges.flags.writeable = False
        if polygon is not None:
            self.__dict__["polygon"] = polygon
        if notices:
            self.__dict__["notices"] = tuple(notices)

    def __repr__(self) -> str:
        box = "[{:.10g}, {:.10g}] x [{:.10g}, {:.10g}]".format(*self.bounds)
        return box if self.is_rectangle else f"polygon of area {self.area:.6g} in {box}"


class MovedWindow(Window):
    """Parts of the window `whole` in other places, from which `back` returns points."""

    __eq__, __hash__ = object.__eq__, object.__hash__
    whole: Window
    back: Callable[[Array], Array]

    def __init__(
        self, polygon: Any, whole: Window, back: Callable[[Array], Array]
    ) -> None:
        self.__setstate__((_edges(_rings(polygon)), polygon, whole.crs))
        # Its coordinates have no more digits than those that they came from.
        blur = max(whole.resolution, self.resolution)
        self.__dict__.update(
            whole=whole, back=back, breadth=whole.breadth, resolution=blur
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.polygon, self.whole, self.back)


# Workers get a new copy of the window with each task.
@functools.lru_cache(maxsize=8)
def _breadth(window: Window) -> float:
    with geos_lock:
        return min(pieces.breadth(window.polygon), *window.sides)


@functools.lru_cache(maxsize=8)
def _cells_touched(window: Window, width: float, height: float) -> NDArray[np.intp]:
    steps = np.array([width, height])
    shape = np.maximum(np.ceil(window.sides / steps - 1e-9), 1)
    cells = pieces.touched(window.polygon, window.origin, steps, shape)
    cells.flags.writeable = False
    return cells


def as_window(region: Any) -> Window:
    """Return a window as it is, or make one."""
    return region if isinstance(region, Window) else Window(region)


def with_notices(window: Window, notices: Iterable[DataWarning]) -> Window:
    """Return an equal window that keeps these notices too."""
    if (kept := _distinct([*notices, *window.notices])) != window.notices:
        window = copy.copy(window)
        window.__dict__["notices"] = kept
    return window


def _distinct(notices: Iterable[DataWarning]) -> tuple[DataWarning, ...]:
    return tuple({str(notice): notice for notice in notices}.values())


def _rectangle(limits: Any) -> Array:
    try:
        xmin, xmax, ymin, ymax = map(float, () if isinstance(limits, str) else limits)
    except (TypeError, ValueError):
        raise InputError(
            f"A window must be (xmin, xmax, ymin, ymax) or a polygon; got {limits!r:.60}. "
            "For a file, use read_window."
        ) from None
    if not (-math.inf < xmin < xmax < math.inf and -math.inf < ymin < ymax < math.inf):
        raise InputError(
            f"The window has no area: x runs from {xmin:g} to {xmax:g} and y from {ymin:g} "
            f"to {ymax:g}. Give finite limits in the order XMIN,XMAX,YMIN,YMAX."
        )
    return np.array(
        [(xmin, ymin), (xmax, ymin), (xmax, ymax), (xmin, ymax), (xmin, ymin)]
    )


def _valid_polygon(region: Any) -> Any:
    import shapely

    parts = shapely.force_2d(parts_of(region, "Polygon"))
    coordinates = shapely.get_coordinates(parts)
    if not 0 < len(coordinates) <= MAX_VERTICES:
        raise InputError(
            f"The window has {len(coordinates):,} vertices, and must have from 3 to "
            f"{MAX_VERTICES:,}. Simplify its outline."
        )
    if not (np.abs(coordinates) < _MAX_LENGTH).all():
        raise InputError("A vertex of the window is missing or far too large. Mend it.")
    for part in parts:
        if not part.is_valid or not part.area:
            raise InputError(
                f"The window is not a valid polygon: {shapely.is_valid_reason(part)}. A "
                "ring must not cross itself or another, and holes must lie inside."
            )
    return parts[0] if len(parts) == 1 else shapely.union_all(parts)


def _edges(rings: list[Array]) -> Array:
    edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
    return np.asarray(edges[(edges[:, :2] != edges[:, 2:]).any(axis=1)])


def _rings(polygon: Any) -> list[Array]:
    from shapely.geometry.polygon import orient

    parts = map(orient, getattr(polygon, "geoms", [polygon]))
    return [np.array(r.coords) for p in parts for r in (p.exterior, *p.interiors)]
