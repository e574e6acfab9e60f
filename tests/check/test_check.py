"""The global envelope test, and the verdict that it leads to."""

import json
import re
import warnings

import attrs
import numpy as np
import pytest
from scipy import stats

import estavg
from estavg._check.residuals import band_of

FEW = estavg.ParametricBootstrap(20, nested=False)
NORMAL = np.random.default_rng(0).normal(size=60)


@attrs.frozen
class UnitNormal:
    @property
    def estimators(self):
        return {"mean": np.mean, "median": np.median}

    def simulate(self, parameters, like, rng):
        return rng.normal(parameters["theta"], 1, len(like))

    def summary_curves(self, data, like):
        return {"sorted": estavg.Summary.of_sample(data)}

    def advise_on_misfit(self, data):
        return "Try a scale."


def fit(data, model=None, **options):
    with warnings.catch_warnings(action="ignore", category=estavg.EstavgWarning):
        return estavg.average(data, model or UnitNormal(), sigma=FEW, rng=1, **options)


NONE = np.zeros((400, 0))


@pytest.mark.parametrize(("value", "p"), [(1, 0.317), (1.96, 0.05), (-2.58, 0.01)])
def test_one_normal_value_gets_its_two_tails(value, p):
    others = stats.norm.ppf((np.arange(399) + 0.5) / 399)
    band = band_of(np.append(value, others)[:, None], NONE)
    assert band.p_value == pytest.approx(p, abs=0.006)
    assert [*band.low, *band.middle, *band.high] == pytest.approx(
        [-1.96, 0, 1.96], abs=0.05
    )


def test_the_test_has_its_level_and_its_band_agrees():
    rng = np.random.default_rng(0)
    estimates = rng.normal(size=(100, 1))
    curves = (
        np.exp(estimates / 2) * rng.normal(size=(100, 30)).cumsum(axis=1) + estimates**2
    )
    bands = [
        band_of(np.roll(curves, -k, 0), np.roll(estimates, -k, 0)) for k in range(100)
    ]
    rejected = [band.p_value <= 0.05 for band in bands]
    assert sum(rejected) == 5
    assert rejected == [
        ((c < b.low) | (c > b.high)).any() for c, b in zip(curves, bands, strict=True)
    ]


def test_a_row_is_not_suspect_for_the_scale_that_its_estimate_explains():
    rng = np.random.default_rng(0)
    estimates = np.vstack([2.0, rng.normal(size=(399, 1))])
    noise = np.vstack([np.ones(20), rng.normal(size=(399, 20))])
    assert band_of(np.exp(estimates) * noise, estimates).p_value > 0.05


def test_rare_steps_of_other_rows_hide_no_departure():
    rng = np.random.default_rng(0)
    curves = np.column_stack([rng.normal(size=400), rng.random((400, 30)) < 0.015])
    curves[0, 0] = 5
    assert band_of(curves, NONE).p_value < 0.02


def test_a_value_that_no_simulation_leaves_is_still_tested():
    curves = np.column_stack([np.random.default_rng(0).normal(size=400), np.zeros(400)])
    curves[0, 1] = 3
    assert band_of(curves, NONE).p_value == 1 / 400


@pytest.mark.parametrize(
    "record", [np.round, lambda x: np.round(0.514 * np.round(x), 1)]
)
def test_rounding_is_no_misfit(record):
    def simulate(p, like, rng):
        return rng.normal(p["mean"], p["sd"], len(like))

    options = {
        "estimators": {"m": lambda x: {"mean": x.mean(), "sd": x.std()}},
        "check": True,
    }
    samples = (record(np.random.default_rng(k).normal(20, 4, 1000)) for k in range(5))
    with warnings.catch_warnings(action="ignore"):
        fits = [
            estavg.average(x, simulate=simulate, sigma=FEW, rng=1, **options)
            for x in samples
        ]
    assert sum(fit.check.rejected for fit in fits) <= 1


def test_a_true_model_is_not_rejected_and_that_is_no_proof():
    with warnings.catch_warnings(action="error"):
        result = estavg.average(NORMAL, UnitNormal(), rng=1)
    envelope = result.check.envelopes["sorted"]
    assert not result.check.rejected
    assert envelope.observed == pytest.approx(np.sort(NORMAL))
    assert not envelope.departures.any()
    assert "does not prove" in str(result).split("\n\n")[1]


def test_a_wrong_model_is_told_where_and_what_to_try():
    with pytest.warns(estavg.MisfitWarning, match="does not fit"):
        result = estavg.average(4 * NORMAL, UnitNormal(), sigma=FEW, rng=1)
    assert result.check.p_value == 1 / 400
    assert result.check.envelopes["sorted"].departures[[0, -1]].tolist() == [-1, 1]
    assert "to 0.99, the values are larger" in result.verdict
    assert result.verdict.endswith("Try a scale.")
    assert result.verdict in result.warnings
    assert str(result).count("does not fit") == 1


