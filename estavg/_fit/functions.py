"""Let plain functions stand as a model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.protocols import Estimator
from .._model import Simulator


@attrs.frozen(repr=False)
class Functions:
    """Estimators and a simulator that were given as arguments."""

    estimators: Mapping[str, Estimator[Any]]
    simulator: Simulator

    @classmethod
    def of(
        cls,
        model: object,
        estimators: Mapping[str, Estimator[Any]] | None,
        simulate: Simulator,
    ) -> Functions:
        if model is not None or estimators is None or not callable(simulate):
            raise InputError(
                "simulate must be a function (parameters, like, rng), and goes with "
                f"estimators={{...}} in place of a model; got {simulate!r:.60} and the "
                f"model {model!r:.60}. Give either a model, or both of those."
            )
        return cls(estimators, simulate)

    def simulate(
        self, parameters: Mapping[str, Any], like: Any, rng: np.random.Generator
    ) -> Any:
        return self.simulator(parameters, like, rng)

    def __repr__(self) -> str:
        name = getattr(self.simulator, "__name__", "")
        return f"the model simulated by {name}" if name.isidentifier() else "your model"
