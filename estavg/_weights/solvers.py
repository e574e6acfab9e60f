"""The weight solvers."""

import itertools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from .._core.errors import InputError, check_count
from .._core.values import Array, Label

# With unit diagonal, rounding leaves eigenvalues near 1e-15, and estimators that
# differ only by an optimiser's tolerance near 1e-12. Real ones stay above 1e-6.
_NEGLIGIBLE = 1e-11
_MAX_SUBSETS = 100_000


@attrs.frozen
class Linear:
    """The weights with the least MSE, of either sign.

    When Σ is singular, several weights do equally well; these have the least
    norm, so an estimator that is listed twice shares its weight.

    Examples
    --------
    An estimator with four times the MSE gets a quarter of the weight.

    >>> Linear().solve(np.diag([1.0, 4.0]), ["theta", "theta"], "theta")
    array([0.8, 0.2])
    """

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        scaled = _Scaled.of(sigma, parameters, target)
        feasible = scaled.constraints[:, 0]
        free, curvature = scaled.free_directions()
        useful = curvature > _NEGLIGIBLE
        slope = free[:, useful].T @ scaled.matrix @ feasible
        return scaled.weights(feasible - free[:, useful] @ (slope / curvature[useful]))


@attrs.frozen
class Convex:
    """The best weights that are not negative; foreign weights keep either sign.

    Without foreign estimators, the average stays between the estimates.
    """

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        import quadprog

        scaled = _Scaled.of(sigma, parameters, target)
        own = np.array(parameters) == target
        identity = np.eye(len(own))
        constraints = np.hstack([scaled.constraints, identity[:, own]])
        # quadprog refuses a singular matrix, so a ridge finds which weights are
        # zero. The exact weights on the rest are then the linear ones.
        ridge = 10 * _NEGLIGIBLE - min(np.linalg.eigvalsh(scaled.matrix)[0], 0)
        solution = quadprog.solve_qp(
            scaled.matrix + ridge * identity,
            np.zeros(len(own)),
            constraints,
            np.eye(constraints.shape[1])[0],
            meq=scaled.constraints.shape[1],
        )[0]
        support = ~own | (solution > 1e-9)
        while True:
            weights = _linear_on(np.flatnonzero(support), sigma, parameters, target)
            negative = own & (weights < 0)
            if not negative.any():
                return weights
            support[np.argmin(np.where(negative, solution, np.inf))] = False


@attrs.frozen
class Shared(Convex):
    """Convex weights that are the same for all scalars that have the same estimators.

    They minimise the sum of the MSEs, each relative to its best estimator's. Averaged
    apart, parameters can break a relation that every estimator keeps. With foreign
    estimators, the weights are the plain convex ones.
    """

    def solve_jointly(
        self, sigma: Array, labels: Sequence[Label], estimates: Array
    ) -> Array:
        teams: dict[tuple[str, ...], list[list[int]]] = {}
        for parameter in dict.fromkeys(p for p, _ in labels):
            own = sorted(
                (name, i) for i, (p, name) in enumerate(labels) if p == parameter
            )
            names, rows = zip(*own, strict=True)
            teams.setdefault(names, []).append(list(rows))
        weights = np.zeros(len(labels))
        for names, team in teams.items():
            blocks = [sigma[np.ix_(rows, rows)] for rows in team]
            # An estimator without error sets no scale, so the next best does.
            units = [min(filter(None, b.diagonal()), default=1) for b in blocks]
            pooled = np.tensordot(np.reciprocal(units, dtype=float), blocks, axes=1)
            weights[team] = self.solve(pooled, [""] * len(names), "")
        return weights


def _as_size(k: int) -> int:
    return check_count("k", k, 1, 10_000)


