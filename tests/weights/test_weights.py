"""The weight algebra, stated as theorems."""

import numpy as np
import pytest
import quadprog
from hypothesis import given
from hypothesis import strategies as st

from estavg import Best, Convex, Equal, Linear, Sigma, Subset, combine

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")

OPTIMISING = [Linear(), Convex(), Subset(2), Best()]
solvers = st.sampled_from([*OPTIMISING, Equal()])


@st.composite
def problems(draw, singular=False):
    """Return Σ and the parameter of each row. The target is "a"."""
    sizes = draw(st.lists(st.integers(1, 4), min_size=1, max_size=3))
    parameters = [
        name for name, size in zip("abc", sizes, strict=False) for _ in range(size)
    ]
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    rank = draw(st.integers(0, len(parameters))) if singular else len(parameters) + 2
    errors = rng.normal(size=(rank, len(parameters))) + 2 * rng.normal(size=(rank, 1))
    errors *= 10 ** rng.uniform(-1, 1, len(parameters))
    return errors.T @ errors, parameters


any_problems = problems() | problems(singular=True)


def mse(solver, sigma, parameters):
    weights = solver.solve(sigma, parameters, "a")
    return weights @ sigma @ weights


def own_part(sigma, parameters):
    size = parameters.count("a")
    return sigma[:size, :size], parameters[:size]


def slack(sigma):
    return 1e-8 * sigma.trace()


@given(any_problems, solvers)
def test_own_weights_sum_to_one_and_foreign_to_zero(problem, solver):
    sigma, parameters = problem
    weights = solver.solve(sigma, parameters, "a")
    for name in set(parameters):
        total = weights[np.array(parameters) == name].sum()
        assert total == pytest.approx(float(name == "a"), abs=1e-8)


@given(any_problems, st.booleans(), st.integers(0, 1000))
def test_no_feasible_perturbation_does_better(problem, convex, seed):
    sigma, parameters = problem
    weights = (Convex() if convex else Linear()).solve(sigma, parameters, "a")
    names, rng = np.array(parameters), np.random.default_rng(seed)
    other = rng.normal(size=len(names))
    for name in set(parameters):
        other[names == name] -= other[names == name].mean()
    other[names == "a"] = rng.dirichlet(np.ones(parameters.count("a")))
    for step in (1e-3, 0.1, 1) if convex else (-1, -1e-3, 1e-3, 1):
        moved = weights + step * (other - weights)
        assert moved @ sigma @ moved >= weights @ sigma @ weights - slack(sigma)
    assert not convex or (weights[names == "a"] >= 0).all()


@given(any_problems)
def test_linear_beats_convex_which_beats_the_best_single(problem):
    linear, convex, best = (mse(s, *problem) for s in (Linear(), Convex(), Best()))
    assert linear <= convex + slack(problem[0])
    assert convex <= best + slack(problem[0])
    assert best == own_part(*problem)[0].diagonal().min()


@given(any_problems, solvers)
def test_foreign_estimators_do_no_harm(problem, solver):
    assert mse(solver, *problem) <= mse(solver, *own_part(*problem)) + slack(problem[0])


@given(problems())
def test_subsets_run_from_best_to_linear(problem):
    own = own_part(*problem)
    errors = [mse(Subset(k), *own) for k in range(1, len(own[1]) + 1)]
    assert errors[0] == pytest.approx(mse(Best(), *own))
    assert errors[-1] == pytest.approx(mse(Linear(), *own))
    assert (np.diff(errors) <= slack(own[0])).all()
    assert mse(Subset(4), *problem) == pytest.approx(mse(Linear(), *problem))


@given(problems(), solvers, st.randoms())
def test_order_does_not_matter(problem, solver, random):
    sigma, parameters = problem
    order = random.sample(range(len(parameters)), len(parameters))
    shuffled = solver.solve(
        sigma[np.ix_(order, order)], [parameters[i] for i in order], "a"
    )
    assert shuffled == pytest.approx(
        solver.solve(sigma, parameters, "a")[order], abs=1e-6
    )


@given(problems(), solvers, st.lists(st.integers(-12, 12), min_size=3, max_size=3))
def test_units_do_not_matter(problem, solver, powers):
    sigma, parameters = problem
    units = np.array([10.0 ** powers["abc".index(name)] for name in parameters])
    rescaled = solver.solve(sigma * np.outer(units, units), parameters, "a")
    expected = solver.solve(sigma, parameters, "a")
    assert rescaled * units / units[0] == pytest.approx(expected, abs=1e-6)


@given(problems(), st.sampled_from(OPTIMISING), st.integers(0, 11))
def test_a_repeated_estimator_changes_nothing(problem, solver, repeated):
    sigma, parameters = problem
    rows = [*range(len(parameters)), repeated % len(parameters)]
    weights = solver.solve(
        sigma[np.ix_(rows, rows)], [parameters[i] for i in rows], "a"
    )
    merged = np.bincount(rows, weights)
    assert merged == pytest.approx(solver.solve(sigma, parameters, "a"), abs=1e-6)


