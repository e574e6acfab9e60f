"""Everything that a Σ estimator may need."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import attrs
import numpy as np

from .._core.errors import InputError, check_count, unknown
from .._core.matrix import Sigma
from .._core.parameter import Parameter
from .._core.protocols import AnyModel, Estimator
from .._core.values import (
    DEFAULT_PARAMETER,
    Estimates,
    Label,
    Value,
    as_value,
    labels_of,
)
from .._runtime.parallel import Series, Workers
from ..capabilities import ChoosesPilot
from .metric import ErrorMetric
from .nested import Nest, nested_bootstrap
from .replicate import MAX_SAMPLES, Bootstrap, Draw, Replication, centers_of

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
    workers, threads
        How many cores `replicate` may use, and whether as threads.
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
    series: int = Series.BOOTSTRAP
    is_enough: Callable[[Sigma], bool] = attrs.field(default=never_enough)

    @property
    def labels(self) -> tuple[Label, ...]:
        """The (parameter, estimator) pairs that Σ must cover."""
        return labels_of(self.initial)

    def pilot(self, choice: Choice = None) -> dict[str, Value]:
        """Return one value for each parameter.

        `choice` is an estimator's name, "mean", or given values. Parameters that
        it does not cover take the model's choice, or else the mean estimate.
        """
        means = {
            parameter: as_value(np.array(list(values.values())).mean(axis=0))
            for parameter, values in self.initial.items()
        }
        pilot = dict(means)
        if isinstance(self.model, ChoosesPilot):
            pilot.update(self.model.choose_pilot(self.initial, self.data))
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
        nest: Nest | None = None,
        demean: bool = False,
    ) -> Sigma:
        """Estimate Σ by applying the estimators to `samples` results of `draw(rng)`.

        Errors are measured from `center`. For a parameter that it lacks, each
        estimator is centred on its own value in the data. The engine supplies the
        random streams, the workers and the rule for failed samples.

        With `samples="auto"`, it stops at the first of `counts` at which the averages
        are steady. `nest` is how the built-in bootstraps bootstrap their own samples.
        `demean` measures the errors of scalars from their own mean instead.
        """
        samples = as_samples(samples, least=1)
        shapes = {
            name: {
                p: np.shape(by[name]) for p, by in self.initial.items() if name in by
            }
            for name in self.estimators
        }
        metric = ErrorMetric.of(
            self.initial, self.parameters, centers_of(self.initial, center)
        )
        replication = Replication(
            draw, self.estimators, shapes, metric, self.seed, self.series, demean
        )
        workers = Workers(self.workers, self.threads)
        bootstrap, corrected = Bootstrap(replication, workers), samples == "auto"
        *earlier, count = counts if samples == "auto" else [samples]
        for enough in earlier:
            bootstrap.extend(enough)
            if self.is_enough(bootstrap.sigma(corrected)):
                count = enough
                break
        bootstrap.extend(count)
        nested = nest and nested_bootstrap(nest, replication, count, workers)
        return bootstrap.sigma(corrected or nested is not None, nested)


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
