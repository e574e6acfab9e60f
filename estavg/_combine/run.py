"""Average estimates that are already at hand."""

from collections.abc import Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import (
    DisagreementWarning,
    EstavgWarning,
    InputError,
    WeightsWarning,
)
from .._core.notices import distinct, emit, pending_notices, recording
from .._core.parameter import Parameter
from .._core.protocols import WeightSolver
from .._core.values import Estimates, labels_of, scalar_parameters
from .._display.tables import listed
from .._fit.bounds import bounds_of
from .._fit.records import AveragedFit, Unweighted
from .._fit.weigh import weigh
from .._result.forecasts import for_rows
from .._result.result import Result
from .._runtime.provenance import versions
from .._runtime.registry import as_solver
from .._sigma.estimates import check_estimates
from .._sigma.problem import Choice
from .._warnings.disagreement import CAUSE_WITHOUT_MODEL, disagreement
from .._warnings.weights import check_enough_samples, sigma_warnings
from .._weights.solvers import Best, Convex, Equal, Linear
from . import forecasts, heterogeneity
from .estimates import Given, read_estimates
from .given import Errors, clusters_of, grouped, names_outcomes, unused_errors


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
    random_effects: bool = False,
    clusters: Any = None,
    max_bias: Any = None,
) -> Result:
    """Average given estimates, from their MSE matrix, standard errors or replicates.

    Parameters
    ----------
    estimates
        A sequence, `{estimator: value}` or `{parameter: {estimator: value}}`. Also
        a data frame with a column of names, one named "value" and one named "se", or
        with metafor's "yi" and "vi" or "sei". New forecasts may have many rows. A
        table whose names are all "PARAMETER:ESTIMATOR" has several parameters.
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
    random_effects
        Whether each estimate has a true value of its own, as studies do. Their variance
        τ² is fitted by restricted likelihood and added to Σ's diagonal, and the interval
        is Hartung and Knapp's. `details["heterogeneity"]` has it as "tau2", beside the
        "Q", "degrees" and "p" of the test that the estimates agree.
    clusters
        For several estimates from each study: the name of a column, or a label for each
        estimate. The error then comes from the scatter between clusters, and holds for few
        of them. With random effects, τ² is the variance between clusters.
    max_bias
        As for `average`. A table may have it as a column, in which a blank is 0.

    Examples
    --------
    >>> result = combine([1.0, 2.0], [[1, 0], [0, 4]], weights="convex")
    >>> round(result.estimate["theta"], 6), round(result.mse["theta"], 6)
    (1.2, 0.8)
    """
    errors = Errors(sigma, replicates, center, se, correlation)
    with recording() as notices:
        given = read_estimates(estimates, errors.names, center, clusters)
        errors = errors.with_column(given.se)
        errors, unused = errors.matched(labels_of(grouped(given.estimates)))
    if given.max_bias is not None and max_bias is not None:
        raise InputError("max_bias is given twice: as a column too. Leave one out.")
    if max_bias is not None:
        given = given._replace(max_bias=max_bias)
    given = given._replace(unused=[*given.unused, *unused])
    weights = weights or (Linear() if given.max_bias is None else Convex())
    fit = _combined(given, errors, as_solver(weights), bool(foreign), random_effects)
    emit(fit.warnings)
    found = distinct([*pending_notices(), *notices, *fit.unweighted.warnings])
    unweighted = attrs.evolve(fit.unweighted, warnings=tuple(found))
    return Result(attrs.evolve(fit, unweighted=unweighted))


def _combined(
    given: Given,
    errors: Errors,
    solver: WeightSolver,
    foreign: bool,
    random_effects: bool,
) -> AveragedFit:
    given, counts = forecasts.new_rows(given, errors)
    check_estimates(initial := grouped(given.estimates))
    is_forecast = names_outcomes(errors.center, errors.replicates, initial)
    if is_forecast:
        unweighted = _forecasts(given, initial, errors, solver, foreign)
    else:
        parameters = dict.fromkeys(initial, Parameter())
        sigma = errors.sigma_of(initial)
        unweighted = Unweighted(initial=initial, sigma=sigma, parameters=parameters)
    unweighted = _judged(
        _with_doubts(unweighted, given, errors, foreign), random_effects
    )
    fit = weigh(unweighted, solver, foreign)
    if random_effects and not unweighted.clusters:
        fit = heterogeneity.with_hartung_knapp(fit)
    kept = fit.sigma.replicates
    completed = attrs.evolve(
        unweighted,
        details={
            **unweighted.details,
            **dict(_details(fit, given, errors, is_forecast)),
            **({"counts_the_rows": ", ".join(counts)} if counts else {}),
        },
        record={
            "correction": bool(kept and kept.corrected),
            "versions": versions(None),
        },
    )
    return attrs.evolve(fit, unweighted=completed)


