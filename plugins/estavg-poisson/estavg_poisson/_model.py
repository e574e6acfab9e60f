"""The Poisson intensity model and its recipes."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import numpy as np

from estavg import (
    EstavgWarning,
    Estimator,
    InputError,
    Parameter,
    Result,
    Scenario,
    Value,
)
from estavg_spatial import (
    PointPattern,
    PointProcess,
    Raster,
    Recipe,
    Trend,
    Window,
    as_recipe,
)

from ._bandwidths import RULES, Bandwidth, choose, has_spacing, without_duplicates
from ._logarithms import PLANE, centres, log_linear_image, spline_image
from ._mosaic import Mosaic, is_marked, marked, packing_of, unmarked, with_rim
from ._pilot import blended_pilot
from ._pixels import Array, Pixels, pixels_of, simulate_image
from ._plot import plot_surfaces
from ._scenarios import scenarios

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

MAX_PIXELS = 1024
_NAMES = (*RULES, "loglinear", "spline")
_IF_SET = {"recorded": "if set"}
_RECIPES = {
    "paper": ("default", "diggle", "ppl"),
    "extended": ("default", "diggle", "ppl", "constant", "loglinear", "spline"),
}


def _as_pixels(pixels: int) -> int:
    if not isinstance(pixels, int | np.integer) or not 2 <= pixels <= MAX_PIXELS:
        raise InputError(
            f"pixels must be a whole number from 2 to {MAX_PIXELS:,}; got {pixels!r}."
        )
    return int(pixels)


def _as_rules(names: str | Sequence[str] | None) -> tuple[str, ...] | None:
    if names is None:
        return None
    rules = (
        tuple(n.strip() for n in names.split(","))
        if isinstance(names, str)
        else tuple(names)
    )
    if not rules or not set(rules) <= set(_NAMES):
        raise InputError(
            f"bandwidths must be among {', '.join(_NAMES)}; got {names!r}."
        )
    return rules


@attrs.frozen(kw_only=True)
class Poisson(PointProcess):
    """Poisson process: a map of the intensity.

    It averages edge-corrected Gaussian kernel estimates, each with its own rule for the
    bandwidth, with a log-linear fit and a spline. --output saves the average as a
    GeoTIFF (.tif) or a grid (.asc).

    Example:
      estavg fit poisson trees.csv --window 0,1000,0,500 --output trees.asc
    """

    pixels: Annotated[int, "The number of pixels along each side."] = attrs.field(
        default=128, converter=_as_pixels
    )
    recipe: Annotated[
        Recipe,
        "paper averages the kernels default, diggle and ppl; extended adds a constant, "
        "a log-linear fit and a spline.",
    ] = attrs.field(default="extended", converter=as_recipe)
    bandwidths: Annotated[
        tuple[str, ...] | None,
        f"Estimators to average in place of the recipe's, with commas: {', '.join(_NAMES)}.",
    ] = attrs.field(default=None, converter=_as_rules)
    trend: Annotated[
        str | Mapping[str, Any] | None,
        "The terms of the log-linear fit: x, y and rasters (.asc or GeoTIFF), as in "
        "x,height=dem.asc. By default they are x and y.",
    ] = attrs.field(default=None, metadata=_IF_SET)
    factors: Annotated[
        str | Sequence[str] | None,
        "The rasters of the trend that hold class codes, by name, with commas.",
    ] = attrs.field(default=None, metadata=_IF_SET)

    export_suffix = ".asc"
    other_export_suffixes = (".tif", ".tiff")
    # A free surface can mimic any pattern, so a check would say nothing.
    summary_curves = None  # type: ignore[assignment]

    @property
    def survives_forks(self) -> bool:
        return not self._log_linear.has_functions

    def __attrs_post_init__(self) -> None:
        if self.trend is not None and "loglinear" not in self.estimators:
            raise InputError(
                "A trend serves the estimator loglinear, which these options leave out. Use "
                "the extended recipe, or add it to --bandwidths."
            )

    @functools.cached_property
    def _log_linear(self) -> Trend:
        if self.trend is None and self.factors is None:
            return PLANE
        return Trend(self.trend, factors=self.factors)

    @property
    def estimators(self) -> dict[str, Estimator[PointPattern]]:
        rules = self.bandwidths or _RECIPES[self.recipe]
        return {rule: functools.partial(self._image, rule) for rule in rules}

    @property
    def scenarios(self) -> dict[str, Scenario]:
        return scenarios(self.pixels)

    def simulate(
        self,
        parameters: Mapping[str, Value],
        like: PointPattern,
        rng: np.random.Generator,
    ) -> PointPattern:
        intensity = np.asarray(parameters["intensity"], dtype=float)
        image = intensity if intensity.ndim else intensity.reshape(1, 1)
        self._check_packed(image, like.window)
        if like.window.is_compact or not self._is_on_grid(image, like):
            return simulate_image(image, like.window, rng)
        filled = with_rim(unmarked(image)) if image.size > 1 else image
        packing = packing_of(like.window, self.pixels)
        points = simulate_image(filled, self._grid(like).window, rng).points
        return PointPattern.clipped(
            packing.unpack(points) if packing else points, like.window
        )

    def restate(
        self, parameters: Mapping[str, Value], pattern: PointPattern, /
    ) -> Mapping[str, Value]:
        """Read an image of the bounding box at the pixels of a packed window."""
        window, image = (
            pattern.window,
            np.asarray(parameters.get("intensity", 0), float),
        )
        self._check_packed(image, window)
        packing = packing_of(window, self.pixels)
        if not packing or image.ndim != 2 or is_marked(image, self.pixels):
            return parameters
        grid, packed = self._grid(pattern), np.full((self.pixels,) * 2, np.nan)
        # As in a simulation, NaN counts as 0.
        on_box = Raster(np.nan_to_num(image), window.bounds)
        packed[grid.mask] = on_box(*packing.unpack(centres(grid)).T)
        return {**parameters, "intensity": marked(packed)}

    def prepare(self, data: Any, /) -> PointPattern:
        pattern = super().prepare(data)
        if not has_spacing(pattern):
            raise InputError(
                f"All {len(pattern)} points have a duplicate, so no bandwidth can be "
                "chosen. Check whether the rows were entered twice."
            )
        return pattern

    def choose_pilot(
        self, initial: object, pattern: PointPattern, /
    ) -> dict[str, Array]:
        if "spline" not in self.estimators:
            return self._image("ppl", pattern)
        grid, sigma = self._grid(pattern), self._bandwidth("ppl", pattern)[:2]
        pilot = blended_pilot(self._on_grid(pattern), grid, self._log_linear, sigma)
        return self._as_estimate(pilot, pattern)

    def describe_parameters(self, pattern: PointPattern, /) -> dict[str, Parameter]:
        area, not_negative = self._grid(pattern).area, (0, math.inf)
        return {
            "intensity": Parameter(
                domain=not_negative, projection=not_negative, measure=area
            )
        }

    def describe_data(self, pattern: PointPattern, /) -> dict[str, Any]:
        chosen = self._chosen(pattern)
        details = super().describe_data(pattern) | {
            "bounds": pattern.window.bounds,
            "bandwidths": {
                rule: (x, y) if rule == "scott" else x
                for rule, (x, y, _) in chosen.items()
            },
        }
        if packing := packing_of(pattern.window, self.pixels):
            details["packed_parts"] = packing.frames.tolist()
        on_edge = [rule for rule, bandwidth in chosen.items() if bandwidth.on_edge]
        return details | ({"at_the_end_of_their_search": on_edge} if on_edge else {})

    def diagnose(self, pattern: PointPattern, /) -> Iterator[EstavgWarning]:
        yield from super().diagnose(pattern)
        yield from self._log_linear.diagnose(pattern)
        width, height = self._grid(pattern).steps
        for rule, (x, y, _) in self._chosen(pattern).items():
            if x < width or y < height:
                yield EstavgWarning(
                    f"The {rule} bandwidth, {min(x, y):.3g}, is below the pixel size, "
                    f"{width:.3g} x {height:.3g}, so the grid shapes that estimate. Use "
                    "more pixels, unless duplicate points are the cause."
                )

    def plot(self, figure: SubFigure, pattern: PointPattern, result: Result, /) -> None:
        plot_surfaces(figure, pattern, result)

    def export(self, result: Result, path: Path, /) -> None:
        intensity_surface(result).write(path)

    def _grid(self, pattern: PointPattern) -> Pixels:
        window = pattern.window
        if window.is_compact:
            return pixels_of(window, self.pixels)
        packing = packing_of(window, self.pixels)
        return pixels_of(packing.window if packing else window, self.pixels, exact=True)

    def _on_grid(self, pattern: PointPattern) -> PointPattern:
        packing = packing_of(pattern.window, self.pixels)
        return packing.pattern(pattern) if packing else pattern

    def _check_packed(self, image: Array, window: Window) -> None:
        side = len(np.atleast_1d(image))
        is_other = side != self.pixels and is_marked(image, side)
        if is_other and np.isnan(image[:, -1]).all() and packing_of(window, side):
            raise InputError(
                f"This intensity is a fit's packed image of {side} pixels a side, but "
                f"the model has {self.pixels}. Use Poisson(pixels={side})."
            )

    def _is_on_grid(self, image: Array, like: PointPattern) -> bool:
        """Tell a constant or a fit's image from any other, which lies on the bounding box."""
        if image.size == 1:
            return True
        if packing_of(like.window, self.pixels):
            return is_marked(image, self.pixels)
        return np.array_equal(np.isfinite(image), self._grid(like).mask)

    def _as_estimate(self, image: Array, pattern: PointPattern) -> dict[str, Array]:
        is_packed = packing_of(pattern.window, self.pixels) is not None
        return {"intensity": marked(image) if is_packed else image}

    def _image(self, rule: str, pattern: PointPattern) -> dict[str, Array]:
        grid, moved = self._grid(pattern), self._on_grid(pattern)
        if rule == "loglinear":
            image = log_linear_image(moved, grid, self._log_linear)
        elif rule == "spline":
            image = spline_image(moved, grid)
        else:
            image = grid.image(moved, self._bandwidth(rule, pattern)[:2])
        return self._as_estimate(image, pattern)

    def _bandwidth(self, rule: str, pattern: PointPattern) -> Bandwidth:
        moved = self._on_grid(pattern)
        chosen = choose(moved, rule, self.pixels)
        # To Diggle's rule, many duplicates are a reason for a bandwidth of zero.
        collapsed = chosen.x < min(self._grid(pattern).steps) / 2
        default = self.recipe == "extended" and self.bandwidths is None
        if collapsed and default and not pattern.simulated:
            return choose(moved.cached(without_duplicates), rule, self.pixels)
        return chosen

    def _chosen(self, pattern: PointPattern) -> dict[str, Bandwidth]:
        """Return the bandwidths of the kernel estimates."""
        rules = (r for r in self.estimators if r in RULES and r != "constant")
        return {rule: self._bandwidth(rule, pattern) for rule in rules}


def intensity_surface(result: Result) -> Raster:
    """Return the averaged intensity with its coordinates, also from a loaded result.

    It is NaN on pixels whose centre is outside the window.
    """
    if "intensity" not in result.estimate or "bounds" not in result.details:
        raise InputError(
            f"This result estimates {', '.join(result.estimate)}, not an intensity on a "
            "grid. Pass a result of the poisson model."
        )
    image, details = result.estimate["intensity"], result.details
    if "packed_parts" in details:
        frames = np.array(details["packed_parts"])
        return Mosaic.of(image, frames, details["bounds"], details.get("crs"))
    return Raster(image, details["bounds"], crs=details.get("crs"))
