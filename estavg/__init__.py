"""Estimator averaging: the best linear combination of several estimators.

Start with `average` for data, `combine` for estimates at hand, `compare` to choose
between models, and `study` to learn whether averaging helps one.
"""

from . import _builtin, capabilities, testing
from . import io as io
from ._average import average
from ._check.envelope import Check, Envelope
from ._combine.run import combine
from ._compare.result import Comparison
from ._compare.run import compare
from ._core.errors import (
    DataWarning,
    DisagreementWarning,
    DomainWarning,
    EstavgError,
    EstavgWarning,
    EstimationError,
    FailedSamplesWarning,
    InputError,
    MisfitWarning,
    ResamplingWarning,
    WeightsWarning,
)
from ._core.matrix import Sigma
from ._core.parameter import Parameter
from ._core.protocols import (
    Estimator,
    JointSolver,
    Model,
    SemiparametricModel,
    SigmaEstimator,
    WeightSolver,
)
from ._core.summary import Summary
from ._core.values import Value
from ._error.derived import Derived
from ._groups.result import Groups, Pooled
from ._groups.run import average_groups
from ._result.result import Result
from ._runtime.provenance import VERSION
from ._runtime.registry import bundle as _bundle
from ._runtime.registry import hookimpl, load_model
from ._sigma.bootstraps import NonparametricBootstrap, ParametricBootstrap
from ._sigma.formulas import Asymptotic, PlugIn
from ._sigma.parts import Parts
from ._sigma.problem import Problem
from ._study.result import Study
from ._study.run import study
from ._study.scenario import Scenario
from ._weights.solvers import Best, Convex, Equal, Linear, Shared, Subset

__version__ = VERSION
_bundle("estavg", _builtin)

__all__ = [
    "Asymptotic",
    "Best",
    "Check",
    "Comparison",
    "Convex",
    "DataWarning",
    "Derived",
    "DisagreementWarning",
    "DomainWarning",
    "Envelope",
    "Equal",
    "EstavgError",
    "EstavgWarning",
    "EstimationError",
    "Estimator",
    "FailedSamplesWarning",
    "Groups",
    "InputError",
    "JointSolver",
    "Linear",
    "MisfitWarning",
    "Model",
    "NonparametricBootstrap",
    "Parameter",
    "ParametricBootstrap",
    "Parts",
    "PlugIn",
    "Pooled",
    "Problem",
    "ResamplingWarning",
    "Result",
    "Scenario",
    "SemiparametricModel",
    "Shared",
    "Sigma",
    "SigmaEstimator",
    "Study",
    "Subset",
    "Summary",
    "Value",
    "WeightSolver",
    "WeightsWarning",
    "average",
    "average_groups",
    "capabilities",
    "combine",
    "compare",
    "hookimpl",
    "load_model",
    "study",
    "testing",
]
