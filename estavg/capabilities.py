"""What a model may add to its estimators and simulator.

Each capability is optional, and a model has it by defining the member: there is
nothing to inherit or register. Most models need only `prepare`, `describe_parameters`,
`choose_pilot`, `default_sigma`, `summary_curves` and `read`. The others serve:

- Defaults: `default_weights`, `default_foreign`, `default_estimators`, `default_indirect`,
  `default_correction`, `targets`, `controls`, `restate`.
- Intervals: `hypotheses`, `confidence_curve`, `stretches_intervals`.
- The verdict: `default_check`, `check_statistics`, `review_fit`, `advise_on_misfit`,
  `suits_data`, `diagnose`, `describe_data`.
- Workers: `releases_gil`, `survives_forks`, `representative_part`.
- The command line: `open_table`, `plot`, `export`, `scenarios`, `design`, `write`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

    from ._core.errors import EstavgWarning
    from ._core.parameter import Parameter
    from ._core.protocols import SigmaEstimator, WeightSolver
    from ._core.summary import Summary
    from ._core.values import Estimates, Value
    from ._result.result import Result
    from ._study.scenario import Scenario

__all__ = [
    "Advises",
    "ChoosesPilot",
    "DescribesData",
    "DescribesParameters",
    "Designs",
    "Diagnoses",
    "Exports",
    "HasCheckStatistics",
    "HasConfidenceCurve",
    "HasControls",
    "HasDefaultCheck",
    "HasDefaultCorrection",
    "HasDefaultEstimators",
    "HasDefaultIndirect",
    "HasDefaultSigma",
    "HasDefaultWeights",
    "HasScenarios",
    "HasTargets",
    "Invertible",
    "Plots",
    "Prepares",
    "Reads",
    "ReadsTables",
    "ReleasesGil",
    "RestatesValues",
    "ReviewsFit",
    "Scales",
    "StretchesIntervals",
    "Suits",
    "Summarises",
    "SurvivesForks",
    "UsesForeign",
    "Writes",
]


@runtime_checkable
class Reads(Protocol):
    """Without it, the command line reads one column of a table."""

    def read(self, path: str, /) -> Any:
        """Read the data. Keyword-only arguments become flags of `estavg fit`."""


@runtime_checkable
class ReadsTables(Protocol):
    """Gives a model with its own `read` the flags --where, --by and --drop-missing."""

    def open_table(self, path: str, /) -> Any:
        """Return the file as an `estavg.io.Table`, which `read` must accept for a path."""


@runtime_checkable
class Prepares(Protocol):
    def prepare(self, data: Any, /) -> Any:
        """Check and convert the observed data, before any estimator sees them."""


@runtime_checkable
class DescribesParameters(Protocol):
    def describe_parameters(self, data: Any, /) -> Mapping[str, Parameter]:
        """Give every parameter's domain, projection, measure and interval."""


@runtime_checkable
class HasTargets(Protocol):
    @property
    def targets(self) -> Mapping[str, Callable[[Mapping[str, Any]], float]]:
        """Functions of the parameters to average too, as `average` takes them."""


@runtime_checkable
class HasControls(Protocol):
    @property
    def controls(self) -> Mapping[str, Callable[[Any], Any]]:
        """Functions of the data whose expectation is zero, as `average` takes them."""


@runtime_checkable
class HasDefaultSigma(Protocol):
    """Without it, Σ comes from `ParametricBootstrap()`."""

    @property
    def default_sigma(self) -> SigmaEstimator:
        """The Σ estimator to use when the caller names none."""


@runtime_checkable
class ChoosesPilot(Protocol):
    """Without it, the pilot is the mean of each parameter's estimates."""

    def choose_pilot(self, initial: Estimates, data: Any, /) -> Mapping[str, Value]:
        """Return the parameters to simulate from and to measure errors from.

        The caller may have replaced the estimators, so `initial` need not hold
        the model's own.
        """


@runtime_checkable
class RestatesValues(Protocol):
    """For a model that simulates from more forms of a parameter than it estimates."""

    def restate(
        self, parameters: Mapping[str, Value], data: Any, /
    ) -> Mapping[str, Value]:
        """Return a study's truth, or a given pilot, in the form of the estimates."""


@runtime_checkable
class Scales(Protocol):
    """Lets a part of very large data stand for all of them, in simulations."""

    def representative_part(self, data: Any, /) -> tuple[Any, float] | None:
        """Return a part of the data and its share of them, or None to use them whole.

        The parametric bootstrap simulates the part, and shrinks the scalars' variances
        by that share. Their biases stay. The check tests the part.
        """


@runtime_checkable
class ReleasesGil(Protocol):
    """With it, workers are threads. Fresh processes start more slowly."""

    @property
    def releases_gil(self) -> bool:
        """Whether the model is thread-safe and spends its time outside the GIL."""


@runtime_checkable
class SurvivesForks(Protocol):
    """With it, workers on Linux are copies of the process, which start at once.

    It is not inherited. A library that keeps threads of its own, as polars and OpenMP
    do, hangs or dies in such a copy, so each class must vouch for its own code.
    """

    @property
    def survives_forks(self) -> bool:
        """Whether the model uses no such library."""


