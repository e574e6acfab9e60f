"""The law of yearly maxima, and its return levels."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import attrs
import numpy as np

from estavg import (
    Convex,
    DataWarning,
    EstavgWarning,
    Estimator,
    InputError,
    Parameter,
    ParametricBootstrap,
    Result,
    Summary,
    Value,
)

from ._extremes import SHAPES, Law, Maxima, gumbel, l_moments, variate_of
from ._sample import Array, as_numbers, as_sample, describe_sample

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

_FEWEST, _FEWEST_DISTINCT = 10, 4
_FITS: dict[str, Callable[[Array], Law]] = {
    "likelihood": lambda sample: Maxima(sample).likelihood(),
    "lmoments": l_moments,
    "spacing": lambda sample: Maxima(sample).spacing(),
    "gumbel": gumbel,
}


def _estimate(method: str, sample: Array) -> dict[str, float]:
    return _FITS[method](sample)._asdict()


def _level(variate: float, parameters: Mapping[str, Any]) -> float:
    return float(Law(*(parameters[name] for name in Law._fields)).level(variate))


def _as_periods(periods: Any) -> tuple[float, ...]:
    if not (numbers := as_numbers("A return period", periods, 1, 1e9)):
        raise InputError("return_period is empty. Give one or more, such as 100.")
    return numbers


@attrs.frozen(kw_only=True)
class GEV:
    """Generalised extreme value law: return levels, from yearly maxima.

    A positive shape is a heavy tail, as in R's evd; SciPy's c has the other sign.
    The intervals come from the profile likelihood.

    Example:
      estavg fit gev portpirie.csv --column level --return-period 100
    """

    return_period: Annotated[
        float | str | Sequence[float],
        "The level that is passed once in so many years. It may be repeated.",
    ] = attrs.field(default=100, converter=_as_periods)

    # The intervals do not come from the samples, so nested ones would add nothing.
    default_sigma = ParametricBootstrap(pilot="lmoments", nested=False)
    default_weights = Convex()

    @property
    def estimators(self) -> dict[str, Estimator[Array]]:
        return {method: functools.partial(_estimate, method) for method in _FITS}

    @property
    def targets(self) -> dict[str, Callable[[Mapping[str, Any]], float]]:
        periods = self._periods.items()
        return {n: functools.partial(_level, float(variate_of(t))) for n, t in periods}

    @property
    def _periods(self) -> dict[str, float]:
        return {f"level_{t:.10g}": t for t in _as_periods(self.return_period)}

    def prepare(self, data: Any, /) -> Array:
        sample = as_sample(data)
        if len(sample) < _FEWEST or len(set(sample.tolist())) < _FEWEST_DISTINCT:
            raise InputError(
                f"Three parameters need at least {_FEWEST} maxima, with {_FEWEST_DISTINCT} "
                f"different values; got {len(sample)}, with {len(set(sample.tolist()))}. Use a "
                "longer record."
            )
        return sample

    def describe_data(self, sample: Array, /) -> dict[str, int]:
        return describe_sample(sample)

    def describe_parameters(self, sample: Array, /) -> dict[str, Parameter]:
        about = dict.fromkeys(
            [*Law._fields, *self._periods], Parameter(interval="inversion")
        )
        return about | {"scale": Parameter(domain=(0, math.inf), interval="inversion")}

    def choose_pilot(self, initial: object, sample: Array, /) -> dict[str, float]:
        return _estimate("lmoments", sample)

    def simulate(
        self, parameters: Mapping[str, Value], like: Array, rng: np.random.Generator
    ) -> Array:
        law = Law(*(float(parameters[name]) for name in Law._fields))
        if not 0 < law.scale < math.inf:
            raise InputError(f"scale must be positive; got {law.scale}.")
        return np.asarray(law.level(rng.gumbel(size=len(like))))

    def confidence_curve(
        self, parameter: str, sample: Array, /
    ) -> tuple[Array, Array] | None:
        """The Gumbel fit is biased, so no interval may lean on the average's own error."""
        if parameter in self._periods:
            return _confidence(sample, variate_of(self._periods[parameter]))
        return _confidence(sample, parameter) if parameter in Law._fields else None

    def diagnose(self, sample: Array, /) -> Iterator[EstavgWarning]:
        shape = Maxima(sample).likelihood().shape
        if not SHAPES[0] + 0.01 < shape < SHAPES[1] - 0.01:
            yield DataWarning(
                f"The likelihood has no peak: it rises to a shape of {shape:.2g}, where its "
                "search ends. The intervals are then rough. Look for a cap on the values, "
                "many ties, or a wrong value."
            )

    def summary_curves(self, sample: Array, like: Array, /) -> dict[str, Summary]:
        return {"sorted values": Summary.of_sample(sample)}

    def advise_on_misfit(self, sample: Array, /) -> str:
        return "Look for a trend, for years with gaps, or for maxima of two different causes."

    def plot(self, figure: SubFigure, sample: Array, result: Result, /) -> None:
        axes, count = figure.subplots(), len(sample)
        last = max(*self._periods.values(), 2 * count)
        periods = 1 + np.geomspace(0.5 / count, 2 * last, 14)
        curves = (_confidence(sample, variate) for variate in variate_of(periods))
        low, high = np.transpose([np.interp([0.025, 0.975], p, v) for v, p in curves])
        axes.fill_between(
            variate_of(periods), low, high, color="0.85", label="95% band"
        )
        grid, first = (
            np.linspace(variate_of(periods[0]), variate_of(periods[-1]), 200),
            next(iter(self._periods)),
        )
        fits = {
            e: Law(*(result.initial[p][e] for p in Law._fields))
            for e in result.initial[first]
        }
        line: Any = sum(
            w * fits[e].level(grid) for e, w in result.weights[first].items()
        )
        axes.plot(grid, line, "k", linewidth=1.2, label="average")
        # Gringorten's plotting positions.
        shares = (np.arange(count) + 0.56) / (count + 0.12)
        axes.plot(
            -np.log(-np.log(shares)), np.sort(sample), "o", markersize=3, label="data"
        )
        for name, period in self._periods.items():
            axes.plot(
                [variate_of(period)] * 2, result.interval()[name], "_-", color="C3"
            )
            axes.plot(variate_of(period), result.estimate[name], "D", color="C3")
        ticks = np.array([1.1, 2, 5, *10 ** np.arange(1, math.log10(2 * last))])
        axes.set_xticks(variate_of(ticks), [f"{tick:g}" for tick in ticks])
        top = max(line[-1], sample.max())
        axes.set_ylim(top=min(axes.get_ylim()[1], top + 2 * (top - line[0])))
        axes.set(title="return levels", xlabel="return period", ylabel="level")
        axes.legend(frameon=False, loc="upper left")


def _confidence(sample: Array, which: str | float) -> tuple[Array, Array]:
    """Profile a parameter or the level at a variate, and read it by Student's law."""
    from scipy.special import stdtr

    maxima = Maxima(sample)
    values, roots = (
        maxima.profile(which) if isinstance(which, str) else maxima.level_profile(which)
    )
    # The roots are nearly linear between the values, and the confidence is not.
    fine = np.linspace(roots[0], roots[-1], 120)
    levels = stdtr(len(sample) - len(Law._fields), fine)
    return np.interp(fine, roots, values), np.asarray(levels, dtype=float)
