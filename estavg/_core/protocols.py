"""The four roles in an average: estimator, model, Σ estimator and weight solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar, runtime_checkable

from .values import Array, Label, Value

if TYPE_CHECKING:
    from numpy.random import Generator

    from .._sigma.problem import Problem
    from .matrix import Sigma

Data = TypeVar("Data")
Data_contra = TypeVar("Data_contra", contravariant=True)


class Estimator(Protocol[Data_contra]):
    """A function of the data alone, such as `np.median`.

    It returns a value for each parameter that it covers. A bare value estimates
    the parameter "theta", and an empty mapping means that the estimator does not
    apply to data of this kind. One that uses random numbers fixes its own stream.
    """

    def __call__(self, data: Data_contra, /) -> Value | Mapping[str, Value]: ...


@runtime_checkable
class Model(Protocol[Data]):
    """Estimators and a simulator. `estavg.capabilities` lists what it may add."""

    @property
    def estimators(self) -> Mapping[str, Estimator[Data]]:
        """The estimators to average, by name."""

    def simulate(
        self, parameters: Mapping[str, Value], like: Data, rng: Generator
    ) -> Data:
        """Draw data with the design of `like`: its size, window or grid."""


@runtime_checkable
class SemiparametricModel(Protocol[Data_contra]):
    """A model that cannot simulate, and so says how to estimate Σ."""

    @property
    def estimators(self) -> Mapping[str, Estimator[Data_contra]]:
        """The estimators to average, by name."""

    @property
    def default_sigma(self) -> SigmaEstimator:
        """The Σ estimator to use when the caller names none."""


@runtime_checkable
class SigmaEstimator(Protocol):
    """A way to estimate the mean squared error matrix of the estimators."""

    def estimate(self, problem: Problem) -> Sigma:
        """Return Σ, with a row for each of `problem.labels`, in any order."""


@runtime_checkable
class WeightSolver(Protocol):
    """A rule that turns Σ into the weights of one parameter's average."""

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        """Return a weight for each row of `sigma`.

        Row i estimates `parameters[i]`. The weights of `target` must sum to one
        and those of each foreign parameter to zero. `sigma` may be singular.
        """


@runtime_checkable
class JointSolver(WeightSolver, Protocol):
    """A solver that ties the weights of the scalar parameters together.

    Its `solve` still serves arrays, and averages with foreign estimators.
    """

    def solve_jointly(
        self, sigma: Array, labels: Sequence[Label], estimates: Array
    ) -> Array:
        """Return a weight for each row, in the average of that row's own parameter.

        Row i is the pair (parameter, estimator) `labels[i]`, and has the value
        `estimates[i]`. Each parameter's weights must sum to one.
        """


AnyModel: TypeAlias = Model[Any] | SemiparametricModel[Any]