@runtime_checkable
class Invertible(Protocol):
    """Gives an interval by inversion from simulated tests."""

    def hypotheses(self, parameter: str, data: Any, /) -> Sequence[Mapping[str, Value]]:
        """Return parameter sets along which `parameter` rises through its range.

        Return none for a parameter that needs no tests.
        """


@runtime_checkable
class StretchesIntervals(Protocol):
    """Without it, `hypotheses` serve only an interval by inversion."""

    @property
    def stretches_intervals(self) -> bool:
        """Whether a default log interval also holds the values that the tests accept."""


@runtime_checkable
class HasConfidenceCurve(Protocol):
    """Gives an interval by inversion from an exact test, with no simulation."""

    def confidence_curve(self, parameter: str, data: Any, /) -> tuple[Any, Any] | None:
        """Return rising values, and the confidence that `parameter` is at most each."""


@runtime_checkable
class HasDefaultCorrection(Protocol):
    """Without it, the error counts the cost of fitting the weights."""

    @property
    def default_correction(self) -> bool:
        """Whether to count that cost when the caller does not say."""


@runtime_checkable
class HasDefaultWeights(Protocol):
    """Without it, the weights are linear."""

    @property
    def default_weights(self) -> WeightSolver:
        """The solver to use when the caller names none."""


@runtime_checkable
class UsesForeign(Protocol):
    """Without it, foreign estimators are used only on request."""

    @property
    def default_foreign(self) -> bool:
        """Whether to use foreign estimators when the caller does not say."""


@runtime_checkable
class DescribesData(Protocol):
    def describe_data(self, data: Any, /) -> Mapping[str, Any]:
        """Return `Result.details`: numbers, text, and lists or mappings of them."""


@runtime_checkable
class Diagnoses(Protocol):
    def diagnose(self, data: Any, /) -> Iterable[EstavgWarning]:
        """Return warnings about the observed data. Never called on a replicate."""


@runtime_checkable
class Summarises(Protocol):
    """With it, a model that can simulate is checked against the data."""

    def summary_curves(self, data: Any, like: Any, /) -> Mapping[str, Summary]:
        """Return named curves of `data`, which are observed or simulated.

        `like` is always the observed data: take the curves' x from it. A curve
        counts by its length, so give them all the same one.
        """


@runtime_checkable
class HasCheckStatistics(Protocol):
    """Without it, the check finds each simulation's parameters from its curves alone."""

    def check_statistics(self, data: Any, /) -> Iterable[float]:
        """Return a few cheap numbers that say more of the parameters than the curves do.

        A good estimate is one. They are not tested themselves, but add to the power.
        """


@runtime_checkable
class HasDefaultEstimators(Protocol):
    """Without it, all of `estimators` are averaged."""

    @property
    def default_estimators(self) -> Iterable[str]:
        """The names of those to average when the caller does not say."""


@runtime_checkable
class HasDefaultIndirect(Protocol):
    """Without it, the indirect estimator is used only on request."""

    @property
    def default_indirect(self) -> bool:
        """Whether to add it to the model's own estimators when the caller does not say."""


@runtime_checkable
class HasDefaultCheck(Protocol):
    """Without it, a model that gives summaries is always checked."""

    @property
    def default_check(self) -> bool:
        """Whether to check the fit when the caller does not say."""


@runtime_checkable
class ReviewsFit(Protocol):
    def review_fit(self, data: Any, estimate: Mapping[str, Any], /) -> Iterable[str]:
        """Return sentences for the verdict, if the averages contradict the data."""


@runtime_checkable
class Advises(Protocol):
    def advise_on_misfit(self, data: Any, /) -> str:
        """Say what to try, now that the check has rejected the model."""


@runtime_checkable
class Suits(Protocol):
    """Without it, a model is suggested whenever one with its summaries is rejected."""

    def suits_data(self, data: Any, /) -> bool:
        """Tell, without a fit, whether this model is worth trying on the data."""


@runtime_checkable
class Plots(Protocol):
    def plot(self, figure: SubFigure, data: Any, result: Result, /) -> None:
        """Draw the data and the fit, above the engine's own panels."""


@runtime_checkable
class Exports(Protocol):
    """Lets `estavg fit --output` write a format of the model's own."""

    @property
    def export_suffix(self) -> str:
        """The file ending that selects the format, such as ".asc".

        A model with several formats lists the others in `other_export_suffixes`.
        """

    def export(self, result: Result, path: Path, /) -> None:
        """Write the fit to `path`."""


@runtime_checkable
class HasScenarios(Protocol):
    @property
    def scenarios(self) -> Mapping[str, Scenario]:
        """Named settings for `estavg simulate` and `estavg study`."""


@runtime_checkable
class Designs(Protocol):
    """Without it, the design is a sample of `--size` numbers."""

    def design(self) -> Any:
        """Return a `like` for simulation. Keyword-only arguments become flags."""


@runtime_checkable
class Writes(Protocol):
    """Without it, `estavg simulate` writes an array as CSV."""

    def write(self, data: Any, path: str, /) -> None:
        """Write simulated data to `path`; "-" is standard output."""
