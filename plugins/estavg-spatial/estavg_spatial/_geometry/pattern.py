"""Points in a window."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Sequence
from operator import length_hint
from os import PathLike
from typing import Any, NamedTuple, Self, TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from estavg import DataWarning, EstavgWarning, InputError
from estavg.io import Table, notify, recording

from .._formats.columns import coordinate_places, layer_table, read_coordinates
from .._formats.crs import remark_on_degrees
from .._formats.shapes import Shapes, crs_of, is_geometry, parts_of, point_coordinates
from .window import Array, MovedWindow, Window, as_window

T = TypeVar("T")

# A saved run describes a pattern by its points and window alone.
_NO_SETTING = {"recorded": "never"}

MAX_POINTS = 1_000_000
MAX_SIMULATED = 5_000_000
# Even a few clusters seldom leave the points' box a smaller share of the window's.
_LEAST_FILL = 0.35
_LEAST_POINTS = 30
_RENAME = "Rename them, or pass the two columns as an array."


class DuplicatePointsWarning(EstavgWarning):
    """Some points coincide, which a point process model never allows."""


def as_points(source: Any, *, remarks: bool = False) -> Array:
    """Return read-only rows (x, y) from an array, a data frame or geometries.

    With `remarks`, the other columns of a frame get the notices that a file's would.
    """
    if isinstance(source, str | PathLike):
        raise InputError(
            f"Expected points, but got {source!r}. Read a file with read_pattern."
        )
    if type(source) is np.ndarray and source.dtype == float:
        return _checked(_as_numbers(source))
    if is_geometry(source) and remarks:
        source = read_coordinates(
            layer_table("the data frame", _layer_of(source)), (0, 1)
        )[1]
    elif is_geometry(source):
        source = point_coordinates(source)
    elif (table := Table.from_frame(_beside_x(source))) is not None:
        places = coordinate_places(table, {"x": None, "y": None}, _RENAME)
        source = (
            read_coordinates(table, places)[1] if remarks else table.numbers(*places)
        )
    return _checked(_as_numbers(source))


def _checked(points: Array) -> Array:
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError(
            f"The points must be rows (x, y); got an array of shape {points.shape}. "
            "Use np.column_stack([x, y])."
        )
    if len(points) > MAX_POINTS:
        raise InputError(
            f"There are {len(points):,} points, and the limit is {MAX_POINTS:,}. "
            "Use a part of the window."
        )
    if not np.isfinite(points).all():
        row = np.flatnonzero(~np.isfinite(points).all(axis=1))[0]
        raise InputError(
            f"A coordinate is missing or infinite in row {row + 1}: "
            f"{tuple(points[row].tolist())}. Fill it in or remove the row."
        )
    points.flags.writeable = False
    return points


def _as_numbers(source: Any) -> Array:
    try:
        points = np.array(source, dtype=float, order="C")
    except (TypeError, ValueError):
        for row, item in enumerate(source if np.iterable(source) else (), 1):
            try:
                np.array(item, dtype=float).reshape(2)
            except (TypeError, ValueError):
                raise InputError(
                    f"Row {row} of the points is not two numbers: {item!r:.60}."
                ) from None
        raise InputError(
            f"The points must be rows (x, y); got {source!r:.60}."
        ) from None
    if np.ma.is_masked(source):
        points[source.mask] = np.nan
    return points.reshape(0, 2) if points.shape == (0,) else points


def _beside_x(source: Any) -> Any:
    """Leave out the entries of a dict that are not as long as x, such as a window's."""
    if not isinstance(source, dict):
        return source
    sizes = {key: length_hint(item, -1) for key, item in source.items()}
    wanted = [size for key, size in sizes.items() if str(key).strip().lower() == "x"]
    return {k: item for k, item in source.items() if not wanted or sizes[k] in wanted}


def _layer_of(source: Any) -> Shapes:
    """Return geometries with any columns beside them, once they are known to be points."""
    parts = parts_of(source, "Point")
    if not (hasattr(source, "columns") and hasattr(source, "iloc")):
        return Shapes(parts)
    columns = {n: c for n, c in source.items() if c.dtype.name != "geometry"}
    if source.index.name is not None:
        columns.setdefault(source.index.name, source.index.to_series())
    return Shapes(source.geometry.to_numpy(), None, columns)


def remark_on_units(
    points: Array, window: Window, given: Sequence[DataWarning] = ()
) -> None:
    """Give a notice if the points look like degrees, or like another unit than the window."""
    if len(points) < 2:
        return
    # By columns, which is ten times as fast as along an axis.
    low, high = np.array([(column.min(), column.max()) for column in points.T]).T
    # A small patch far from the origin, as a map in degrees is and a plot in metres is not.
    if (
        window.crs is None
        and (np.maximum(-low, high) <= [180, 90]).all()
        and np.maximum(low, -high).max() > max(3, 3 * max(window.sides))
        and not any("degrees" in str(notice) for notice in given)
    ):
        remark_on_degrees("No CRS is named")
    fill = float(np.prod((high - low) / window.sides))
    if len(points) >= _LEAST_POINTS and 1e-4 < fill < _LEAST_FILL:
        notify(
            DataWarning(
                f"The points fill only {fill:.0%} of the window {window}: "
                f"{extent(points)}. Check that both are in one unit, such as pixels or "
                "µm, and that all of the window was surveyed."
            )
        )


def extent(points: Array) -> str:
    if not len(points):
        return "there are no points"
    (xmin, ymin), (xmax, ymax) = points.min(axis=0), points.max(axis=0)
    return (
        f"the points span x from {xmin:.10g} to {xmax:.10g} and y from {ymin:.10g} "
        f"to {ymax:.10g}"
    )


