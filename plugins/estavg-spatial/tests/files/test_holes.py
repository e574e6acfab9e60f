"""A guessed window gets a notice for a hole, and none for the gaps between clusters."""

import numpy as np
import pytest

from estavg import DataWarning
from estavg_spatial import read_pattern, read_window

pytestmark = pytest.mark.filterwarnings("ignore::estavg.DataWarning")


def uniform(count):
    return np.random.default_rng(0).random((count, 2))


def without(points, *discs):
    for x, y, radius in discs:
        points = points[np.hypot(*(points - (x, y)).T) > radius]
    return points


@pytest.mark.parametrize("kind", ["hull", "bbox"])
@pytest.mark.parametrize(("count", "shift"), [(500, 0), (20_000, 5e6)])
def test_a_lumen(kind, count, shift):
    points = 1000 * without(uniform(count), (0.4, 0.6, 0.25)) + shift
    with pytest.warns(
        DataWarning, match=r"large empty region.*about 5\d0 across.* 2\d% "
    ):
        assert read_window(kind, points).notices
    assert not read_window((shift, shift + 1000) * 2, points).notices


def test_several_holes_and_the_corners_around_a_core():
    points = without(uniform(1500), (0.25, 0.25, 0.15), (0.7, 0.7, 0.15))
    assert "With 1 more" in str(*read_window("hull", points).notices)
    core = uniform(2000)[np.hypot(*(uniform(2000) - 0.5).T) < 0.5]
    assert read_window("bbox", core).notices
    assert not read_window("hull", core).notices


@pytest.mark.parametrize("kind", ["hull", "bbox"])
def test_ordinary_patterns_get_no_notice(kind, data):
    rng = np.random.default_rng(0)
    patterns = [
        uniform(30),
        np.indices((20, 20)).reshape(2, -1).T * 1.0,
        uniform(6).repeat(5, 0),
    ]
    for clusters, size, spread in [(25, 4, 0.02), (25, 30, 0.04), (100, 6, 0.01)] * 3:
        parents = rng.random((clusters, 2)).repeat(rng.poisson(size, clusters), axis=0)
        patterns.append(rng.normal(parents, spread) % 1)
    for name in ("bei", "chorley", "copper", "gorillas", "murchison", "redwood"):
        patterns.append(read_pattern(data / f"{name}.csv", "bbox").points)
    assert [n for p in patterns for n in read_window(kind, p).notices] == []
