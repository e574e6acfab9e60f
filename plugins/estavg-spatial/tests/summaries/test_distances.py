import math

import numpy as np
import pytest
import shapely
from scipy.spatial import KDTree

from estavg import InputError
from estavg_spatial import (
    PointPattern,
    PointProcess,
    empty_space_function,
    nearest_neighbour_function,
)

SQUARE = (0, 1, 0, 1)


def test_g_and_f_match_spatstat(load):
    # Gest and Fest of spatstat 3.0-3, with correction = "rs" and fine steps in r.
    pattern = load({"file": "redwoodfull.csv", "window": SQUARE})
    r = [0.01, 0.03, 0.05, 0.07]
    assert nearest_neighbour_function(pattern, r).values == pytest.approx(
        [0.04102564103, 0.69729729730, 0.77966101695, 0.94339622642], abs=1e-9
    )
    assert empty_space_function(pattern, r).values == pytest.approx(
        [0.0589277905, 0.3580486080, 0.6786802469, 0.8788912926], abs=0.005
    )


def test_f_of_one_point_is_the_area_of_a_disc():
    triangle = shapely.Polygon([(0, 0), (4, 0), (0, 4)])
    f = empty_space_function(
        PointPattern([(1, 1), (0, 4)], triangle), [0.5], border=False
    )
    # The point on the corner of 45° shows an eighth of its disc.
    assert f.values == pytest.approx([1.125 * math.pi * 0.25 / 8], abs=1e-3)


def test_duplicates_are_neighbours_at_distance_zero():
    pattern = PointPattern([(0.5, 0.5), (0.5, 0.5), (0.1, 0.1), (0.9, 0.9)], SQUARE)
    assert nearest_neighbour_function(pattern, [0], border=False).values == [0.5]
    with pytest.raises(InputError, match="finite distances"):
        nearest_neighbour_function(pattern, [-1])


@pytest.mark.parametrize("points", [[], [(0.5, 0.5)]])
def test_a_simulation_may_be_all_but_empty(points, redwood):
    curves = PointProcess().summary_curves(PointPattern(points, SQUARE), redwood)
    assert curves["L"].values == pytest.approx(-curves["L"].x)
    assert not np.any(curves["G"].values)


def test_neighbours_are_found_many_spacings_away():
    rng = np.random.default_rng(0)
    points = np.vstack([0.05 * rng.random((900, 2)), rng.random((12, 2))])
    nearest = KDTree(points).query(points, k=2)[0][:, 1]
    r = np.geomspace(1e-4, 1, 200)
    g = nearest_neighbour_function(PointPattern(points, (0, 1, 0, 1)), r, border=False)
    assert g.values == pytest.approx(np.mean(nearest <= r[:, None], axis=1))