def check_simulated(expected: float) -> None:
    """Refuse a simulation that would draw about `expected` points, if too many."""
    if not expected <= MAX_SIMULATED:
        raise InputError(
            f"This simulation would draw about {expected:.3g} points, and the limit is "
            f"{MAX_SIMULATED:,}. Check the units of the parameters and of the window."
        )


class PairRange(NamedTuple):
    """The greatest distance of K and g, and the half-width of the kernel of g."""

    rmax: float
    half_width: float


@attrs.frozen(eq=False, repr=False, init=False)
class PointPattern:
    """An immutable set of points, and the window in which they were sought.

    Parameters
    ----------
    points
        Rows (x, y), a data frame with columns x and y, shapely points or a
        GeoDataFrame. A point outside the window raises `InputError`.
    window
        A `Window`, or anything that makes one.
    simulated
        Set by the simulators. An estimator may then be quicker and rougher, since a
        bootstrap fits hundreds of such patterns.
    chosen_range
        Set by the models, for their option `rmax` and for tiny clusters.

    Attributes
    ----------
    notices
        What was pointed out when the points and the window were read. A fit keeps
        it in its result.

    Examples
    --------
    >>> PointPattern([(0.5, 0.5), (2.0, 1.0)], (0, 2, 0, 1))
    2 points in [0, 2] x [0, 1]
    """

    points: Array
    window: Window
    _rows: Any = attrs.field(default=None, metadata=_NO_SETTING)
    simulated: bool = attrs.field(default=False, metadata=_NO_SETTING)
    chosen_range: PairRange | None = attrs.field(default=None, metadata=_NO_SETTING)
    notices: tuple[DataWarning, ...] = attrs.field(default=(), metadata=_NO_SETTING)
    _cache: dict[Hashable, Any] = attrs.field(factory=dict, init=False)

    def __init__(self, points: Any, window: Any, **marks: Any) -> None:
        observed = not marks.get("simulated")
        with recording() as given:
            coordinates, region = as_points(points, remarks=observed), as_window(window)
            given += getattr(region, "notices", ())
            if not isinstance(points, np.ndarray) and is_geometry(points):
                region = region.in_crs(crs_of(points))
            if observed and hasattr(points, "columns"):
                remark_on_units(coordinates, region, given)
        notices = {str(n): n for n in (*marks.pop("notices", ()), *given)}
        kept = tuple(notices.values()) if observed else ()
        self.__attrs_init__(coordinates, region, notices=kept, **marks)

    def __attrs_post_init__(self) -> None:
        # Its points are tested where they truly are, since moving them rounds them.
        if isinstance(self.window, MovedWindow):
            return
        inside = self.window.contains(self.points)
        if not inside.all():
            row = int(inside.argmin())
            x, y = self.points[row]
            row = row if self._rows is None else int(self._rows[row])
            raise InputError(
                f"{np.sum(~inside)} of {len(self)} points lie outside the window "
                f"{self.window}; the first is row {row + 1}, at ({x:.10g}, {y:.10g}). "
                "Pass the region that was surveyed, or drop those rows."
            )

    @classmethod
    def clipped(cls, points: Array, window: Window) -> Self:
        """Keep the points that lie in the window, as a simulator needs to."""
        kept = points.compress(window.contains(points), axis=0)
        # This runs for every bootstrap sample, and there is nothing to read or remark on.
        pattern = cls.__new__(cls)
        pattern.__attrs_init__(
            _checked(np.asarray(kept, float)), window, simulated=True
        )
        return pattern

    def sorted(self) -> Self:
        """Return the points as observed data, in an order that they alone decide."""
        if "sorted" not in self._cache:
            order = np.lexsort(self.points.T[::-1])
            rows = order if self._rows is None else self._rows[order]
            self._cache["sorted"] = self._with(
                points=self.points[order], rows=rows, simulated=False
            )
        ordered: Self = self._cache["sorted"]
        return ordered

    def over(self, chosen: PairRange) -> Self:
        """Return the same points, for summaries and fits on another range of distances."""
        return self._with(chosen_range=chosen)

    def noting(self, notices: Sequence[DataWarning]) -> Self:
        """Return the same points, with these notices before their own."""
        return self._with(notices=(*notices, *self.notices)) if notices else self

    def duplicate_rows(self) -> NDArray[np.intp]:
        """Return the rows, counted from 0 as they were given, that repeat an earlier one."""
        order = np.lexsort(self.points.T[::-1])
        repeats = order[1:][(np.diff(self.points[order], axis=0) == 0).all(axis=1)]
        return np.sort(repeats if self._rows is None else self._rows[repeats])

    @property
    def mean_intensity(self) -> float:
        """The number of points per unit area."""
        return len(self) / self.window.area

    def cached(self, function: Callable[..., T], *args: Hashable) -> T:
        """Return `function(self, *args)`, computed once, for estimators to share."""
        key = (function, *args)
        if key not in self._cache:
            self._cache[key] = function(self, *args)
        value: T = self._cache[key]
        return value

    def require(self, least: int) -> None:
        """Raise `InputError` if there are fewer than `least` points."""
        if len(self) < least:
            raise InputError(
                f"At least {least} points are needed; the pattern has {len(self)}."
            )

    def _with(self, **changes: Any) -> Self:
        return attrs.evolve(self, **changes)

    def __len__(self) -> int:
        return len(self.points)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        marks = {
            "rows": self._rows,
            "simulated": self.simulated,
            "chosen_range": self.chosen_range,
            "notices": self.notices,
        }
        return functools.partial(type(self), **marks), (self.points, self.window)

    def __repr__(self) -> str:
        return f"{len(self)} points in {self.window}"
