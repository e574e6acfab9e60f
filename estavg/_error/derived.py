"""Functions of the averaged parameters, with their errors."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from .._core.errors import InputError, WeightsWarning
from .._core.matrix import Sigma
from .._core.notices import emit
from .._core.replicates import Replicates
from .._core.statistic import Function, Statistic
from .._core.values import Array, Estimates, freeze
from .._display.tables import Report, number, summary_row
from .average import Average, joint_root, scaled_weights
from .law import ErrorLaw, check_level
from .measure import Shape, shape_of
from .ranges import range_over

# In root MSEs.
_FAR_OUTSIDE = 0.25
_MOST_FAILURES = 0.05
_LEVEL = 0.95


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


def derive(
    averages: Sequence[Average],
    sigma: Sigma,
    initial: Estimates,
    functions: Mapping[str, Function],
) -> Derived:
    """`averages` are the scalars, whose errors are known jointly."""
    if not functions or not all(map(callable, functions.values())):
        raise InputError(
            "derive takes functions of the parameters, by name, such as "
            f'radius=lambda p: 2 * p["sigma2"] ** 0.5; got {dict(functions)!r:.60}.'
        )
    if not averages:
        raise InputError(
            "derive needs a parameter that is a number, and these are all arrays. Let the "
            "estimators return the quantity that you want."
        )
    estimates, errors, limits, notes = {}, {}, {}, []
    trusted = [average.trusted or average for average in averages]
    for name, function in functions.items():
        statistic = Statistic(name, function, tuple(a.name for a in averages))
        own = _AtAverages(statistic, averages, sigma)
        estimates[name], (law, how) = own.value, own.law()
        errors[name], limits[name] = law.mse, own.limits(law)
        if any(average.trusted for average in averages):
            sure = _AtAverages(statistic, trusted, sigma)
            limits[name] = functools.partial(
                _holding, own.value, sure.limits(sure.law()[0])
            )
            how += ", with the trusted estimator's interval"
        notes += [f"{name}: {how}", *_outside(own, law, initial)]
    return Derived(estimates, errors, limits, tuple(notes))


def _holding(
    value: float, limits: Callable[[float], tuple[float, float]], level: float
) -> tuple[float, float]:
    held = (value, *limits(level))
    return min(held), max(held)


def _outside(own: _AtAverages, law: ErrorLaw, initial: Estimates) -> list[str]:
    """Point to targets, if mixing the fits has given what none of them would."""
    try:
        statistic = own.statistic.narrowed(own.place)
    except InputError:
        return []
    fits = [initial[p] for p in statistic.parameters]
    able = [e for fit in fits[:1] for e in fit if all(e in other for other in fits)]
    values = [statistic.attempt(np.array([fit[e] for fit in fits])) for e in able]
    if len(values) < 2 or len(fits) < 2 or np.isnan(values).any():
        return []
    beyond = max(min(values) - own.value, own.value - max(values))
    text = (
        f"{statistic.name} lies outside what the single fits give, {number(min(values))} to "
        f"{number(max(values))}, since each parameter has weights of its own. To average "
        f"it for its own sake, pass targets={{{statistic.name!r}: ...}} to average."
    )
    if beyond > _FAR_OUTSIDE * math.sqrt(law.mse):
        emit([WeightsWarning(text)])
    return [text] if beyond > 1e-9 * abs(own.value) else []


@attrs.frozen
class _AtAverages:
    statistic: Statistic
    averages: Sequence[Average]
    sigma: Sigma

    @functools.cached_property
    def place(self) -> Array:
        return np.array([average.estimate for average in self.averages])

    @functools.cached_property
    def value(self) -> float:
        return self.statistic.at(self.place)

    def limits(self, law: ErrorLaw) -> Callable[[float], tuple[float, float]]:
        """Return what gives the interval at any level, having found the usual one now.

        The function may read variables that change later, as a lambda in a loop does.
        Other levels then come from the law, if that gave the usual one.
        """
        usual = self._interval(law, _LEVEL)
        return functools.partial(self._later, law, usual)

    def _later(
        self, law: ErrorLaw, usual: tuple[float, float], level: float
    ) -> tuple[float, float]:
        if level == _LEVEL:
            return usual
        if self._try(self.place) == self.value and self._interval(law, _LEVEL) == usual:
            return self._interval(law, level)
        gaps = np.subtract(law.interval(self.value, _LEVEL), usual)
        if np.abs(gaps).max() <= 1e-3 * math.sqrt(law.mse):
            return law.interval(self.value, level)
        raise InputError(
            f"The function {self.statistic.name!r} has changed since it was derived, so "
            "only its 95% interval is known. In a loop, bind each variable, as in "
            "lambda p, k=k: ..."
        )

    def _interval(self, law: ErrorLaw, level: float) -> tuple[float, float]:
        """A function of one parameter takes its range over that one's own interval."""
        ranges = [self._range_along(k, level) for k in range(len(self.averages))]
        moving = [ends for ends in ranges if ends != (self.value, self.value)]
        if len(moving) == 1 and moving[0]:
            return moving[0]
        return law.interval(self.value, level)

    def law(self) -> tuple[ErrorLaw, str]:
        """Return the law of the function's error, and how it was found."""
        root = joint_root(self.averages, self.sigma)
        slopes = self.statistic.slopes(self.place, np.linalg.norm(root, axis=1))
        if not np.isfinite(slopes).all():
            raise InputError(
                f"The function {self.statistic.name!r} failed right beside the averages, so "
                "its error cannot be found. It must be finite on both sides of them."
            )
        law, how = self._seen_law(root, slopes)
        bounds, sizes = np.transpose(
            [(a.law.bound, a.law.spread) for a in self.averages]
        )
        bound = self.statistic.greatest_bias(self.place, bounds, sizes)
        return attrs.evolve(law, mse=law.mse + bound**2, bound=bound), how

    def _seen_law(self, root: Array, slopes: Array) -> tuple[ErrorLaw, str]:
        sizes = np.linalg.norm(root, axis=1)
        linear = float(np.sum((slopes @ root) ** 2))
        degrees, how = self._degrees(slopes * sizes), "by the delta method"
        if (kept := self.sigma.replicates) is not None:
            weights = scaled_weights(self.averages, kept.labels)
            places = self._moved(kept, kept.errors @ weights)
            errors = np.array([self._try(place) for place in places]) - self.value
            failed = int(np.isnan(errors).sum())
            if failed <= _MOST_FAILURES * len(errors):
                errors = errors[~np.isnan(errors)]
                # A linear function must get the error that the averages' laws give it.
                seen = np.mean(((places - self.place) @ slopes) ** 2)
                mse = float(np.mean(errors**2) * (linear / seen if seen else 1))
                if np.dot(slopes**2, [bool(average.unit) for average in self.averages]):
                    # Like such a parameter's own MSE, it then follows from relative errors.
                    mse = linear
                bias, slope, own = self._shape(kept, errors, weights)
                left_out = f", without {failed} on which it fails" * bool(failed)
                law = ErrorLaw(mse, 1.0, bias, slope, min(own, degrees))
                return law, f"from the replicates{left_out}"
            how += f", as it fails on {failed} replicates"
        # Slopes at the estimate hold the curvature on average, so it is not added to
        # them. It decides where they vanish.
        mse = float(np.fmax(linear, self._curvature(root)))
        return ErrorLaw(mse, degrees=degrees), how

    def _try(self, values: Array) -> float:
        return self.statistic.attempt(values)

    def _range_along(self, k: int, level: float) -> tuple[float, float] | None:
        def at(value: float) -> float:
            return self._try(
                np.where(np.arange(len(self.place)) == k, value, self.place)
            )

        average = self.averages[k]
        unit = math.sqrt(average.law.mse)
        return range_over(at, average.interval(level), self.place[k], unit)

    def _moved(self, kept: Replicates, errors: Array) -> Array:
        """Carry errors from the replicates' centre to the estimate; a scale's, as factors."""
        moved = self.place + errors
        for k, (average, place) in enumerate(
            zip(self.averages, self.place, strict=True)
        ):
            center = kept.center @ average.weights_over(kept.labels)
            if average.unit:
                moved[:, k] = place * np.exp(errors[:, k] / place)
            elif average.method() == "log" and center > 0:
                moved[:, k] = place + errors[:, k] * (place / center)
        return np.asarray(moved)

    def _shape(self, kept: Replicates, errors: Array, weights: Array) -> Shape:
        if (nested := kept.nested_for(kept.labels)) is None:
            return shape_of(errors, share=kept.share)
        places = self._moved(kept, nested.errors @ weights)
        sizes = np.sqrt([average.law.mse for average in self.averages])
        slopes = np.array([self.statistic.slopes(p, sizes) for p in places]) @ weights.T
        variances = np.einsum("mi,hmij,mj->hm", slopes, nested.halves, slopes)
        outer = np.array([self._try(place) for place in places]) - self.value
        usable = np.isfinite(outer + variances.sum(axis=0))
        if usable.mean() <= 0.5:
            return shape_of(errors)
        return shape_of(errors, (outer[usable], variances[:, usable]))

    def _degrees(self, parts: Array) -> float:
        """Let each parameter's degrees count by its share of the function's error."""
        laws = [average.law for average in self.averages]
        inverse = parts**2 @ [1 / min(law.degrees, law.model_degrees) for law in laws]
        return float(parts @ parts / inverse) if inverse else math.inf

    def _curvature(self, root: Array) -> float:
        """Return the mean square of the second-order term, for normal errors."""

        def bend(step: Array) -> float:
            sides = self._try(self.place + step) + self._try(self.place - step)
            return sides - 2 * self.value

        steps = np.linalg.qr(root.T, mode="r")
        hessian = np.array(
            [[bend((a + b) / 2) - bend((a - b) / 2) for a in steps] for b in steps]
        )
        return float(hessian.trace() ** 2 / 4 + np.sum(hessian**2) / 2)
