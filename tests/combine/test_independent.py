"""Independent estimates need no matrix."""

import pickle

import numpy as np
import pytest

from estavg import DisagreementWarning, InputError, Result, combine

pytestmark = pytest.mark.filterwarnings("ignore::estavg.DisagreementWarning")


def studies(count, between=0.0):
    rng = np.random.default_rng(0)
    se = rng.uniform(0.1, 0.5, count)
    return rng.normal(1, np.hypot(se, between)), se


@pytest.mark.parametrize("weights", ["linear", "convex", "best", "equal", "subset"])
@pytest.mark.parametrize("random_effects", [False, True])
def test_they_give_what_their_matrix_gives(weights, random_effects):
    values, se = studies(12, between=0.4)
    options = {"weights": weights, "random_effects": random_effects}
    ours, full = (
        combine(values, se=se, **options),
        combine(values, np.diag(se**2), **options),
    )
    assert ours.interval()["theta"] == pytest.approx(full.interval()["theta"])
    assert ours.details["heterogeneity"] == pytest.approx(full.details["heterogeneity"])
    assert ours.sigma.matrix == pytest.approx(full.sigma.matrix)
    widest = np.max((values[:, None] - values) / np.hypot(se[:, None], se))
    assert [ours.disagreement, full.disagreement] == pytest.approx(
        [widest] * 2, rel=1e-5
    )


def test_ten_thousand_are_combined_and_saved():
    values, se = studies(10_000)
    result = combine(values, se=se)
    for copy in (
        result,
        Result.from_json(result.to_json()),
        pickle.loads(pickle.dumps(result)),
    ):
        assert copy.estimate["theta"] == pytest.approx(
            np.average(values, weights=se**-2)
        )
        assert copy.joint_mse.matrix[0, 0] == pytest.approx(1 / np.sum(se**-2))
    values[7] += 5
    with pytest.warns(DisagreementWarning, match=" 8 "):
        combine(values, se=se)


def test_a_full_matrix_has_a_limit():
    values, se = studies(3001)
    with pytest.raises(InputError, match="the limit is 3,000"):
        combine(values, se=se, correlation=0.1)


def test_a_forecaster_in_even_steps_is_kept():
    rng, plan = np.random.default_rng(0), 100 + np.arange(24)
    actual = rng.normal(110, 3, 24)
    past = {"plan": plan, "model": actual - (plan - 110) / 2, "actual": actual}
    result = combine({"plan": 124, "model": 103}, replicates=past, center="actual")
    assert result.weights["theta"]["plan"] > 0.2
