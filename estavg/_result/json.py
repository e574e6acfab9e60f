"""Format 1 of a saved result. docs/formats.md describes it."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from .._check.envelope import Check, Envelope
from .._core.errors import EstavgWarning
from .._core.matrix import Independent, Sigma
from .._core.parameter import Parameter
from .._core.replicates import NestedSamples, Replicates
from .._core.values import Label, as_value
from .._error.average import Average
from .._error.inversion import ConfidenceCurve, Inversion, SimulatedTests
from .._error.law import ErrorLaw, Noise
from .._error.measure import error_of_logarithm
from .._fit.records import AveragedFit, Unweighted
from .forecasts import for_rows

# The keys are spelled out, so that renaming an attribute cannot change the format.
_RECORD = (
    "model",
    "options",
    "seed",
    "sigma_estimator",
    "correction",
    "indirect",
    "versions",
)
_REPLICATES = ("labels", "center", "errors", "samples", "failures", "first_failure")
_NESTED = ("errors", "matrices", "samples", "first_halves", "centers", "draws")
_CALIBRATION = (
    "factor",
    "degrees",
    "slope",
    "bias",
    "model_degrees",
    "bound",
    "shaped",
)
_INVERSION = ("values", "simulated", "observed")
_CONFIDENCE = ("values", "levels")
_ENVELOPE = ("x", "observed", "low", "high", "median", "axis", "label")
_MOST_WRITTEN_OUT = 500


def encode(fit: AveragedFit) -> dict[str, Any]:
    unweighted = fit.unweighted
    return {
        **{key: unweighted.record.get(key) for key in _RECORD},
        "weights": fit.rule["weights"],
        "foreign": fit.rule["foreign"],
        "warnings": [str(warning) for warning in fit.warnings],
        "data_warnings": len(unweighted.warnings),
        "details": fit.unweighted.details,
        "disagreement": unweighted.disagreement,
        "indirect_noise": unweighted.indirect_noise,
        **({"rows": unweighted.rows} if unweighted.rows else {}),
        **({"targets": unweighted.targets} if unweighted.targets else {}),
        **({"log_scale": unweighted.logarithms} if unweighted.logarithms else {}),
        **({"controls": unweighted.controls} if unweighted.controls else {}),
        **({"trusted": unweighted.trusted} if unweighted.trusted else {}),
        "verdict": fit.verdict,
        "check": _encode_check(fit.check) if fit.check else None,
        "parameters": {name: _encode_parameter(fit, name) for name in fit.initial},
        "sigma": {
            "labels": fit.sigma.labels,
            **_encode_entries(fit.sigma),
            "replicates": _encode_replicates(fit.sigma.replicates),
        },
    }


def _encode_entries(sigma: Sigma) -> dict[str, Any]:
    if isinstance(sigma, Independent) and len(sigma.labels) > _MOST_WRITTEN_OUT:
        return {"variances": sigma.variances}
    return {"matrix": sigma.matrix}


def _encode_parameter(fit: AveragedFit, name: str) -> dict[str, Any]:
    average = fit.averages[name]
    about, inversion = average.about, average.inversion
    tests, curve = inversion, None
    if isinstance(inversion, ConfidenceCurve):
        tests, curve = None, inversion
    of_rows = fit.interval()[name] if fit.unweighted.rows else None
    by_estimator = {
        "max_bias": fit.unweighted.bounds,
        "clusters": fit.unweighted.clusters,
    }
    return {
        **_encode_average(average),
        "interval": average.interval(0.95) if average.is_scalar else of_rows,
        "initial": fit.initial[name],
        "monte_carlo_error": fit.monte_carlo_error[name],
        **({"trusted": _encode_average(average.trusted)} if average.trusted else {}),
        **{
            key: {e: value for (p, e), value in values.items() if p == name}
            for key, values in by_estimator.items()
            if values
        },
        "domain": about.domain,
        "projection": about.projection,
        "measure": about.measure,
        "root": about.root,
        "degrees": about.degrees,
        **({"follows": about.follows} if about.follows else {}),
        **({} if about.identified else {"identified": False}),
        "interval_method": average.method(),
        "wanted_interval": about.interval,
        "inversion": _attributes(tests, _INVERSION),
        "confidence_curve": _attributes(curve, _CONFIDENCE),
    }


def _encode_average(average: Average) -> dict[str, Any]:
    law, weights = average.law, average.by_parameter
    return {
        "estimate": average.estimate,
        "mse": law.mse,
        "weights": weights.pop(average.name),
        "foreign_weights": weights,
        "projected": average.projected,
        **({"log_unit": average.unit} if average.unit else {}),
        "root_mse_error": law.noise.root_mse if law.noise else None,
        "calibration": _attributes(law, _CALIBRATION),
        "pointwise_mse": law.pointwise,
    }


def _encode_replicates(replicates: Replicates | None) -> dict[str, Any] | None:
    if replicates is None:
        return None
    return {
        **{key: getattr(replicates, key) for key in _REPLICATES},
        "corrected": replicates.corrected,
        "degrees": replicates.degrees,
        **({"share": replicates.share} if replicates.share < 1 else {}),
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


# Files of earlier releases may lack any key that is read with `get`.
def decode(content: dict[str, Any]) -> AveragedFit:
    saved, shared = content["parameters"], content["data_warnings"]
    warnings = tuple(map(EstavgWarning, content["warnings"]))
    sigma = _decode_sigma(content["sigma"])
    unweighted = Unweighted(
        initial={
            name: {estimator: as_value(v) for estimator, v in entry["initial"].items()}
            for name, entry in saved.items()
        },
        sigma=sigma,
        parameters={name: _decode_parameter(entry) for name, entry in saved.items()},
        inversions={
            name: inversion
            for name, entry in saved.items()
            if (inversion := _decode_inversion(entry))
        },
        disagreement=content["disagreement"],
        indirect_noise=content.get("indirect_noise", {}),
        details=content["details"],
        rows=tuple(content.get("rows", ())),
        targets=tuple(content.get("targets", ())),
        logarithms=tuple(content.get("log_scale", ())),
        controls=content.get("controls", {}),
        trusted=content.get("trusted"),
        bounds=_by_label(saved, "max_bias"),
        clusters=_by_label(saved, "clusters"),
        warnings=warnings[:shared],
        record={key: content.get(key) for key in _RECORD},
    )
    if rows := len(unweighted.rows):
        sigma = for_rows(sigma, unweighted.initial, rows)
        unweighted = attrs.evolve(unweighted, sigma=sigma)
    averages = {name: _decode_average(name, e, unweighted) for name, e in saved.items()}
    rule = {key: content[key] for key in ("weights", "foreign")}
    check, verdict = _decode_check(content.get("check")), content.get("verdict", "")
    return AveragedFit(unweighted, averages, rule, warnings[shared:], check, verdict)


def _by_label(saved: dict[str, Any], key: str) -> dict[Label, Any]:
    return {
        (p, e): v for p, entry in saved.items() for e, v in entry.get(key, {}).items()
    }


def _decode_inversion(entry: dict[str, Any]) -> Inversion | None:
    if curve := entry.get("confidence_curve"):
        return ConfidenceCurve(*(curve[key] for key in _CONFIDENCE))
    tests = entry["inversion"]
    return SimulatedTests(*(tests[key] for key in _INVERSION)) if tests else None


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
    if "variances" in entry:
        return Independent(entry["labels"], np.array(entry["variances"], dtype=float))
    replicates = None
    if saved := entry["replicates"]:
        nested = saved.get("nested")
        replicates = Replicates(
            **{key: saved[key] for key in _REPLICATES},
            corrected=saved.get("corrected", False),
            nested=nested and NestedSamples(*map(nested.get, _NESTED)),
            degrees=saved.get("degrees") or math.inf,
            share=saved.get("share", 1.0),
        )
    return Sigma(entry["labels"], entry["matrix"], replicates=replicates)


def _decode_parameter(entry: dict[str, Any]) -> Parameter:
    def limits(pair: list[float | None]) -> tuple[float, float]:
        low, high = pair
        return -math.inf if low is None else low, math.inf if high is None else high

    return Parameter(
        domain=limits(entry["domain"]),
        projection=limits(entry["projection"]),
        measure=np.array(entry["measure"]),
        interval=entry.get("wanted_interval", entry["interval_method"]),
        root=entry["root"],
        degrees=entry.get("degrees") or math.inf,
        follows=entry.get("follows", {}),
        identified=entry.get("identified", True),
    )


def _decode_average(
    name: str, entry: dict[str, Any], unweighted: Unweighted
) -> Average:
    saved = {name: entry["weights"], **entry["foreign_weights"]}
    labels, trusted = unweighted.sigma.labels, entry.get("trusted")
    weights = {(p, e): saved[p][e] for p, e in labels if e in saved.get(p, ())}
    return Average(
        name,
        unweighted.parameters[name],
        weights,
        as_value(entry["estimate"]),
        entry["projected"],
        _decode_law(name, entry, weights, unweighted.sigma.replicates),
        unweighted.inversions.get(name),
        trusted
        and _decode_average(name, entry | trusted | {"trusted": None}, unweighted),
        entry.get("log_unit"),
    )


def _decode_law(
    name: str,
    entry: dict[str, Any],
    weights: dict[Label, float],
    kept: Replicates | None,
) -> ErrorLaw:
    # Before "model_degrees" was saved, only the log interval used them.
    declared = entry.get("degrees") if entry["interval_method"] == "log" else None
    saved = {"model_degrees": declared, **entry.get("calibration", {})}
    figures = {key: saved[key] for key in _CALIBRATION if saved.get(key) is not None}
    if entry.get("log_unit"):
        figures["log_error"] = math.sqrt(entry["mse"]) / entry["estimate"]
    elif kept is not None and next(iter(weights)) in kept.labels:
        factor = figures.get("factor", 1.0)
        figures["log_error"] = error_of_logarithm(kept, name, weights, factor)
    if (noise := entry.get("root_mse_error")) is not None:
        figures["noise"] = Noise(entry["monte_carlo_error"], noise)
    if cells := entry.get("pointwise_mse"):
        figures["pointwise"] = np.array(cells, dtype=float)
    return ErrorLaw(float(entry["mse"]), **figures)
