"""The law of an error, against theory. Each correction has a test that needs it."""

import functools
import json
import re

import numpy as np
import pytest
from scipy import stats

import estavg
from estavg import NonparametricBootstrap, ParametricBootstrap, average
from estavg._core.replicates import Replicates
from estavg._error.cost import Measured
from estavg._error.law import ErrorLaw
from estavg._error.measure import measure_law
from estavg_spatial import PointPattern

X = np.random.default_rng(0).normal(size=40)
CENTRES = {"mean": np.mean, "median": np.median}


def normal(parameters, like, rng):
    return rng.normal(parameters["theta"], 1, len(like))


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("thomas", {}),
        ("cauchy", {"trend": "x"}),
        ("lgcp", {}),
        ("dpp", {}),
        ("poisson", {}),
    ],
)
def test_the_order_of_the_points_changes_nothing(redwood, name, options):
    shuffled = np.random.default_rng(0).permutation(redwood.points)
    model = estavg.load_model(name, **options)
    quick = {"samples": 30, "interval": "normal", "check": False, "indirect": False}
    first, second = (
        average(pattern, model, **quick, rng=1)
        for pattern in (redwood, PointPattern(shuffled, redwood.window))
    )
    assert first == second


def test_plain_functions_get_convex_weights_only_with_a_bootstrap():
    assert "convex weights" in str(average(X, estimators=CENTRES, samples=50, rng=0))
    formula = estavg.PlugIn(lambda parameters, x: [[1, 1.5], [1.5, 4]])
    assert average(X, estimators=CENTRES, sigma=formula).weights["theta"]["median"] < 0


def apparent(result, parameter="theta"):
    labels = [(parameter, name) for name in result.weights[parameter]]
    weights = np.array(list(result.weights[parameter].values()))
    return weights @ result.sigma.block(labels) @ weights


def method_of(result):
    text = " ".join(str(result).partition("method: ")[2].split())
    return re.sub(r"\d+ samples", "", text)


def test_without_the_correction_the_error_is_the_papers():
    result = average(X, estimators=CENTRES, samples=200, correction=False, rng=0)
    assert result.mse["theta"] == pytest.approx(apparent(result))
    assert result.interval() == result.interval(method="normal")
    assert "cost of the weights not counted" in method_of(result)
    errors = result.replicates["theta"] - result.estimate["theta"]
    assert np.mean(errors**2) == pytest.approx(result.mse["theta"])


def test_no_count_and_no_spelling_changes_the_method():
    fit = functools.partial(average, X, estimators=CENTRES, rng=0)
    same = [
        fit(samples=99),
        fit(sigma="nonparametric", samples=99),
        fit(sigma=NonparametricBootstrap(99)),
        fit(sigma=NonparametricBootstrap(99, nested=True)),
    ]
    assert all(result == same[0] for result in same)
    methods = {method_of(fit(samples=count)) for count in (12, 99, 100, "auto")}
    assert len(methods) == 1
    assert "left-out and nested samples" in methods.pop()


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
@pytest.mark.parametrize("recipe", ["paper", "extended"])
def test_a_model_keeps_its_correction_however_its_bootstrap_is_named(redwood, recipe):
    model = estavg.load_model("thomas", recipe=recipe)
    first, *others = (
        average(redwood, model, sigma=sigma, samples=30, check=False, rng=0)
        for sigma in (None, "parametric", ParametricBootstrap(500))
    )
    assert others == [first, first]
    assert first.sigma.replicates.nested is None
    is_plain = first.mse["mu"] == pytest.approx(apparent(first, "mu"))
    assert is_plain == (recipe == "paper")


@pytest.mark.parametrize("samples", [10, 100, "auto"])
def test_a_lone_estimator_keeps_its_own_error(samples):
    result = average(X**3, estimators={"mean": np.mean}, samples=samples, rng=0)
    assert result.mse["theta"] == pytest.approx(result.sigma["mean", "mean"])
    assert result.monte_carlo_error["theta"] == 0


@pytest.mark.parametrize("count", [5, 20, 40])
@pytest.mark.parametrize("solver", [estavg.Linear(), estavg.Convex()])
def test_left_out_samples_give_the_error_of_fitted_weights(count, solver):
    # Independent errors of variance 1: whatever the weights, the true MSE is |λ|².
    labels, ratios = [("theta", str(k)) for k in range(count)], []
    roots, noises = [], []

    def solve(block):
        return solver.solve(block, ["theta"] * count, "theta")

    for rng in np.random.default_rng(count).spawn(40):
        errors = rng.normal(size=(100, count))
        kept = Replicates(labels, np.zeros(count), errors, 100, corrected=True)
        sigma = estavg.Sigma(labels, errors.T @ errors / 100, replicates=kept)
        fitted = solve(sigma.matrix)
        weights = dict(zip(labels, fitted, strict=True))
        law = measure_law(sigma, "theta", weights, solve, np.eye(count), np.inf)
        ratios.append(law.mse / (fitted @ fitted))
        roots.append(law.mse**0.5)
        noises.append(law.noise.root_mse)
    assert np.mean(noises) == pytest.approx(np.std(roots), rel=0.3)
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)
    assert max(ratios) < 3


