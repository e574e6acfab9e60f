"""Functions of the parameters that are averaged for their own sake."""

import numpy as np
import pytest

import estavg
from estavg import InputError, ParametricBootstrap, Result, average

X = np.random.default_rng(0).normal(5, 2, 60)
FITS = {
    "moments": lambda x: {"mean": x.mean(), "sd": x.std()},
    "robust": lambda x: {
        "mean": np.median(x),
        "sd": 1.25 * np.abs(x - np.median(x)).mean(),
    },
    "partial": lambda x: {"mean": (x.min() + x.max()) / 2},
}
HIGH = {"high": lambda p: p["mean"] + 2 * p["sd"]}


def normal(p, like, rng):
    assert set(p) == {"mean", "sd"}
    return rng.normal(p["mean"], p["sd"], len(like))


def fit(**options):
    return average(X, **{"estimators": FITS, "samples": 100, "rng": 1, **options})


@pytest.mark.parametrize(
    "sigma",
    [
        estavg.NonparametricBootstrap(),
        estavg.NonparametricBootstrap(center="moments"),
        estavg.NonparametricBootstrap(clusters=np.arange(60) // 2),
        estavg.NonparametricBootstrap(block=3),
    ],
)
def test_a_target_is_what_the_estimators_would_give_for_it(sigma):
    def with_high(f):
        return lambda x: f(x) | {"high": HIGH["high"](f(x))}

    spelt_out = {name: with_high(FITS[name]) for name in ("moments", "robust")}
    ours, theirs = (
        fit(targets=HIGH, sigma=sigma),
        fit(estimators=spelt_out, sigma=sigma),
    )
    assert ours.weights["high"] == pytest.approx(theirs.weights["high"])
    assert ours.interval()["high"] == pytest.approx(theirs.interval()["high"])


@pytest.mark.parametrize("options", [{}, {"weights": "shared"}, {"foreign": True}])
def test_it_changes_no_other_average_and_is_never_simulated_from(options):
    options |= {"simulate": normal, "check": True}
    plain, more = fit(**options), fit(targets=HIGH, **options)
    assert {p: more.estimate[p] for p in plain.estimate} == pytest.approx(
        plain.estimate
    )
    assert more.check.p_value == plain.check.p_value
    assert Result.from_json(more.to_json()) == more
    loaded = Result.from_json(more.to_json()).reweight("equal")
    assert loaded.estimate["high"] == pytest.approx(
        np.mean([*more.initial["high"].values()])
    )


def test_its_truth_is_its_value_at_the_pilot():
    pilot = ParametricBootstrap(pilot={"mean": 0, "sd": 3})
    square = {"square": lambda p: p["mean"] ** 2}
    result = fit(simulate=normal, sigma=pilot, samples=2000, targets=square)
    # The fourth moment of a normal mean.
    label = "square", "moments"
    assert result.sigma[label, label] == pytest.approx(3 * (9 / 60) ** 2, rel=0.2)


def test_a_formula_gives_it_the_delta_method():
    formula = estavg.PlugIn(lambda p, x: [[0.25]])
    cube = {"cube": lambda p: p["theta"] ** 3}
    result = average([2.0], estimators={"m": np.mean}, sigma=formula, targets=cube)
    assert (result.estimate["cube"], result.mse["cube"]) == pytest.approx((8, 36))


def test_an_estimator_that_lacks_a_parameter_has_no_value_even_by_default():
    def high(mean=0, sd=1):
        return mean + 2 * sd

    result = fit(targets={"high": lambda p: high(**p)}, simulate=normal, indirect=True)
    assert list(result.initial["high"]) == ["moments", "robust", "indirect"]


def test_samples_on_which_it_fails_are_counted():
    edge = min(fit().initial["sd"].values()) - 0.2
    with pytest.warns(estavg.FailedSamplesWarning, match="The target 'root'"):
        result = fit(targets={"root": lambda p: np.sqrt(p["sd"] - edge)})
    assert result.sigma.samples == 100 - result.sigma.failures["root"] < 100


def test_a_study_and_a_pool_take_it():
    options = {"estimators": FITS, "samples": 20, "correction": False, "targets": HIGH}
    scenario = estavg.Scenario({"mean": 5, "sd": 2}, X)
    study = estavg.study(scenario=scenario, simulate=normal, runs=60, rng=1, **options)
    assert study.parameters["high"]["moments"]["mse"] == pytest.approx(12 / 60, rel=0.4)
    rng = np.random.default_rng(2)
    groups = {k: rng.normal(5, 2, 60) for k in range(20)}
    pooled = estavg.average_groups(groups, pooling=True, rng=1, **options).pool()
    assert pooled.levels["all"].estimate["high"] == pytest.approx(9, abs=0.35)


def test_derive_points_to_targets_when_it_mixes_the_fits():
    errors = {"a": {"x": 0.1, "y": 1}, "b": {"x": 1, "y": 0.1}}
    result = estavg.combine({"a": {"x": 1, "y": 2}, "b": {"x": 2, "y": 1}}, se=errors)
    with pytest.warns(estavg.WeightsWarning, match="targets="):
        assert "outside" in repr(result.derive(total=lambda p: p["a"] + p["b"]))
    assert "outside" not in repr(result.derive(gap=lambda p: p["a"] - p["b"]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"targets": {"t": lambda p: p["sigma"]}}, "'t' failed.*'sigma'"),
        ({"targets": {"t": lambda p: p["sd"] * np.nan}}, "it gave nan"),
        ({"targets": {"sd": lambda p: p["mean"]}}, "a parameter's name"),
        ({"targets": {"t": lambda p: 1}}, "reads no parameter"),
        ({"targets": [len]}, "must map names to functions"),
        ({"domains": {"scale": (0, 1)}}, "'scale'. Choose from: mean, sd"),
        ({"domains": {"sd": (1, 0)}}, "a lower and a higher"),
        ({"domains": {"sd": 0}}, "a lower and a higher"),
        ({"summaries": lambda x: x.missing, "simulate": normal}, "summaries failed"),
        ({"summaries": np.sort}, "no model"),
        ({"estimators": None, "simulate": normal}, "a first guess"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fit(**options)