def test_the_verdict_gives_the_size_of_a_departure():
    # The largest of 60 standard normal values has the median 2.27.
    largest = f"{4 * NORMAL.max():.1f}"
    size = re.search(
        rf"larger .* {largest} against (\S+) at 0.99", fit(4 * NORMAL).verdict
    )
    assert float(size[1]) - 4 * NORMAL.mean() == pytest.approx(2.27, abs=0.6)


def test_a_verdict_near_the_threshold_is_called_borderline():
    fits = [fit(scale * NORMAL) for scale in np.linspace(1.1, 1.6, 11)]
    near = [0.02 <= result.check.p_value <= 0.11 for result in fits]
    assert 0 < sum(near) < 11
    assert ["borderline" in result.verdict for result in fits] == near
    assert {result.check.simulations for result in fits} == {399}


def test_a_check_is_saved_and_loaded():
    result = fit(4 * NORMAL)
    loaded = estavg.Result.from_json(result.to_json())
    assert (loaded, str(loaded)) == (result, str(result))
    assert json.loads(result.to_json())["check"]["rejected"] is True
    assert len(loaded.plot().axes) == len(result.plot().axes) == 3


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_other_weights_are_checked_anew():
    estimators = {
        "mean": np.mean,
        "wrong": lambda x: x.mean() + 4 * (x[0] == NORMAL[0]),
    }
    result = fit(NORMAL, estimators=estimators, weights="equal")
    assert result.check.rejected
    assert not result.reweight("best").check.rejected
    stale = estavg.Result.from_json(result.to_json()).reweight("best")
    assert (stale.check, stale.verdict) == (None, "")
    assert result.verdict not in stale.warnings


def test_who_is_checked(redwood):
    assert fit(NORMAL, check=False).check is None
    paper = estavg.load_model("thomas", recipe="paper")
    assert fit(redwood, paper).check is None
    assert list(fit(redwood, paper, check=True).check.envelopes) == ["L", "G", "F"]
    assert fit(redwood, "poisson").check is None
    with pytest.raises(estavg.InputError, match="no summary curves"):
        fit(redwood, "poisson", check=True)
    with pytest.raises(estavg.InputError, match="cannot simulate"):
        estavg.average(NORMAL, "location", check=True)


def test_a_fit_that_cannot_be_simulated_says_so():
    class Picky(UnitNormal):
        def choose_pilot(self, initial, data):
            return {"theta": 0.0}

        def simulate(self, parameters, like, rng):
            if parameters["theta"]:
                raise estavg.InputError("Only zero will do.")
            return super().simulate(parameters, like, rng)

    result = fit(NORMAL, Picky())
    assert result.check is None
    assert "could not be checked" in result.warnings[-1]
    assert "Only zero" in result.verdict


def test_a_study_checks_only_on_request():
    wide = estavg.Scenario({"theta": 0}, simulate=lambda rng: rng.normal(0, 4, 60))
    options = {"runs": 3, "sigma": FEW, "rng": 0}
    assert estavg.study(UnitNormal(), wide, **options).rejected is None
    assert estavg.study(UnitNormal(), wide, check=True, **options).rejected == 1


@pytest.mark.parametrize("form", [str, lambda text: [text]])
def test_a_models_remarks_may_be_one_sentence_or_several(form):
    class Remarking:
        estimators = {"mean": np.mean}  # noqa: RUF012

        def simulate(self, parameters, like, rng):
            return rng.normal(parameters["theta"], 1, len(like))

        def review_fit(self, data, estimate):
            return form("Doubt this.")

        def advise_on_misfit(self, data):
            return form("Try that.")

    with pytest.warns(estavg.MisfitWarning, match=r"Doubt this\. Try that\."):
        estavg.average(np.arange(50.0), Remarking(), samples=20, check=True, rng=0)


class Counted(UnitNormal):
    """A sample whose size is random."""

    summary_curves = None

    def simulate(self, parameters, like, rng):
        return rng.normal(parameters["theta"], 1, rng.poisson(len(like)))


def test_samples_of_varying_size_are_checked_at_the_datas_levels():
    assert not fit(NORMAL, Counted(), check=True).check.rejected
    assert fit(4 * NORMAL, Counted(), check=True).check.rejected


def test_summaries_of_varying_length_name_the_remedy():
    class Careless(Counted):
        summary_curves = UnitNormal.summary_curves

    result = fit(NORMAL, Careless())
    assert result.check is None
    assert "take each curve's x from `like`" in result.verdict


def test_a_list_of_other_things_has_no_summary_of_its_own(redwood):
    with pytest.raises(estavg.InputError, match="no summary curves"):
        fit([redwood, redwood], Counted(), estimators={"n": len}, check=True)


@pytest.mark.parametrize("seed", range(6))
def test_one_wild_value_rejects_though_many_simulations_share_its_rank(seed):
    values = np.append(np.random.default_rng(seed).normal(size=99), 1000)
    result = fit(values, weights="best", check=True)
    assert result.check.rejected
