"""What each correction of a bootstrap is for."""

import numpy as np
import pytest
from scipy.signal import lfilter

import estavg
from estavg._core.replicates import Replicates
from estavg._sigma.bootstraps import _scaled
from estavg._sigma.rows import block_length


@pytest.mark.parametrize(("mean", "expected"), [(0.09, 0), (3, 9)])
def test_scaling_a_part_keeps_a_bias_but_not_the_noise_of_its_mean(mean, expected):
    # The mean of 100 such errors has a standard error of 0.1.
    errors = mean + np.tile([[1.0], [-1.0]], (50, 1))
    kept = Replicates(["a"], [0], errors, 100)
    whole = _scaled(estavg.Sigma(["a"], [[1 + mean**2]], replicates=kept), 0.001)
    assert whole["a", "a"] == pytest.approx(expected + 0.001, rel=0.01)


def test_blocks_are_long_enough_to_miss_little_of_a_means_variance():
    series = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=5000))
    lags = np.arange(1, length := block_length(series[:, None]))
    shown = 1 + 2 * (1 - lags / length) @ 0.5**lags
    # The whole is (1 + φ) / (1 − φ). The length that suits the variance itself shows 94%.
    assert shown / 3 > 0.975


def test_blocks_leave_enough_of_themselves_to_draw():
    walk = np.random.default_rng(0).normal(size=(2500, 1)).cumsum(axis=0)
    assert 2500 / block_length(walk) > 16


def test_pairs_are_not_bootstrapped_in_turn():
    """Half of the samples of a pair repeat one row, and would seem to have no error."""
    x = np.random.default_rng(0).normal(size=40)
    design = estavg.NonparametricBootstrap(100, strata=np.arange(40) // 2)
    result = estavg.average(x, estimators={"mean": np.mean}, sigma=design, rng=0)
    assert result.sigma.replicates.nested is None


def test_few_blocks_have_few_degrees():
    x = np.random.default_rng(0).normal(size=100)
    design = estavg.NonparametricBootstrap(20, block=10, nested=False)
    result = estavg.average(x, estimators={"mean": np.mean}, sigma=design, rng=0)
    # Overlapping blocks have 2/3 of the variance of the 10 that tile the series.
    assert result.sigma.replicates.degrees == pytest.approx(9 * 3 / 2)