@given(any_problems, solvers)
def test_a_lone_foreign_estimator_has_no_weight(problem, solver):
    sigma, parameters = problem
    weights = solver.solve(sigma, parameters, "a")
    for name in {"b", "c"}:
        if parameters.count(name) == 1:
            assert weights[parameters.index(name)] == 0


@given(problems())
def test_linear_weights_agree_with_the_block_formula_and_with_a_qp(problem):
    sigma, parameters = problem
    member = np.array(
        [[p == name for name in sorted(set(parameters))] for p in parameters], float
    )
    inverse = np.linalg.inv(sigma)
    block = (inverse @ member @ np.linalg.inv(member.T @ inverse @ member))[:, 0]
    wanted = np.eye(member.shape[1])[0]
    qp = quadprog.solve_qp(
        sigma, np.zeros(len(sigma)), member, wanted, meq=len(wanted)
    )[0]
    assert Linear().solve(sigma, parameters, "a") == pytest.approx(block, abs=1e-6)
    assert block == pytest.approx(qp, abs=1e-6)


@pytest.mark.parametrize("solver", [Linear(), Convex()])
@pytest.mark.parametrize(
    ("sigma", "expected"),
    [
        ([[0, 0], [0, 1]], [1, 0]),
        ([[0, 0], [0, 0]], [0.5, 0.5]),
        ([[1, 1], [1, 1]], [0.5, 0.5]),
        ([[1, -1], [-1, 1]], [0.5, 0.5]),
        ([[1, 0], [0, 1e-30]], [0, 1]),
    ],
)
def test_singular_matrices_give_the_least_norm_minimiser(solver, sigma, expected):
    assert solver.solve(np.array(sigma, float), ["a", "a"], "a") == pytest.approx(
        expected
    )


def test_convex_weights_at_a_scale_that_defeats_quadprog():
    sigma = 1e8 * np.array([[1, 1.5, 0.2], [1.5, 4, 0.3], [0.2, 0.3, 2]])
    assert Convex().solve(sigma, ["a"] * 3, "a") == pytest.approx([9 / 13, 0, 4 / 13])


def test_a_foreign_correction_by_hand():
    # b's estimates have errors e and 0, and a's has error e + f: subtracting their
    # difference leaves f.
    labels = [("a", "only"), ("b", "noisy"), ("b", "exact")]
    sigma = Sigma(labels, [[2, 1, 0], [1, 1, 0], [0, 0, 0]])
    estimates = {"b": {"exact": 5.0, "noisy": 5.5}, "a": {"only": 10.0}}
    result = combine(estimates, sigma, foreign=True)
    assert result.estimate == pytest.approx({"a": 9.5, "b": 5})
    assert result.mse == pytest.approx({"a": 1, "b": 0})
    assert result.foreign_weights["a"]["b"] == pytest.approx({"noisy": -1, "exact": 1})
    assert result.reweight("linear", foreign=False).estimate["a"] == 10


def test_the_joint_mse_uses_the_whole_of_sigma():
    sigma = Sigma(
        [("a", "x"), ("a", "y"), ("b", "z")], [[1, 0, 0.5], [0, 4, 1], [0.5, 1, 3]]
    )
    joint = combine({"a": {"x": 1, "y": 2}, "b": {"z": 0}}, sigma).joint_mse
    assert np.asarray(joint) == pytest.approx(np.array([[0.8, 0.6], [0.6, 3]]))


def test_shared_weights_minimise_the_sum_of_the_relative_errors():
    estimates = {"a": {"x": 1, "y": 2}, "b": {"y": 10, "x": 20}, "c": {"u": 0, "v": 1}}
    se = {"a": {"x": 1, "y": 2}, "b": {"y": 10, "x": 200**0.5}, "c": {"u": 1, "v": 3}}
    weights = combine(estimates, se=se, weights="shared").weights
    # For x and y, the relative errors sum to 1 + 2 and 4 + 1.
    assert weights["a"] == weights["b"] == pytest.approx({"x": 5 / 8, "y": 3 / 8})
    assert weights["c"] == pytest.approx({"u": 0.9, "v": 0.1})


def test_shared_weights_with_foreign_estimators_are_the_convex_ones():
    estimates = {"a": {"x": 1, "y": 2}, "b": {"x": 1.5, "y": 1}}
    labels = [(p, e) for p in "ab" for e in "xy"]
    sigma = Sigma(labels, np.diag([1, 4, 2, 1.0]) + 0.5 * np.eye(4)[[2, 3, 0, 1]])
    shared, convex = (
        combine(estimates, sigma, weights=name, foreign=True)
        for name in ("shared", "convex")
    )
    assert shared.estimate == convex.estimate
    assert shared.foreign_weights["a"]["b"]["x"] != 0
