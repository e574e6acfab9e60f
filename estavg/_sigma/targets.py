"""Targets: functions of the parameters that get rows of Σ, as parameters do.

Each estimator's value of one follows from its estimates, on the data and on each sample.
So a target costs no sample, and its truth is its value at the samples' centre.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from .._core.errors import InputError
from .._core.matrix import Sigma
from .._core.replicates import NestedSamples, Replicates
from .._core.statistic import Function, Statistic
from .._core.values import Array, Estimates, Label, labels_of, scalar_parameters

_MOST_FAILURES = 0.5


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

    def jacobian(self, sigma: Sigma) -> Array:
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
            extension = np.vstack([np.eye(len(sigma.labels)), self.jacobian(sigma)])
            return Sigma(labels, extension @ sigma.matrix @ extension.T)
        kept = self._added_to_samples(kept)
        matrix = np.pad(sigma.matrix, (0, len(self.statistics)))
        scalars = [labels.index(label) for label in kept.labels]
        matrix[np.ix_(scalars, scalars)] = kept.block(kept.labels)
        return Sigma(labels, matrix, replicates=kept)

    def _added_to_samples(self, kept: Replicates) -> Replicates:
        center = self._values(kept.labels, kept.center[None])[0]
        errors = self._values(kept.labels, kept.center + kept.errors) - center
        usable = np.isfinite(errors).all(axis=1)
        if not usable.all():
            name, estimator = [*self.statistics][int(np.isnan(errors).sum(0).argmax())]
            cause = f"The target {name!r} was not a number at the estimates of {estimator!r}."
            if (failed := int(np.sum(~usable))) > _MOST_FAILURES * len(usable):
                raise InputError(
                    f"{cause} That was so on {failed} of {len(usable)} samples. Define it "
                    "wherever the estimates may lie."
                )
            kept = kept.only(usable, {name: failed}, cause)
        return attrs.evolve(
            kept,
            labels=(*kept.labels, *self.statistics),
            center=np.append(kept.center, center),
            errors=np.hstack([kept.errors, errors[usable]]),
            nested=kept.nested and self._added_to_nested(kept, kept.nested, center),
        )

    def _added_to_nested(
        self, kept: Replicates, nested: NestedSamples, center: Array
    ) -> NestedSamples | None:
        """Only each nested sample's Σ is kept, so the targets are linear within it."""
        places, sizes = kept.center + nested.errors, kept.errors.std(axis=0)
        errors = np.hstack([nested.errors, self._values(kept.labels, places) - center])
        identity = np.eye(len(sizes))
        maps = np.array(
            [np.vstack([identity, self._slopes(kept.labels, p, sizes)]) for p in places]
        )
        usable = np.isfinite(errors.sum(axis=1) + maps.sum(axis=(1, 2)))
        if usable.mean() <= _MOST_FAILURES or nested.first_halves is None:
            return None
        whole, halves = (
            (maps @ matrices @ maps.transpose(0, 2, 1))[usable]
            for matrices in (nested.matrices, nested.first_halves)
        )
        return NestedSamples(errors[usable], whole, nested.samples, halves)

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
