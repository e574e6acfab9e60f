"""What the two models share: an outcome, its controls, and a formula for their Σ."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from estavg import (
    Asymptotic,
    EstavgWarning,
    Estimator,
    Parameter,
    ResamplingWarning,
    Result,
    Sigma,
)
from estavg.io import Table, read_table

from ._columns import Array, Rows

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

# Those of ten rare outcomes, the usual rule for a share's normal interval.
_FEW_DEGREES = 20
_MOST_DOTS = 2000


class Contrast:
    """A model whose estimate and controls are each one column's mean, less something."""

    parameter: ClassVar[str]
    column: str
    covariates: Sequence[str]

    def difference(self, name: str, rows: Rows) -> float:
        raise NotImplementedError

    def influence(self, rows: Rows) -> Iterator[Array]:
        """Yield what each independent unit adds to the errors, with a row for each column."""
        raise NotImplementedError

    def degrees(self, rows: Rows) -> float:
        raise NotImplementedError

    def samples(self, rows: Rows) -> dict[str, Array]:
        """Return the sets of rows to draw, by name, with a row for each column."""
        raise NotImplementedError

    @property
    def names(self) -> list[str]:
        return [self.column, *self.covariates]

    @property
    def estimators(self) -> dict[str, Estimator[Rows]]:
        return {"plain": self._plain}

    @property
    def controls(self) -> dict[str, Callable[[Rows], float]]:
        return {n: functools.partial(self.difference, n) for n in self.covariates}

    @property
    def default_sigma(self) -> Asymptotic:
        return Asymptotic(self._limit)

    def _plain(self, rows: Rows) -> dict[str, float]:
        return {self.parameter: self.difference(self.column, rows)}

    def _limit(self, rows: Rows) -> Sigma:
        labels = [(self.parameter, "plain"), *(("control", n) for n in self.covariates)]
        return Sigma(labels, len(rows) * self._moments(rows)[0])

    def _moments(self, rows: Rows) -> tuple[Array, float]:
        if "moments" not in rows.notes:
            rows.notes["moments"] = self._measure(rows)
        moments: tuple[Array, float] = rows.notes["moments"]
        return moments

    def _measure(self, rows: Rows) -> tuple[Array, float]:
        """Return Σ, and the degrees of freedom of the variance that the controls leave.

        Those are about the number of rows for normal residuals, but twice the number of
        the rare ones if a few make up the variance.
        """
        parts = list(self.influence(rows))
        sigma: Array = np.sum([part @ part.T for part in parts], axis=0)
        scale = np.where(sigma.diagonal() > 0, np.sqrt(sigma.diagonal()), 1)
        unit = sigma / np.outer(scale, scale)
        direction = (
            np.append(1, -np.linalg.pinv(unit[1:, 1:], 1e-11) @ unit[1:, 0]) / scale
        )
        squares = [(direction @ part) ** 2 for part in parts]
        scatter, total = (
            sum(len(s) * s.var() for s in squares),
            sum(map(np.sum, squares)),
        )
        return sigma, float(2 * total**2 / scatter) if scatter else np.inf

    def describe_parameters(self, rows: Rows, /) -> dict[str, Parameter]:
        count = len(self.covariates)
        # Rare outcomes widen the interval, but are no reason to refuse the controls.
        shown = max(self._moments(rows)[1] + count, 2 * count + 2)
        return {self.parameter: Parameter(degrees=min(self.degrees(rows), shown))}

    def diagnose(self, rows: Rows, /) -> Iterator[EstavgWarning]:
        if self._moments(rows)[1] < min(_FEW_DEGREES, self.degrees(rows) / 4):
            yield ResamplingWarning(
                "The error rests on very few rows, as with rare outcomes, rare wrong "
                "predictions or outliers. The interval is widened for that, but may still be "
                "too short. Use more rows."
            )

    def open_table(self, path: str, /) -> Table:
        return read_table(path)

    def read(self, path: str | Table, /) -> Any:
        return path if isinstance(path, Table) else read_table(path)

    def plot(self, figure: SubFigure, rows: Rows, result: Result, /) -> None:
        panels = figure.subplots(1, 1 + bool(self.covariates), squeeze=False)[0]
        samples, slopes = self.samples(rows), result.controls[self.parameter]
        edges = np.histogram_bin_edges(np.hstack([s[0] for s in samples.values()]), 30)
        for k, (label, sample) in enumerate(samples.items()):
            style: Any = {"color": f"C{k}", "label": f" {label}"}
            panels[0].hist(sample[0], edges.tolist(), histtype="step", **style)
            panels[0].axvline(sample[0].mean(), color=f"C{k}", linestyle=":")
            if self.covariates:
                dots = sample[:, :: -(-sample.shape[1] // _MOST_DOTS)]
                score = [slopes[name] for name in self.covariates] @ dots[1:]
                across = score if len(self.covariates) > 1 else dots[1]
                panels[1].plot(across, dots[0], ".", markersize=3, alpha=0.6, **style)
        panels[0].set(
            title="the outcome, and its mean", xlabel=self.column, ylabel="count"
        )
        panels[0].legend(frameon=False)
        if self.covariates:
            across = (
                self.covariates[0]
                if len(self.covariates) == 1
                else "their weighted sum"
            )
            panels[1].set(
                title="what the controls predict", xlabel=across, ylabel=self.column
            )


def centred(matrix: Array) -> Array:
    """Turn each row of values into what they add to the error of their mean."""
    count = matrix.shape[1]
    # A constant must come out as exactly zero.
    matrix -= matrix[:, :1].copy()
    matrix -= matrix.mean(axis=1, keepdims=True)
    matrix /= np.sqrt(count * (count - 1))
    return matrix
