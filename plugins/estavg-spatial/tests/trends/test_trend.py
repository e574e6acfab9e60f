import math

import numpy as np
import pytest
import shapely

from estavg import EstimationError, InputError
from estavg_spatial import (
    PointPattern,
    Raster,
    Trend,
    Window,
)

SQUARE = Window((0, 1, 0, 1))
# An L with a hole, and an island.
ODD = Window(
    shapely.from_wkt(
        "MULTIPOLYGON (((0 0, 0 2, 1 2, 1 1, 2 1, 2 0, 0 0), (.2 .2, .6 .2, .4 .7, .2 .2)),"
        " ((1.3 1.3, 2 1.3, 1.6 2, 1.3 1.3)))"
    )
)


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
        with pytest.raises(InputError, match=r"'other' is (constant|a combination)"):
            Trend({"x": "x", "other": other}).fit(pattern)
