"""One parameter's average, with the intervals that its law gives."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Independent, Sigma, diagonal_of
from .._core.parameter import Parameter, check_interval_method, leaders_first
from .._core.values import Array, Label, Value, freeze
from .inversion import Inversion
from .law import ErrorLaw


@attrs.frozen(eq=False)
class Average:
    """`projected` counts the values that were moved into the parameter's range.

    `trusted` is the estimator from which the others' biases were measured, as an average
    of its own. No interval that holds whatever they are can be much shorter than its one
    (Low, 1997), so that one is given.

    With a `unit`, it is an average of logarithms. Its law is then that of its logarithm,
    times the estimate.
    """

    name: str
    about: Parameter
    weights: Mapping[Label, float] = attrs.field(converter=freeze)
    estimate: Value = attrs.field(converter=freeze)
    projected: int
    law: ErrorLaw
    inversion: Inversion | None
    trusted: Average | None = None
    unit: float | None = None

    @property
    def gain(self) -> float:
        """How far the estimate moves with each unit of the scale that it was averaged on."""
        return float(self.estimate) / self.unit if self.unit else 1.0

    def restored(self, values: Array) -> Array:
        """Return values of that scale as values of the parameter."""
        return self.unit * np.exp(values / self.unit) if self.unit else values

    @property
    def is_scalar(self) -> bool:
        return isinstance(self.estimate, float)

    @property
    def by_parameter(self) -> dict[str, dict[str, float]]:
        """The weights, as `[parameter][estimator]`."""
        found: dict[str, dict[str, float]] = {}
        for (parameter, estimator), weight in self.weights.items():
            found.setdefault(parameter, {})[estimator] = weight
        return found

    def weights_over(self, labels: Sequence[Label]) -> Array:
        return np.array([self.weights.get(label, 0.0) for label in labels])

    def method(self, wanted: str | None = None) -> str:
        """Return the method that the interval has. Only what is positive has a logarithm."""
        method = check_interval_method(wanted or self.about.interval)
        lacks_log = method == "log" and self.is_scalar and self.estimate <= 0
        return "normal" if lacks_log else method

    @property
    def is_stretched(self) -> bool:
        """Whether the default interval is a log one that also holds the tests' interval."""
        return self.method() == "log" and self.inversion is not None

    def interval(self, level: float, wanted: str | None = None) -> tuple[float, float]:
        estimate, method = float(self.estimate), self.method(wanted)
        if wanted == "normal":
            return ErrorLaw(self.law.mse).interval(estimate, level)
        if self.trusted and method != "inversion":
            held = [estimate, *self.trusted.interval(level, wanted)]
        elif method != "inversion":
            held = [*self.law.preset(method, estimate).interval(estimate, level)]
            if self.unit and (
                method == "bootstrap" or (method == "log" and self.law.shaped)
            ):
                ends = np.array(self.law.interval(0, level)) / estimate
                held = (estimate * np.exp(ends.clip(-100, 100))).tolist()
            if self.inversion and self.is_stretched and not wanted:
                held += self.inversion.log_interval(level)
        elif self.inversion:
            held = [estimate, *self.inversion.interval(level)]
        else:
            raise InputError(
                f"No tests were simulated for {self.name!r}, so there is nothing to "
                'invert. Run the average again with interval="inversion".'
            )
        low, high = np.clip([min(held), max(held)], *self.about.domain).tolist()
        return low, high

    def band(self, level: float) -> tuple[Array, Array]:
        if self.law.pointwise is None:
            raise InputError(
                f"A band for {self.name!r} needs the errors of a bootstrap at each cell, and "
                "this result has none. A loaded result has them only for its own weights. "
                "Run the average again, with a bootstrap."
            )
        half = self.law.critical(level) * np.sqrt(self.law.pointwise)
        limits = self.estimate - half, self.estimate + half
        low, high = np.clip(limits, *self.about.domain)
        return low, high


def scaled_weights(averages: Sequence[Average], labels: Sequence[Label]) -> Array:
    """Return a column for each average, which turns the estimators' errors into its own."""
    plain = {a.name: a.weights_over(labels) * a.gain for a in averages}
    scaled = {a.name: plain[a.name] * math.sqrt(a.law.factor) for a in averages}
    named = {a.name: a for a in averages}
    for average in map(
        named.__getitem__, leaders_first({a.name: a.about for a in averages})
    ):
        # What a parameter owes to those that it follows errs as they do.
        for p in average.about.follows.keys() & plain.keys():
            own = plain[p] * math.sqrt(average.law.factor)
            scaled[average.name] += average.about.follows[p] * (scaled[p] - own)
    return np.transpose([*scaled.values()])


def joint_root(averages: Sequence[Average], sigma: Sigma) -> Array:
    """Return R, with a row for each average, such that RRᵀ is their joint MSE."""
    weights = scaled_weights(averages, sigma.labels).T
    scale = np.sqrt(diagonal_of(sigma, sigma.labels))
    if isinstance(sigma, Independent):
        return np.asarray(np.linalg.qr((weights * scale).T, mode="r")).T
    unit = np.where(scale > 0, scale, 1)
    values, vectors = np.linalg.eigh(sigma.matrix / np.outer(unit, unit))
    return np.asarray((weights * scale) @ vectors * np.sqrt(np.maximum(values, 0)))


def own_root(averages: Sequence[Average], sigma: Sigma) -> Array:
    """Return the same for what each average does not owe to those that it follows."""
    names, kept = [a.name for a in averages], sigma.replicates
    rates = np.array([[a.about.follows.get(p, 0.0) for p in names] for a in averages])
    if kept is None or not rates.any():
        root = joint_root(averages, sigma)
    else:
        # Far from the origin, the squares in Σ would round that part away.
        errors = kept.errors[:, kept.columns(sigma.labels)]
        root = (errors @ scaled_weights(averages, sigma.labels)).T / math.sqrt(
            len(errors)
        )
    return np.asarray(root - rates @ root)
