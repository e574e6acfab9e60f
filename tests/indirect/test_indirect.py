"""The indirect estimator, on laws whose best estimators are known."""

import json
import math
from types import SimpleNamespace

import attrs
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import estavg
from estavg._indirect.draws import spread_of_estimates
from estavg._indirect.features import Scale
from estavg._indirect.linear import LinearModel, seed_moves

N = 96
WAITS = np.random.default_rng(0).exponential(3, N)


@attrs.frozen
class Exponential:
    """Its one estimator has 2.08 times the MSE of the mean, which is the best."""

    default_sigma = estavg.ParametricBootstrap(400, nested=False)
    default_check = False

    @property
    def estimators(self):
        return {"median": lambda x: {"mean": np.sort(x)[N // 2] / math.log(2)}}

    def simulate(self, parameters, like, rng):
        return rng.exponential(parameters["mean"], len(like))

    def describe_parameters(self, data):
        return {"mean": estavg.Parameter(domain=(0, math.inf))}


@pytest.fixture(scope="module")
def result():
    return estavg.average(WAITS, Exponential(), indirect=True, rng=1)


def test_it_finds_the_efficient_estimator_from_the_curves(result):
    label, pilot = ("mean", "indirect"), result.sigma.replicates.center[0]
    error = WAITS.mean() / math.sqrt(N)
    assert result.initial["mean"]["indirect"] == pytest.approx(
        WAITS.mean(), abs=error / 2
    )
    assert result.sigma[label, label] == pytest.approx(pilot**2 / N, rel=0.25)
    assert result.weights["mean"]["indirect"] > 0.8
    assert "indirect: fitted to" in str(result)


def test_its_noise_is_counted_and_saved(result):
    loaded = estavg.Result.from_json(result.to_json())
    assert loaded == loaded.reweight("linear") == result
    noise = json.loads(result.to_json())["indirect_noise"]["mean"]
    # A fit to hundreds of draws errs by a small part of one draw's error, mean / √N.
    assert 0 < noise < 0.3 * WAITS.mean() / math.sqrt(N)
    assert loaded.reweight("equal").monte_carlo_error["mean"] == pytest.approx(
        noise / 2
    )


def test_the_order_of_the_rows_and_the_unit_change_nothing(result):
    other = estavg.average(1e6 * WAITS[::-1], Exponential(), indirect=True, rng=1)
    assert other.estimate["mean"] == pytest.approx(1e6 * result.estimate["mean"])


def linear_draws(rng, count=600):
    """Features with independent noise of 1, 2 and 2 about θ, and six of noise alone."""
    parameters = rng.normal(size=(count, 1))
    noise = rng.normal(size=(count, 9)) * [1, 2, 2, 1, 1, 1, 1, 1, 1]
    return parameters, parameters * (np.arange(9) < 3) + noise


def test_the_linear_model_is_generalised_least_squares():
    linear = LinearModel.fit(*linear_draws(np.random.default_rng(0), 20_000))
    moves, features = linear_draws(np.random.default_rng(1), 20_000)
    assert np.std(linear.estimate(features) - moves) == pytest.approx(
        (2 / 3) ** 0.5, rel=0.03
    )
    # It is not drawn towards the centre, as a regression on the features would be.
    assert linear.estimate(1.5 * (np.arange(9) < 3)) == pytest.approx(1.5, rel=0.04)


def test_the_noise_is_the_spread_over_sets_of_draws():
    observed = np.random.default_rng(1).normal(size=9)
    sets = [linear_draws(rng) for rng in np.random.default_rng(2).spawn(60)]
    spread = np.std([LinearModel.fit(*draws).estimate(observed) for draws in sets])
    noise = np.std([seed_moves(*draws, observed) for draws in sets[:20]])
    assert noise == pytest.approx(spread, rel=0.25)


@given(
    st.sampled_from([(-math.inf, math.inf), (2, math.inf), (-math.inf, 2), (-1, 3)]),
    st.floats(-15, 15),
)
def test_every_free_value_is_inside_the_domain(domain, free):
    value = Scale(*domain).bounded(free)
    assert domain[0] < value < domain[1]
    assert Scale(*domain).free(value) == pytest.approx(free, abs=1e-6)


def test_on_data_unlike_the_models_it_stays_and_says_what_a_seed_does():
    even = np.linspace(2, 3, N)
    fits = [
        estavg.average(even, Exponential(), indirect=True, rng=k) for k in range(12)
    ]
    assert {fit.details["indirect"] for fit in fits} == {"fitted to 400 draws"}
    stated = np.mean([fit.monte_carlo_error["mean"] for fit in fits])
    assert 0.5 < np.std([fit.estimate["mean"] for fit in fits], ddof=1) / stated < 2


def test_by_default_the_draws_that_fit_it_give_its_error():
    calls = []

    class Counted(Exponential):
        default_sigma = estavg.ParametricBootstrap(nested=False)

        def simulate(self, parameters, like, rng):
            calls.append(parameters)
            return super().simulate(parameters, like, rng)

    result = estavg.average(WAITS, Counted(), indirect=True, rng=1)
    assert (result.sigma.samples, len(calls)) == (400, 40 + 2 + 400)
    # Those of the median, and of the mean, which is the least possible.
    relative = result.sigma.matrix.diagonal() / result.sigma.replicates.center**2
    assert N * relative == pytest.approx([1 / math.log(2) ** 2, 1], rel=0.3)


def test_it_stands_aside_if_it_cannot_simulate_about_the_pilot():
    class Picky(Exponential):
        def choose_pilot(self, initial, data):
            return {"mean": 1.0}

        def simulate(self, parameters, like, rng):
            if parameters["mean"] != 1:
                raise ValueError("only one")
            return super().simulate(parameters, like, rng)

    result = estavg.average(WAITS, Picky(), indirect=True, samples=30, rng=1)
    assert "draws failed" in result.details["indirect"]
    assert list(result.initial["mean"]) == ["median"]


def test_a_parameter_that_the_simulator_ignores_is_left_alone():
    both = {"e": lambda x: {"mean": x.mean(), "rate": 1 / x.mean()}}
    result = estavg.average(
        WAITS, Exponential(), estimators=both, indirect=True, samples=30, rng=1
    )
    assert {p: list(by) for p, by in result.initial.items()} == {
        "mean": ["e", "indirect"],
        "rate": ["e"],
    }


def test_a_models_default_does_not_extend_to_the_callers_estimators():
    class Keen(Exponential):
        default_indirect = True

    def notes(**options):
        return estavg.average(
            np.linspace(2, 3, N), Keen(), samples=20, rng=1, **options
        ).details

    assert "indirect" in notes()
    assert not notes(indirect=False)
    assert not notes(estimators=Exponential().estimators)


def test_a_study_counts_the_runs_in_which_it_stands_aside():
    def simulate(rng):
        return next(draws)(rng)

    draws = iter(
        [lambda rng: rng.uniform(200, 300, N), lambda rng: rng.exponential(3, N)]
    )
    scenario = estavg.Scenario({"mean": 3}, simulate=simulate)

    class Vague(Exponential):
        def describe_parameters(self, data):
            return {"mean": estavg.Parameter(identified=data.min() < 100)}

    study = estavg.study(Vague(), scenario, runs=2, samples=20, indirect=True, rng=0)
    assert "indirect" in study.parameters["mean"]
    assert "stood aside for mean in 1 of the runs, where its row" in str(study)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("location", {}, "indirect estimator simulates"),
        (Exponential(), {"estimators": {"indirect": np.mean}}, "already named"),
    ],
)
def test_what_is_refused(model, options, message):
    with pytest.raises(estavg.InputError, match=message):
        estavg.average(WAITS, model, indirect=True, **options)


def test_the_command_takes_it(cli, data):
    arguments = data / "aircondit7.csv", "--samples", 30, "--seed", 1, "--no-check"
    assert "indirect" in cli("fit", "weibull", *arguments, "--indirect")[1]
    assert "indirect" not in cli("fit", "weibull", *arguments)[1]


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_it_works_where_the_other_estimates_say_next_to_nothing():
    wild = {"wild": lambda x: {"mean": x.mean() * float(x[0] / x[1]) ** 2}}
    result = estavg.average(WAITS, Exponential(), estimators=wild, indirect=True, rng=1)
    low, high = result.interval()["mean"]
    assert 0 < low < WAITS.mean() < high < 10


def plain(data, estimator, simulate, **options):
    return estavg.average(
        data, estimators={"own": estimator}, simulate=simulate, indirect=True, **options
    )


def unit_normal(parameters, like, rng):
    return rng.normal(parameters["theta"], 1, len(like))


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_resampling_does_not_understate_its_error_at_the_edge_of_the_draws():
    values = np.random.default_rng(3).normal(5, 1, 100)
    options = {"sigma": "nonparametric", "samples": 400, "correction": False, "rng": 1}
    central = plain(values, np.mean, unit_normal, **options)
    assert central.sigma["indirect", "indirect"] ** 0.5 == pytest.approx(
        values.std() / 10, rel=0.15
    )
    # This bias puts the data three standard errors from the centre of the draws.
    edge = plain(values, lambda x: x.mean() - 0.3, unit_normal, **options)
    assert edge.sigma["indirect", "indirect"] ** 0.5 == pytest.approx(0.1, rel=0.15)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_it_removes_a_bias_of_many_standard_errors():
    values = np.random.default_rng(3).normal(5, 1, 100)
    sigma = estavg.ParametricBootstrap(nested=False)
    result = plain(values, lambda x: x.mean() / 2, unit_normal, sigma=sigma, rng=1)
    assert result.estimate["theta"] == pytest.approx(values.mean(), abs=0.08)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_a_chance_of_rare_events_is_not_taken_for_idle():
    def events(parameters, like, rng):
        return rng.random(len(like)) < parameters["theta"]

    for seed in range(5):
        result = plain(np.arange(100) < 2, np.mean, events, samples=30, rng=seed)
        assert "do not depend" not in result.details["indirect"]


def test_a_tuple_of_numbers_is_a_sample():
    options = {"samples": 30, "correction": False, "rng": 0}
    found = [
        plain(kind(WAITS / 3), np.mean, unit_normal, **options).details
        for kind in (tuple, np.array)
    ]
    assert found[0] == found[1]


def test_a_wild_fit_among_the_draws_changes_little():
    rng = np.random.default_rng(0)
    moves = rng.normal(size=(400, 1))
    features = moves + rng.normal(0, [0.1, 1], (400, 2))
    features[7, 0] = 1e6
    # The first feature alone has an error of 0.1, and the second of 1.
    errors = LinearModel.fit(moves, features).estimate(features) - moves
    assert np.median(np.abs(errors)) < 0.3


def test_features_may_be_tied_exactly():
    rng = np.random.default_rng(0)
    moves = rng.normal(size=(400, 1))
    features = (moves + rng.normal(size=(400, 1))).repeat(3, axis=1)
    linear = LinearModel.fit(moves, features)
    assert linear.estimate(np.array([1, 1, 1.01])) == pytest.approx([1], abs=0.15)


def test_a_wild_estimate_does_not_widen_the_draws():
    simulator = SimpleNamespace(
        names=("a",),
        features=SimpleNamespace(
            labels=[("a", "e")], scales={"a": Scale(-math.inf, math.inf)}
        ),
    )
    estimates = np.append(np.random.default_rng(0).normal(size=200), 500)[:, None]
    assert abs(spread_of_estimates(simulator, estimates)[0, 0]) == pytest.approx(
        1, rel=0.15
    )
