"""What a printed result says."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ._report import Report, digits_for, number, phrase

if TYPE_CHECKING:
    from ._result import Result

_METHODS = {
    "normal": "average ± 1.96 root MSE",
    "log": "normal on the log scale",
    "inversion": "by test inversion",
}


def report_of(result: Result) -> Report:
    intervals = result.interval()
    tables = [
        _scalar_table(result, p, intervals[p])
        if p in intervals
        else _function_table(result, p)
        for p in result.initial
    ]
    record, rule = result._evidence.record, result._rule
    method = [f"{titled(rule['weights'])} weights"]
    if any(result.foreign_weights.values()):
        method[0] += " with foreign estimators"
    if record.get("sigma_estimator"):
        method.append(f"Σ: {record['sigma_estimator']['name']}")
    if result.sigma.samples:
        method.append(f"{result.sigma.samples} samples")
        if result.seed is not None:
            method.append(f"seed {result.seed}")
    model = {"name": record.get("model"), "options": record.get("options")}
    title = (
        f"Averaged fit of {titled(model)}" if model["name"] else "Averaged estimates"
    )
    return Report(
        [title, ", ".join(method)], tables, [*_notes(result)], result.warnings
    )


def titled(described: Mapping[str, Any]) -> str:
    """Show a name with the options that are set."""
    options = described["options"] or {}
    shown = [f"{k}={_option(v)}" for k, v in options.items() if v not in (None, (), [])]
    return str(described["name"]) + (f" ({', '.join(shown)})" if shown else "")


def _option(value: Any) -> str:
    if isinstance(value, Mapping | list | tuple):
        return ",".join(map(str, value))
    return phrase(value)


def _error(result: Result, parameter: str, name: str) -> float:
    return result.sigma[(parameter, name), (parameter, name)]


def _weight(weight: float) -> str:
    return f"{round(weight, 3) + 0.0:.3f}"


def _scalar_table(
    result: Result, parameter: str, interval: tuple[float, float]
) -> list[list[str]]:
    estimate, error = result.estimate[parameter], math.sqrt(result.mse[parameter])
    digits = digits_for(estimate, error)

    def summary(name: str, value: float, error: float, *limits: float) -> list[str]:
        shown = " to ".join(number(limit, digits) for limit in limits)
        return [name, number(value, digits), number(error, 3), "", shown]

    table = [[parameter, "estimate", "root MSE", "weight", "95% interval"]]
    for name, value in result.initial[parameter].items():
        own_error = number(math.sqrt(_error(result, parameter, name)), 3)
        weight = _weight(result.weights[parameter][name])
        table.append([name, number(value, digits), own_error, weight])
    for other, weights in result.foreign_weights[parameter].items():
        table += [
            [f"{other}:{n}", "", "", f"{w + 0.0:.3g}"] for n, w in weights.items()
        ]
    table.append(summary("average", estimate, error, *interval))
    if (root := result._evidence.parameters[parameter].root) and estimate > 0:
        value, limits = math.sqrt(estimate), np.sqrt(np.maximum(interval, 0))
        table.append(summary(f"as {root}", value, error / (2 * value), *limits))
    return table


def _function_table(result: Result, parameter: str) -> list[list[str]]:
    measure = result._evidence.parameters[parameter].measure

    def row(name: str, value: np.ndarray, mise: float, weight: str) -> list[str]:
        low, high = np.nanmin(value), np.nanmax(value)
        span = f"{number(low if abs(low) > 1e-9 * abs(high) else 0, 3)} to {number(high, 3)}"
        return [name, number(np.nansum(value * measure)), number(mise), weight, span]

    weights = result.weights[parameter]
    return [
        [parameter, "integral", "MISE", "weight", "range"],
        *(
            row(name, value, _error(result, parameter, name), _weight(weights[name]))
            for name, value in result.initial[parameter].items()
        ),
        row("average", result.estimate[parameter], result.mse[parameter], ""),
    ]


def _notes(result: Result) -> Iterator[str]:
    for key, value in result.details.items():
        yield f"{key.replace('_', ' ')}: {phrase(value)}"
    methods: dict[str, list[str]] = {}
    for parameter, solution in result._solutions.items():
        about = result._evidence.parameters[parameter]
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
