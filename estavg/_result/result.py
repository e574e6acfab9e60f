"""The result of an average."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import attrs

from .._check.envelope import Check
from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.notices import emit
from .._core.protocols import WeightSolver
from .._core.statistic import Function
from .._core.values import CONTROL
from .._display.saving import BaseResult
from .._display.tables import Report
from .._error.derived import Derived, derive
from .._fit.records import AveragedFit
from .._fit.run import with_verdict
from .._fit.weigh import reweigh
from .._model import Abilities
from .._runtime.blas import single_threaded
from .._runtime.registry import as_solver
from .._warnings.weights import missing_logarithm
from .forecasts import forecast_records
from .json import decode, encode
from .report import report_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@attrs.frozen(eq=False, repr=False)
class Result(BaseResult):
    """An average, with what led to it. It is immutable, and prints as a table.

    Each mapping is keyed by parameter first. A value is a float or, for a
    function-valued parameter, an array with NaN in its masked cells.
    """

    _fit: AveragedFit

    @property
    def estimate(self) -> Mapping[str, Any]:
        """The averages."""
        return self._fit.estimate

    @property
    def mse(self) -> Mapping[str, float]:
        """The estimated mean squared errors; integrated, for an array.

        They are λᵀΣλ. If Σ comes from samples, that is raised for the cost of fitting
        the weights λ, unless `correction` is off. Where logarithms are averaged, it is
        that of the logarithm, times the squared estimate.
        """
        return self._fit.mse

    @property
    def monte_carlo_error(self) -> Mapping[str, float]:
        """The standard error that the finite bootstrap adds to each average.

        It is 0 without a bootstrap, and NaN if the file that was loaded lacks it.
        """
        return self._fit.monte_carlo_error

    @property
    def replicates(self) -> Mapping[str, Any]:
        """Each scalar's average on every bootstrap sample, with the same weights.

        After a parametric bootstrap they scatter about its pilot, not the estimate.
        """
        return self._fit.replicates

    @property
    def initial(self) -> Mapping[str, Mapping[str, Any]]:
        """The initial estimates, as `initial[parameter][estimator]`."""
        return self._fit.initial

    @property
    def weights(self) -> Mapping[str, Mapping[str, float]]:
        """The weights of each parameter's own estimators. They sum to one."""
        return self._fit.weights

    @property
    def foreign_weights(self) -> Mapping[str, Mapping[str, Mapping[str, float]]]:
        """`foreign_weights[parameter][other][estimator]`; those not listed are 0."""
        return self._fit.foreign_weights

    @property
    def controls(self) -> Mapping[str, Mapping[str, float]]:
        """`controls[parameter][name]`: so many times that control is taken from the average.

        A control that gives several numbers has one for each, as "name[key]".
        """
        return self._fit.controls

    @property
    def sigma(self) -> Sigma:
        """The estimated MSE matrix of the initial estimators."""
        return self._fit.sigma

    @property
    def joint_mse(self) -> Sigma:
        """The MSE matrix of the averages, whose rows are (parameter, "average")."""
        return self._fit.joint_mse()

    @property
    def check(self) -> Check | None:
        """The test of the fitted model against the data, if one was run."""
        return self._fit.check

    @property
    def verdict(self) -> str:
        """Whether the model fits, in words. It is empty if there is nothing to say."""
        return self._fit.verdict

    @property
    def disagreement(self) -> float | None:
        """The widest gap between two estimates of a scalar, in standard deviations."""
        return self._fit.unweighted.disagreement

    @property
    def details(self) -> Mapping[str, Any]:
        """What the model reports about the data, such as the chosen bandwidths."""
        return self._fit.unweighted.details

    @property
    def warnings(self) -> tuple[str, ...]:
        """The text of each warning that came with this result."""
        return tuple(map(str, self._fit.warnings))

    @property
    def seed(self) -> int | None:
        """The `rng` that repeats this result."""
        return self._fit.unweighted.record.get("seed")

    def interval(
        self, level: float = 0.95, *, method: str | None = None
    ) -> Mapping[str, tuple[float, float]]:
        """Return a confidence interval for each scalar parameter.

        By default each parameter uses the method that its model chose, cut to its
        domain. `method="normal"` gives the plain average ± z·√MSE, uncut. Several
        rows of forecasts get an array for each end.
        """
        intervals = self._fit.interval(level, method)
        if method == "log":
            others = [a for a in self._fit.scalars if a.method(method) != method]
            emit(missing_logarithm(a.name, float(a.estimate)) for a in others)
        return intervals

    def derive(self, **functions: Function) -> Derived:
        """Return functions of the scalar averages, with their errors and intervals.

        Each function gets a mapping of the parameters. Its error comes from adding
        the replicates' errors to the averages or, without any, from the delta method.
        A function of several parameters is better given to `average` as a target.

        Examples
        --------
        >>> from estavg import combine
        >>> derived = combine([3.0], se=[0.5]).derive(area=lambda p: p["theta"] ** 2)
        >>> derived.estimate["area"], round(derived.mse["area"], 6)
        (9.0, 9.0)
        """
        return derive(self._fit.scalars, self._fit.working, self.initial, functions)

    def band(self, level: float = 0.95) -> Mapping[str, tuple[Any, Any]]:
        """Return arrays (low, high) around each function-valued average.

        The band is pointwise: each cell is covered at this level, but the whole curve
        far less often. It misses any bias that the bootstrap cannot see, above all
        peaks and troughs that the pilot has smoothed away.
        """
        return self._fit.band(level)

    def reweight(
        self, weights: str | WeightSolver, *, foreign: bool | None = None
    ) -> Result:
        """Return the average under other weights, from the same Σ.

        The new estimates are checked anew. A loaded result has no data to check them
        on, so there `check` becomes None.
        """
        foreign = self._fit.rule["foreign"] if foreign is None else foreign
        if foreign and self._fit.unweighted.clusters:
            raise InputError(
                "Clusters do not go with foreign estimators. Leave those out."
            )
        with single_threaded():
            fit, _ = with_verdict(reweigh(self._fit, as_solver(weights), foreign))
        emit(fit.own_warnings)
        return Result(fit)

    def to_records(self) -> list[dict[str, Any]]:
        """Return a row for each estimator and average, for `pandas.DataFrame`.

        Several rows of forecasts give one each.
        """
        if self._fit.unweighted.rows:
            return forecast_records(self._fit)
        keys = ("parameter", "estimator", "estimate", "mse", "weight", "lower", "upper")
        intervals = self.interval()
        rows: list[tuple[Any, ...]] = []
        for p, average in self._fit.averages.items():
            for name, value in self.initial[p].items():
                mse, weight = self._fit.initial_mse(p, name), average.weights[p, name]
                rows.append((p, name, value, mse, weight, None, None))
            for name, coefficient in self.controls[p].items():
                value, label = self._fit.unweighted.controls[name], (CONTROL, name)
                mse = self.sigma[label, label]
                rows.append(
                    (p, f"{CONTROL} {name}", value, mse, -coefficient, None, None)
                )
            limits = intervals.get(p, (None, None))
            rows.append(
                (p, "average", average.estimate, average.law.mse, None, *limits)
            )
        return [dict(zip(keys, row, strict=True)) for row in rows]

    def plot(self) -> Figure:
        """Draw the estimates with their errors and weights, and the model's view."""
        from .plot import plot_fit

        data = self._fit.unweighted.data
        own = Abilities(self._fit.unweighted.model).plot
        return plot_fit(
            self._fit, (lambda part: own(part, data, self)) if own else None
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and self.to_json() == other.to_json()

    def _report(self) -> Report:
        return report_of(self._fit)

    def _encode(self) -> dict[str, Any]:
        return encode(self._fit)

    @classmethod
    def _decode(cls, content: dict[str, Any]) -> Self:
        return cls(decode(content))


def fit_of(result: Result) -> AveragedFit:
    """Return all that a result holds, for the engine's own use of several results."""
    return result._fit  # noqa: SLF001 (the class above is this module's own)


def average_records(result: Result) -> list[dict[str, Any]]:
    """Return a row for each average, for tables of several results."""
    keys = ("parameter", "estimate", "mse", "lower", "upper")
    intervals = result.interval()
    return [
        dict(
            zip(
                keys,
                (p, value, result.mse[p], *intervals.get(p, (None, None))),
                strict=True,
            )
        )
        for p, value in result.estimate.items()
    ]


def grouped_warnings(results: Mapping[str, Result]) -> list[str]:
    """Give each warning once, after the names of the results that it came with."""
    owners: dict[str, list[str]] = {}
    for name, result in results.items():
        rejected = result.check is not None and result.check.rejected
        for warning in result.warnings:
            # A table already says that a fit is rejected.
            if not (rejected and warning == result.verdict):
                owners.setdefault(warning, []).append(name)
    return [f"{', '.join(names)}: {warning}" for warning, names in owners.items()]
