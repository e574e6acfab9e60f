"""Targets: functions of the parameters that get rows of Σ, as parameters do.

Each estimator's value of one follows from its estimates, on the data and on each sample.
So a target costs no sample, and its truth is its value at the samples' centre.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma, with_samples
from .._core.parameter import Parameter
from .._core.replicates import Replicates
from .._core.statistic import Function, Statistic
from .._core.values import Array, Estimates, Label, labels_of, scalar_parameters


@attrs.frozen(eq=False)
class Targets:
    """`own` are the estimates of the parameters, and `statistics` the targets' rows."""

    own: Estimates
    statistics: Mapping[Label, Statistic]

    @classmethod
    def of(cls, functions: Mapping[str, Function], own: Estimates) -> Targets:
        scalars, statistics = scalar_parameters(own), dict[Label, Statistic]()
        first = np.array([next(iter(own[p].values())) for p in scalars])
        for name, function in functions.items():
            if name in own:
                raise InputError(
                    f"The target {name!r} has a parameter's name. Rename it."
                )
            statistic = Statistic(name, function, tuple(scalars)).narrowed(first)
            needs = statistic.parameters
            able = [
                e for p in needs[:1] for e in own[p] if all(e in own[q] for q in needs)
            ]
            if not able:
                raise InputError(
                    f"No one estimator gives all that the target {name!r} reads: "
                    f"{', '.join(needs) or 'it reads no parameter'}. Let one give them, or "
                    "find it from the averages, with Result.derive."
                )
            statistics |= {(name, estimator): statistic for estimator in able}
        return cls(own, statistics)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for name, _ in self.statistics))

    @property
    def initial(self) -> Estimates:
        """The estimates of the parameters, and then of the targets."""
        found = {p: dict(values) for p, values in self.own.items()}
        for label, statistic in self.statistics.items():
            values = np.array([self.own[p][e] for p, e in self._needs(label)])
            found.setdefault(label[0], {})[label[1]] = statistic.at(values)
        return found

    def at(self, truth: Mapping[str, object]) -> dict[str, float]:
        """Return the targets for which these true parameters are enough."""
        return {
            s.name: s.at(np.array([truth[p] for p in s.parameters]))
            for s in self.statistics.values()
            if truth.keys() >= set(s.parameters)
        }

    def with_bounds(
        self, bounds: Mapping[Label, float], sigma: Sigma
    ) -> dict[Label, float]:
        """Add the greatest bias that those of the parameters can give each target."""
        found = dict(bounds)
        for label, statistic in self.statistics.items() if bounds else ():
            rows = [
                (self.own[k[0]][k[1]], bounds.get(k, 0), sigma[k, k] ** 0.5)
                for k in self._needs(label)
            ]
            if bound := statistic.greatest_bias(*np.array(rows, dtype=float).T):
                found[label] = bound
        return found

    def described(self, parameters: Mapping[str, Parameter]) -> dict[str, Parameter]:
        """Let no target be surer than the parameters that it reads."""
        found = dict(parameters)
        for (name, _), statistic in self.statistics.items():
            read = [parameters[p] for p in (name, *statistic.parameters)]
            found[name] = attrs.evolve(
                read[0],
                degrees=min(about.degrees for about in read),
                identified=all(about.identified for about in read),
            )
        return found

    def _jacobian(self, sigma: Sigma) -> Array:
        """Return the targets' slopes against the rows of Σ, at the estimates."""
        own = {(p, e): self.own[p][e] for p, e in labels_of(self.own)}
        place = np.array([np.ravel(own.get(label, 0))[0] for label in sigma.labels])
        slopes = self._slopes(sigma.labels, place, np.sqrt(sigma.matrix.diagonal()))
        for (name, _), row in zip(self.statistics, slopes, strict=True):
            if not np.isfinite(row).all():
                raise InputError(
                    f"The target {name!r} fails right beside the estimates, so it has no "
                    "slope to find its error from. Use a bootstrap for Σ."
                )
        return slopes

    def added_to(self, sigma: Sigma) -> Sigma:
        """Return Σ with the targets' rows: from its samples, or else by the delta method."""
        if not self.statistics:
            return sigma
        labels, kept = (*sigma.labels, *self.statistics), sigma.replicates
        if kept is None:
            extension = np.vstack([np.eye(len(sigma.labels)), self._jacobian(sigma)])
            return Sigma(labels, extension @ sigma.matrix @ extension.T)
        return with_samples(sigma, self._added_to_samples(kept))

    def _added_to_samples(self, kept: Replicates) -> Replicates:
        def extended(rows: Array) -> Array:
            return np.hstack([rows, self._values(kept.labels, rows)])

        whole = kept.mapped(extended, (*kept.labels, *self.statistics))
        if (usable := np.isfinite(whole.errors).all(axis=1)).all():
            return whole
        name, estimator = whole.labels[int(np.isnan(whole.errors).sum(axis=0).argmax())]
        cause = (
            f"The target {name!r} was not a number at the estimates of {estimator!r}."
        )
        if (failed := int(np.sum(~usable))) > whole.samples / 2:
            raise InputError(
                f"{cause} That was so on {failed} of {whole.samples} samples. Define it "
                "wherever the estimates may lie."
            )
        return whole.only(usable, {name: failed}, cause)

    def _needs(self, label: Label) -> list[Label]:
        return [(p, label[1]) for p in self.statistics[label].parameters]

    def _values(self, labels: Sequence[Label], places: Array) -> Array:
        columns = []
        for label, statistic in self.statistics.items():
            own = places[:, [labels.index(need) for need in self._needs(label)]]
            columns.append([*map(statistic.attempt, own)])
        return np.transpose(columns)

    def _slopes(self, labels: Sequence[Label], place: Array, sizes: Array) -> Array:
        slopes = np.zeros((len(self.statistics), len(labels)))
        for row, (label, statistic) in zip(
            slopes, self.statistics.items(), strict=True
        ):
            own = [labels.index(need) for need in self._needs(label)]
            row[own] = statistic.slopes(place[own], sizes[own])
        return slopes