def _with_doubts(
    unweighted: Unweighted, given: Given, errors: Errors, foreign: bool
) -> Unweighted:
    """Add which estimates are trusted, may be biased, or err together."""
    initial, center, bounds = unweighted.initial, errors.center, given.max_bias
    labels = labels_of(initial)
    is_numbers = scalar_parameters(initial) == list(initial)
    if given.clusters is not None and (
        foreign or unweighted.sigma.samples or not is_numbers
    ):
        raise InputError(
            "Clusters serve numbers with given errors, and no replicates, arrays or foreign "
            "estimators. Leave out the one or the other."
        )
    if np.shape(bounds) == (len(labels),) and not hasattr(bounds, "items"):
        bounds = dict(zip(labels, bounds, strict=True))
    is_trusted = isinstance(center, str) and any(center == name for _, name in labels)
    return attrs.evolve(
        unweighted,
        trusted=str(center) if is_trusted else None,
        bounds=bounds_of(bounds, initial, center),
        clusters=clusters_of(given.clusters, labels),
    )


def _forecasts(
    given: Given,
    initial: Estimates,
    errors: Errors,
    solver: WeightSolver,
    foreign: bool,
) -> Unweighted:
    rows = forecasts.rows_of(initial, given.rows)
    sigma = errors.sigma_of(forecasts.first_row(initial))
    parameters = forecasts.parameters_for(initial, sigma.samples or 0, len(rows))
    if rows:
        if foreign and len(initial) > 1:
            raise InputError(
                f"Foreign estimators serve one row of forecasts, and there are {len(rows)}. "
                "Leave them out, or combine each row by itself."
            )
        if not isinstance(solver, Best | Equal):
            for p, own in initial.items():
                # Unlike a function's cells, more new rows tell nothing of the weights.
                check_enough_samples(p, len(own), sigma.samples, cells=1)
        sigma = for_rows(sigma, initial, len(rows))
    return Unweighted(initial=initial, sigma=sigma, parameters=parameters, rows=rows)


def _judged(unweighted: Unweighted, random_effects: bool) -> Unweighted:
    """Test whether the estimates agree. With random effects, widen Σ until they do."""
    initial, sigma, parameters = (
        unweighted.initial,
        unweighted.sigma,
        unweighted.parameters,
    )
    tests, between = heterogeneity.cochran_tests(initial, sigma), {}
    # Biases within their bounds may well scatter the estimates.
    evidence = "" if unweighted.bounds else heterogeneity.excess_scatter(tests)
    clusters = unweighted.clusters
    together = f"Together they give {evidence}. {heterogeneity.ADVICE}"
    gap = disagreement(
        initial,
        sigma,
        parameters,
        together if evidence else CAUSE_WITHOUT_MODEL,
        unweighted.bounds,
    )
    found: list[EstavgWarning] = [*gap.warnings]
    if random_effects:
        between = heterogeneity.between_variances(initial, sigma, clusters)
        sigma, found = (
            heterogeneity.widened(sigma, between, clusters),
            [*_no_scatter(tests)],
        )
        parameters = {p: Parameter(degrees=max(tests[p].degrees, 1)) for p in initial}
    elif clusters:
        # The error is then taken from that very scatter.
        found = []
    elif evidence and not found:
        text = f"The estimates disagree: they scatter more than their errors allow. {together}"
        found.append(DisagreementWarning(text))
    details: dict[str, Any] = {
        "heterogeneity" + f" of {p}" * (len(initial) > 1): {
            "Q": test.q,
            "degrees": test.degrees,
            "p": test.p_value,
            **({"tau2": between[p]} if between else {}),
        }
        for p, test in tests.items()
    }
    if random_effects:
        # These details outlast the weights, and Hartung and Knapp's scaling does not.
        details["random_effects"] = "by restricted likelihood"
    return attrs.evolve(
        unweighted,
        sigma=sigma,
        parameters=parameters,
        warnings=(*sigma_warnings(initial, sigma), *found),
        details=details,
        disagreement=gap.z,
    )


def _no_scatter(tests: Mapping[str, heterogeneity.Cochran]) -> Iterator[EstavgWarning]:
    if alike := [p for p, test in tests.items() if not test.q]:
        yield WeightsWarning(
            f"The estimates of {listed(alike)} are all the same, so random effects, which "
            "take the error from their scatter, find none. Leave them out."
        )


def _details(
    fit: AveragedFit, given: Given, errors: Errors, is_forecast: bool
) -> Iterator[tuple[str, str]]:
    labels, clusters = fit.sigma.labels, fit.unweighted.clusters
    if errors.se is not None and errors.correlation is None and len(labels) > 1:
        between = " between clusters" if clusters else ""
        yield "correlation", f"none given, so independence{between} is assumed"
    if clusters:
        yield "clusters", str(len(set(clusters.values())))
    others = unused_errors(errors.sigma, errors.replicates, errors.center, labels)
    if unused := dict.fromkeys([*given.unused, *others]):
        yield "not_used", ", ".join(unused)
    if is_forecast and (better := [*forecasts.equal_weights_win(fit)]):
        yield (
            "equal_weights",
            f"they do better here, with a root MSE of {listed(better)}",
        )