def test_shrunk_figures_of_nothing_are_nearer_nothing():
    # For Z normal, E[(Z − 1/Z)²; |Z| > 1] = 0.333, where E[Z²] = 1.
    noise = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    shrunk = [Measured(5 + z, 1).shrunk(towards=5) - 5 for z in noise]
    assert np.mean(np.square(shrunk)) == pytest.approx(0.333, abs=0.01)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_the_cost_reaches_log_intervals_and_bands():
    # Twenty views with errors of 1%: the true error is 1% of |λ|, on either scale.
    views = {
        str(k): lambda x, k=k: {"number": x[k], "curve": np.full(12, x[k])}
        for k in range(20)
    }
    ratios = []
    for seed in range(12):
        result = average(
            np.ones(20),
            estimators=views,
            simulate=lambda p, like, rng: rng.normal(1, 0.01, 20),
            sigma=ParametricBootstrap(60, nested=False),
            weights="linear",
            interval="log",
            rng=seed,
        )
        true = 3.92 * 0.01 * np.linalg.norm([*result.weights["number"].values()])
        widths = np.ptp(result.interval()["number"]), np.ptp(result.band()["curve"])
        ratios.append(np.divide(widths, true))
    assert np.mean(ratios, axis=0) == pytest.approx([1, 1], abs=0.17)


def test_one_wild_sample_of_an_unused_estimator_costs_nothing():
    errors = np.random.default_rng(0).normal(size=(1000, 2))
    errors[0, 1] = 1e5
    result = estavg.combine([0.0, 0.0], replicates=errors, weights="convex")
    assert result.mse["theta"] == pytest.approx(1, rel=0.15)


def test_nested_samples_give_what_the_weights_owe_to_the_data():
    # Weights on k means of n normal rows are fitted to a Wishart matrix. λᵀΣλ is then
    # (n − k)/n of the least MSE, and the true one (n − 2)/(n − k − 1) times it.
    n, k = 40, 5
    columns = {str(j): lambda rows, j=j: rows[:, j].sum() / n for j in range(k)}
    results = [
        average(
            rng.normal(size=(n, k)),
            estimators=columns,
            weights="linear",
            rng=rng,
        )
        for rng in np.random.default_rng(0).spawn(12)
    ]
    factors = [result.mse["theta"] / apparent(result) for result in results]
    assert np.mean(factors) == pytest.approx(
        (n - 2) / (n - k - 1) * n / (n - k), abs=0.12
    )


def test_nested_samples_see_weights_that_follow_the_error():
    # y is biased by 2, so its MSE is 5 at θ = 0. At a higher pilot it seems better, and so
    # gets more weight just when x is too high as well, and cannot offset it.
    def errors(theta, rng, size=None):
        x = rng.normal(0, 1, size) * np.exp(0.11 * theta)
        return np.array([x, rng.normal(2, 1, size) * np.exp(-0.11 * theta)])

    result = average(
        np.zeros(2),
        estimators={"x": lambda d: d[0], "y": lambda d: d[1]},
        simulate=lambda p, like, rng: p["theta"] + errors(p["theta"], rng),
        sigma=ParametricBootstrap(12_000, pilot="x"),
        rng=0,
    )
    x, y = errors(0, np.random.default_rng(0), 100_000)
    weight = 1 / (1 + 5 * np.exp(-0.44 * x))
    true = np.mean(((1 - weight) * x + weight * y) ** 2)
    assert result.mse["theta"] == pytest.approx(true, rel=0.08)


def test_many_weights_on_few_samples_stay_stable():
    parts = {str(k): lambda x, k=k: x[k::10].sum() / 4 for k in range(10)}
    fit = functools.partial(average, X, estimators=parts, simulate=normal, samples=100)
    errors = [fit(weights="linear", rng=seed).mse["theta"] for seed in range(10)]
    # The mean of all 40 has the MSE 1/40, and nine fitted weights add a tenth.
    assert 0.5 < min(errors) * 40 / 1.1 < max(errors) * 40 / 1.1 < 2


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_the_noise_of_the_root_mse_is_its_spread_over_seeds():
    # With many weights on few rows, most of that noise comes from the nested samples.
    rows = np.random.default_rng(0).normal(size=(20, 8))
    columns = {str(j): lambda r, j=j: r[:, j].sum() for j in range(8)}
    fit = functools.partial(average, rows, estimators=columns, weights="linear")
    saved = [json.loads(fit(samples=100, rng=seed).to_json()) for seed in range(30)]
    roots, noises = np.transpose(
        [
            (t["mse"] ** 0.5, t["root_mse_error"])
            for t in (s["parameters"]["theta"] for s in saved)
        ]
    )
    assert np.sqrt(np.mean(noises**2)) == pytest.approx(roots.std(ddof=1), rel=0.3)


