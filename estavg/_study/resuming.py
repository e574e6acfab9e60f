"""Resume a study with the recipe that its checkpoint was made with, or not at all."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import DataWarning, InputError
from .._core.notices import notify
from .._fit.plan import Plan
from .._runtime.provenance import named
from .._runtime.registry import as_solver, registry
from .._sigma.bootstraps import changed
from .checkpoint import Checkpoint

_REPLAYED = 2
# In units of the errors. Other processors and versions round differently, and a fit
# may then stop at a slightly different place.
_TOLERANCE = 0.05
_EARLIER = (
    "The first {} runs of this checkpoint come from a release that found its intervals in "
    "another way, and count in the coverage as they were. For today's alone, name a new file."
)


def as_recorded(
    plan: Plan,
    store: Checkpoint,
    *,
    open_count: bool,
    open_options: bool,
    open_weights: bool,
    open_correction: bool,
    open_indirect: bool,
) -> Plan:
    """Take from the checkpoint what was left to defaults that have since changed.

    That is the count of samples, the correction, the weights and the estimators.
    """
    if not store.settings:
        return plan
    recorded = store.settings["sigma_estimator"]["options"]
    bootstrap: Any = plan.sigma
    if "correction" not in store.settings:
        _migrate(store, recorded, is_nestable=hasattr(bootstrap, "nested"))
    if open_indirect:
        plan = attrs.evolve(plan, indirect=store.settings.get("indirect", False))
    plan = attrs.evolve(plan, logarithms=store.settings.get("logarithms", False))
    if open_correction:
        plan = attrs.evolve(plan, correction=store.settings["correction"])
    if hasattr(bootstrap, "nested"):
        if open_count:
            bootstrap = changed(bootstrap, samples=recorded.get("samples", "auto"))
        if open_count or open_options or not plan.correction:
            bootstrap = changed(bootstrap, nested=recorded.get("nested"))
        # The name of a bootstrap once meant it without the model's options.
        for option in ("pilot", "center") if open_options else ():
            if recorded.get(option, "") is None:
                bootstrap = changed(bootstrap, **{option: None})
    plan = attrs.evolve(plan, sigma=bootstrap)
    solver = store.settings.get("weights", {})
    if open_weights and solver.get("name") in registry().names("weight solver"):
        recorded_solver = as_solver(solver["name"])
        if named(recorded_solver) == solver:
            plan = attrs.evolve(plan, solver=recorded_solver)
    used = {name for run in store.runs[:20] for _, name in run.get("labels", ())}
    if plan.model is not None and not plan.chosen:
        offered = plan.model.estimators
        # The first release had fewer estimators. Later ones had more by default.
        kept = used if used and not store.versions else used | set(plan.estimators)
        estimators = {name: f for name, f in offered.items() if name in kept}
        plan = attrs.evolve(plan, estimators=estimators or plan.estimators)
    return plan


def _migrate(store: Checkpoint, options: dict[str, Any], *, is_nestable: bool) -> None:
    """Spell out the correction of a release in which the count of samples implied it."""
    samples, nested = options.get("samples", 0), options.pop("nested", None)
    automatic = samples == "auto"
    corrected = automatic or bool(nested and samples >= 100)
    store.settings["correction"] = corrected
    if corrected and is_nestable:
        options["nested"] = automatic if nested is None else nested
    if corrected:
        notify(DataWarning(_EARLIER.format(len(store.runs))))


def check_same_recipe(
    task: Callable[[int], Mapping[str, Any]], store: Checkpoint
) -> None:
    """Repeat the first runs. Settings cannot show that code has changed, but these do."""
    finished = [index for index, run in enumerate(store.runs) if "failure" not in run]
    for index in finished[:_REPLAYED]:
        if not _is_same(task(index), store.runs[index]):
            made = (
                ", ".join(f"{k} {v}" for k, v in store.versions.items())
                or "estavg 0.1.0"
            )
            raise InputError(
                f"The checkpoint {store.path} was made with another recipe ({made}): its "
                f"run {index + 1} comes out differently now, so new runs cannot join it. "
                f"Ask for at most {len(store.runs)} runs to see what it holds, or name a "
                "new file."
            )


def _is_same(new: Mapping[str, Any], old: Mapping[str, Any]) -> bool:
    if new.get("labels") != old["labels"]:
        return False
    for parameter in old["rules"]["average"]:
        rows = [row for row, label in enumerate(old["labels"]) if label[0] == parameter]
        before, after = (
            np.sqrt(
                [
                    *np.diag(run["products"])[rows],
                    run["rules"]["average"][parameter]["loss"],
                ]
            )
            for run in (old, new)
        )
        if np.abs(after - before).max() > _TOLERANCE * before.max():
            return False
    return True
