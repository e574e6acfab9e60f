"""The result of an average."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs
import numpy as np

from . import _result_json
from ._diagnostics import disagreement
from ._document import Document
from ._errors import EstavgWarning, InputError
from ._evidence import Evidence, Solution
from ._intervals import check_level, log_interval, log_spread, normal_interval
from ._matrix import Sigma
from ._parameter import check_interval_method
from ._plugins import as_solver
from ._protocols import WeightSolver
from ._report import Report
from ._result_report import report_of
from ._settings import named
from ._values import freeze, scalar_parameters

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(eq=False, repr=False)
class Result(Document):
    """An average, with what led to it. It is immutable, and prints as a table.

    Each mapping is keyed by parameter first. A value is a float or, for a
    function-valued parameter, an array with NaN in its masked cells.
    """

    _evidence: Evidence
    _solutions: Mapping[str, Solution]
    _rule: Mapping[str, Any]
    _warnings: tuple[str, ...]

    @property
    def estimate(self) -> Mapping[str, Any]:
        """The averages."""
        return freeze({p: s.estimate for p, s in self._solutions.items()})

    @property
    def mse(self) -> Mapping[str, float]:
        """The estimated mean squared errors, λᵀΣλ; integrated, for an array."""
        return freeze({p: s.mse for p, s in self._solutions.items()})

    @property
    def initial(self) -> Mapping[str, Mapping[str, Any]]:
        """The initial estimates, as `initial[parameter][estimator]`."""
        return self._evidence.initial

    @property
    def weights(self) -> Mapping[str, Mapping[str, float]]:
        """The weights of each parameter's own estimators. They sum to one."""
        return freeze({p: self._weights_on(p, p) for p in self._solutions})

    @property
    def foreign_weights(self) -> Mapping[str, Mapping[str, Mapping[str, float]]]:
        """`foreign_weights[parameter][other][estimator]`; those not listed are 0."""
        return freeze(
            {
                p: {q: self._weights_on(p, q) for q, _ in solution.weights if q != p}
                for p, solution in self._solutions.items()
            }
        )

    @property
    def sigma(self) -> Sigma:
        """The estimated MSE matrix of the initial estimators."""
        return self._evidence.sigma

    @property
    def joint_mse(self) -> Sigma:
        """The MSE matrix of the averages, whose rows are (parameter, "average")."""
        weights = np.array(
            [
                [solution.weights.get(label, 0.0) for label in self.sigma.labels]
                for solution in self._solutions.values()
            ]
        )
        # By way of a square root, so that rounding cannot make it indefinite.
        scale = np.sqrt(self.sigma.matrix.diagonal())
        unit = np.where(scale > 0, scale, 1)
        values, vectors = np.linalg.eigh(self.sigma.matrix / np.outer(unit, unit))
        root = (weights * scale) @ vectors * np.sqrt(np.maximum(values, 0))
        return Sigma([(p, "average") for p in self._solutions], root @ root.T)

    @property
    def disagreement(self) -> float | None:
        """The widest gap between two estimates of a scalar, in standard deviations."""
        gap = disagreement(self.initial, self.sigma)
        return gap.z if gap else None

    @property
    def details(self) -> Mapping[str, Any]:
        """What the model reports about the data, such as the chosen bandwidths."""
        return self._evidence.details

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each warning that came with this result."""
        return self._warnings

    @property
    def seed(self) -> int | None:
        """The `rng` that repeats this result."""
        return self._evidence.record.get("seed")

    def interval(
        self, level: float = 0.95, *, method: str | None = None
    ) -> Mapping[str, tuple[float, float]]:
        """Return a confidence interval for each scalar parameter.

        By default each parameter uses the method that its model chose, cut to its
        domain. `method="normal"` gives the plain average ± z·√MSE, uncut.
        """
        check_level(level)
        intervals = {}
        for parameter in scalar_parameters(self.initial):
            about = self._evidence.parameters[parameter]
            low, high = self._limits(parameter, level, method or about.interval)
            if method != "normal":
                low, high = np.clip([low, high], *about.domain).tolist()
            intervals[parameter] = (low, high)
        return freeze(intervals)

    def reweight(
        self, weights: str | WeightSolver, *, foreign: bool | None = None
    ) -> Result:
        """Return the average under other weights, from the same Σ."""
        foreign = self._rule["foreign"] if foreign is None else foreign
        result, found = weigh(self._evidence, as_solver(weights), foreign)
        emit(found)
        return result

    def to_records(self) -> list[dict[str, Any]]:
        """Return a row for each estimator and average, for `pandas.DataFrame`."""
        keys = ("parameter", "estimator", "estimate", "mse", "weight", "lower", "upper")
        intervals = self.interval()
        rows: list[tuple[Any, ...]] = []
        for p, solution in self._solutions.items():
            for name, value in self.initial[p].items():
                mse, weight = (
                    self.sigma[(p, name), (p, name)],
                    solution.weights[p, name],
                )
                rows.append((p, name, value, mse, weight, None, None))
            limits = intervals.get(p, (None, None))
            rows.append((p, "average", solution.estimate, solution.mse, None, *limits))
        return [dict(zip(keys, row, strict=True)) for row in rows]

    def plot(self) -> Figure:
        """Draw the estimates with their errors and weights, and the model's view."""
        from ._plot import plot_result

        return plot_result(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_json() == other.to_json()

    def _report(self) -> Report:
        return report_of(self)

    def _encode(self) -> dict[str, Any]:
        return _result_json.encode(self)

    @classmethod
    def _decode(cls, content: dict[str, Any]) -> Self:
        return cls(*_result_json.decode(content))

    def _weights_on(self, target: str, parameter: str) -> dict[str, float]:
        weights = self._solutions[target].weights
        return {name: weight for (p, name), weight in weights.items() if p == parameter}

    def _limits(self, parameter: str, level: float, method: str) -> tuple[float, float]:
        solution = self._solutions[parameter]
        estimate = float(solution.estimate)
        if check_interval_method(method) == "inversion":
            if parameter not in self._evidence.inversions:
                raise InputError(
                    f"No tests were simulated for {parameter!r}, so there is nothing to "
                    'invert. Run the average again with interval="inversion".'
                )
            low, high = self._evidence.inversions[parameter].interval(level)
            return min(low, estimate), max(high, estimate)
        if method == "log" and estimate > 0:
            replicates, weights = self.sigma._replicates, dict(solution.weights)
            spread = log_spread(replicates, weights, parameter) if replicates else None
            delta = math.sqrt(solution.mse) / estimate
            return log_interval(estimate, delta if spread is None else spread, level)
        return normal_interval(estimate, solution.mse, level)


def weigh(
    evidence: Evidence, solver: WeightSolver, foreign: bool
) -> tuple[Result, list[EstavgWarning]]:
    """Return the result, and the warnings that are due to its weights."""
    solutions, found = evidence.solve(solver, foreign)
    found = list({str(warning): warning for warning in found}.values())
    rule = freeze({"weights": named(solver), "foreign": bool(foreign)})
    return Result(
        evidence, solutions, rule, (*evidence.warnings, *map(str, found))
    ), found


def emit(found: Iterable[EstavgWarning]) -> None:
    """Warn on behalf of the caller's caller."""
    for warning in found:
        warnings.warn(warning, stacklevel=3)
