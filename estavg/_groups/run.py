"""Average each group."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from .._average import average
from .._core.errors import (
    DataWarning,
    EstavgWarning,
    EstimationError,
    InputError,
    cause_of,
    check_count,
)
from .._core.notices import emit, held, pending_notices
from .._core.protocols import AnyModel, SigmaEstimator
from .._fit.plan import Plan, survives_forks
from .._model import as_model
from .._result.result import Result
from .._runtime.parallel import (
    MAX_WORKERS,
    RandomSource,
    as_seed,
    run_fits,
    workers_for_fits,
)
from .._sigma.bootstraps import NonparametricBootstrap, ParametricBootstrap
from .remarks import shared_failures, shared_warnings
from .result import Groups

# The noise of N samples adds 1/N to the variance of a pool, through the groups' biases.
_POOL_SAMPLES = 100


def average_groups(
    groups: Mapping[Any, Any],
    model: str | AnyModel | None = None,
    *,
    pooling: bool = False,
    rng: RandomSource = None,
    **options: Any,
) -> Groups:
    """Apply `average` to each data set of a mapping, such as one pattern for each plot.

    Each result is the one that `average` gives with the same seed and `options`. A
    group that fails is reported, and the rest go on. With `workers`, the groups are
    fitted side by side.

    Parameters
    ----------
    pooling
        Whether the fits are meant for `Groups.pool`. Each group then has a seed of its
        own, made from `rng` and its name and kept as its result's `seed`, so that their
        Monte Carlo errors cancel. Unless `samples` or `sigma` is given, each draws at
        most 100 samples.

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
    # A worker may not know a model by the name that it has here.
    model = None if model is None else as_model(model)
    if pooling and options.get("samples") is None and options.get("sigma") is None:
        method = {key: value for key, value in options.items() if key != "workers"}
        options["samples"] = samples_for_pool(Plan.of(model, **method).sigma)
    jobs = {str(n): Job(data, model, options) for n, data in groups.items()}
    found = fit_each(jobs, as_seed(rng), options.get("workers", 1), pooling=pooling)
    emit(map(EstavgWarning, shared_failures(found.failures)))
    emit(shared_warnings(found.results))
    return found


def samples_for_pool(sigma: SigmaEstimator) -> int | None:
    """Return the count of samples that is enough for a pool, if `sigma` may draw more."""
    if not isinstance(sigma, ParametricBootstrap | NonparametricBootstrap):
        return None
    is_few = isinstance(sigma.samples, int) and sigma.samples <= _POOL_SAMPLES
    return None if is_few else _POOL_SAMPLES


@attrs.frozen(eq=False)
class Job:
    """One group's fit. It carries the notices held so far, which no worker inherits."""

    data: Any
    model: AnyModel | None
    options: Mapping[str, Any]
    notices: Sequence[DataWarning] = attrs.Factory(pending_notices)
    seed: int = 0

    @property
    def survives_forks(self) -> bool:
        chosen = map(
            self.options.get, ("estimators", "targets", "controls", "summaries")
        )
        methods = map(self.options.get, ("sigma", "weights"))
        return not any(chosen) and survives_forks(self.model, *methods)

    def run(self) -> Result | str:
        """Return the result, or the cause of the failure."""
        try:
            with held():
                emit(self.notices)
                return average(
                    self.data, self.model, **{**self.options, "rng": self.seed}
                )
        except Exception as error:
            return cause_of(error)


def fit_each(
    jobs: Mapping[str, Job | str], seed: int, workers: int, *, pooling: bool
) -> Groups:
    """Run the jobs. A text in place of one says why that group could not be read."""
    workers = check_count("workers", workers, 1, MAX_WORKERS)
    ready = {
        name: attrs.evolve(job, seed=_own_seed(seed, name) if pooling else seed)
        for name, job in jobs.items()
        if isinstance(job, Job)
    }
    vouched = all(job.survives_forks for job in ready.values())
    team = workers_for_fits(workers, vouched)
    done = run_fits(Job.run, [*ready.values()], team, "Groups")
    outcomes = {**jobs, **dict(zip(ready, done, strict=True))}
    results = {name: o for name, o in outcomes.items() if isinstance(o, Result)}
    failures = {name: o for name, o in outcomes.items() if isinstance(o, str)}
    if not results:
        name, cause = next(iter(failures.items()))
        raise EstimationError(
            f"All {len(failures)} groups failed. The first, {name}: {cause}"
        )
    return Groups(results, failures, seed)


def _own_seed(seed: int, name: str) -> int:
    """Make a seed that does not depend on which other groups there are, or their order."""
    digest = hashlib.sha256(f"{seed} {name}".encode(errors="surrogatepass")).digest()
    # JSON's readers keep 53 bits of a number.
    return int.from_bytes(digest[:6])
