"""Average each group."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

from .._core.errors import EstavgWarning, EstimationError, InputError, cause_of
from .._core.notices import emit, held, notices_of
from .._core.protocols import AnyModel
from .._fit.average import average
from .._fit.result import Result, grouped_warnings
from .._runtime.parallel import RandomSource, as_seed
from .result import Groups


def average_groups(
    groups: Mapping[Any, Any],
    model: str | AnyModel | None = None,
    *,
    rng: RandomSource = None,
    **options: Any,
) -> Groups:
    """Apply `average` to each data set of a mapping, such as one pattern for each plot.

    Each result is the one that `average` gives with the same seed and `options`. A
    group that fails is reported, and the rest go on.

    Raises
    ------
    EstimationError
        If every group fails.
    """
    if not isinstance(groups, Mapping) or len({str(name) for name in groups}) < max(
        len(groups), 1
    ):
        raise InputError(
            f"groups must map different names to data; got {groups!r:.60}."
        )
    seed = as_seed(rng)
    kinds: dict[str, type[EstavgWarning]] = {}

    def fit_one(data: Any) -> Result:
        with held() as given:
            result = average(data, model, rng=seed, **options)
        kinds.update({str(w): type(w) for w in [*notices_of(data), *given]})
        return result

    found = fit_each(
        {str(n): functools.partial(fit_one, data) for n, data in groups.items()}, seed
    )
    emit(EstavgWarning(f"{n} failed: {cause}") for n, cause in found.failures.items())
    for text in grouped_warnings(found.results):
        kind = next(
            (k for own, k in kinds.items() if text.endswith(own)), EstavgWarning
        )
        emit([kind(text)])
    return found


def fit_each(fits: Mapping[str, Callable[[], Result]], seed: int) -> Groups:
    results, failures = {}, {}
    for name, fit in fits.items():
        try:
            with held():
                results[name] = fit()
        except Exception as error:
            failures[name] = cause_of(error)
    if not results:
        name, cause = next(iter(failures.items()))
        raise EstimationError(
            f"All {len(failures)} groups failed. The first, {name}: {cause}"
        )
    return Groups(results, failures, seed)
