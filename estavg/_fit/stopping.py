"""When `samples="auto"` has drawn enough. It never looks at the clock."""

from __future__ import annotations

from collections.abc import Callable

import attrs
import numpy as np

from .._core.errors import EstavgError
from .._core.matrix import Sigma
from .._core.protocols import WeightSolver
from .._core.values import as_value
from .._inference.averaged import AveragedFit, InitialFit
from .._inference.check import is_plainly_rejected
from .._inference.solve import solve
from .._inference.verdict import simulated_curves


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
            steady = all(
                s.noise and s.noise.is_steady(s.mse, sigma.samples or 0)
                for s in fit.solutions.values()
            )
            return steady or self._is_hopeless(fit)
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