@pytest.mark.parametrize("nested", [False, True])
def test_eight_clusters_get_students_interval(nested):
    y = X[:8].repeat(3)
    sigma = NonparametricBootstrap(4000, clusters=np.arange(24) // 3, nested=nested)
    result = average(y, estimators={"mean": np.mean}, sigma=sigma, rng=0)
    low, high = stats.ttest_1samp(X[:8], 0).confidence_interval()
    assert result.mse["theta"] == pytest.approx(X[:8].var(ddof=1) / 8, rel=0.06)
    assert np.ptp(result.interval()["theta"]) == pytest.approx(high - low, rel=0.06)


def test_nested_samples_find_the_degrees_of_an_estimated_variance():
    def simulate(parameters, like, rng):
        return rng.normal(parameters["mean"], parameters["sd"], len(like))

    both = {"e": lambda x: {"mean": x.mean(), "sd": x.std(ddof=1)}}
    result = average(X[:7], estimators=both, simulate=simulate, samples=4000, rng=0)
    low, high = stats.ttest_1samp(X[:7], 0).confidence_interval()
    assert np.ptp(result.interval()["mean"]) == pytest.approx(high - low, rel=0.1)


def test_nested_samples_find_an_error_that_grows_without_skewness():
    # The error is normal with a deviation of θ/10, so θ lies between x / (1 ± 0.196).
    def simulate(parameters, like, rng):
        return parameters["theta"] * (1 + rng.normal(size=1) / 10)

    result = average(
        np.ones(1), estimators={"x": np.sum}, simulate=simulate, samples=4000, rng=0
    )
    low, high = result.interval()["theta"]
    assert (high - 1) / (1 - low) == pytest.approx(1.196 / 0.804, rel=0.15)


def test_the_interval_moves_against_a_bias():
    shifted = {"mean": lambda x: x.mean() + 0.1}
    result = average(X, estimators=shifted, simulate=normal, samples=2000, rng=0)
    assert np.mean(result.interval()["theta"]) == pytest.approx(X.mean(), abs=0.03)


def test_a_failed_nesting_is_reported_and_keeps_the_method():
    def once(data, rng):
        if len(set(data)) < len(data):
            raise ValueError("ties")
        return rng.choice(data, len(data))

    sigma = NonparametricBootstrap(50, resample=once)
    with pytest.warns(estavg.FailedSamplesWarning, match="in turn.*ties"):
        result = average(X, estimators=CENTRES, sigma=sigma, rng=0)
    assert result.interval() == result.interval(method="bootstrap")
    assert "from left-out samples" in method_of(result)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_part_of_the_data_scales_the_scalars_beside_a_curve():
    class Large:
        estimators = {"e": lambda x: {"theta": x.mean(), "curve": np.sort(x)[:3]}}  # noqa: RUF012
        simulate = staticmethod(normal)

        def representative_part(self, data):
            return data[:100], 0.01

    result = average(np.resize(X, 10_000), Large(), samples=1000, rng=0)
    assert result.mse["theta"] == pytest.approx(1 / 10_000, rel=0.35)


def test_the_monte_carlo_error_is_the_spread_over_seeds():
    sigma = ParametricBootstrap(60)
    results = [
        average(
            X,
            estimators=CENTRES,
            simulate=normal,
            sigma=sigma,
            weights="linear",
            rng=seed,
        )
        for seed in range(80)
    ]
    reported = np.sqrt(np.mean([r.monte_carlo_error["theta"] ** 2 for r in results]))
    assert reported == pytest.approx(
        np.std([r.estimate["theta"] for r in results]), rel=0.25
    )
    few = average(X, estimators=CENTRES, samples=12, rng=0)
    assert "Monte Carlo error" in str(few)
    assert estavg.combine([1, 2], np.eye(2)).monte_carlo_error == {"theta": 0}


def test_the_bootstrap_interval_by_hand():
    # With an error of 0.1 θ, the slope is 0.1 and the interval is that of log θ.
    interval = ErrorLaw(1, slope=0.1, bias=0.05).interval(10, 0.95)
    assert interval == pytest.approx(10 * np.exp([-0.196, 0.196]), rel=1e-4)
    assert ErrorLaw(1, bias=0.5).interval(0, 0.95) == pytest.approx(
        [-2.46, 1.46], abs=1e-3
    )


def test_the_interval_of_an_exponential_mean_is_nearly_exact():
    # The exact limits are 2n / χ²(2n) times the mean: 0.674 and 1.637 for n = 20.
    def simulate(parameters, like, rng):
        return rng.exponential(parameters["theta"], len(like))

    result = average(
        np.ones(20),
        estimators={"mean": np.mean},
        simulate=simulate,
        samples=2000,
        rng=0,
    )
    assert result.interval()["theta"] == pytest.approx([0.674, 1.637], rel=0.07)
