"""The global envelope test, and the verdict that it leads to."""

import json
import re
import warnings

import attrs
import numpy as np
import pytest

import estavg
from estavg._check.envelope import global_envelope, p_values
from estavg._check.simulations import run_check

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


def test_p_values_by_hand_with_ties():
    # Mid-ranks from the nearer end are (1, 3, 3, 3, 1) and (1.5, 1.5, 3, 2, 1). Sorted,
    # the rows come in the order (1, 1), (1, 1.5), (1.5, 3), (2, 3), (3, 3).
    curves = np.array([[0, 5], [1, 5], [1, 6], [1, 7], [2, 8]])
    assert p_values(curves) == pytest.approx([0.4, 0.6, 1, 0.8, 0.2])
    # Mirror images are as extreme as each other.
    assert p_values(np.array([[0, 0], [1, 1], [2, 2]])) == pytest.approx(
        [2 / 3, 1, 2 / 3]
    )


def test_the_envelope_by_hand_with_ties():
    # The ends of the first column tie at rank 1. Row 0 alone is extreme in the second
    # column too, where the other 19 share one rank, so it alone is dropped.
    curves = np.column_stack([np.arange(20), [9] + [4] * 19])
    p, low, high = global_envelope(curves)
    assert (p, low.tolist(), high.tolist()) == (0.05, [1, 4], [19, 4])
    # Without that column the two ends tie, and neither can be dropped.
    p, low, high = global_envelope(curves[:, :1])
    assert (p, low.tolist(), high.tolist()) == (0.1, [0], [19])


def test_the_test_has_its_level_when_nothing_is_fitted():
    curves = np.random.default_rng(0).normal(size=(200, 30)).cumsum(axis=1)
    assert np.mean(p_values(curves) <= 0.05) == 0.05


@pytest.mark.parametrize(
    ("value", "simulations", "rejected"),
    [
        (0.5, 99, False),
        (0.92, 199, False),
        (0.97, 1599, False),
        (1.2, 399, True),
        (2, 199, True),
    ],
)
def test_more_are_drawn_until_the_verdict_is_sure(value, simulations, rejected):
    # Every count spreads evenly over [0, 1], so p is about twice the nearer tail, and at
    # least 2 / (count + 1).
    def even(count):
        return np.append(value, (np.arange(count) + 0.5) / count)[:, None]

    check = run_check({"one": estavg.Summary([0], [value])}, even, 1599)
    assert (check.simulations, check.rejected) == (simulations, rejected)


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
    assert result.check.p_value == 0.01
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


def test_more_are_drawn_near_the_threshold():
    checks = [fit(scale * NORMAL).check for scale in np.linspace(1.1, 1.5, 15)]
    near = [check for check in checks if 0.02 <= check.p_value <= 0.1]
    assert near
    assert all(check.simulations > 99 for check in near)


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
