"""The engine's own solvers and Σ estimators, registered as any plugin's are."""

from collections.abc import Callable, Mapping

from ._core.protocols import SigmaEstimator, WeightSolver
from ._runtime.registry import hookimpl
from ._sigma.bootstraps import NonparametricBootstrap, ParametricBootstrap
from ._sigma.parts import Parts
from ._weights.solvers import Best, Convex, Equal, Linear, Shared, Subset


@hookimpl
def estavg_sigma_estimators() -> Mapping[str, Callable[..., SigmaEstimator]]:
    return {
        "parametric": ParametricBootstrap,
        "nonparametric": NonparametricBootstrap,
        "parts": Parts,
    }


@hookimpl
def estavg_weight_solvers() -> Mapping[str, Callable[..., WeightSolver]]:
    return {
        "linear": Linear,
        "convex": Convex,
        "shared": Shared,
        "subset": Subset,
        "best": Best,
        "equal": Equal,
    }
