"""Every installed solver that ties parameters together keeps the same theorems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estavg import JointSolver
from estavg._runtime.registry import as_solver, registry

JOINT = [
    name
    for name in registry().names("weight solver")
    if isinstance(as_solver(name), JointSolver)
]
PARAMETERS = ["kappa", "mu", "scale"]
each_solver = pytest.mark.parametrize("name", JOINT)


@st.composite
def problems(draw):
    """Return Σ, its labels and estimates that lie far enough apart to need any guard."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    names = ["K", "quadrats", "palm", "local"][: draw(st.integers(2, 4))]
    labels = [(p, name) for p in PARAMETERS for name in names] + [("rho", "poisson")]
    errors = rng.normal(size=(20, len(labels))) + 3 * rng.normal(size=(20, 1))
    errors *= rng.uniform(0.01, 0.1, len(labels))
    if draw(st.booleans()):
        errors[:, rng.integers(len(labels))] = 0
    return (
        errors.T @ errors,
        labels,
        rng.lognormal(0, draw(st.sampled_from([0.1, 1])), len(labels)),
    )


def test_the_plugins_solvers_are_among_them():
    assert {"shared", "anchored", "tethered"} <= set(JOINT)


@each_solver
@given(problem=problems())
def test_each_parameters_weights_sum_to_one(name, problem):
    weights = as_solver(name).solve_jointly(*problem)
    for parameter in [*PARAMETERS, "rho"]:
        assert weights[[p == parameter for p, _ in problem[1]]].sum() == pytest.approx(
            1
        )


@each_solver
@given(problem=problems(), random=st.randoms())
def test_order_does_not_matter(name, problem, random):
    (sigma, labels, estimates), solve = problem, as_solver(name).solve_jointly
    order = random.sample(range(len(labels)), len(labels))
    shuffled = solve(
        sigma[np.ix_(order, order)], [labels[i] for i in order], estimates[order]
    )
    assert shuffled == pytest.approx(solve(*problem)[order], abs=1e-6)


@each_solver
@given(
    problem=problems(),
    powers=st.lists(st.integers(-12, 12), min_size=4, max_size=4),
    signs=st.lists(st.sampled_from([-1, 1]), min_size=4, max_size=4),
)
def test_units_and_signs_do_not_matter(name, problem, powers, signs):
    (sigma, labels, estimates), solve = problem, as_solver(name).solve_jointly
    unit = dict(
        zip(
            [*PARAMETERS, "rho"],
            np.multiply(signs, 10.0 ** np.array(powers)),
            strict=True,
        )
    )
    units = np.array([unit[p] for p, _ in labels])
    rescaled = solve(sigma * np.outer(units, units), labels, estimates * units)
    assert rescaled == pytest.approx(solve(*problem), abs=1e-6)
