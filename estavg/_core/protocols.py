"""The four roles in an average: estimator, model, Σ estimator and weight solver."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar, runtime_checkable

from .values import Array, Value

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
    """A rule that turns Σ into the weights of one parameter's average.

    A solver whose attribute `joint` is true always sees the rows of the other scalar
    parameters too, so that it can weight them all alike.
    """

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        """Return a weight for each row of `sigma`.

        Row i estimates `parameters[i]`. The weights of `target` must sum to one
        and those of each foreign parameter to zero. `sigma` may be singular.
        """


AnyModel: TypeAlias = Model[Any] | SemiparametricModel[Any]
