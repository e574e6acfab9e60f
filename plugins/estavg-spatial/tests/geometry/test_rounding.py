import numpy as np
import pytest
import shapely

import estavg
from estavg_spatial import PointPattern, PointProcess
from estavg_spatial._geometry.rounding import rounded_like, unrounded

SQUARE = (0, 1, 0, 1)


def uniform(count, seed):
    return np.random.default_rng(seed).random((count, 2))


@pytest.mark.parametrize(("unit", "shift"), [(1, 0), (0.3048, 0.007), (100, 5e6)])
def test_points_go_to_the_grid_of_the_data_in_any_unit(unit, shift):
    window = (shift, shift + unit) * 2
    coarse = np.round(uniform(100, 0) / (0.02, 0.01)) * (0.02, 0.01)
    like = PointPattern(shift + unit * coarse, window)
    other = PointPattern(shift + unit * np.array([(0.431, 0.566)]), window)
    moved = (rounded_like(other, like).points - shift) / unit
    assert moved == pytest.approx(np.array([(0.44, 0.57)]), abs=1e-6)


@pytest.mark.parametrize("count", [2, 10, 30, 1000])
def test_exact_coordinates_have_no_grid(count):
    other = PointPattern(uniform(5, 0), SQUARE)
    for seed in range(50):
        assert rounded_like(other, PointPattern(uniform(count, seed), SQUARE)) is other


def test_the_rows_of_a_plantation_are_no_rounding():
    trees = PointPattern((np.argwhere(np.ones((20, 20))) + 0.5) / 20, SQUARE)
    other = PointPattern(uniform(5, 0), SQUARE)
    assert rounded_like(other, trees) is other


def test_no_point_is_rounded_out_of_the_window():
    disc = shapely.Point(0.5, 0.5).buffer(0.497)
    window = PointPattern([], disc).window
    like = PointPattern.clipped(uniform(200, 0).round(2), window)
    other = PointPattern([(0.996, 0.5), (0.504, 0.5)], window)
    assert rounded_like(other, like).points == pytest.approx(
        np.array([(0.996, 0.5), (0.5, 0.5)])
    )


class Uniform(PointProcess):
    @property
    def estimators(self):
        return {"count": lambda pattern: {"rho": float(len(pattern))}}

    def simulate(self, parameters, like, rng):
        return PointPattern(rng.random((rng.poisson(parameters["rho"]), 2)), SQUARE)


@pytest.mark.filterwarnings("ignore::estavg.EstavgWarning")
def test_rounding_does_not_reject_a_true_model():
    rejected = [
        estavg.average(
            PointPattern(uniform(600, seed).round(2), SQUARE),
            Uniform(),
            samples=10,
            rng=0,
        ).check.rejected
        for seed in range(5)
    ]
    assert sum(rejected) <= 1


def test_rounded_points_are_scattered_evenly_over_their_cells():
    pattern = PointPattern(uniform(900, 0).round(2), SQUARE)
    scattered = unrounded(pattern).points
    shifts = (scattered - pattern.sorted().points) / 0.01
    assert np.abs(shifts).max() <= 0.5
    assert shifts.std() == pytest.approx(12**-0.5, rel=0.05)
    assert np.array_equal(
        unrounded(PointPattern(pattern.points[::-1], SQUARE)).points, scattered
    )


def test_points_that_were_not_rounded_are_not_scattered():
    pattern = PointPattern(uniform(900, 0), SQUARE)
    assert unrounded(pattern) is pattern
