"""The shape and the scale of a Weibull law, and its B lives."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any, TypeAlias

import attrs
import numpy as np

from estavg import (
    Estimator,
    InputError,
    Parameter,
    ParametricBootstrap,
    Result,
    Summary,
    Value,
)
from estavg.io import Table, read_table

from ._laws import weibull_likelihood, weibull_moments, weibull_regression
from ._life_table import lives_in, plain_lives
from ._lifetimes import Lifetimes
from ._sample import Array, as_numbers, as_sample, describe_sample

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

#: Complete lives stay a plain array.
Lives: TypeAlias = Array | Lifetimes

_FEWEST, _TRIES = 3, 100
# A saved run names an option with this metadata only if it is set.
_IF_SET = {"recorded": "if set"}


def _as_lifetimes(lives: Lives) -> Lifetimes:
    return lives if isinstance(lives, Lifetimes) else Lifetimes(lives)


def _likelihood(lives: Lives) -> dict[str, float]:
    given = (
        (lives.times, lives.failed) if isinstance(lives, Lifetimes) else (lives, None)
    )
    shape, scale = weibull_likelihood(*given)
    return {"shape": shape, "scale": scale}


def _moments(lives: Lives) -> dict[str, float]:
    return {} if isinstance(lives, Lifetimes) else {"shape": weibull_moments(lives)}


def _regression(lives: Lives) -> dict[str, float]:
    if isinstance(lives, Lifetimes):
        return {"shape": weibull_regression(*lives.positions())}
    shares = np.arange(1, len(lives) + 1) / (len(lives) + 1)
    return {"shape": weibull_regression(np.sort(lives), shares)}


def _life(percent: float, parameters: Mapping[str, Any]) -> float:
    return float(
        parameters["scale"] * (-math.log1p(-percent / 100)) ** (1 / parameters["shape"])
    )


def _as_percents(life: Any) -> tuple[float, ...] | None:
    return None if life is None else as_numbers("A life, in percent,", life, 0, 100)


@attrs.frozen(kw_only=True)
class Weibull:
    """Weibull law: shape, scale and B lives, from lives censored or not.

    The shape is estimated by likelihood, regression and, for complete lives, moments.
    Their differences also correct the likelihood's scale.

    Example:
      estavg fit weibull genfan.csv --column hours --failed status --life 10
    """

    failed: Annotated[
        str | None,
        "The column in which 1 marks a failure, or COLUMN=VALUE for another mark.",
    ] = attrs.field(default=None, metadata=_IF_SET)
    censored: Annotated[str | None, "Likewise, for a unit that was still working."] = (
        attrs.field(default=None, metadata=_IF_SET)
    )
    count: Annotated[
        str | None, "The column of how many units each row stands for."
    ] = attrs.field(default=None, metadata=_IF_SET)
    life: Annotated[
        float | str | Sequence[float] | None,
        "The time by which this percentage fails: 10 gives b10. It may be repeated.",
    ] = attrs.field(default=None, converter=_as_percents, metadata=_IF_SET)

    default_sigma = ParametricBootstrap()
    default_foreign = True

    def __attrs_post_init__(self) -> None:
        for name in (self.failed, self.censored, self.count):
            if not isinstance(name, str | None):
                raise InputError(
                    f"failed, censored and count are names of columns; got {name!r:.40}. To "
                    "give their values, pass Lifetimes(times, failed, counts) as the data."
                )
        if self.failed and self.censored:
            raise InputError("failed and censored say the same. Give one of them.")

    @property
    def estimators(self) -> dict[str, Estimator[Lives]]:
        return {
            "likelihood": _likelihood,
            "moments": _moments,
            "regression": _regression,
        }

    @property
    def targets(self) -> dict[str, Callable[[Mapping[str, Any]], float]]:
        return {name: functools.partial(_life, p) for name, p in self._lives.items()}

    @property
    def _lives(self) -> dict[str, float]:
        return {f"b{percent:g}": percent for percent in _as_percents(self.life) or ()}

    def choose_pilot(self, initial: object, sample: Lives, /) -> dict[str, float]:
        # The moments are far off for a small shape, and would take the errors with them.
        return _likelihood(sample)

    def simulate(
        self, parameters: Mapping[str, Value], like: Lives, rng: np.random.Generator
    ) -> Lives:
        shape, scale = parameters["shape"], parameters["scale"]
        if not (0 < shape < math.inf and 0 < scale < math.inf):
            raise InputError(
                f"shape and scale must be positive; got {shape} and {scale}."
            )
        if not isinstance(like, Lifetimes):
            return scale * rng.weibull(shape, len(like))
        # Data with too few failures would never have been fitted.
        for _ in range(_TRIES):
            lives, limits = scale * rng.weibull(shape, len(like)), like.limits(rng)
            if np.sum(lives <= limits) >= _FEWEST:
                break
        return Lifetimes(np.minimum(lives, limits), lives <= limits)

    def describe_data(self, sample: Lives, /) -> dict[str, int]:
        if isinstance(sample, Lifetimes):
            return {"observations": len(sample), "failures": int(sample.failed.sum())}
        return describe_sample(sample)

    def open_table(self, path: str, /) -> Table:
        return read_table(path)

    def read(
        self,
        path: str | Table,
        /,
        *,
        column: Annotated[str | None, "The column to use, by name or number."] = None,
    ) -> Lives:
        table = path if isinstance(path, Table) else read_table(path)
        if not any(columns := (self.failed, self.censored, self.count)):
            return plain_lives(table, column)
        return lives_in(table, column, *columns)

    def prepare(self, data: Any, /) -> Lives:
        if not isinstance(data, Lifetimes) and (
            self.failed or self.censored or self.count
        ):
            if (table := Table.from_frame(data)) is None:
                raise InputError(
                    "failed, censored and count name columns, and these data have none. Pass a "
                    "data frame, or leave them out and pass Lifetimes(times, failed, counts)."
                )
            data = self.read(table)
        if not isinstance(data, Lifetimes):
            return as_sample(data, positive=True, sample_of=plain_lives)
        failures = data.times[data.failed]
        if len(failures) < _FEWEST or not np.ptp(failures):
            raise InputError(
                f"A shape needs {_FEWEST} or more failures, not all at one time; got "
                f"{len(failures)}, at {len(set(failures))} time(s). Check which mark means a "
                "failure, or wait for more."
            )
        return data.times.copy() if data.failed.all() else data

    def describe_parameters(self, sample: Lives, /) -> dict[str, Parameter]:
        about = Parameter(domain=(0, math.inf), interval="log")
        return dict.fromkeys(("shape", "scale", *self._lives), about)

    def summary_curves(self, sample: Lives, like: Lives, /) -> dict[str, Summary]:
        if not (isinstance(sample, Lifetimes) and isinstance(like, Lifetimes)):
            return {"sorted values": Summary.of_sample(np.asarray(sample))}
        failures, observed = sample.times[sample.failed], like.times[like.failed]
        return {
            "times of failure": Summary.of_sample(failures, like=observed),
            "their number": Summary([0], [len(failures)], label="failures"),
        }

    def advise_on_misfit(self, sample: Lives, /) -> str:
        return (
            "Look for outliers, censored values or a mixture of groups. For one quantile, "
            "the quantile model assumes less."
        )

    def plot(self, figure: SubFigure, sample: Lives, result: Result, /) -> None:
        axes, (times, shares) = figure.subplots(), _as_lifetimes(sample).positions()
        axes.semilogx(times, _height(shares), "o", markersize=4, label="failures")
        marked = np.array([*self._lives.values()]) / 100
        ends = _height(
            np.array([min([shares[0], *marked]), max([shares[-1], *marked])])
        )
        ends += [-0.4, 0.4]
        if {"shape", "scale"} <= result.estimate.keys():
            line = result.estimate["scale"] * np.exp(ends / result.estimate["shape"])
            axes.plot(line, ends, "k", linewidth=1.2, label="average")
        for name, height in zip(self._lives, _height(marked), strict=True):
            axes.plot(result.interval()[name], [height] * 2, "|-", color="C3")
            axes.plot(result.estimate[name], height, "D", color="C3", label=name)
        ticks = np.array([0.001, 0.01, 0.1, 0.5, 1, 2, 5, 10, 20, 50, 80, 95, 99.9])
        axes.set_yticks(_height(ticks / 100), [f"{tick:g}" for tick in ticks])
        axes.set(
            title="Weibull plot", xlabel="time", ylabel="percent failed", ylim=ends
        )
        axes.legend(frameon=False, loc="upper left")


def _height(shares: Array) -> Array:
    return np.log(-np.log1p(-shares))
