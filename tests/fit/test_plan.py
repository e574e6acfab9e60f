"""A default never stands in the way of what the caller gave."""

import numpy as np
import pytest

import estavg
from estavg._fit.plan import Plan

X = np.random.default_rng(1).exponential(size=30)


class Shift:
    estimators = {"mean": np.mean, "median": np.median}  # noqa: RUF012
    default_indirect = True

    def simulate(self, parameters, like, rng):
        return rng.laplace(parameters["theta"], size=len(like))


def test_a_formula_for_sigma_gets_no_indirect_estimator():
    sigma = estavg.PlugIn(lambda parameters, data: np.diag([1.0, 4.0]))
    result = estavg.average(X, Shift(), sigma=sigma)
    assert result.weights["theta"] == pytest.approx({"mean": 0.8, "median": 0.2})


def test_a_pilot_may_be_an_estimator_that_is_only_offered():
    model = type("Plain", (Shift,), {"default_estimators": ["mean"]})()
    sigma = estavg.ParametricBootstrap(20, pilot="median")
    result = estavg.average(X, model, sigma=sigma, indirect=False, rng=1)
    assert result.sigma.replicates.center == pytest.approx(np.median(X))


def test_a_misspelt_default_estimator_is_named():
    model = type("Plain", (Shift,), {"default_estimators": ["medain"]})()
    with pytest.raises(estavg.InputError, match="no default estimator 'medain'"):
        estavg.average(X, model)


def test_a_bootstrap_is_the_same_in_a_wrapper_or_a_subclass():
    class Wrapper:
        def estimate(self, problem):
            return estavg.NonparametricBootstrap(100).estimate(problem)

    class Subclass(estavg.NonparametricBootstrap):
        def __init__(self):
            super().__init__(100)

    plain, *others = (
        estavg.average(X, estimators={"mean": np.mean}, sigma=sigma, rng=1).interval()
        for sigma in (estavg.NonparametricBootstrap(100), Wrapper(), Subclass())
    )
    assert others == [plain, plain]


def test_the_indirect_estimators_error_does_not_depend_on_a_shift_of_the_pilot():
    x = np.random.default_rng(0).laplace(size=50)

    def error(pilot):
        sigma = estavg.ParametricBootstrap(200, pilot=pilot, nested=False)
        return estavg.average(x, Shift(), sigma=sigma, rng=1).sigma[
            "indirect", "indirect"
        ]

    assert error(np.median(x) + 0.45) == pytest.approx(error(np.median(x)), rel=0.1)


def test_the_indirect_estimator_says_what_it_lacks():
    with pytest.raises(estavg.InputError, match="there is no model"):
        estavg.average(X, estimators=Shift.estimators, indirect=True)
    model = type("Bare", (Shift,), {"summary_curves": lambda self, x, like: {"x": x}})()
    with pytest.raises(estavg.InputError, match="names to an estavg"):
        estavg.average(X, model)


def test_a_study_has_no_row_for_an_estimator_that_never_ran():
    model = type(
        "Part", (Shift,), {"representative_part": lambda self, x: (x[:20], 2 / 3)}
    )()
    scenario = estavg.Scenario({"theta": 0.0}, X)
    asked, plain = (
        estavg.study(model, scenario, runs=5, samples=20, indirect=indirect, rng=1)
        for indirect in (True, False)
    )
    assert asked.parameters == plain.parameters
    assert "stood aside for theta in 5 of the runs" in str(asked)


def test_a_loaded_curve_keeps_the_cost_of_its_weights_or_says_that_it_is_lost():
    x = np.random.default_rng(0).normal(size=(100, 2))
    estimators = {
        str(q): lambda x, q=q: np.quantile(x, [q, 1 - q], axis=0).mean(axis=0)
        for q in np.linspace(0.05, 0.5, 8)
    }
    result = estavg.average(
        x, estimators=estimators, samples=40, weights="linear", rng=1
    )
    loaded = estavg.Result.from_json(result.to_json())
    assert loaded.reweight("linear").mse == result.mse
    with pytest.warns(estavg.WeightsWarning, match="lacks the samples"):
        loaded.reweight("convex")


def test_a_subclassed_bootstrap_follows_the_model_and_resumes(tmp_path):
    class Subclass(estavg.ParametricBootstrap):
        def __init__(self):
            super().__init__(20)

    own = {"default_sigma": estavg.ParametricBootstrap(nested=False)}
    model, given = (
        type("Costly", (Shift,), own)(),
        {"sigma": Subclass(), "indirect": False},
    )
    assert estavg.average(X, model, **given, rng=1).sigma.replicates.nested is None
    given |= {"correction": False, "checkpoint": tmp_path / "runs.json"}
    for runs in (2, 3):
        study = estavg.study(
            model, estavg.Scenario({"theta": 0}, X), runs=runs, **given
        )
    assert study.runs == 3


def test_a_subclassed_bootstrap_takes_a_count():
    class Subclass(estavg.NonparametricBootstrap):
        def __init__(self):
            super().__init__(60)

    given = {"estimators": {"mean": np.mean}, "sigma": Subclass(), "rng": 1}
    assert estavg.average(X, **given, samples=50).sigma.replicates.samples == 50
    with pytest.raises(estavg.InputError, match="samples"):
        estavg.average(X, **given, samples=-1)


def test_no_model_vouches_for_the_callers_code_in_a_fork():
    class Solver:
        def solve(self, sigma, parameters, target):
            return np.ones(len(sigma)) / len(sigma)

    assert Plan.of("thomas").forks
    assert Plan.of("thomas", samples=30, weights="convex").forks
    own = estavg.NonparametricBootstrap(resample=lambda data, rng: data)
    assert not Plan.of("thomas", sigma=own).forks
    assert not Plan.of("thomas", weights=Solver()).forks


@pytest.mark.parametrize(
    "name", ["thomas", "cauchy", "vargamma", "lgcp", "dpp", "poisson"]
)
def test_nor_for_a_function_in_its_trend(name):
    model = type(Plan.of(name).model)
    assert Plan.of(model(trend="x,y")).forks
    assert not Plan.of(model(trend={"z": lambda x, y: x * y})).forks
