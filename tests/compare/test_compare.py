import json
import shlex

import attrs
import numpy as np
import pytest

import estavg
from estavg._compare.score import ranked_probability, scores

pytestmark = pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")

X = np.random.default_rng(0).normal(size=80)


@attrs.frozen
class Normal:
    spread: float

    default_sigma = estavg.ParametricBootstrap(20)

    @property
    def estimators(self):
        return {"mean": np.mean, "median": np.median}

    def simulate(self, parameters, like, rng):
        return rng.normal(parameters["theta"], self.spread, len(like))


def compare(*spreads, **others):
    return estavg.compare(X, {f"s{s}": Normal(s) for s in spreads} | others, rng=1)


def test_the_score_by_hand():
    # E|S − 1| = 1 and E|S − S′| = 2, over the pairs of different simulations.
    simulated = np.array([[0.0], [1.0], [3.0]])
    assert ranked_probability(
        simulated, np.array([[1.0], [5.0]])
    ).ravel() == pytest.approx([1 - 1, 11 / 3 - 1])
    # A coordinate that never varies counts as zero, and the unit does not matter.
    padded = np.hstack([10 * simulated, np.zeros((3, 1))])
    assert scores({"a": padded}, np.array([[50.0, 0]]))["a"] == pytest.approx(
        8 / 3 / simulated.std() / 2
    )


def test_the_true_model_wins_although_a_vaguer_one_has_a_wider_envelope():
    comparison = compare(3, 1, 0.3)
    assert (comparison.best, comparison.within_noise) == ("s1", ())
    assert list(comparison.scores.values()) == sorted(comparison.scores.values())
    assert comparison.results["s1"] == estavg.average(X, Normal(1), check=True, rng=1)


def test_near_twins_are_within_noise():
    comparison = compare(1, 1.02, 3)
    assert {comparison.best, *comparison.within_noise} == {"s1", "s1.02"}
    assert "within noise" in comparison.verdict


def test_when_every_model_is_rejected():
    with pytest.warns(estavg.MisfitWarning, match="Every model is rejected. s3 comes"):
        assert compare(3, 6).best is None


def test_a_failure_stops_no_other():
    class Other(Normal):
        def summary_curves(self, data, like):
            return {"range": estavg.Summary([0], [np.ptp(data)])}

    comparison = compare(-1, 1, location="location", other=Other(1))
    assert list(comparison.results) == ["s1"]
    assert list(comparison.failures) == ["s-1", "location", "other"]
    assert "location failed: The check simulates" in str(comparison)
    assert comparison.verdict.startswith("Only s1 could be fitted and checked")
    assert comparison.to_records()[-1]["verdict"] == "failed"
    with pytest.raises(estavg.EstimationError, match="No model could be fitted"):
        compare(-1, -2)


def test_it_saves_loads_and_plots(tmp_path):
    comparison = compare(1, 3, -1)
    for name in ("c.json", "c.csv"):
        comparison.save(tmp_path / name)
    loaded = estavg.Comparison.load(tmp_path / "c.json")
    assert (loaded, str(loaded)) == (comparison, str(comparison))
    assert len(loaded.plot().axes) == 3
    assert (tmp_path / "c.csv").read_text().startswith("model,verdict,p_value,score,")


@pytest.mark.parametrize(
    ("models", "message"),
    [
        ("thomas,cauchy", "Write it as"),
        (["thomas"], "two or more"),
        ([Normal, "weibull"], r"Pass Normal\(\)"),
        (["lgcp", "lgcp"], "twice"),
        (["lgcp", "x"], "no model 'x'"),
    ],
)
def test_bad_lists(models, message):
    with pytest.raises(estavg.InputError, match=message):
        estavg.compare(X, models)


def test_a_rejected_fit_gives_a_command_that_runs(cli, data):
    fit = [
        "fit",
        "dpp",
        data / "redwood.csv",
        "--window",
        "0,1,-1,0",
        "--recipe",
        "paper",
    ]
    output = cli(*fit, "--check", "--samples", 20, "--seed", 1)[1]
    (line,) = (
        line for line in output.splitlines() if line.startswith("  estavg compare ")
    )
    words = shlex.split(line)[1:]
    assert words[1] == "dpp,cauchy,lgcp,thomas,vargamma"
    status, output, _ = cli(
        *words, "--samples", 20, "--no-indirect", "--seed", 1, "--json"
    )
    saved = json.loads(output)
    assert (status, saved["kind"], list(saved["scores"])[-1]) == (
        0,
        "comparison",
        "dpp",
    )
    assert saved["results"]["thomas"]["options"]["recipe"] == "paper"
    assert saved["results"]["dpp"]["check"]["rejected"]
    assert "dpp departs: At distance" in str(estavg.Comparison.from_json(output))


@pytest.mark.parametrize(
    ("trend", "shown"), [("x,y", '"x,y"'), ({"east": lambda x, y: x}, "...")]
)
def test_the_suggested_call_keeps_the_options(trend, shown, load, tmp_path):
    cells = load({"file": "cells.csv", "window": (0, 1, 0, 1)})
    model = estavg.load_model("vargamma", trend=trend, nu=1)
    result = estavg.average(cells, model, samples=10, rng=0)
    own = f'estavg.load_model("vargamma", trend={shown}, nu=1.0)'
    others = (f'estavg.load_model("{m}", trend={shown})' for m in ("dpp", "gibbs"))
    assert f"estavg.compare(data, [{own}, {', '.join(others)}])" in str(result)
    result.save(tmp_path / "fit.json")
    assert str(estavg.Result.load(tmp_path / "fit.json")) == str(result)


@pytest.mark.parametrize("models", ["lgcp cauchy", "lgcp, cauchy", "dpp,lgcp cauchy"])
def test_models_with_spaces_between_them(models, cli):
    status, _, error = cli("compare", *models.split(), "trees.csv")
    assert status == 2
    assert "Join the models with commas" in " ".join(error.split())


def test_samples_go_to_the_models_that_draw_any():
    sample = np.random.default_rng(0).weibull(2, 60)
    comparison = estavg.compare(sample, ["weibull", "location"], samples=40, rng=0)
    assert comparison.results["weibull"].sigma.samples == 40
    assert "cannot simulate" in comparison.failures["location"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_model_that_is_checked_on_a_part_is_scored_on_the_whole(order):
    class Partial(Normal):
        def representative_part(self, data):
            return data[:40], 0.5

    models = [("part", Partial(3)), ("whole", Normal(1))][::order]
    comparison = estavg.compare(X, dict(models), rng=1)
    assert (comparison.best, comparison.failures) == ("whole", {})
    assert comparison.scores["part"] == pytest.approx(compare(1, 3).scores["s3"], 0.01)


def test_the_curves_of_most_models_set_the_standard():
    class Odd(Normal):
        def summary_curves(self, data, like):
            return {"mean": estavg.Summary([0], [data.mean()])}

    models = {"odd": Odd(1), "a": Normal(1), "b": Normal(2)}
    assert list(estavg.compare(X, models, rng=1).failures) == ["odd"]
