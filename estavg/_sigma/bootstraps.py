"""Estimate Σ by simulating from a model, or by resampling the data."""

from __future__ import annotations

import copy
import functools
import logging
import math
import operator
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma, with_samples
from .._core.values import CONTROL, Estimates, Value, freeze
from .._model import Abilities
from .._runtime.provenance import IF_SET, describe
from .designs import Design, Resampler, resampler_for
from .estimates import private_copy
from .nested import Redraw
from .problem import (
    AUTO_COUNTS,
    Choice,
    Problem,
    Samples,
    as_samples,
    chosen_values,
    never_enough,
)
from .replicate import Draw

# With normal errors, another seed then moves a root MSE by 5% and by 3%. The second is for
# cheap estimators, which are those that are resampled or nested.
_SIMULATIONS, _RESAMPLES = 200, 500
# The rest serve samples="auto".
_RESAMPLE_COUNTS = (1000, 2000, 4000)
# In samples times rows or points. Large data are slow to fit, so their cap is lower.
_MOST_WORK, _LEAST_CAP = 400_000, 200
# In independent rows, and in seconds.
_LARGE, _LONG = 5000, 10

B = TypeVar("B")


def _as_count(samples: Samples | None) -> Samples | None:
    return None if samples is None else as_samples(samples)


@attrs.frozen
class ParametricBootstrap:
    """Simulate from the model at a pilot, and measure errors from that pilot.

    Attributes
    ----------
    samples
        How many usable samples to draw. None means 500 if they are nested, and otherwise
        200, or the 400 draws that fit the indirect estimator. "auto" draws 100, and then
        more until the averages and their errors are steady, up to 1,600, or fewer for large
        data. A sample on which an estimator raises or returns NaN is replaced, with a
        warning; if more than half fail, it is an `EstimationError`.
    pilot
        An estimator's name, "mean" for the mean of the estimates, or given values.
        None leaves the choice to the model.
    nested
        Whether to bootstrap some of the samples in turn, with twice as many calls
        again. The error then counts what the weights owe to the data, and how it grows
        with the estimate. None means yes, unless the model's own bootstrap says no.
    """

    samples: Samples | None = attrs.field(default=None, converter=_as_count)
    pilot: Choice = attrs.field(default=None, kw_only=True)
    nested: bool | None = attrs.field(default=None, kw_only=True, metadata=IF_SET)

    def estimate(self, problem: Problem) -> Sigma:
        model = Abilities(problem.model)
        if not model.simulates:
            raise InputError(
                "A parametric bootstrap needs a model that can simulate; got "
                f"{problem.model!r}. Use the nonparametric bootstrap, or give simulate=."
            )
        like, share = model.representative_part(problem.data)
        draw, pilot = self._at_pilot(problem, like)
        most = max(_MOST_WORK / max(operator.length_hint(problem.data), 1), _LEAST_CAP)
        counts = [n for n in AUTO_COUNTS if n <= most]
        # A given pilot does not vary with the data, and a part's says little of the whole's.
        nests = isinstance(self.pilot, str | None) and share == 1
        nests = nests and is_nested(self, problem.model, problem.correction)
        nest = functools.partial(self._as_data, _portable(problem), draw)
        center = {**pilot, CONTROL: 0.0} if problem.controls else pilot
        sigma = problem.replicate(
            draw,
            self.samples or (_RESAMPLES if nests else _SIMULATIONS),
            center,
            counts=counts,
            nest=nest if nests else None,
        )
        return sigma if share == 1 else _scaled(sigma, share)

    def _at_pilot(
        self, problem: Problem, like: Any
    ) -> tuple[Draw, Mapping[str, Value]]:
        pilot = freeze(problem.pilot(self.pilot))
        return functools.partial(_simulate, problem.model, pilot, like), pilot

    def _as_data(
        self, problem: Problem, draw: Draw, rng: np.random.Generator
    ) -> tuple[Any, Redraw]:
        sample = draw(rng)
        return sample, lambda estimates: self._at_pilot(
            attrs.evolve(problem, data=sample, initial=estimates), sample
        )


def _scaled(sigma: Sigma, share: float) -> Sigma:
    """Turn the scalars' errors on a part of the data into those on the whole."""
    kept = sigma.replicates
    assert kept is not None
    bias = kept.errors.mean(axis=0)
    # Noise in the mean would pass for a bias, and outweigh the shrunken variance.
    noise = kept.errors.var(axis=0) / kept.samples
    real = np.sign(bias) * np.sqrt(np.maximum(bias**2 - noise, 0))
    errors = real + (kept.errors - bias) * math.sqrt(share)
    return with_samples(sigma, attrs.evolve(kept, errors=errors))


def _portable(problem: Problem) -> Problem:
    """Drop the rule for stopping, which workers need not receive."""
    return attrs.evolve(problem, is_enough=never_enough)


def _simulate(
    model: Any, pilot: Mapping[str, Value], like: Any, rng: np.random.Generator
) -> Any:
    return model.simulate(pilot, private_copy(like), rng)


