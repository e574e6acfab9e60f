"""Cox processes for patterns that cluster at many scales, as estavg models."""

import estavg

from ._clusters import Cauchy, VarianceGamma
from ._lgcp import LogGaussian
from ._weights import Anchored, Tethered

__all__ = ["Cauchy", "LogGaussian", "VarianceGamma"]


@estavg.hookimpl
def estavg_models() -> dict[str, type[Cauchy | LogGaussian | VarianceGamma]]:
    return {"cauchy": Cauchy, "lgcp": LogGaussian, "vargamma": VarianceGamma}


@estavg.hookimpl
def estavg_weight_solvers() -> dict[str, type[Anchored | Tethered]]:
    return {"anchored": Anchored, "tethered": Tethered}
