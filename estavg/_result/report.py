"""What a printed result says."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._core.values import CONTROL, DEFAULT_PARAMETER, scalar_parameters
from .._display.tables import (
    Report,
    digits_for,
    listed,
    number,
    phrase,
    summary_row,
    titled,
)
from .._error.average import Average
from .._fit.records import AveragedFit, Unweighted
from .._sigma.controls import whitening
from .forecasts import forecast_tables
from .suggestion import comparing_call

# In root MSEs.
_NOTABLE_MOVE, _NOTABLE_CHANGE = 0.15, 0.1
_SHORT = 10
_METHODS = {
    "normal": "average ± 1.96 root MSE",
    "log": "symmetric on the log scale",
    "bootstrap": "from the replicates, allowing for their mean and skewness",
    "inversion": "by test inversion",
}


def report_of(fit: AveragedFit) -> Report:
    scalars = scalar_parameters(fit.initial)
    tables = [_summary_table(fit)] if scalars else []
    for p, values in fit.initial.items():
        if fit.unweighted.rows:
            tables += forecast_tables(fit, p)
        elif p not in scalars:
            tables.append(_function_table(fit, p))
        elif _only_follows(fit, p):
            continue
        elif len(fit.averages[p].weights) > 1 or len(fit.initial) == len(values) == 1:
            tables.append(_weights_table(fit, p))
    tables += [_controls_table(fit, p) for p in scalars if fit.controls[p]]
    record = fit.unweighted.record
    model = {"name": record.get("model"), "options": record.get("options")}
    title = (
        f"Averaged fit of {titled(model)}" if model["name"] else "Averaged estimates"
    )
    notes = [*_notes(fit)]
    return Report(
        [title],
        tables,
        notes,
        [*map(str, fit.warnings)],
        fit.verdict,
        comparing_call(fit),
    )


def _only_follows(fit: AveragedFit, parameter: str) -> bool:
    """Tell a lone estimate that is moved to suit the averages of other parameters."""
    is_moved = fit.averages[parameter].about.follows and fit.foreign_weights[parameter]
    return bool(is_moved) and len(fit.initial[parameter]) == 1


def _method(fit: AveragedFit) -> str:
    record, samples = fit.unweighted.record, fit.sigma.samples
    parts = [f"{titled(fit.rule['weights'])} weights"]
    if fit.rule["foreign"] and any(fit.foreign_weights.values()):
        parts[0] += " with foreign estimators"
    if source := record.get("sigma_estimator"):
        parts.append(f"{source['name']} errors")
    if samples:
        is_split = fit.sigma.replicates and fit.sigma.replicates.share < 1
        parts.append(f"{samples} {'parts' if is_split else 'samples'}")
    if (samples or fit.check) and record.get("seed") is not None:
        parts.append(f"seed {record['seed']}")
    return ", ".join([*parts, *_correction(fit)])


def _correction(fit: AveragedFit) -> Iterator[str]:
    kept = fit.sigma.replicates
    # Earlier releases did not record theirs.
    if kept is None or fit.unweighted.record.get("correction") is None:
        return
    if not kept.corrected:
        yield "cost of the weights not counted"
    else:
        yield f"cost of the weights from left-out{' and nested' * bool(kept.nested)} samples"


def _interval_words(average: Average, unweighted: Unweighted) -> str:
    if average.trusted and average.method() != "inversion":
        how = "with the controls" if unweighted.controls else "alone"
        return f"that of {unweighted.trusted} {how}, widened to hold the average"
    if average.law.bound:
        return "wide enough for any bias within max_bias"
    if unweighted.clusters:
        return f"cluster-robust, on {average.law.model_degrees:.3g} degrees of freedom"
    if average.method() == "normal" and average.law.model_degrees < math.inf:
        return "average ± Student's t × root MSE"
    if (
        average.unit
        and average.law.shaped
        and average.method() == "log"
        and not average.inversion
    ):
        return "on the log scale, allowing for the replicates' mean and skewness"
    if average.is_stretched:
        return "on the log scale, stretched by test inversion"
    return _METHODS[average.method()]


def _weight(weight: float) -> str:
    return f"{round(weight, 3) + 0.0:.3f}"


def _summary_table(fit: AveragedFit) -> list[list[str]]:
    table = [["parameter", "estimate", "root MSE", "95% interval"]]
    for p, interval in fit.interval().items():
        estimate, error = fit.estimate[p], math.sqrt(fit.mse[p])
        table.append(summary_row(p, estimate, error, interval))
        if (root := fit.unweighted.parameters[p].root) and estimate > 0:
            value, limits = (
                math.sqrt(estimate),
                np.sqrt(np.maximum(interval, 0)).tolist(),
            )
            table.append(summary_row(f"as {root}", value, error / (2 * value), limits))
    return table


def _weights_table(fit: AveragedFit, parameter: str) -> list[list[str]]:
    estimate, error = fit.estimate[parameter], math.sqrt(fit.mse[parameter])
    digits = digits_for(estimate, error)
    table = [[parameter, "estimate", "root MSE", "weight"]]
    for name, value in fit.initial[parameter].items():
        own_error = number(math.sqrt(fit.initial_mse(parameter, name)), 3)
        table.append(
            [
                name,
                number(value, digits),
                own_error,
                _weight(fit.weights[parameter][name]),
            ]
        )
    for other, weights in fit.foreign_weights[parameter].items():
        table += [
            [f"{other}:{n}", "", "", f"{w + 0.0:.3g}"] for n, w in weights.items()
        ]
    return [*table, ["average", number(estimate, digits), number(error, 3)]]


def _controls_table(fit: AveragedFit, parameter: str) -> list[list[str]]:
    """Credit each control with what it removes once those above it have, less its cost."""
    values, weights = fit.unweighted.controls, fit.averages[parameter].weights
    own = [label for label in weights if label[0] != CONTROL]
    block = fit.sigma.block([*own, *((CONTROL, name) for name in values)])
    vector, k = np.array([weights[label] for label in own]), len(own)
    whole, removed = vector @ block[:k, :k] @ vector or math.inf, [0.0]
    for end in range(k + 1, len(block) + 1):
        white = whitening(block[k:end, k:end], np.array([*values.values()][: end - k]))
        removed.append(float(np.sum((white @ block[k:end, :k] @ vector) ** 2) / whole))
    gains = np.diff(removed).clip(0)
    cost = (fit.averages[parameter].law.factor - 1) * (1 - removed[-1])
    shares = gains - cost * (gains > 1e-9) / max(int(np.sum(gains > 1e-9)), 1)
    table = [
        [f"controls of {parameter}", "value", "root MSE", "coefficient", "MSE removed"]
    ]
    for (name, coefficient), variance, share in zip(
        fit.controls[parameter].items(), block.diagonal()[k:], shares, strict=True
    ):
        figures = values[name], math.sqrt(variance), coefficient
        table.append([name, *(number(x, 3) for x in figures), f"{share:z.1%}"])
    return table


def _function_table(fit: AveragedFit, parameter: str) -> list[list[str]]:
    measure = fit.unweighted.parameters[parameter].measure

    def row(name: str, value: np.ndarray, mise: float, weight: str) -> list[str]:
        low, high = np.nanmin(value), np.nanmax(value)
        span = f"{number(low if abs(low) > 1e-9 * abs(high) else 0, 3)} to {number(high, 3)}"
        return [name, number(np.nansum(value * measure)), number(mise), weight, span]

    weights = fit.weights[parameter]
    return [
        [parameter, "integral", "MISE", "weight", "range"],
        *(
            row(name, value, fit.initial_mse(parameter, name), _weight(weights[name]))
            for name, value in fit.initial[parameter].items()
        ),
        row("average", fit.estimate[parameter], fit.mse[parameter], ""),
    ]


def naming_hint(fit: AveragedFit) -> str:
    """Remark on a short, bare vector, which is more often coefficients than a curve."""
    shape = np.shape(fit.estimate.get(DEFAULT_PARAMETER, 0))
    if (
        len(shape) != 1
        or shape[0] > _SHORT
        or not fit.unweighted.record.get("sigma_estimator")
    ):
        return ""
    return (
        f"The estimators return {shape[0]} unnamed values, which are averaged as one curve, "
        "with one set of weights. To give each its own weights and interval, name them: "
        'return a dict such as {"intercept": a, "slope": b}, or a named tuple.'
    )


def _noise_notes(fit: AveragedFit) -> Iterator[str]:
    """Say what another seed would change, where that is more than a little."""
    moves, changes = [], []
    for p, average in fit.averages.items():
        noise, root = average.law.noise, math.sqrt(average.law.mse)
        if noise and root and noise.estimate > _NOTABLE_MOVE * root:
            moves.append(f"{p} by {number(noise.estimate, 2)}")
        if noise and root and noise.root_mse > _NOTABLE_CHANGE * root:
            changes.append(f"the root MSE of {p} by {noise.root_mse / root:.0%}")
    if noisy := moves + changes:
        # Replicates that were given have no seed.
        other = (
            "other samples"
            if fit.unweighted.record.get("seed") is None
            else "another seed"
        )
        yield (
            f"Monte Carlo error: {other} would move {listed(noisy)}. More samples "
            "reduce that."
        )


def _assumption(fit: AveragedFit) -> str:
    """Say which biases the errors leave out."""
    unweighted, kept = fit.unweighted, fit.sigma.replicates
    if unweighted.trusted:
        text = (
            f"{unweighted.trusted} is unbiased. If another is biased, the average can err "
            "more than it, and more than the root MSE says"
        )
        if others := [
            p for p, own in fit.initial.items() if unweighted.trusted not in own
        ]:
            text += (
                f". It does not give {listed(others)}, for which all must be unbiased"
            )
        return text
    if bounds := unweighted.bounds:
        several = len({p for p, _ in bounds}) > 1
        each = [
            f"{b:.3g} for {f'{p}:' * several}{e}" for (p, e), b in bounds.items() if b
        ]
        limits = f"at most {listed(each):.300}, and " if each else ""
        return (
            f"a bias of {limits}0 for any other estimator. Each root MSE is the worst"
        )
    if (
        kept is None
        or unweighted.rows
        or not kept.labels
        or all(len(v) < 2 for v in fit.initial.values())
    ):
        return ""
    centers = zip(kept.labels, kept.center, strict=True)
    is_own = all(fit.initial[p][e] == c for (p, e), c in centers if p in fit.initial)
    if not is_own or _is_forecast(fit):
        return ""
    return "no estimator is biased. If one may be, see center= and max_bias="


def _is_forecast(fit: AveragedFit) -> bool:
    """Past outcomes show the biases. Only forecasts have replicates and declared degrees."""
    has_degrees = all(math.isfinite(a.about.degrees) for a in fit.scalars)
    return has_degrees and not fit.unweighted.record.get("sigma_estimator")


def _notes(fit: AveragedFit) -> Iterator[str]:
    for key, value in fit.unweighted.details.items():
        yield f"{key.replace('_', ' ')}: {phrase(value)}"
    for p, average in fit.averages.items():
        if _only_follows(fit, p):
            yield f"{p}: moved to suit the averages of {listed([*average.about.follows])}"
    if logs := [f"{a.name} {a.law.log_error:.0%}" for a in fit.scalars if a.unit]:
        yield f"relative errors, from averages of logarithms: {', '.join(logs)}"
    yield from _noise_notes(fit)
    if hint := naming_hint(fit):
        yield hint
    if fit.unweighted.controls:
        yield "assumes: each control has an expectation of zero"
    if assumed := _assumption(fit):
        yield f"assumes: {assumed}"
    yield f"method: {_method(fit)}"
    methods: dict[str, list[str]] = {}
    for parameter, average in fit.averages.items():
        if average.is_scalar or fit.unweighted.rows:
            methods.setdefault(_interval_words(average, fit.unweighted), []).append(
                parameter
            )
        elif average.projected:
            low, high = average.about.projection
            yield (
                f"projection: {average.projected} cells of {parameter} were moved "
                f"into [{low:g}, {high:g}]"
            )
    if len(methods) == 1:
        yield f"intervals: {next(iter(methods))}"
    elif methods:
        each = (f"{method} ({', '.join(names)})" for method, names in methods.items())
        yield f"intervals: {'; '.join(each)}"
