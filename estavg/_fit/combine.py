"""Average estimates that are already at hand."""

from typing import Any

from .._core.errors import InputError
from .._core.matrix import as_sigma
from .._core.notices import emit, pending_notices
from .._core.parameter import Parameter
from .._core.protocols import WeightSolver
from .._core.values import (
    labels_of,
)
from .._runtime.provenance import versions
from .._runtime.registry import as_solver
from .._sigma.estimates import check_estimates
from .._sigma.problem import Choice
from .._warnings.disagreement import CAUSE_WITHOUT_MODEL, disagreement
from .._warnings.weights import sigma_warnings
from .._weights.solvers import Linear
from .given import from_errors, from_replicates, grouped, split_table
from .records import Unweighted
from .result import Result
from .weigh import weigh


def combine(
    estimates: Any,
    sigma: Any = None,
    *,
    replicates: Any = None,
    center: Choice = None,
    se: Any = None,
    correlation: Any = None,
    weights: str | WeightSolver | None = None,
    foreign: bool | None = None,
) -> Result:
    """Average given estimates, from their MSE matrix, standard errors or replicates.

    Parameters
    ----------
    estimates
        A sequence, `{estimator: value}` or `{parameter: {estimator: value}}`. Also
        a data frame with a column of names, one named "value" and one named "se".
    sigma
        A `Sigma` or a data frame, whose rows are matched by label. For a single
        parameter, also a plain matrix in the order of the estimates. One triangle of
        it is enough.
    replicates
        In place of `sigma`: bootstrap values, keyed like the estimates, or a table
        with a row for each sample and a column for each estimate.
    center
        What the replicates' errors are measured from: the values that they were
        simulated at, or a trusted estimator's name. By default, each estimate. For
        past forecasts, the name of the column of outcomes.
    se, correlation
        In place of `sigma`: standard errors, keyed like the estimates, and their
        correlation, as a matrix or one number. Without it, they are independent.
    weights, foreign
        As for `average`.

    Examples
    --------
    >>> result = combine([1.0, 2.0], [[1, 0], [0, 4]], weights="convex")
    >>> round(result.estimate["theta"], 6), round(result.mse["theta"], 6)
    (1.2, 0.8)
    """
    estimates, own_errors = split_table(estimates)
    if se is None and sigma is None and replicates is None:
        se = own_errors
    _check_sources(sigma, replicates, se, center, correlation)
    initial = grouped(estimates)
    labels = labels_of(initial)
    check_estimates(initial)
    if replicates is not None:
        sigma = from_replicates(replicates, initial, center)
    elif se is not None:
        sigma = from_errors(se, correlation, labels)
    sigma = as_sigma(sigma, labels)
    independent = se is not None and correlation is None and len(labels) > 1
    corrected = sigma.replicates is not None and sigma.replicates.corrected
    parameters = dict.fromkeys(initial, Parameter())
    gap = disagreement(initial, sigma, parameters, CAUSE_WITHOUT_MODEL)
    found = [*sigma_warnings(initial, sigma), *gap.warnings]
    unweighted = Unweighted(
        initial=initial,
        sigma=sigma,
        parameters=parameters,
        warnings=(*pending_notices(), *found),
        details={"correlation": "none given, so independence is assumed"}
        if independent
        else {},
        disagreement=gap.z,
        record={"correction": corrected, "versions": versions(None)},
    )
    fit = weigh(unweighted, as_solver(weights or Linear()), bool(foreign))
    emit([*found, *fit.own_warnings])
    return Result(fit)


def _check_sources(
    sigma: Any, replicates: Any, se: Any, center: Any, correlation: Any
) -> None:
    if sum(source is not None for source in (sigma, replicates, se)) != 1:
        raise InputError("Give exactly one of sigma, replicates and se.")
    if center is not None and replicates is None:
        raise InputError("center applies to replicates only. Leave it out.")
    if correlation is not None and se is None:
        raise InputError("correlation applies to se only. Give se, or leave it out.")
