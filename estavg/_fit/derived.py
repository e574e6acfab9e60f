"""Functions of the averaged parameters, with their errors."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._core.errors import InputError, cause_of
from .._core.values import Array, FrozenDict, freeze, scalar_parameters
from .._display.tables import Report, summary_row
from .._inference.averaged import AveragedFit
from .._inference.calibration import Calibration, error_shape
from .._inference.intervals import check_level, critical_value

Function: TypeAlias = Callable[[Mapping[str, Any]], float]

# In root MSEs.
_STEP = 1e-3
_MOST_FAILURES = 0.05
_PATH = 17


@attrs.frozen(repr=False)
class Derived:
    """Functions of a result's averages, from `Result.derive`. It prints as a table.

    Attributes
    ----------
    estimate, mse
        Each function's value and estimated mean squared error, by name.
    """

    estimate: Mapping[str, float] = attrs.field(converter=freeze)
    mse: Mapping[str, float] = attrs.field(converter=freeze)
    _limits: Mapping[str, Callable[[float], tuple[float, float]]]
    _notes: tuple[str, ...]

    def interval(self, level: float = 0.95) -> Mapping[str, tuple[float, float]]:
        """Return a confidence interval for each function."""
        check_level(level)
        return freeze({name: limits(level) for name, limits in self._limits.items()})

    def _report(self) -> Report:
        rows = [
            summary_row(name, self.estimate[name], math.sqrt(self.mse[name]), interval)
            for name, interval in self.interval().items()
        ]
        table = [["", "estimate", "root MSE", "95% interval"], *rows]
        return Report(["Derived from the averages"], [table], self._notes)

    def __repr__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()


def derive(fit: AveragedFit, functions: Mapping[str, Function]) -> Derived:
    if not functions or not all(map(callable, functions.values())):
        raise InputError(
            "derive takes functions of the parameters, by name, such as "
            f'radius=lambda p: 2 * p["sigma2"] ** 0.5; got {dict(functions)!r:.60}.'
        )
    estimates, errors, limits, notes = {}, {}, {}, []
    for name, function in functions.items():
        statistic = _Statistic(name, function, fit)
        estimates[name] = statistic.at(statistic.averages)
        errors[name], law, how = statistic.error()
        limits[name] = functools.partial(statistic.interval, law, errors[name])
        notes.append(f"{name}: {how}")
    return Derived(estimates, errors, limits, tuple(notes))


@attrs.frozen
class _Statistic:
    name: str
    function: Function
    fit: AveragedFit

    @property
    def names(self) -> list[str]:
        return scalar_parameters(self.fit.initial)

    @property
    def averages(self) -> Array:
        return np.array([self.fit.estimate[name] for name in self.names])

    def at(self, values: Array) -> float:
        """Evaluate the function. It sees only the scalars, whose errors are known jointly."""
        parameters = dict(zip(self.names, values.tolist(), strict=True))
        try:
            with np.errstate(all="raise", under="ignore"):
                value = float(self.function(parameters))
            if not math.isfinite(value):
                raise ValueError(f"it gave {value}")
        except Exception as error:
            raise InputError(
                f"The function {self.name!r} failed at {parameters} ({cause_of(error)}). It "
                "must return one finite number, from these scalar parameters."
            ) from error
        return value

    def interval(
        self, law: Calibration, mse: float, level: float
    ) -> tuple[float, float]:
        """Carry a parameter's own interval through a monotone function of it alone."""
        intervals = self.fit.interval(level)
        ends = np.array([intervals[name] for name in self.names])
        value = self.at(self.averages)
        with contextlib.suppress(InputError):
            paths = [self._along(k, *span) for k, span in enumerate(ends)]
            moving = [path for path in paths if (path != value).any()]
            if len(moving) == 1 and abs(np.sign(np.diff(moving[0])).mean()) == 1:
                return float(moving[0].min()), float(moving[0].max())
        return law.interval(value, mse, level)

    def _along(self, parameter: int, low: float, high: float) -> Array:
        places = np.tile(self.averages, (_PATH, 1))
        places[:, parameter] = np.linspace(low, high, _PATH)
        return np.array([self.at(place) for place in places])

    def error(self) -> tuple[float, Calibration, str]:
        """Return the MSE, the law of the error, and how they were found."""
        joint = self.fit.joint_mse().block([(name, "average") for name in self.names])
        slopes = self._slopes(np.sqrt(joint.diagonal()))
        first_order = float(slopes @ joint @ slopes), Calibration()
        if (kept := self.fit.basis.sigma.replicates) is None:
            return *first_order, "by the delta method"
        weights = np.transpose(
            [self.fit.weights_over(name, kept.labels) for name in self.names]
        )
        center = kept.center @ weights
        errors = self._errors(center, kept.errors @ weights)
        usable = np.isfinite(errors)
        if np.mean(~usable) > _MOST_FAILURES:
            return (
                *first_order,
                f"by the delta method, as it fails on {np.sum(~usable)} replicates",
            )
        plain = np.mean((kept.errors @ weights @ slopes) ** 2)
        # The weights cost this function what they cost the parameters that it rests on.
        factor = first_order[0] / plain if plain > 0 else 1.0
        left_out = f", without {np.sum(~usable)} on which it fails" * (not usable.all())
        mse, law = (
            float(factor * np.mean(errors[usable] ** 2)),
            self._law(errors[usable], weights),
        )
        return mse, law, f"from the replicates{left_out}"

    def _law(self, errors: Array, weights: Array) -> Calibration:
        kept = self.fit.basis.sigma.replicates
        degrees = min(self.fit.basis.parameters[name].degrees for name in self.names)
        if kept is None or (nested := kept.nested) is None:
            return error_shape(errors, None, None, 0)._replace(degrees=degrees)
        center, moves = kept.center @ weights, nested.errors @ weights
        outer, variances = self._errors(center, moves), np.full(len(moves), math.nan)
        for k, block in enumerate(weights.T @ nested.matrices @ weights):
            with contextlib.suppress(InputError):
                slopes = self._slopes(np.sqrt(block.diagonal()), center + moves[k])
                variances[k] = slopes @ block @ slopes
        usable = np.isfinite(outer + variances)
        if usable.sum() < len(moves) / 2:
            return error_shape(errors, None, None, 0)
        return error_shape(errors, outer[usable], variances[usable], nested.samples)

    def _errors(self, center: Array, moves: Array) -> Array:
        """Return how far each move from `center` changes the function; NaN if it fails."""
        errors = np.full(len(moves), math.nan)
        for k, move in enumerate(moves):
            with contextlib.suppress(InputError):
                errors[k] = self.at(center + move)
        with contextlib.suppress(InputError):
            return np.asarray(errors - self.at(center))
        return np.full(len(moves), math.nan)

    def _slopes(self, errors: Array, place: Array | None = None) -> Array:
        place = self.averages if place is None else place
        steps = np.diag(_STEP * errors)
        return np.array(
            [
                (self.at(place + step) - self.at(place - step)) / (2 * size)
                if size
                else 0.0
                for step, size in zip(steps, steps.diagonal(), strict=True)
            ]
        )


def band(fit: AveragedFit, level: float) -> Mapping[str, tuple[Array, Array]]:
    critical, bands = critical_value(check_level(level)), {}
    for name, solution in fit.solutions.items():
        if isinstance(solution.estimate, float):
            continue
        if solution.pointwise_mse is None:
            raise InputError(
                f"A band for {name!r} needs the errors of a bootstrap at each cell, and this "
                "result has none. A loaded result has them only for its own weights. Run "
                "the average again, with a bootstrap."
            )
        half = critical * np.sqrt(solution.pointwise_mse)
        limits = solution.estimate - half, solution.estimate + half
        low, high = np.clip(limits, *fit.basis.parameters[name].domain)
        bands[name] = low, high
    return FrozenDict(bands)
