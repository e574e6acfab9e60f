from collections.abc import Mapping

import attrs
import numpy as np

import estavg


@attrs.frozen
class Uniform:
    """Upper end of a uniform law, from the mean and the maximum."""

    lower: float = 0.0

    @property
    def estimators(self) -> dict[str, estavg.Estimator[np.ndarray]]:
        return {
            "moments": lambda x: {"upper": 2 * x.mean() - self.lower},
            "maximum": lambda x: {"upper": x.max()},
        }

    def simulate(
        self,
        parameters: Mapping[str, estavg.Value],
        like: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        return rng.uniform(self.lower, parameters["upper"], len(like))


@estavg.hookimpl
def estavg_models() -> dict[str, type[Uniform]]:
    return {"uniform": Uniform}