@attrs.frozen
class Subset:
    """The best linear weights on at most `k` of the parameter's own estimators."""

    k: int = attrs.field(default=2, converter=_as_size)

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        own = [i for i, name in enumerate(parameters) if name == target]
        foreign = [i for i, name in enumerate(parameters) if name != target]
        size = min(self.k, len(own))
        if (count := math.comb(len(own), size)) > _MAX_SUBSETS:
            raise InputError(
                f"There are {count:,} subsets of {size} among {len(own)} estimators, "
                f"and the limit is {_MAX_SUBSETS:,}. Lower k, or use convex weights."
            )
        candidates = (
            _linear_on(np.array([*chosen, *foreign]), sigma, parameters, target)
            for chosen in itertools.combinations(own, size)
        )
        return min(candidates, key=lambda weights: float(weights @ sigma @ weights))


@attrs.frozen
class Best:
    """All the weight on the estimator with the least MSE, and none on foreign ones."""

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        errors = np.where(np.array(parameters) == target, sigma.diagonal(), np.inf)
        return np.where(np.arange(len(errors)) == errors.argmin(), 1.0, 0.0)


@attrs.frozen
class Equal:
    """The plain mean of the parameter's own estimators."""

    def solve(self, sigma: Array, parameters: Sequence[str], target: str) -> Array:
        return np.where(np.array(parameters) == target, 1 / parameters.count(target), 0)


def redundant_rows(sigma: Array) -> list[int]:
    """Return the estimators of one parameter that are combinations of each other."""
    free, curvature = _Scaled.of(sigma, [""] * len(sigma), "").free_directions()
    share = np.linalg.norm(free[:, curvature <= _NEGLIGIBLE], axis=1)
    return [int(row) for row in np.flatnonzero(share > 1e-3)]


def _linear_on(
    rows: np.ndarray, sigma: Array, parameters: Sequence[str], target: str
) -> Array:
    weights = np.zeros(len(sigma))
    names = [parameters[row] for row in rows]
    weights[rows] = Linear().solve(sigma[np.ix_(rows, rows)], names, target)
    return weights


def _perpendiculars(unit: Array) -> Array:
    """Return orthonormal columns at right angles to a positive unit vector."""
    # Householder's reflection. A QR call would take most of a small problem's time.
    identity = np.eye(len(unit))
    mirror = unit + identity[0]
    return np.asarray(identity[:, 1:] - mirror[:, None] * (unit[1:] / mirror[0]))


@attrs.frozen
class _Scaled:
    """The problem with unit diagonal, where tolerances mean the same in any units.

    It is: minimise v·matrix·v where constraintsᵀ v = (1, 0, …, 0). The constraints
    are orthonormal columns, one for each parameter, the target's first.
    """

    matrix: Array
    constraints: Array
    scale: Array

    @classmethod
    def of(cls, sigma: Array, parameters: Sequence[str], target: str) -> "_Scaled":
        names = dict.fromkeys([target, *parameters])
        member = np.array([[p == name for name in names] for p in parameters])
        scale = np.sqrt(sigma.diagonal())
        for rows in member.T:
            # An estimator without error has no scale, so it borrows a sibling's.
            scale[rows & (scale == 0)] = min(scale[rows & (scale > 0)], default=1.0)
        constraints = member / scale[:, None]
        constraints /= constraints.max(axis=0)
        constraints /= np.linalg.norm(constraints, axis=0)
        return cls(sigma / np.outer(scale, scale), constraints, scale)

    def free_directions(self) -> tuple[Array, Array]:
        """Return the moves that keep the constraints, and the MSE's curvature on each."""
        blocks = []
        for constraint in self.constraints.T:
            rows = np.flatnonzero(constraint)
            block = np.zeros((len(constraint), len(rows) - 1))
            block[rows] = _perpendiculars(constraint[rows])
            blocks.append(block)
        basis = np.hstack(blocks)
        curvature, rotation = np.linalg.eigh(basis.T @ self.matrix @ basis)
        return basis @ rotation, curvature

    def weights(self, solution: Array) -> Array:
        weights = solution / self.scale
        for rows in self.constraints.T[1:] > 0:
            # Where a foreign estimator gets no weight, rounding is all that is left.
            weights[rows] -= weights[rows].mean()
        return np.asarray(weights / weights[self.constraints[:, 0] > 0].sum())
