"""K, g and trends. spatstat.json holds what spatstat 3.0-3 returns on the same data."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from estavg import EstimationError, InputError
from estavg_spatial import (
    CellGrid,
    PointPattern,
    Raster,
    Trend,
    Window,
    k_function,
    neighbours,
    pair_correlation,
)
from estavg_spatial._edge import circle_shares
from estavg_spatial._palm import palm_counts

CASES = json.loads((Path(__file__).parent / "spatstat.json").read_text())
SQUARE = Window((0, 1, 0, 1))
# An L with a hole, and an island.
ODD = Window(
    shapely.from_wkt(
        "MULTIPOLYGON (((0 0, 0 2, 1 2, 1 1, 2 1, 2 0, 0 0), (.2 .2, .6 .2, .4 .7, .2 .2)),"
        " ((1.3 1.3, 2 1.3, 1.6 2, 1.3 1.3)))"
    )
)


@pytest.mark.parametrize("name", CASES)
def test_summaries_match_spatstat(name, load):
    case = CASES[name]
    pattern, trend, index = load(case), Trend(case["trend"]), np.array(case["index"])
    k, g = k_function(pattern, trend), pair_correlation(pattern, trend)
    assert k.values[index] == pytest.approx(
        case["K"], rel=2e-2 if case["trend"] else 1e-8
    )
    assert g.values[index - 1] == pytest.approx(case["pcf"], rel=2e-2)
    assert [k.r[-1], g.r[-1]] == pytest.approx(
        case["rmax"], rel=2e-2 if case["trend"] else 1e-12
    )
    if case["trend"]:
        tolerance = 2e-4 if case["trend"] == "x" else 5e-3
        fitted = list(trend.fit(pattern).coefficients.values())
        assert fitted == pytest.approx(case["coefficients"], rel=tolerance)


def share(window, x, y, radius):
    shares = np.empty(1)
    circle_shares(float(x), float(y), window.edges, radius, np.array([radius]), shares)
    return shares[0]


@pytest.mark.parametrize(
    ("window", "x", "y", "expected"),
    [
        (SQUARE, 0.5, 0.5, 1),
        (SQUARE, 0.5, 0.05, 2 / 3),
        (SQUARE, 0.5, 0, 1 / 2),
        (SQUARE, 0.5, -1e-16, 1 / 2),
        (SQUARE, 1, 1, 1 / 4),
        (ODD, 1, 1, 3 / 4),
        (ODD, 0.3, 0.45, 1 / 2),
    ],
)
def test_circle_shares_by_hand(window, x, y, expected):
    assert share(window, x, y, 0.1) == pytest.approx(expected)


@given(st.floats(0, 2), st.floats(0, 2), st.floats(0.01, 2))
def test_circle_shares_match_counting(x, y, radius):
    angles = (np.arange(20_000) + 0.5) * (2 * math.pi / 20_000)
    inside = shapely.contains_xy(
        ODD.polygon, x + radius * np.cos(angles), y + radius * np.sin(angles)
    )
    if ODD.contains([(x, y)])[0]:
        assert share(ODD, x, y, radius) == pytest.approx(inside.mean(), abs=1e-3)


@given(
    st.integers(1, 200),
    st.floats(0, 2),
    st.floats(-1, 2),
    st.sampled_from([0, 1e-3, 1]),
)
def test_neighbours_match_brute_force(count, reach, x, height):
    points = np.random.default_rng(count).random((count, 2)) * (1, height)
    grid = CellGrid.of(points, 0.1)
    found, squares = grid.buffers()
    near = neighbours(grid, x, 0.3, reach, found, squares)
    assert (
        sorted(grid.order[found[:near]])
        == np.flatnonzero(np.hypot(*(points - (x, 0.3)).T) <= reach).tolist()
    )


def test_palm_expects_the_intensity_times_the_area_of_each_disc():
    pattern = PointPattern([(0.5, 0.5), (0.55, 0.5), (0, 0)], SQUARE)
    seen, expected = palm_counts(pattern, None)
    assert seen.sum() == pytest.approx(2)
    assert expected.sum() == pytest.approx(3 * 2.25 * math.pi * 0.125**2, rel=1e-5)


@pytest.mark.parametrize("origin", [0, 6e6])
def test_the_slope_solves_the_likelihood_equation_at_any_origin(origin):
    # Under the density ∝ exp(2x) on [0, 1], this is the mean of x.
    mean = 1 / (1 - math.exp(-2)) - 1 / 2
    points = np.array([(mean - 0.1, 0.2), (mean + 0.1, 0.8)]) + origin
    fit = Trend("x,y").fit(PointPattern(points, (origin, origin + 1) * 2))
    assert [fit.coefficients["beta_x"], fit.coefficients["beta_y"]] == pytest.approx(
        [2, 0], abs=1e-6
    )
    assert fit.maximum == pytest.approx(4 / (1 - math.exp(-2)), rel=1e-6)


@pytest.mark.parametrize(
    "covariate",
    [
        np.array([[0], [1]]),
        Raster([[0], [1]], (-1, 2, -0.5, 1.5)),
        lambda x, y: y > 0.5,
        "file",
    ],
)
def test_every_kind_of_covariate_gives_the_ratio_of_counts(covariate, tmp_path):
    if isinstance(covariate, str):
        Raster([[0], [1]], SQUARE.bounds).write(covariate := tmp_path / "north.asc")
    pattern = PointPattern([(0.1, 0.1), (0.2, 0.9), (0.5, 0.7), (0.9, 0.6)], SQUARE)
    expected = {"intercept": math.log(2), "beta_north": math.log(3)}
    assert Trend({"north": covariate}).fit(pattern).coefficients == pytest.approx(
        expected
    )


def test_a_trend_on_a_polygon_is_flat_when_the_points_balance_at_the_centroid():
    centre = shapely.get_coordinates(ODD.polygon.centroid)
    fit = Trend("x,y").fit(PointPattern(centre + np.array([[0.01], [-0.01]]), ODD))
    expected = {"intercept": math.log(2 / ODD.area), "beta_x": 0, "beta_y": 0}
    assert fit.coefficients == pytest.approx(expected, abs=1e-4)


def test_a_covariate_may_be_missing_only_outside_the_window():
    values = np.array([[0, 1], [2, np.nan]])
    shape = Window(shapely.from_wkt("POLYGON ((0 0, 0 2, 1 2, 1 1, 2 1, 2 0, 0 0))"))
    points = [(0.5, 0.5), (1.5, 0.5), (0.5, 1.5)]
    assert Trend({"z": values}).fit(
        PointPattern(points, shape)
    ).maximum == pytest.approx(1)
    for covariate in (values, Raster([[0, 1]], (0, 2, 0, 1.9))):
        with pytest.raises(InputError, match="'z' is missing inside the window"):
            Trend({"z": covariate}).fit(PointPattern(points, (0, 2, 0, 2)))


def test_trends_that_cannot_be_fitted():
    pattern = PointPattern([(1, 0.2), (1, 0.7)], SQUARE)
    with pytest.raises(EstimationError, match="no finite fit"):
        Trend("x").fit(pattern)
    for other in (np.ones((2, 2)), lambda x, y: 2 * x):
        with pytest.raises(InputError, match="constant in the window or a combination"):
            Trend({"x": "x", "other": other}).fit(pattern)
