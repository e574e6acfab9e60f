"""What a printed result says."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator

import numpy as np

from .._display.tables import Report, digits_for, listed, number, phrase, titled
from .._inference.averaged import AveragedFit

# In root MSEs.
_NOTABLE_MOVE, _NOTABLE_CHANGE = 0.15, 0.1
_METHODS = {
    "normal": "average ± 1.96 root MSE",
    "log": "symmetric on the log scale",
    "bootstrap": "from the replicates, allowing for bias and skewness",
    "inversion": "by test inversion",
}


def report_of(fit: AveragedFit) -> Report:
    intervals = fit.interval()
    tables = [
        _scalar_table(fit, p, intervals[p])
        if p in intervals
        else _function_table(fit, p)
        for p in fit.initial
    ]
    record, rule = fit.basis.record, fit.rule
    method = [f"{titled(rule['weights'])} weights"]
    if any(fit.foreign_weights.values()):
        method[0] += " with foreign estimators"
    if record.get("sigma_estimator"):
        method.append(f"Σ: {record['sigma_estimator']['name']}")
    if fit.basis.sigma.samples:
        method.append(f"{fit.basis.sigma.samples} samples")
        if record.get("seed") is not None:
            method.append(f"seed {record['seed']}")
    model = {"name": record.get("model"), "options": record.get("options")}
    title = (
        f"Averaged fit of {titled(model)}" if model["name"] else "Averaged estimates"
    )
    return Report(
        [title, ", ".join(method)],
        tables,
        [*_notes(fit)],
        fit.warnings,
        fit.verdict,
        _next_step(fit),
    )


def _next_step(fit: AveragedFit) -> str:
    if fit.check is None or not fit.check.alternatives:
        return ""
    names = [fit.basis.record["model"], *fit.check.alternatives]
    return f"estavg.compare(data, {json.dumps(names)})"


def _weight(weight: float) -> str:
    return f"{round(weight, 3) + 0.0:.3f}"


def _scalar_table(
    fit: AveragedFit, parameter: str, interval: tuple[float, float]
) -> list[list[str]]:
    estimate, error = fit.estimate[parameter], math.sqrt(fit.mse[parameter])
    digits = digits_for(estimate, error)

    def summary(name: str, value: float, error: float, *limits: float) -> list[str]:
        shown = " to ".join(number(limit, digits) for limit in limits)
        return [name, number(value, digits), number(error, 3), "", shown]

    table = [[parameter, "estimate", "root MSE", "weight", "95% interval"]]
    for name, value in fit.initial[parameter].items():
        own_error = number(math.sqrt(fit.initial_mse(parameter, name)), 3)
        weight = _weight(fit.weights[parameter][name])
        table.append([name, number(value, digits), own_error, weight])
    for other, weights in fit.foreign_weights[parameter].items():
        table += [
            [f"{other}:{n}", "", "", f"{w + 0.0:.3g}"] for n, w in weights.items()
        ]
    table.append(summary("average", estimate, error, *interval))
    if (root := fit.basis.parameters[parameter].root) and estimate > 0:
        value, limits = math.sqrt(estimate), np.sqrt(np.maximum(interval, 0))
        table.append(summary(f"as {root}", value, error / (2 * value), *limits))
    return table


def _function_table(fit: AveragedFit, parameter: str) -> list[list[str]]:
    measure = fit.basis.parameters[parameter].measure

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


def _noise_notes(fit: AveragedFit) -> Iterator[str]:
    """Say what another seed would change, where that is more than a little."""
    noisy = []
    for p, solution in fit.solutions.items():
        noise, root = solution.noise, math.sqrt(solution.mse)
        if noise and root and noise.estimate > _NOTABLE_MOVE * root:
            noisy.append(f"{p} by {number(noise.estimate, 2)}")
        if noise and root and noise.error > _NOTABLE_CHANGE * root:
            noisy.append(f"the root MSE of {p} by {noise.error / root:.0%}")
    if noisy:
        yield (
            f"Monte Carlo error: another seed would move {listed(noisy)}. More samples "
            "reduce that."
        )


def _notes(fit: AveragedFit) -> Iterator[str]:
    for key, value in fit.basis.details.items():
        yield f"{key.replace('_', ' ')}: {phrase(value)}"
    yield from _noise_notes(fit)
    methods: dict[str, list[str]] = {}
    for parameter, solution in fit.solutions.items():
        about = fit.basis.parameters[parameter]
        if isinstance(solution.estimate, float):
            methods.setdefault(_METHODS[about.interval], []).append(parameter)
        elif solution.projected:
            low, high = about.projection
            yield (
                f"projection: {solution.projected} cells of {parameter} were moved "
                f"into [{low:g}, {high:g}]"
            )
    if len(methods) == 1:
        yield f"intervals: {next(iter(methods))}"
    elif methods:
        each = (f"{method} ({', '.join(names)})" for method, names in methods.items())
        yield f"intervals: {'; '.join(each)}"
