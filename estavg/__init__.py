"""Estimator averaging: the best linear combination of several estimators.

Start with `average` for data, `combine` for estimates at hand, and `study` to
learn whether averaging helps a model.
"""

from . import capabilities, testing
from . import io as io
from ._average import average
from ._combine import combine
from ._errors import (
    DisagreementWarning,
    DomainWarning,
    EstavgError,
    EstavgWarning,
    EstimationError,
    FailedSamplesWarning,
    InputError,
)
from ._matrix import Sigma
from ._parameter import Parameter
from ._plugins import hookimpl, load_model
from ._problem import Problem
from ._protocols import (
    Estimator,
    Model,
    SemiparametricModel,
    SigmaEstimator,
    WeightSolver,
)
from ._result import Result
from ._scenario import Scenario
from ._settings import VERSION
from ._sigma import Asymptotic, NonparametricBootstrap, ParametricBootstrap, PlugIn
from ._study import study
from ._study_result import Study
from ._values import Value
from ._weights import Best, Convex, Equal, Linear, Subset

__version__ = VERSION

__all__ = [
    "Asymptotic",
    "Best",
    "Convex",
    "DisagreementWarning",
    "DomainWarning",
    "Equal",
    "EstavgError",
    "EstavgWarning",
    "EstimationError",
    "Estimator",
    "FailedSamplesWarning",
    "InputError",
    "Linear",
    "Model",
    "NonparametricBootstrap",
    "Parameter",
    "ParametricBootstrap",
    "PlugIn",
    "Problem",
    "Result",
    "Scenario",
    "SemiparametricModel",
    "Sigma",
    "SigmaEstimator",
    "Study",
    "Subset",
    "Value",
    "WeightSolver",
    "average",
    "capabilities",
    "combine",
    "hookimpl",
    "load_model",
    "study",
    "testing",
]
