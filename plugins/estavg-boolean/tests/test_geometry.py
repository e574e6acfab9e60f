import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from estavg_boolean import BinaryImage, Boolean, Discs
from estavg_boolean._image import rasterise

SQUARE = shapely.box(0, 0, 1, 1)
NOTCHED = shapely.from_wkt(
    "POLYGON ((0 0, 1 0, 1 1, .5 .6, 0 1, 0 0), (.3 .2, .6 .2, .5 .4, .3 .2))"
)
ONE = np.array([math.pi / 100, math.pi / 5, 1])


@pytest.mark.parametrize(
    ("discs", "expected"),
    [
        ([], [0, 0, 0]),
        ([(0.5, 0.5, 0.1)], ONE),
        ([(0.5, 0.5, 0.1)] * 2, ONE),
        ([(0.55, 0.5, 0.05), (0.5, 0.5, 0.1), (0.5, 0.5, 0)], ONE),
        ([(0, 0, 0.1)], ONE / 4),
        ([(0.5, 1, 0.1)], ONE / 2),
        ([(0.1, 0.5, 0.1)], ONE),
        ([(-0.1, 0.5, 0.1)], [0, 0, 0]),
        ([(0.4, 0.5, 0.1), (0.6, 0.5, 0.1)], 2 * ONE),
        ([(0.45, 0.5, 0.1), (0.55, 0.5, 0.1)], [0.0505481561, 0.8377580410, 4 / 3]),
        ([(0.5, 0.5, 2)], [1, 0, 0]),
    ],
)
def test_hand_values(discs, expected):
    assert Discs(discs, SQUARE).geometry == pytest.approx(expected, abs=1e-7)


@given(
    st.integers(1, 60),
    st.integers(0, 10**6),
    st.sampled_from([SQUARE, NOTCHED]),
    st.booleans(),
)
def test_area_and_length_match_shapely(count, seed, window, rounded):
    discs = np.random.default_rng(seed).uniform(
        (-0.1, -0.1, 0.03), (1.1, 1.1, 0.2), (count, 3)
    )
    # Rounding makes tangencies, and centres on edges.
    discs = np.round(discs * 20) / 20 if rounded else discs
    union = shapely.union_all(
        shapely.buffer(shapely.points(discs[:, :2]), discs[:, 2], quad_segs=512)
    )
    area, length, _ = np.array(Discs(discs, window).geometry) * window.area
    assert area == pytest.approx((union & window).area, abs=1e-5)
    assert length == pytest.approx(
        (union.boundary & window).length, abs=1e-2 if rounded else 1e-3
    )


def test_means_match_theory():
    model, rng = Boolean(), np.random.default_rng(0)
    like = Discs([], NOTCHED)
    values = np.array(
        [
            model.simulate({"rho": 100, "alpha": 1}, like, rng).geometry
            for _ in range(2000)
        ]
    )
    error = np.abs(values.mean(axis=0) - [0.6491, 11.024, 35.09])
    assert (error < 4 * values.std(axis=0) / math.sqrt(2000)).all()


def test_a_pixel_is_set_when_its_centre_is_covered():
    like = BinaryImage(np.zeros((40, 30), bool), (2, 5, -1, 1))
    discs = np.random.default_rng(0).uniform((1.5, -1.5, 0), (5.5, 1.5, 0.5), (30, 3))
    x, y = np.meshgrid(2.05 + 0.1 * np.arange(30), 0.975 - 0.05 * np.arange(40))
    expected = (
        np.hypot(x[..., None] - discs[:, 0], y[..., None] - discs[:, 1]) <= discs[:, 2]
    ).any(axis=2)
    np.testing.assert_array_equal(rasterise(discs, like).mask, expected)
