"""The Boolean model and its recipes."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import attrs
import numpy as np

from estavg import (
    EstavgWarning,
    Estimator,
    InputError,
    Parameter,
    ParametricBootstrap,
    Result,
    Scenario,
    SigmaEstimator,
    Summary,
    Value,
)
from estavg.io import Table, read_table
from estavg_spatial import Recipe, as_recipe, positive, read_window

from ._discs import Discs, draw_discs
from ._image import BinaryImage, check_shape, isolated_pixels, rasterise
from ._measures import Measures
from ._plot import plot_set
from ._read import read_set, write_set
from ._summaries import summarise_set
from ._tiles import tiles_of

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

RandomSet: TypeAlias = BinaryImage | Discs

_LEAST_PILOT_ALPHA = 0.05
# With fewer germs in the window, averaging makes α worse.
_FEW_GERMS = 15
_SPECKLE_SAMPLES = 4


def _as_radius(radius: float) -> float:
    if not isinstance(radius, int | float | np.number) or not 0 < radius < math.inf:
        raise InputError(f"max_radius must be a positive number; got {radius!r}.")
    return float(radius)


def _speckle(image: BinaryImage) -> int:
    return sum(int(marks.sum()) for marks in isolated_pixels(image))


@attrs.frozen(kw_only=True)
class Boolean:
    """Boolean model: a random set made of overlapping discs.

    Germs have intensity rho, and radii max-radius x Beta(1, alpha). FILE is a PNG or
    TIFF image or a .npy mask, in which WHITE is the set, or a table of discs with
    columns x, y and radius.

    Example:
      estavg fit boolean heather.png --window 0,10,0,20 --max-radius 0.5
    """

    max_radius: Annotated[
        float, "The largest possible radius, in the window's unit."
    ] = attrs.field(default=0.1, converter=_as_radius)
    despeckle: Annotated[
        bool, "Flip each pixel that differs from all its neighbours."
    ] = False
    recipe: Annotated[
        Recipe,
        "paper averages moments and tangent; extended adds arcs for discs, and euler "
        "for images.",
    ] = attrs.field(default="extended", converter=as_recipe)

    default_foreign = True
    releases_gil = True
    survives_forks = True

    @property
    def default_check(self) -> bool:
        return self.recipe != "paper"

    @property
    def default_correction(self) -> bool:
        return self.recipe != "paper"

    @property
    def default_sigma(self) -> SigmaEstimator:
        # Nested samples are cheap here, and on coarse images the intervals need them.
        return ParametricBootstrap(100 if self.recipe == "paper" else 200)

    @property
    def estimators(self) -> dict[str, Estimator[RandomSet]]:
        estimators: dict[str, Estimator[RandomSet]] = {
            "moments": self._moments,
            "tangent": self._tangent,
        }
        others = {"euler": self._euler, "arcs": self._arcs}
        return estimators | (others if self.recipe == "extended" else {})

    @property
    def scenarios(self) -> dict[str, Scenario]:
        return {
            f"rho{rho}": Scenario({"rho": rho, "alpha": 1.0}, self.design())
            for rho in (25, 50, 100, 150)
        }

    def simulate(
        self, parameters: Mapping[str, Value], like: RandomSet, rng: np.random.Generator
    ) -> RandomSet:
        rho, alpha = positive(parameters, "rho", "alpha")
        if isinstance(like, BinaryImage):
            discs = draw_discs(rho, alpha, self.max_radius, like.canvas.patches, rng)
            return rasterise(discs, like)
        discs = draw_discs(rho, alpha, self.max_radius, tiles_of(like.window), rng)
        return Discs(discs, like.window, notices=())

    def read(
        self,
        path: str | Table,
        /,
        *,
        window: Annotated[
            str | None,
            "The region observed: XMIN,XMAX,YMIN,YMAX, a file of polygons or a mask image. "
            "A calibrated or georeferenced image needs none.",
        ] = None,
        extent: Annotated[
            str | None,
            "Where the image's sides lie, if the window is a part of it: "
            "LEFT,RIGHT,BOTTOM,TOP.",
        ] = None,
        invert: Annotated[bool, "The set is black, not white."] = False,
        threshold: Annotated[
            float | None, "The least grey level that is white."
        ] = None,
        x: Annotated[str | None, "The column of x, by name or number."] = None,
        y: Annotated[str | None, "The column of y, by name or number."] = None,
        radius: Annotated[str | None, "The column of radii, by name or number."] = None,
    ) -> RandomSet:
        return read_set(
            path,
            window,
            extent=extent,
            invert=invert,
            threshold=threshold,
            x=x,
            y=y,
            radius=radius,
        )

    def open_table(self, path: str, /) -> Table:
        return read_table(path)

    def design(
        self,
        *,
        window: Annotated[
            str, "XMIN,XMAX,YMIN,YMAX, a file of polygons or a mask image."
        ] = "0,1,0,1",
        pixels: Annotated[
            int | None, "Make an image of this width, not a list of discs."
        ] = None,
    ) -> RandomSet:
        region = read_window(window)
        if pixels is None:
            return Discs([], region)
        shape = round(pixels * region.sides[1] / region.sides[0]), pixels
        check_shape(shape)
        return BinaryImage(np.zeros(shape, bool), region)

    def write(self, data: RandomSet, path: str, /) -> None:
        write_set(data, path)

    def prepare(self, data: Any, /) -> RandomSet:
        if not isinstance(data, RandomSet):
            raise InputError(
                f"Data of type {type(data).__name__} have no window, and every estimate "
                "depends on it. Pass estavg_boolean.BinaryImage(mask, window) or "
                "Discs(rows, window), with a window such as (xmin, xmax, ymin, ymax)."
            )
        if isinstance(data, BinaryImage) and self.max_radius < max(data.pixel):
            raise InputError(
                f"The maximum radius, {self.max_radius:g}, is below the pixel size, "
                f"{max(data.pixel):g}. Give --max-radius in the unit of the window."
            )
        ready = data
        if isinstance(data, Discs):
            # Sums would otherwise be rounded in the order of the rows.
            ready = attrs.evolve(data, discs=data.discs[np.lexsort(data.discs.T)])
        self._measures(ready)
        return ready

    def choose_pilot(self, initial: object, data: RandomSet, /) -> dict[str, float]:
        moments, rho = self._moments(data), self._measures(data).tangent
        if moments["alpha"] > 0:
            rho = (moments["rho"] + rho) / 2
        return {"rho": rho, "alpha": max(moments["alpha"], _LEAST_PILOT_ALPHA)}

    def describe_parameters(self, data: RandomSet, /) -> dict[str, Parameter]:
        return dict.fromkeys(("rho", "alpha"), Parameter(domain=(0, math.inf)))

    def describe_data(self, data: RandomSet, /) -> dict[str, Any]:
        measures = self._measures(data)
        place = {"unit": getattr(data, "unit", None), "crs": data.window.crs}
        return {
            "data": str(data),
            **{name: value for name, value in place.items() if value},
            "area_fraction": 1 - measures.vacancy,
            "boundary_per_area": measures.perimeter,
        }

    def diagnose(self, data: RandomSet, /) -> Iterator[EstavgWarning]:
        pilot, alpha = self.choose_pilot(None, data), self._moments(data)["alpha"]
        if alpha <= 0:
            yield EstavgWarning(
                f"The moment estimate of alpha is {alpha:.3g}, which is not positive. The "
                f"maximum radius, {self.max_radius:g}, may be too small: these data suggest "
                f"more than {2 * self.max_radius / (alpha + 2):.3g}."
            )
        if (germs := pilot["rho"] * data.area) < _FEW_GERMS:
            yield EstavgWarning(
                f"The window holds only about {germs:.2g} germs. Below {_FEW_GERMS}, the "
                "average of alpha is unreliable: prefer its moment estimate."
            )
        if isinstance(data, BinaryImage):
            yield from self._diagnose_image(data, pilot)
        elif (largest := data.discs[:, 2].max()) > self.max_radius * (1 + 1e-9):
            yield EstavgWarning(
                f"A disc has radius {largest:g}, which the maximum radius, "
                f"{self.max_radius:g}, does not allow. Raise --max-radius."
            )

    def summary_curves(self, data: RandomSet, like: RandomSet, /) -> dict[str, Summary]:
        return summarise_set(self._cleaned(data), self._cleaned(like), self.max_radius)

    def check_statistics(self, data: RandomSet, /) -> Iterable[float]:
        # The curves do not show the radii, which the arcs of the boundary do.
        return self._arcs(data).values()

    def advise_on_misfit(self, data: RandomSet, /) -> str:
        return (
            "Check that the set is the white part, or add --invert. Then try another "
            "--max-radius. If none fits, the grains are not discs, or they are not "
            "placed independently."
        )

    def plot(self, figure: SubFigure, data: RandomSet, result: Result, /) -> None:
        observed, simulated = figure.subplots(1, 2)
        plot_set(observed, data, "data (the set is dark)")
        if min(result.estimate.get(name, 0) for name in ("rho", "alpha")) > 0:
            sample = self.simulate(result.estimate, data, np.random.default_rng(0))
            plot_set(simulated, sample, "a simulation of the fit")
        else:
            simulated.set_visible(False)

    def _cleaned(self, data: RandomSet) -> RandomSet:
        return (
            data.despeckled
            if self.despeckle and isinstance(data, BinaryImage)
            else data
        )

    def _measures(self, data: RandomSet) -> Measures:
        return self._cleaned(data).measures

    def _moments(self, data: RandomSet) -> dict[str, float]:
        return self._measures(data).moments(self.max_radius)

    def _tangent(self, data: RandomSet) -> dict[str, float]:
        return {"rho": self._measures(data).tangent}

    def _euler(self, data: RandomSet) -> dict[str, float]:
        euler = self._measures(data).euler
        return {} if euler is None else {"rho": euler}

    def _arcs(self, data: RandomSet) -> dict[str, float]:
        return data.fit_arcs(self.max_radius) if isinstance(data, Discs) else {}

    def _diagnose_image(
        self, image: BinaryImage, pilot: Mapping[str, float]
    ) -> Iterator[EstavgWarning]:
        width, height = image.pixel
        if not image.unit and not math.isclose(width, height, rel_tol=0.05):
            yield EstavgWarning(
                f"The pixels are oblong, {width:.3g} x {height:.3g}. If they should be "
                "square, check the window's width and height."
            )
        if self.despeckle or not (seen := _speckle(image)):
            return
        # Small discs and small gaps are isolated pixels too, so the fit sets the bar.
        rng = np.random.default_rng(0)
        samples: Iterator[Any] = (
            self.simulate(pilot, image, rng) for _ in range(_SPECKLE_SAMPLES)
        )
        usual = np.mean([_speckle(sample) for sample in samples])
        if seen > 1.5 * usual + 4 * math.sqrt(usual + 1):
            yield EstavgWarning(
                f"The image has speckle: {seen} isolated pixels, where the model would give "
                f"about {usual:.0f}. That ruins the tangent count. Remove it with --despeckle."
            )
