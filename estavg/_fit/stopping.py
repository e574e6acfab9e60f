"""When `samples="auto"` has drawn enough. It never looks at the clock."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable

import attrs
import numpy as np

from .._core.errors import EstavgError
from .._core.matrix import Sigma
from .._core.protocols import WeightSolver
from .._core.values import as_value
from .._inference.averaged import AveragedFit, InitialFit
from .._inference.check import is_plainly_rejected
from .._inference.noise import Noise
from .._inference.solve import solve
from .._inference.verdict import simulated_curves
from .._sigma.problem import AUTO_COUNTS

# In root MSEs. Within these limits, a new seed hardly moves an average or its error.
_USUAL = Noise(estimate=0.11, error=0.065)
# Large data have errors with short tails, so the noise that is seen can be believed.
_LARGE, _FOR_LARGE = 500, Noise(estimate=0.14, error=0.09)
# Errors that need many samples have long tails, and until the largest have come up they
# seem steadier than they are.
_MANY, _AFTER_MANY = 400, Noise(estimate=0.11, error=0.05)


def _is_steady(fit: AveragedFit) -> bool:
    samples, limit = fit.basis.sigma.samples or 0, _USUAL
    if samples >= _MANY:
        limit = _AFTER_MANY
    elif samples > AUTO_COUNTS[0] and operator.length_hint(fit.basis.data) >= _LARGE:
        limit = _FOR_LARGE
    return all(
        s.noise and (np.array(s.noise) <= np.multiply(limit, math.sqrt(s.mse))).all()
        for s in fit.solutions.values()
    )


@attrs.define
class StoppingRule:
    """Stop when every average is steady, or when its errors are not worth refining."""

    basis: Callable[..., InitialFit]
    solver: WeightSolver
    foreign: bool
    _checked: bool = False

    def __call__(self, sigma: Sigma) -> bool:
        try:
            fit, _ = solve(self.basis(sigma=sigma), self.solver, self.foreign)
            return _is_steady(fit) or self._is_hopeless(fit)
        except EstavgError:
            # There may be too few samples yet. If not, the final fit reports the fault.
            return False

    def _is_hopeless(self, fit: AveragedFit) -> bool:
        if self._checked or not fit.basis.checked:
            return False
        self._checked = True
        # With noisy weights, only the provisional averages might be at fault.
        middles = {
            p: np.median([*by.values()], axis=0) for p, by in fit.initial.items()
        }
        others = {p: as_value(middle) for p, middle in middles.items()}
        return all(
            is_plainly_rejected(simulated_curves(fit, at))
            for at in (fit.estimate, others)
        )
