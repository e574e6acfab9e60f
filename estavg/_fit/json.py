"""Format 1 of a saved result. docs/formats.md describes it."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._core.matrix import Sigma
from .._core.parameter import Parameter
from .._core.replicates import Nested, Replicates
from .._core.values import as_value
from .._inference.averaged import AveragedFit, InitialFit, Solution
from .._inference.calibration import Calibration
from .._inference.envelope import Check, Envelope
from .._inference.intervals import Inversion
from .._inference.noise import Noise

# The keys are spelled out, so that renaming an attribute cannot change the format.
_RECORD = ("model", "options", "seed", "sigma_estimator", "versions")
_REPLICATES = ("labels", "center", "errors", "samples", "failures", "first_failure")
_NESTED = ("errors", "matrices", "samples")
_CALIBRATION = ("factor", "degrees", "slope", "bias")
_INVERSION = ("values", "simulated", "observed")
_ENVELOPE = ("x", "observed", "low", "high", "median", "axis", "label")


def encode(fit: AveragedFit) -> dict[str, Any]:
    basis = fit.basis
    return {
        **{key: basis.record.get(key) for key in _RECORD},
        "weights": fit.rule["weights"],
        "foreign": fit.rule["foreign"],
        "warnings": fit.warnings,
        "data_warnings": len(basis.warnings),
        "details": fit.basis.details,
        "disagreement": basis.disagreement,
        "verdict": fit.verdict,
        "check": _encode_check(fit.check) if fit.check else None,
        "parameters": {name: _encode_parameter(fit, name) for name in fit.initial},
        "sigma": {
            "labels": fit.basis.sigma.labels,
            "matrix": fit.basis.sigma.matrix,
            "replicates": _encode_replicates(fit.basis.sigma.replicates),
        },
    }


def _encode_parameter(fit: AveragedFit, name: str) -> dict[str, Any]:
    solution, about = fit.solutions[name], fit.basis.parameters[name]
    return {
        "estimate": solution.estimate,
        "mse": solution.mse,
        "interval": fit.interval().get(name),
        "initial": fit.initial[name],
        "weights": fit.weights[name],
        "foreign_weights": fit.foreign_weights[name],
        "projected": solution.projected,
        "monte_carlo_error": fit.monte_carlo_error[name],
        "root_mse_error": solution.noise.error if solution.noise else None,
        "calibration": _attributes(solution.calibration, _CALIBRATION),
        "pointwise_mse": solution.pointwise_mse,
        "domain": about.domain,
        "projection": about.projection,
        "measure": about.measure,
        "root": about.root,
        "degrees": about.degrees,
        "interval_method": about.interval,
        "inversion": _attributes(fit.basis.inversions.get(name), _INVERSION),
    }


def _encode_replicates(replicates: Replicates | None) -> dict[str, Any] | None:
    if replicates is None:
        return None
    return {
        **{key: getattr(replicates, key) for key in _REPLICATES},
        "corrected": replicates.corrected,
        "nested": _attributes(replicates.nested, _NESTED),
    }


def _encode_check(check: Check) -> dict[str, Any]:
    return {
        "p_value": check.p_value,
        "rejected": check.rejected,
        "simulations": check.simulations,
        "alternatives": check.alternatives,
        "envelopes": {n: _attributes(e, _ENVELOPE) for n, e in check.envelopes.items()},
    }


def _attributes(instance: object, keys: tuple[str, ...]) -> dict[str, Any] | None:
    return None if instance is None else {key: getattr(instance, key) for key in keys}


def decode(content: dict[str, Any]) -> AveragedFit:
    saved, warnings = content["parameters"], tuple(content["warnings"])
    sigma = _decode_sigma(content["sigma"])
    basis = InitialFit(
        initial={
            name: {estimator: as_value(v) for estimator, v in entry["initial"].items()}
            for name, entry in saved.items()
        },
        sigma=sigma,
        parameters={name: _decode_parameter(entry) for name, entry in saved.items()},
        inversions={
            name: Inversion(*(entry["inversion"][key] for key in _INVERSION))
            for name, entry in saved.items()
            if entry["inversion"]
        },
        disagreement=content["disagreement"],
        details=content["details"],
        warnings=warnings[: content["data_warnings"]],
        record={key: content[key] for key in _RECORD},
    )
    solutions = {name: _decode_solution(name, e, sigma) for name, e in saved.items()}
    rule = {key: content[key] for key in ("weights", "foreign")}
    # Files of the first release have neither of these keys.
    check, verdict = _decode_check(content.get("check")), content.get("verdict", "")
    return AveragedFit(basis, solutions, rule, warnings, check, verdict)


def _decode_check(entry: dict[str, Any] | None) -> Check | None:
    if entry is None:
        return None
    envelopes = {
        name: Envelope(*(saved[key] for key in _ENVELOPE))
        for name, saved in entry["envelopes"].items()
    }
    return Check(
        float(entry["p_value"]),
        int(entry["simulations"]),
        envelopes,
        tuple(entry["alternatives"]),
    )


def _decode_sigma(entry: dict[str, Any]) -> Sigma:
    replicates = None
    if saved := entry["replicates"]:
        nested = saved.get("nested") and Nested(*(saved["nested"][k] for k in _NESTED))
        kept: list[Any] = [saved[key] for key in _REPLICATES]
        kept += [saved.get("corrected", False), nested]
        replicates = Replicates(*kept)
    return Sigma(entry["labels"], entry["matrix"], replicates=replicates)


def _decode_parameter(entry: dict[str, Any]) -> Parameter:
    def limits(pair: list[float | None]) -> tuple[float, float]:
        low, high = pair
        return -math.inf if low is None else low, math.inf if high is None else high

    return Parameter(
        domain=limits(entry["domain"]),
        projection=limits(entry["projection"]),
        measure=np.array(entry["measure"]),
        interval=entry["interval_method"],
        root=entry["root"],
        degrees=entry.get("degrees") or math.inf,
    )


def _decode_solution(name: str, entry: dict[str, Any], sigma: Sigma) -> Solution:
    saved = {name: entry["weights"], **entry["foreign_weights"]}
    weights = {(p, e): saved[p][e] for p, e in sigma.labels if p in saved}
    estimate = as_value(entry["estimate"])
    # Files of the first release have none of the keys that are read with `get`.
    noise, cells = entry.get("root_mse_error"), entry.get("pointwise_mse")
    calibration = entry.get("calibration", {})
    return Solution(
        weights,
        estimate,
        float(entry["mse"]),
        entry["projected"],
        None if noise is None else Noise(entry["monte_carlo_error"], noise),
        Calibration(**{k: v for k, v in calibration.items() if v is not None}),
        cells and np.array(cells, dtype=float),
    )
