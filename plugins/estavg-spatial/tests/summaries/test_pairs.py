"""K, g and trends. spatstat.json holds what spatstat 3.0-3 returns on the same data."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from estavg_spatial import (
    PointPattern,
    Trend,
    Window,
    k_function,
    pair_correlation,
)
from estavg_spatial._summaries.edge import Outline, circle_shares
from estavg_spatial._summaries.tally import Limits, tally_pairs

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
    circle_shares(
        float(x), float(y), Outline.of(window, 1), radius, np.array([radius]), shares
    )
    return shares[0]


@pytest.mark.parametrize(
    ("window", "x", "y", "expected"),
    [
        (SQUARE, 0.5, 0.5, 1),
        (SQUARE, 0.5, 0.05, 2 / 3),
        (SQUARE, 0.5, 0, 1 / 2),
        (SQUARE, 0.5, -1e-16, 1 / 2),
        (SQUARE, 1, 1, 1 / 4),
        (SQUARE, 1e-300, 1e-300, 1 / 4),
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


@given(st.floats(0, 2), st.floats(0, 2))
def test_many_circles_in_a_ragged_window_match_counting(x, y):
    ragged = Window(ODD.polygon.segmentize(0.03))
    radii, shares = np.random.default_rng(0).uniform(0.01, 1.5, 100), np.empty(100)
    circle_shares(x, y, Outline.of(ragged, 100), 1.5, radii, shares)
    turn = np.exp(2j * np.pi * (np.arange(4000) + 0.5) / 4000) * radii[:9, None]
    inside = shapely.contains_xy(ODD.polygon, x + turn.real, y + turn.imag)
    if ODD.contains([(x, y)])[0]:
        assert shares[:9] == pytest.approx(inside.mean(axis=1), abs=3e-3)


@pytest.mark.parametrize("reach", [0.13, 0.5])
@pytest.mark.parametrize("digits", [1, 12])
def test_the_formula_of_a_rectangle_matches_the_rule_for_any_polygon(reach, digits):
    # Rounding puts points on the sides, on the corners and on each other.
    points = (np.random.default_rng(0).random((400, 2)) * (3, 1)).round(digits)
    pattern = PointPattern([*points, (0, 0), (3, 1)], (0, 3, 0, 1))
    limits = Limits(0.9 * reach, reach - 1e-6, reach / 97, pattern.window.resolution)
    # A given intensity takes the general route, which divides by n and not by n (n − 1).
    general = tally_pairs(pattern, limits, np.ones(402))
    assert np.array(tally_pairs(pattern, limits, None)) == pytest.approx(
        np.array(general) * 3 / 401, rel=1e-9, abs=1e-12
    )


def test_a_caller_may_change_the_curve_that_it_gets():
    pattern = PointPattern([(0.4, 0.5), (0.5, 0.5)], SQUARE)
    k_function(pattern).values[:] = 0
    assert k_function(pattern).values[-1] == pytest.approx(1)
