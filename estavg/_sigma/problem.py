"""Everything that a Σ estimator may need."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from .._core.errors import EstavgError, InputError, check_count, unknown
from .._core.matrix import Sigma
from .._core.notices import emit
from .._core.parameter import Parameter
from .._core.protocols import AnyModel, Estimator
from .._core.values import (
    CONTROL,
    DEFAULT_PARAMETER,
    Estimates,
    Label,
    Value,
    as_value,
    labels_of,
)
from .._model import Abilities
from .._runtime.parallel import Series, Workers
from .controls import Controls
from .estimates import initial_estimates
from .metric import ErrorMetric
from .nested import DrawAsData, NestedBootstrap
from .replicate import MAX_SAMPLES, Bootstrap, Draw, SampleErrors, centers_of

Choice: TypeAlias = str | Value | Mapping[str, Value] | None
Samples: TypeAlias = int | Literal["auto"]

AUTO_COUNTS = (100, 200, 300, 400, 600, 800, 1200, 1600)


def never_enough(sigma: Sigma) -> bool:
    return False


@attrs.frozen(eq=False, kw_only=True)
class Problem:
    """The data and their initial estimates, as handed to a `SigmaEstimator`.

    Attributes
    ----------
    data, model, estimators
        What is being averaged. `model` is None when only estimators were given.
    initial
        The estimates on the data, as `initial[parameter][estimator]`.
    parameters
        What the model says of each estimated parameter.
    seed, series
        The source of all randomness in this average, and which of its independent
        sets of streams `replicate` draws from.
    workers, threads, forks
        How many cores `replicate` may use, and whether as threads or forks.
    controls, control_values
        The functions whose expectation is zero, and their values on the data.
    correction
        Whether the error is to count the cost of the weights.
    is_enough
        Tells whether a provisional Σ already gives steady averages.
    """

    data: Any
    model: AnyModel | None
    estimators: Mapping[str, Estimator[Any]]
    initial: Estimates
    seed: int
    parameters: Mapping[str, Parameter]
    workers: int
    threads: bool
    forks: bool = False
    series: int = Series.BOOTSTRAP
    controls: Controls = attrs.Factory(dict)
    control_values: Mapping[str, float] = attrs.Factory(dict)
    correction: bool = True
    is_enough: Callable[[Sigma], bool] = attrs.field(default=never_enough)

    @property
    def labels(self) -> tuple[Label, ...]:
        """The (parameter, estimator) pairs that Σ must cover, then ("control", name)."""
        return labels_of(_columns(self))

    @property
    def team(self) -> Workers:
        """`workers`, `threads` and `forks` as one."""
        return Workers(self.workers, self.threads, self.forks)

    def pilot(self, choice: Choice = None) -> dict[str, Value]:
        """Return one value for each parameter.

        `choice` is an estimator's name, "mean", or given values. Parameters that
        it does not cover take the model's choice, or else the mean estimate.
        """
        means = {
            parameter: as_value(np.array(list(values.values())).mean(axis=0))
            for parameter, values in self.initial.items()
        }
        model = Abilities(self.model)
        pilot = means | model.choose_pilot(self.initial, self.data)
        if isinstance(choice, Mapping):
            choice = model.restate(choice, self.data)
        if (
            isinstance(choice, str)
            and choice == "mean"
            and choice not in self.estimators
        ):
            return pilot | means
        return pilot | chosen_values(choice, self.initial, pilot)

    def replicate(
        self,
        draw: Draw,
        samples: Samples,
        center: Mapping[str, Value],
        *,
        counts: Sequence[int] = AUTO_COUNTS,
        nest: DrawAsData | None = None,
        demean: bool = False,
        degrees: float = math.inf,
    ) -> Sigma:
        """Estimate Σ by applying the estimators to `samples` results of `draw(rng)`.

        Errors are measured from `center`. For a parameter that it lacks, each
        estimator is centred on its own value in the data. The engine supplies the
        random streams, the workers and the rule for failed samples.

        With `samples="auto"`, it stops at the first of `counts` at which the averages
        are steady. `nest` is how the built-in bootstraps bootstrap their own samples.
        `demean` measures the errors of scalars from their own mean instead. `degrees`
        are those of Student's law, for a sample of few independent units.
        """
        samples = as_samples(samples, least=1)
        task, workers = errors_task(self, draw, center, demean=demean), self.team
        counts = counts if samples == "auto" else [samples]
        bootstrap, nesting, nested = Bootstrap(task, workers), None, None
        if nest is not None and task.metric.scalars:
            nesting = NestedBootstrap(nest, task, counts[0], workers)
        for count in counts:
            bootstrap.extend(count)
            if nesting and not (nested := nesting.beside(count)):
                emit([nesting.failure()])
                nesting = None
            sigma = bootstrap.sigma(nested, degrees)
            if count == counts[-1] or self.is_enough(sigma):
                break
        return sigma


def errors_task(
    problem: Problem, draw: Draw, center: Mapping[str, Value], *, demean: bool
) -> SampleErrors:
    initial, columns = problem.initial, _columns(problem)
    shapes = {
        name: {p: np.shape(by[name]) for p, by in initial.items() if name in by}
        for name in problem.estimators
    }
    metric = ErrorMetric.of(columns, problem.parameters, centers_of(columns, center))
    streams = problem.seed, problem.series
    return SampleErrors(
        draw, problem.estimators, shapes, metric, *streams, demean, problem.controls
    )


def _columns(problem: Problem) -> Estimates:
    zeros = {CONTROL: problem.control_values} if problem.controls else {}
    return {**problem.initial, **zeros}


def as_samples(samples: Any, least: int = 2) -> Samples:
    if isinstance(samples, str) and samples == "auto":
        return "auto"
    try:
        return check_count("samples", samples, least, MAX_SAMPLES)
    except InputError as error:
        raise InputError(f'{error} It may also be "auto".') from None


def chosen_values(
    choice: Choice, initial: Estimates, known: Mapping[str, object]
) -> dict[str, Value]:
    """Resolve an estimator's name, or check given values against the estimates."""
    if choice is None:
        return {}
    if isinstance(choice, str):
        values = {p: by[choice] for p, by in initial.items() if choice in by}
        if not values:
            names = dict.fromkeys(name for _, name in labels_of(initial))
            raise unknown("estimator", choice, names)
        return values
    given = choice if isinstance(choice, Mapping) else {DEFAULT_PARAMETER: choice}
    values = {parameter: as_value(value) for parameter, value in given.items()}
    for parameter, value in values.items():
        if parameter not in known:
            raise unknown("parameter", parameter, known)
        example = next(iter(initial.get(parameter, {}).values()), value)
        if np.shape(value) != np.shape(example) or not np.isfinite(value).any():
            raise InputError(
                f"The value given for {parameter!r} must be finite and of shape "
                f"{np.shape(example)}; got {value!r:.60}."
            )
    return values


def gives_same_estimates(problem: Problem, data: Any) -> bool:
    """Tell whether the estimators see no difference between `data` and their own."""
    try:
        found = initial_estimates(problem.estimators, data)
        pairs = [
            (found[p][e], problem.initial[p][e]) for p, e in labels_of(problem.initial)
        ]
        # The second tolerance admits an estimate that is zero but for rounding.
        return all(np.allclose(a, b, 1e-6, 1e-14, equal_nan=True) for a, b in pairs)
    except (EstavgError, KeyError, ValueError):
        return False
