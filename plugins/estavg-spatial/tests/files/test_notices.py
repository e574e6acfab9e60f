"""What is pointed out about a table of points, and where it is kept."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import shapely

import estavg
from estavg_spatial import PointPattern, Window, read_pattern


def test_a_pattern_keeps_the_notices_of_its_reading(tmp_path):
    (path := tmp_path / "p.csv").write_text("x,y\n1,2\n2,\n3,1\n")
    with pytest.warns(estavg.DataWarning) as caught:
        pattern = read_pattern(path, (0, 4, 0, 3), drop_missing=True)
    assert len(caught) == 1
    for copy in (pattern, pattern.sorted(), pickle.loads(pickle.dumps(pattern))):
        assert [str(notice)[:19] for notice in copy.notices] == ["Dropped 1 of 3 rows"]


def test_a_window_passes_its_notices_to_data_and_not_to_simulations():
    class Noted(Window):
        notices = (estavg.DataWarning("Stretched."),)

    window = Noted((0, 4, 0, 3))
    pattern = PointPattern([(1, 1)], window)
    assert pattern.notices == Noted.notices
    assert PointPattern.clipped(pattern.points, window).notices == ()


def clustered(rng, axes=2, clusters=20, size=12):
    centres = rng.uniform(10, 90, (clusters, 1, axes))
    return rng.normal(centres, 1.5, (clusters, size, axes)).reshape(-1, axes).round(2)


def told(points, **others):
    frame = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], **others})
    with warnings.catch_warnings(action="ignore"):
        return [str(notice) for notice in PointPattern(frame, (0, 100, 0, 100)).notices]


@pytest.mark.parametrize("labels", [[1, 2, 3], [0.5, 1, 1.5], ["甲", "乙", "丙"]])
@pytest.mark.parametrize("shuffled", [False, True])
def test_groups_on_top_of_each_other(labels, shuffled):
    rng = np.random.default_rng(1)
    points = np.vstack([clustered(rng, clusters=10) for _ in labels])
    order = rng.permutation(360) if shuffled else np.arange(360)
    (notice,) = told(points[order], lâmina=np.repeat(labels, 120)[order])
    assert "'lâmina' seems to name 3 groups" in notice


@pytest.mark.parametrize("slant", [0, 1])
def test_groups_side_by_side_are_one_pattern(slant):
    x, y = np.random.default_rng(2).uniform(0, 100, (2, 600))
    strips = (x + slant * y) // 20
    assert not told(np.c_[x, y], plot=[f"strip {strip}" for strip in strips])


MEASUREMENTS = {
    "diameter": lambda rng, n, x: rng.gamma(4, 5, n).round(2),
    "whole diameter": lambda rng, n, x: rng.normal(25, 5, n).round(),
    "sorted diameter": lambda rng, n, x: np.sort(rng.gamma(4, 3, n).round()),
    "height": lambda rng, n, x: rng.uniform(5, 30, n).round(2),
    "cover": lambda rng, n, x: rng.uniform(0, 100, n).round(2),
    "stems": lambda rng, n, x: rng.poisson(2, n),
    "score": lambda rng, n, x: rng.integers(1, 6, n),
    "ground": lambda rng, n, x: (50 + 5 * np.sin(x / 9)).round(2),
    "pixels": lambda rng, n, x: (x + rng.normal(0, 0.5, n)).round(2),
    "number": lambda rng, n, x: np.arange(n),
    "tag": lambda rng, n, x: [f"T{k}" for k in range(n)],
    "unit": lambda rng, n, x: ["m"] * n,
}


@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_a_measurement_gets_no_notice_under_any_name(kind):
    rng = np.random.default_rng(3)
    for points in (clustered(rng), rng.uniform(0, 100, (900, 2)).round(2)):
        values = MEASUREMENTS[kind](rng, len(points), points[:, 0])
        assert not told(points, sample=values)


def test_a_third_coordinate_continues_the_names_of_the_first_two(tmp_path):
    (path := tmp_path / "p.csv").write_text("posY,posX,posZ\n1,2,3\n2,1,4\n")
    with pytest.warns(estavg.DataWarning, match="'posZ' seems to be a third"):
        read_pattern(path, (0, 3, 0, 3), x="posX", y="posY")


def test_geometries_with_heights_get_the_same_notice():
    with pytest.warns(estavg.DataWarning, match="'z' seems to be a third"):
        PointPattern(shapely.MultiPoint([(1, 2, 3), (2, 1, 4)]), (0, 3, 0, 3))


def test_simulated_frames_get_no_notice():
    def simulate(parameters, like, rng):
        frame = pd.DataFrame(rng.random((40, 3)), columns=list("xyz"))
        return PointPattern(frame, (0, 1, 0, 1))

    pattern = PointPattern([(0.2, 0.2), (0.7, 0.7)], (0, 1, 0, 1))
    estimators = {"mean": lambda pattern: pattern.points.mean()}
    result = estavg.average(
        pattern, estimators=estimators, simulate=simulate, samples=30, rng=1
    )
    assert not any("third coordinate" in text for text in result.warnings)
