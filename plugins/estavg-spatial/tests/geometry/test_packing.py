"""Windows that leave their bounding box mostly empty."""

import math
import pickle

import numpy as np
import pytest
import shapely
from shapely import affinity

from estavg_spatial import (
    Packing,
    PointPattern,
    Raster,
    Trend,
    Window,
    empty_space_function,
    k_function,
    nearest_neighbour_function,
    packed,
    pair_range,
    separate_parts,
)


def plots(*corners):
    return shapely.union_all([shapely.box(x, y, x + 1, y + 1) for x, y in corners])


def slanted(region):
    return affinity.translate(affinity.rotate(region, 37, (0, 0)), 5e5, 6e6)


def spread(window, count=300):
    """Return points that are uniform in the window."""
    rng = np.random.default_rng(0)
    triangles = shapely.get_parts(shapely.delaunay_triangles(window.polygon))
    triangles = triangles[shapely.contains(window.polygon.buffer(1e-6), triangles)]
    areas = shapely.area(triangles)
    chosen = rng.choice(triangles, count, p=areas / areas.sum())
    corners = shapely.get_coordinates(chosen).reshape(count, 4, 2)[:, :3]
    shares = rng.dirichlet([1, 1, 1], count)
    return PointPattern(np.einsum("nk,nkd->nd", shares, corners), window)


FAR = plots((0, 0), (900, 0), (0, 700))
TRANSECT = slanted(shapely.box(0, 0, 60, 1))
# Their bounding boxes overlap.
TRANSECTS = slanted(shapely.box(0, 0, 60, 1) | shapely.box(0, 5, 60, 6))
BEND = shapely.box(0, 0, 50, 1) | shapely.box(0, 0, 1, 50)
RING = shapely.Point(0, 0).buffer(20).exterior.buffer(0.5)
SPARSE = [FAR, TRANSECT, TRANSECTS, BEND, RING]
NAMES = ["far", "transect", "transects", "bend", "ring"]


@pytest.mark.parametrize(
    ("region", "breadth"),
    [
        (shapely.box(0, 0, 3, 2), 2),
        (shapely.Polygon([(0, 0), (3, 0), (0, 2)]), 2),
        (shapely.box(0, 0, 3, 2) - shapely.box(1, 0, 1.1, 2), 2),
        (FAR, 1),
        (FAR | shapely.box(50, 50, 50.01, 50.01), 1),
        (shapely.box(0, 0, 3, 2) | shapely.box(90, 90, 91, 91), 2),
        (TRANSECT, 1),
        (TRANSECTS, 1),
        # Its area over the length of its frame.
        (BEND, 99 / 50),
    ],
)
def test_the_breadth_is_that_of_the_box_or_else_of_a_plot_or_corridor(region, breadth):
    assert Window(region).breadth == pytest.approx(
        breadth, rel=0.3 * (region is BEND) + 1e-8
    )


def test_close_fragments_count_as_one_region():
    fragments = plots(*(1.9 * np.array([*np.ndindex(12, 12)])))
    assert not Window(fragments).is_compact
    assert Window(fragments).breadth == pytest.approx(144 / 21.9)


@pytest.mark.parametrize("region", SPARSE, ids=NAMES)
def test_packing_keeps_the_area_and_can_be_undone(region):
    window = Window(region)
    packing = Packing.of(window, window.breadth / 2)
    points = np.vstack([spread(window).points, window.edges[:, :2]])
    moved = packing.pack(points)

    assert packing.window.area == pytest.approx(window.area)
    assert math.prod(packing.window.sides) < 6 * window.area
    assert shapely.distance(packing.window.polygon, shapely.points(moved)).max() < 1e-7
    assert packing.unpack(moved) == pytest.approx(points, abs=1e-7)


def test_a_packed_pattern_can_be_sent_to_a_worker():
    pattern = packed(spread(Window(FAR)))
    again = pickle.loads(pickle.dumps(pattern))
    assert Trend("x").fit(again).coefficients == Trend("x").fit(pattern).coefficients


def test_pieces_that_are_close_move_as_one():
    window = Window(plots((0, 0), (1.5, 0), (900, 900)))
    assert [part.sides for part in separate_parts(window)] == [(2.5, 1), (1, 1)]


def test_summaries_of_copies_of_a_plot_are_those_of_the_plot():
    one = spread(Window(plots((0, 0))), 60)
    three = PointPattern(
        np.vstack([one.points + shift for shift in [(0, 0), (900, 0), (0, 700)]]), FAR
    )
    r = np.linspace(0.01, 0.2, 8)

    assert pair_range(three) == 0.25
    # Three times the pairs and the area, over 180 × 179 in place of 60 × 59.
    assert k_function(three).values == pytest.approx(k_function(one).values * 177 / 179)
    assert nearest_neighbour_function(three, r).values == pytest.approx(
        nearest_neighbour_function(one, r).values
    )
    assert empty_space_function(three, r).values == pytest.approx(
        empty_space_function(one, r).values, abs=0.01
    )


def test_a_slanted_transect_has_the_k_of_a_level_one():
    level = spread(Window(shapely.box(0, 0, 60, 1)))
    points = shapely.get_coordinates(slanted(shapely.multipoints(level.points)))
    assert k_function(PointPattern(points, TRANSECT)).values == pytest.approx(
        k_function(level).values
    )


def test_a_trend_sees_what_varies_within_far_plots():
    # The mean of exp(2u) on [0, 1].
    trend = Trend({"u": lambda x, y: x % 900})
    intensity = trend.intensity({"intercept": 0, "beta_u": 2}, Window(FAR))
    assert intensity.mean == pytest.approx(math.expm1(2) / 2, rel=1e-3)


@pytest.mark.parametrize("region", SPARSE, ids=NAMES)
def test_a_packed_pattern_has_the_covariates_of_its_true_places(region):
    pattern, rng = spread(Window(region)), np.random.default_rng(1)
    raster = Raster(rng.random((40, 40)), pattern.window.bounds)
    trend = Trend({"x": "x", "raster": raster, "array": rng.random((7, 7))})
    if region is FAR:
        trend = Trend({"x": "x", "array": rng.random((7, 7))})
    moved = packed(pattern)

    assert moved.window.sides != pattern.window.sides
    assert trend.fit(moved)(moved.points) == pytest.approx(
        trend.fit(pattern)(pattern.points)
    )


def test_the_cells_that_a_window_touches():
    window = Window(plots((0, 0), (90.5, 40.5)))
    assert sorted(window.cells_touched(7).tolist()) == [[0, 0], [12, 5], [13, 5]]
