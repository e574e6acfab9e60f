"""The entry point: from data to a result."""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from typing import Any

from ._core.errors import check_count
from ._core.notices import emit, notices_of
from ._core.protocols import (
    AnyModel,
    Estimator,
    SigmaEstimator,
    WeightSolver,
)
from ._core.statistic import Function
from ._fit.plan import Plan
from ._fit.run import run_plan
from ._model import Simulator
from ._result.report import naming_hint
from ._result.result import Result
from ._runtime.parallel import MAX_WORKERS, RandomSource, as_seed
from ._sigma.problem import Samples


def average(
    data: Any,
    model: str | AnyModel | None = None,
    *,
    estimators: Mapping[str, Estimator[Any]] | None = None,
    simulate: Simulator | None = None,
    targets: Mapping[str, Function] | None = None,
    controls: Mapping[str, Callable[[Any], Any]] | None = None,
    max_bias: Mapping[str, Any] | None = None,
    domains: Mapping[str, tuple[float | None, float | None]] | None = None,
    summaries: Callable[[Any], Any] | None = None,
    sigma: str | SigmaEstimator | None = None,
    samples: Samples | None = None,
    weights: str | WeightSolver | None = None,
    foreign: bool | None = None,
    indirect: bool | None = None,
    correction: bool | None = None,
    interval: str | None = None,
    check: bool | None = None,
    rng: RandomSource = None,
    workers: int = 1,
) -> Result:
    """Return the best combination of several estimators, with its error.

    An argument left as None takes the model's choice.

    Parameters
    ----------
    data
        Anything that the estimators accept. Each estimator gets its own copy.
    model
        A model, or the name of an installed one.
    estimators
        Functions of the data, by name. They replace the model's.
    simulate
        A function `(parameters, like, rng)` that draws data like `like`. With
        `estimators`, it stands in for a model, and gives a parametric bootstrap.
    targets
        Functions of the scalar parameters, by name. Each is averaged for its own sake, over
        the estimators that give all that it reads, and has its own weights and interval.
    controls
        Functions of the data whose expectation is zero, by name, such as a covariate's mean
        less its known value. Each returns a number or several. Every scalar average loses
        the part of its error that they predict.
    max_bias
        For each estimator that may be biased, the greatest size of that bias: a number, or
        one for each parameter. The weights then have the least worst MSE, and the interval
        holds for any bias within the bounds.
    domains
        The limits of parameters and targets. `(0, np.inf)` gives a log-scale interval.
    summaries
        A function of the data that returns named numbers, arrays or `Summary` curves, for
        the check and the indirect estimator. With `simulate` and a given pilot, they are
        enough to fit, with no estimator.
    sigma
        How to estimate Σ. Without a simulator, by the nonparametric bootstrap.
        For large data, "parts" is far quicker.
    samples
        The number of bootstrap samples. "auto" draws until the result is steady, which
        takes longer than the default count.
    weights
        "linear", "convex", "shared", "subset:K", "best" or "equal". Plain functions get
        convex weights with a bootstrap, and linear ones with a formula for Σ.
    foreign
        Whether estimators of one parameter may correct another's average.
    indirect
        Whether to add an estimator made from the simulator and the summary curves.
    correction
        Whether the error counts the cost of fitting the weights. Without it, it is λᵀΣλ.
    interval
        "normal", "log", "bootstrap" or "inversion": the result's default method.
    check
        Whether to test the fitted model against the data, for `Result.check`.
    rng
        A seed or a Generator. A seed gives one result for any number of workers.
    workers
        How many cores a long bootstrap may use.

    Raises
    ------
    InputError
        If an argument or the data cannot be used.
    EstimationError
        If an estimator fails on the data or on most bootstrap samples.

    Examples
    --------
    Estimates of 2 and 3 with errors in the ratio 1 : 4 get weights of 4 : 1.

    >>> import numpy as np
    >>> from estavg import PlugIn
    >>> result = average(
    ...     np.array([1.0, 3.0]),
    ...     estimators={"mean": np.mean, "max": np.max},
    ...     sigma=PlugIn(lambda parameters, data: [[1, 0], [0, 4]]),
    ... )
    >>> round(result.estimate["theta"], 6)
    2.2
    """
    plan = Plan.of(
        model,
        estimators=estimators,
        simulate=simulate,
        targets=targets,
        controls=controls,
        max_bias=max_bias,
        domains=domains,
        summaries=summaries,
        sigma=sigma,
        samples=samples,
        weights=weights,
        foreign=foreign,
        indirect=indirect,
        correction=correction,
        interval=interval,
        check=check,
    )
    workers = check_count("workers", workers, 1, MAX_WORKERS)
    fit, _ = run_plan(plan, data, as_seed(rng), workers)
    if hint := naming_hint(fit):
        logging.getLogger("estavg").warning(hint)
    # The data's own notices were given when they were read.
    emit(w for w in fit.warnings if w not in notices_of(data))
    return Result(fit)