@attrs.frozen(eq=False)
class NonparametricBootstrap:
    """Resample the data, and measure errors from the estimates on the data.

    By default the rows of an array, list or data frame are drawn with replacement.

    Attributes
    ----------
    samples, nested
        As for `ParametricBootstrap`, but None means 500, and "auto" from 1,000 to 4,000.
    center
        The name of a trusted estimator, from whose value all errors are measured,
        so that the others' biases count. None centres each on itself, which
        assumes that none is biased.
    strata
        Groups of a fixed size, such as the arms of a trial, each resampled by itself:
        a column's name, or a label for each row.
    clusters
        Groups that were sampled whole, such as firms or patients, given likewise. In
        a column of them, a cluster that is drawn twice gets two labels.
    block
        For a series in time order: the length of the blocks to draw, or "auto".
    paired
        For a tuple of samples, which estimators receive whole: whether their rows
        belong together. It must be given, since a guess would be silently wrong.
    resample
        A function `(data, rng)` that returns one sample, for any other design.
    """

    samples: Samples | None = attrs.field(default=None, converter=_as_count)
    center: str | None = attrs.field(default=None, kw_only=True)
    resample: Callable[[Any, np.random.Generator], Any] | None = attrs.field(
        default=None, kw_only=True
    )
    strata: Any = attrs.field(default=None, kw_only=True, metadata=IF_SET)
    clusters: Any = attrs.field(default=None, kw_only=True, metadata=IF_SET)
    block: int | str | None = attrs.field(default=None, kw_only=True, metadata=IF_SET)
    paired: bool | None = attrs.field(default=None, kw_only=True, metadata=IF_SET)
    nested: bool | None = attrs.field(default=None, kw_only=True, metadata=IF_SET)

    def __eq__(self, other: object) -> bool:
        # Labels may be arrays, which do not compare as plain values do.
        return (
            isinstance(other, NonparametricBootstrap)
            and self.resample == other.resample
            and describe(self) == describe(other)
        )

    def __hash__(self) -> int:
        return hash((self.samples, self.center))

    def resampler(self, data: Any) -> Resampler:
        """Check the design against the data, and return what draws from them."""
        design = Design(
            self.strata, self.clusters, self.block, self.paired, self.resample
        )
        return resampler_for(data, design)

    def estimate(self, problem: Problem) -> Sigma:
        resampler = self.resampler(problem.data).suited_to(problem)
        if _LARGE <= resampler.degrees < math.inf:
            _keep_freed_memory()
        draw, center = self._at_center(resampler, problem.initial)
        nests = resampler.can_nest and is_nested(
            self, problem.model, problem.correction
        )
        return problem.replicate(
            draw,
            self.samples or _RESAMPLES,
            center,
            counts=_RESAMPLE_COUNTS,
            nest=functools.partial(self._as_data, resampler) if nests else None,
            # The joints between blocks bias an estimator of dependence, as the data do not.
            demean=self.block is not None and self.center is None,
            degrees=resampler.degrees,
        )

    def _at_center(
        self, resampler: Resampler, estimates: Estimates
    ) -> tuple[Draw, Mapping[str, Value]]:
        return resampler.draw, chosen_values(self.center, estimates, estimates)

    def _as_data(
        self, resampler: Resampler, rng: np.random.Generator
    ) -> tuple[Any, Redraw]:
        inner = resampler.redrawn(rng)
        return inner.data, functools.partial(self._at_center, inner)


def _keep_freed_memory() -> None:
    """Spare each large sample the cost of fresh pages, which is most of its time.

    The C library gives freed memory back at once, up to twice the largest block that it
    has seen freed. It counts blocks of up to 32 MiB. This one is never touched.
    """
    np.empty(31 * 2**20, np.uint8)


def announce_long_run(
    bootstrap: NonparametricBootstrap, resampler: Resampler, seconds: float
) -> None:
    """Name the quick way for large data, if one pass of the estimators takes so long."""
    calls = _RESAMPLES * (3 if bootstrap.nested else 1)
    is_large = bootstrap.samples is None and _LARGE <= resampler.degrees < math.inf
    # Drawing a sample takes about as long again.
    if is_large and (total := 2 * seconds * calls) > _LONG:
        logging.getLogger("estavg").warning(
            f"This bootstrap may take {float(f'{total:.1g}'):,.0f} s or more. For data this "
            'large, sigma="parts" (--sigma parts) needs only one more pass over them.'
        )


def is_nested(
    bootstrap: ParametricBootstrap | NonparametricBootstrap,
    model: object,
    correction: bool,
) -> bool:
    """Nest unless the caller, or else the model's own bootstrap of this kind, says not to."""
    if bootstrap.nested is not None or not correction:
        return bool(bootstrap.nested and correction)
    own: Any = Abilities(model).default_sigma
    kinds = (ParametricBootstrap, NonparametricBootstrap)
    is_alike = any(isinstance(own, k) and isinstance(bootstrap, k) for k in kinds)
    return not (is_alike and own.nested is False)


def changed(bootstrap: B, **options: Any) -> B:
    """Return a copy with settled options. A subclass may have a constructor of its own."""
    new = copy.copy(bootstrap)
    for name, value in options.items():
        object.__setattr__(new, name, value)
    return new
