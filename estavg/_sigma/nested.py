"""Bootstrap some of the bootstrap's own samples, to see how Σ varies with the data."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import attrs
import numpy as np

from .._core.errors import FailedSamplesWarning, cause_of
from .._core.replicates import NestedSamples
from .._core.values import Array, Estimates, Value
from .._runtime.parallel import Series, Workers, stream
from .estimates import initial_estimates
from .metric import Errors
from .replicate import Draw, SampleErrors, centers_of
from .sampler import Failure, Sampler

#: Given a sample's estimates: how to draw from that sample, and the errors' centre.
Redraw: TypeAlias = Callable[[Estimates], tuple[Draw, Mapping[str, Value]]]
#: Draws a sample, together with the means to treat it as the data.
DrawAsData: TypeAlias = Callable[[np.random.Generator], tuple[Any, Redraw]]
_Outcome: TypeAlias = tuple[list[float], Array, Array]

# In calls for each nested sample. Each half needs two draws, and beyond 40 it is better
# to have more nested samples than to know each more closely.
_CALLS = (5, 40)


class NestedBootstrap:
    """The nested samples so far. They take twice as many calls as the main ones."""

    def __init__(
        self, draw: DrawAsData, main: SampleErrors, samples: int, workers: Workers
    ) -> None:
        # As many nested samples as calls for each, at the first count of main samples.
        self._calls = int(np.clip(math.isqrt(2 * samples), *_CALLS))
        self._kept: list[_Outcome] = []
        task = _BootstrapOfSample(draw, main, self._calls - 1)
        self._sampler = Sampler(task, self._kept.append, workers, "Refitting")

    def beside(self, samples: int) -> NestedSamples | None:
        """Return those that go with so many main samples, or None if most fail."""
        if not self._sampler.reach(max(2 * samples // self._calls, self._calls)):
            return None
        return NestedSamples.of(*map(np.array, zip(*self._kept, strict=True)))

    def failure(self) -> FailedSamplesWarning:
        return FailedSamplesWarning(
            "Most samples could not be bootstrapped in turn, so the errors leave out what "
            "the weights owe to the data, and may be understated. The first failure was "
            f"{self._sampler.first_failure}"
        )


@attrs.frozen
class _BootstrapOfSample:
    """Draws sample number i. Returns its errors, and its own draws' centre and errors."""

    draw: DrawAsData
    main: SampleErrors
    samples: int

    def __call__(self, index: int) -> _Outcome | Failure:
        main, rng = self.main, stream(self.main.seed, Series.NESTED, index)
        kept: list[Errors] = []
        try:
            sample, redraw = self.draw(rng)
            estimates = initial_estimates(main.estimators, sample)
            values = centers_of(estimates, {}) | (zeros := main.controls_on(sample))
            own = main.metric.measure(values).numbers
            draw, center = redraw(estimates)
            metric = attrs.evolve(
                main.metric, center=centers_of(estimates, center) | zeros
            )
            inner = attrs.evolve(main, metric=metric)
            sampler = Sampler(lambda _: inner.measure(draw(rng)), kept.append)
            if not sampler.reach(self.samples):
                return Failure(resampling=str(sampler.first_failure))
        except Exception as error:
            return Failure(resampling=cause_of(error))
        errors = inner.table([outcome.numbers for outcome in kept])
        return own, np.array([metric.center[label] for label in metric.scalars]), errors
